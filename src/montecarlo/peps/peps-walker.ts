import type { Arena } from "../../linalg/wasm/arena.js";
import type { Random } from "../../random.js";
import type { PepsForm } from "../../wavefunctions/lattice-wavefunction.js";
import { exactBoundary } from "../../wavefunctions/peps/compression.js";
import { Network } from "../../wavefunctions/peps/network.js";
import { PepsAnsatz } from "../../wavefunctions/peps/peps-ansatz.js";
import { siteCount } from "../../wavefunctions/peps/spec.js";
import { type LatticeSystem, LatticeWalker } from "../lattice/lattice-walker.js";
import type { Costs } from "../walker.js";
import { SequentialSweep } from "./sequential.js";

/** A lattice walker whose moves follow the order in which a PEPS is contracted. */
export class PepsWalker extends LatticeWalker {
  override readonly costs: Costs;
  readonly network: Network;
  private readonly sequential: SequentialSweep;
  private readonly orbitals: Int32Array;

  constructor(system: LatticeSystem, { spec, boundary }: PepsForm, arena: Arena) {
    const network = new Network(spec, boundary, arena);
    super(system, arena, (occupation) => new PepsAnsatz(network, occupation));
    this.network = network;
    this.sequential = new SequentialSweep(network, system.model.sector.twoSz !== undefined);
    this.orbitals = new Int32Array(this.configuration.length);
    const [D, chi] = [spec.bond, Math.min(boundary, exactBoundary(spec))];
    const column = 200 + chi ** 3 * D ** 2 + chi ** 2 * D ** 4;
    const [contraction, strips] = [4, 2 * D].map((passes) => passes * siteCount(spec) * column);
    const observables = (system.observables.green.length * contraction) / spec.height;
    this.costs = { sweep: contraction + strips, restore: contraction, energy: contraction + strips, observables };
  }

  override sweep(random: Random): void {
    const { sequential } = this;
    sequential.run(random);
    this.proposed += sequential.proposed;
    this.accepted += sequential.accepted;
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
