import type { Arena } from "../../linalg/wasm/arena.js";
import { range } from "../../arrays.js";
import { isBare } from "../../molecule/basis.js";
import { nuclearRepulsion } from "../../molecule/model.js";
import { Particles } from "../../molecule/particles.js";
import type { Random } from "../../random.js";
import { ParameterDerivatives } from "../../wavefunctions/derivatives/parameter-derivatives.js";
import type { Variation } from "../../wavefunctions/derivatives/variation.js";
import { molecularFactors, moveCost, type PreparedMolecule } from "../../wavefunctions/molecular-wavefunction.js";
import { SpatialProduct } from "../../wavefunctions/spatial-ansatz.js";
import type { Costs, EnergyPart, Walker } from "../walker.js";
import { FIRST_MOMENT, PAIRS_OF_AXES } from "./moments.js";
import { OscillatorEnergy } from "./oscillator-energy.js";
import { type NonLocalSettings, PseudoEnergy } from "./pseudo-energy.js";
import { isFragmented, startingPositions, Steps } from "./steps.js";

export interface MoleculeSystem {
  readonly kind: "molecule";
  readonly molecule: PreparedMolecule;
  readonly nonLocal: NonLocalSettings;
  readonly variation?: Variation | undefined;
}

/**
 * The first observables; the moments follow. `kinetic` is −½∇²ψ/ψ, and `kineticByGradient` is ½|∇ ln ψ|², which has the
 * same mean. The energy is the sum of the first five and the repulsion of the nuclei.
 */
export const Component = {
  kinetic: 0,
  electronElectron: 1,
  electronNucleus: 2,
  nonLocal: 3,
  external: 4,
  kineticByGradient: 5,
} as const;

const TARGET_ACCEPTANCE = 0.5;
const TUNING_RATE = 0.1;
/** The share of sweeps that also try to exchange an up and a down electron, if the molecule is in pieces. */
const EXCHANGE_CHANCE = 0.1;

export class MoleculeWalker implements Walker {
  readonly complex = false;
  readonly dimension = Infinity;
  readonly observableCount = FIRST_MOMENT + 3 + PAIRS_OF_AXES.length;
  readonly componentCount = FIRST_MOMENT;
  readonly costs: Costs;
  readonly hasRemainder: boolean;
  proposed = 0;
  accepted = 0;
  readonly particles: Particles;
  readonly ansatz: SpatialProduct;
  private readonly steps: Steps;
  readonly pseudo: PseudoEnergy;
  private readonly oscillators: OscillatorEnergy | undefined;
  private readonly nuclearCharges: Float64Array;
  /** Zero for a pseudo-atom. */
  readonly bareCharges: Float64Array;
  /** Of each particle. */
  private readonly charges: Float64Array;
  readonly masses: Float64Array;
  private readonly field: Float64Array;
  private readonly repulsion: number;
  private readonly gradients: Float64Array;
  private readonly laplacians: Float64Array;
  /** Of the last local energy. */
  readonly components = new Float64Array(FIRST_MOMENT);
  private readonly ratio = new Float64Array(2);
  private readonly exchanges: boolean;
  private readonly varied: ParameterDerivatives | undefined;
  private slopes = new Float64Array(0);

  constructor(
    private readonly system: MoleculeSystem,
    arena: Arena,
  ) {
    const { molecule, nonLocal } = system;
    const { nuclei, positrons, oscillators, electronMass = 1, field = [0, 0, 0] } = molecule;
    const particles = (this.particles = new Particles(molecule));
    const { jastrows, others } = molecularFactors(molecule, particles, arena);
    this.ansatz = new SpatialProduct([...others, ...jastrows], particles);
    this.steps = new Steps(nuclei, particles);
    this.pseudo = new PseudoEnergy(
      nuclei,
      nonLocal,
      particles,
      nonLocal.withoutJastrow ? new SpatialProduct(others, particles) : this.ansatz,
    );
    const species = [
      ...range(particles.fermions).map((k) =>
        k < particles.electrons ? { charge: -1, mass: electronMass } : { charge: 1, mass: positrons?.mass ?? 1 },
      ),
      ...(oscillators?.sites ?? []).map(({ charge, mass }) => ({ charge: -charge, mass })),
    ];
    this.charges = Float64Array.from(species, ({ charge }) => charge);
    this.masses = Float64Array.from(species, ({ mass }) => mass);
    this.hasRemainder = nuclei.some(({ pseudopotential }) => pseudopotential);
    this.exchanges = molecule.up > 0 && molecule.down > 0 && isFragmented(nuclei);
    this.field = Float64Array.from(field);
    this.oscillators = oscillators && new OscillatorEnergy(oscillators, nuclei, this.charges, particles);
    this.nuclearCharges = Float64Array.from(nuclei, ({ charge }) => charge);
    this.bareCharges = Float64Array.from(nuclei, (nucleus) => (isBare(nucleus) ? nucleus.charge : 0));
    this.repulsion = nuclearRepulsion(nuclei);
    this.gradients = new Float64Array(3 * particles.count);
    this.laplacians = new Float64Array(particles.count);
    this.varied =
      system.variation &&
      new ParameterDerivatives(
        molecule,
        system.variation,
        { particles, masses: this.masses, drifts: this.gradients },
        others[0],
        arena,
      );
    const sweep = particles.count * moveCost(molecule, particles);
    this.costs = { sweep, restore: 4 * sweep, energy: sweep * (2 + this.pseudo.pointCount / 2), observables: 0 };
  }

  get vanishes(): boolean {
    return this.ansatz.vanishes;
  }

  get configuration(): Float64Array {
    return this.particles.positions;
  }

  /** The positions, and then the scale of the steps. */
  save(): number[] {
    return [...this.particles.positions, this.steps.scale];
  }

