import type { Arena } from "../../linalg/wasm/arena.js";
import type { Random } from "../../random.js";
import type { PepsForm } from "../../wavefunctions/lattice-wavefunction.js";
import { exactBoundary } from "../../wavefunctions/peps/compression.js";
import { Network } from "../../wavefunctions/peps/network.js";
import { PepsAnsatz } from "../../wavefunctions/peps/peps-ansatz.js";
import { siteCount } from "../../wavefunctions/peps/spec.js";
import { type LatticeSystem, LatticeWalker } from "../lattice/lattice-walker.js";
import type { Costs } from "../walker.js";
import { DirectSampler } from "./direct.js";
import { SequentialSweep } from "./sequential.js";

/** A lattice walker whose moves follow the order in which a PEPS is contracted. */
export class PepsWalker extends LatticeWalker {
  override readonly costs: Costs;
  readonly network: Network;
  readonly independent: boolean;
  weight = 1;
  private readonly sampler: SequentialSweep | DirectSampler;
  private readonly orbitals: Int32Array;

  constructor(system: LatticeSystem, { spec, boundary, sampler }: PepsForm, arena: Arena) {
    const network = new Network(spec, boundary, arena);
    super(system, arena, (occupation) => new PepsAnsatz(network, occupation));
    this.network = network;
    this.independent = sampler === "direct";
    this.sampler = this.independent
      ? new DirectSampler(network, boundary, system.model, arena)
      : new SequentialSweep(network, system.model);
    this.orbitals = new Int32Array(this.configuration.length);
    const [D, chi] = [spec.bond, Math.min(boundary, exactBoundary(spec))];
    const column = 200 + chi ** 3 * D ** 2 + chi ** 2 * D ** 4;
    const [contraction, strips] = [4, 2 * D].map((passes) => passes * siteCount(spec) * column);
    const observables = (system.observables.green.length * contraction) / spec.height;
    this.costs = { sweep: contraction + strips, restore: contraction, energy: contraction + strips, observables };
  }

  override setParameters(parameters: Float64Array): void {
    super.setParameters(parameters);
    if (this.sampler instanceof DirectSampler) this.sampler.setParameters(parameters);
  }

  override sweep(random: Random): void {
    const { sampler } = this;
    sampler.run(random);
    this.proposed += sampler.proposed;
    this.accepted += sampler.accepted;
    if (sampler instanceof DirectSampler) this.weight = sampler.weight;
    this.followNetwork();
  }

  /** Puts the particles where the network's states say. */
  private followNetwork(): void {
    const { states, spec } = this.network;
    for (let spin = 0, particle = 0; spin < 2; spin++)
      for (let site = 0; site < states.length; site++)
        if ((spec.patterns[states[site]] >> spin) & 1) this.orbitals[particle++] = site + spin * states.length;
    this.restore(this.orbitals);
  }
}
