import { hamiltonianTerms, type LatticeModel } from "../../lattice/model.js";
import { Hop, Occupation } from "../../lattice/occupation.js";
import { dimension, particleCount } from "../../lattice/space.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import type { Random } from "../../random.js";
import type { Ansatz } from "../../wavefunctions/ansatz.js";
import { ansatzCosts, latticeAnsatz, type LatticeWavefunction } from "../../wavefunctions/lattice-wavefunction.js";
import type { Drive } from "../batch.js";
import type { Costs, Walker } from "../walker.js";
import { Configurations, randomConfiguration } from "./configurations.js";
import { EnergyDerivatives, tailVariance } from "./excursion.js";
import { LanczosValues } from "./lanczos-values.js";
import { latticeOperators, LocalOperators } from "./local-operators.js";
import { type LatticeObservables, observableCount, Slot } from "./observables.js";
import { Proposals } from "./proposals.js";

/** Electrons and spins ½, at a fixed number of particles. */
export interface LatticeSystem {
  readonly kind: "lattice";
  readonly model: LatticeModel;
  readonly wavefunction: LatticeWavefunction;
  readonly observables: LatticeObservables;
  /** Whether to propose spin exchanges in a model without local spins. */
  readonly exchanges: boolean;
}

export class LatticeWalker implements Walker {
  readonly complex: boolean;
  readonly observableCount: number;
  readonly dimension: number;
  readonly costs: Costs;
  proposed = 0;
  accepted = 0;
  private readonly occupation: Occupation;
  private readonly ansatz: Ansatz<Hop>;
  private readonly proposals: Proposals;
  private hamiltonian: LocalOperators;
  private rate: LocalOperators | undefined;
  private readonly green: LocalOperators;
  private readonly lanczos: LanczosValues | undefined;
  private slopes: EnergyDerivatives | undefined;
  private configurations: Configurations | undefined;
  private readonly hop = new Hop();
  private readonly ratio = new Float64Array(2);
  private readonly greenValues: Float64Array;

  constructor(
    private readonly system: LatticeSystem,
    arena: Arena,
    build = (occupation: Occupation): Ansatz<Hop> => latticeAnsatz(system.wavefunction, occupation, arena),
  ) {
    const { model, wavefunction, observables } = system;
    this.complex = wavefunction.complex;
    this.observableCount = observableCount(observables);
    this.dimension = dimension(model);
    this.occupation = new Occupation(model.twoS.length, particleCount(model));
    this.ansatz = build(this.occupation);
    this.proposals = new Proposals(model, this.occupation, system.exchanges);
    const { hamiltonian, green, energyTerms, greenTerms } = latticeOperators(model, observables.green, this.occupation);
    [this.hamiltonian, this.green] = [hamiltonian, green];
    this.greenValues = new Float64Array(2 * greenTerms.length);
    if (observables.lanczos !== "none") {
      const operators = observables.lanczos === "green" ? greenTerms : [];
      this.lanczos = new LanczosValues(this.ansatz, this.occupation, energyTerms, operators);
    }
    this.costs = this.estimateCosts();
  }

  get vanishes(): boolean {
    return this.ansatz.vanishes;
  }

  get configuration(): Int32Array {
    return this.occupation.orbitalOf;
  }

  setParameters(parameters: Float64Array): void {
    this.ansatz.setParameters?.(parameters);
  }

  setDrive({ model, rate }: Drive): void {
    const operators = (given: LatticeModel) => new LocalOperators([hamiltonianTerms(given)], this.occupation);
    this.hamiltonian = operators(model);
    this.rate = rate && operators(rate);
  }

  save(): number[] {
    return [...this.occupation.orbitalOf];
  }

  restore(orbitals: ArrayLike<number>): void {
    this.occupation.place(orbitals);
    this.ansatz.rebuild();
  }

  randomize(random: Random): void {
    this.restore(randomConfiguration(this.system.model, random));
  }

  visit(index: number): void {
    this.restore((this.configurations ??= new Configurations(this.system.model)).at(index));
  }

  sweep(random: Random): void {
    const { ansatz, hop, ratio, occupation } = this;
    // With a fixed number of moves, a chain that accepts them all would keep its parity.
    const moves = occupation.sites + random.below(2);
    this.proposed += moves;
    for (let move = 0; move < moves; move++) {
      if (!this.proposals.propose(random, hop)) continue;
      ratio[0] = 1;
      ratio[1] = 0;
      ansatz.multiplyRatio(hop, ratio);
      if (!(ratio[0] * ratio[0] + ratio[1] * ratio[1] > random.uniform())) continue;
      ansatz.accept(hop);
      occupation.apply(hop);
      this.accepted++;
    }
  }

  logAmplitude(out: Float64Array): void {
    out[0] = out[1] = 0;
    this.ansatz.addLog(out);
  }

  localEnergy(out: Float64Array): void {
    this.hamiltonian.evaluate(this.ansatz, out);
  }

  tailVariance(mean: number, limit: number): number {
    return tailVariance(this.ansatz, this.occupation, this.hamiltonian, mean, limit);
  }

  localPower(out: Float64Array): void {
    this.rate?.evaluate(this.ansatz, out);
  }

  observe(energy: Float64Array, out: Float64Array): void {
    const { orbitalOf, sites } = this.occupation;
    let twoSz = 0;
    for (const orbital of orbitalOf) twoSz += orbital < sites ? 1 : -1;
    out[2 * Slot.twoSz] = twoSz;
    out[2 * Slot.twoSzSquared] = twoSz * twoSz;
    this.green.evaluate(this.ansatz, this.greenValues);
    out.set(this.greenValues, 2 * Slot.green);
    this.lanczos?.write(energy, out);
  }

  derivatives(out: Float64Array): void {
    this.ansatz.addDerivatives?.(out.fill(0));
  }

  energyDerivatives(out: Float64Array): void {
    (this.slopes ??= new EnergyDerivatives(this.ansatz, this.occupation, out.length)).write(this.hamiltonian, out);
  }

  private estimateCosts(): Costs {
    const { wavefunction, observables } = this.system;
    const { ratio, update, rebuild } = ansatzCosts(wavefunction, this.occupation.orbitalOf.length);
    // About a quarter of the terms act on a given configuration.
    const costOf = ({ termCounts: [diagonal, one, two] }: LocalOperators, extra = 0) =>
      3 * (diagonal + one + two) + (one * (ratio + extra) + two * (update / 2 + extra)) / 4;
    const energy = 50 + costOf(this.hamiltonian);
    const excursion = energy + 3 * update;
    const lanczos = observables.lanczos === "none" ? 0 : costOf(this.hamiltonian, excursion);
    const green = costOf(this.green, observables.lanczos === "green" ? excursion : 0) + 5 * this.observableCount;
    return {
      sweep: this.occupation.sites * (ratio + update / 3),
      restore: rebuild,
      energy,
      observables: green + lanczos,
    };
  }
}