  restore(configuration: ArrayLike<number>): void {
    const { length } = this.particles.positions;
    this.steps.scale = configuration.length > length ? configuration[length] : 1;
    this.particles.place(configuration);
    this.ansatz.rebuild();
  }

  randomize(random: Random): void {
    const { nuclei, oscillators } = this.system.molecule;
    const drudons = oscillators?.sites.flatMap(({ centre }) => centre.map((x) => x + random.symmetric())) ?? [];
    this.restore([...startingPositions(nuclei, this.particles, random), ...drudons]);
  }

  sweep(random: Random): void {
    const { ansatz, particles, steps, ratio } = this;
    for (let particle = 0; particle < particles.count; particle++) {
      const move = steps.propose(particle, random);
      if (steps.hastings === 0) continue;
      ratio[0] = 1;
      ansatz.multiplyRatio(move, ratio);
      if (!(ratio[0] * ratio[0] * steps.hastings > random.uniform())) continue;
      ansatz.accept(move);
      particles.apply(move);
      this.accepted++;
    }
    this.proposed += particles.count;
    if (this.exchanges && random.uniform() < EXCHANGE_CHANCE) this.exchange(random);
    this.pseudo.turn(random);
  }

  /** Single moves cannot turn the spins of far-apart atoms over, if the ionic state in between has no weight. */
  private exchange(random: Random): void {
    const { particles, ratio } = this;
    const up = random.below(particles.up);
    const down = particles.up + random.below(particles.down);
    this.logAmplitude(ratio);
    const threshold = ratio[0] + Math.log(random.uniform()) / 2;
    this.swap(up, down);
    this.logAmplitude(ratio);
    if (!(ratio[0] > threshold)) this.swap(up, down);
  }

  private swap(a: number, b: number): void {
    const { positions } = this.particles;
    for (let axis = 0; axis < 3; axis++) {
      const kept = positions[3 * a + axis];
      positions[3 * a + axis] = positions[3 * b + axis];
      positions[3 * b + axis] = kept;
    }
    this.particles.place(positions);
    this.ansatz.rebuild();
  }

  tune(random: Random): void {
    const before = this.accepted;
    this.sweep(random);
    this.steps.scale *= Math.exp(TUNING_RATE * ((this.accepted - before) / this.particles.count - TARGET_ACCEPTANCE));
  }

  turn(random: Random): void {
    this.pseudo.turn(random);
  }

  derivatives(out: Float64Array): void {
    if (this.slopes.length !== out.length) this.slopes = new Float64Array(out.length);
    this.varied?.write(out, this.slopes);
  }

  energyDerivatives(out: Float64Array): void {
    out.set(this.slopes);
  }

  logAmplitude(out: Float64Array): void {
    out[0] = out[1] = 0;
    this.ansatz.addLog(out);
  }

  localEnergy(out: Float64Array, part?: EnergyPart): void {
    const { gradients, laplacians, components, charges, masses, nuclearCharges, field, pseudo } = this;
    const { count, fermions, nucleusCount, positions, toParticles, toNuclei } = this.particles;
    if (part === "remainder") {
      this.pseudoEnergy(out);
      return;
    }
    this.ansatz.addGradients(gradients.fill(0), laplacians.fill(0));
    if (part === "offloaded") pseudo.energies.fill(0);
    else pseudo.evaluate();
    this.oscillators?.evaluate();
    let squares = 0;
    let laplacian = 0;
    let between = 0;
    let attraction = pseudo.energies[0];
    let external = this.oscillators ? this.oscillators.energy : 0;
    for (let i = 0; i < count; i++) {
      for (let axis = 0; axis < 3; axis++) {
        squares += gradients[3 * i + axis] ** 2 / masses[i];
        external -= charges[i] * field[axis] * positions[3 * i + axis];
      }
      laplacian += laplacians[i] / masses[i];
      if (i >= fermions) continue;
      for (let j = 0; j < i; j++) between += (charges[i] * charges[j]) / toParticles[i * count + j];
      for (let k = 0; k < nucleusCount; k++)
        attraction += (charges[i] * nuclearCharges[k]) / toNuclei[i * nucleusCount + k];
    }
    components[Component.kinetic] = -(laplacian + squares) / 2;
    components[Component.kineticByGradient] = squares / 2;
    components[Component.electronElectron] = between;
    components[Component.electronNucleus] = attraction;
    components[Component.nonLocal] = pseudo.energies[1];
    components[Component.external] = external;
    out[0] = components[Component.kinetic] + between + attraction + pseudo.energies[1] + external + this.repulsion;
    out[1] = 0;
  }

  private pseudoEnergy(out: Float64Array): void {
    const { components, pseudo } = this;
    pseudo.evaluate();
    components.fill(0);
    components[Component.electronNucleus] = pseudo.energies[0];
    components[Component.nonLocal] = pseudo.energies[1];
    out[0] = pseudo.energies[0] + pseudo.energies[1];
    out[1] = 0;
  }

  observe(_energy: Float64Array, out: Float64Array): void {
    const { charges, components } = this;
    const { positions } = this.particles;
    for (let at = 0; at < this.observableCount; at++) out[2 * at] = at < FIRST_MOMENT ? components[at] : 0;
    for (let i = 0; i < charges.length; i++) {
      for (let axis = 0; axis < 3; axis++) out[2 * (FIRST_MOMENT + axis)] += charges[i] * positions[3 * i + axis];
      for (let pair = 0; pair < PAIRS_OF_AXES.length; pair++) {
        const axes = PAIRS_OF_AXES[pair];
        out[2 * (FIRST_MOMENT + 3 + pair)] += charges[i] * positions[3 * i + axes[0]] * positions[3 * i + axes[1]];
      }
    }
  }
}
