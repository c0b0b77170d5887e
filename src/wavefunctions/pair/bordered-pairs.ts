import { Hop, Occupation } from "../../lattice/occupation.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import type { Ansatz } from "../ansatz.js";
import { PairAnsatz, type PairSpec } from "./pair-ansatz.js";

/**
 * Pairs for an odd number of particles. The spec has one more site, whose up orbital holds a particle that never moves.
 * Its pair amplitudes are the unpaired orbital.
 */
export class BorderedPairs implements Ansatz<Hop> {
  private readonly wider: Occupation;
  private readonly pairs: PairAnsatz;
  private readonly orbitals: Int32Array;
  private readonly hop = new Hop();

  constructor(
    spec: PairSpec,
    private readonly occupation: Occupation,
    complex: boolean,
    arena: Arena,
  ) {
    this.orbitals = new Int32Array(occupation.orbitalOf.length + 1).fill(occupation.sites);
    this.wider = new Occupation(occupation.sites + 1, this.orbitals.length);
    this.pairs = new PairAnsatz(spec, this.wider, complex, arena);
  }

  get vanishes(): boolean {
    return this.pairs.vanishes;
  }

  setParameters(parameters: Float64Array): void {
    this.pairs.setParameters(parameters);
  }

  rebuild(): void {
    const { orbitalOf } = this.occupation;
    for (let a = 0; a < orbitalOf.length; a++) this.orbitals[a] = this.widened(orbitalOf[a]);
    this.wider.place(this.orbitals);
    this.pairs.rebuild();
  }

  addLog(log: Float64Array): void {
    this.pairs.addLog(log);
  }

  multiplyRatio({ a, toA, b, toB }: Hop, ratio: Float64Array): void {
    this.pairs.multiplyRatio(this.hop.set(a, this.widened(toA), b, this.widened(toB)), ratio);
  }

  accept({ a, toA, b, toB }: Hop): void {
    this.pairs.accept(this.hop.set(a, this.widened(toA), b, this.widened(toB)));
    this.wider.apply(this.hop);
  }

  addDerivatives(derivatives: Float64Array): void {
    this.pairs.addDerivatives(derivatives);
  }

  private widened(orbital: number): number {
    return orbital < this.occupation.sites ? orbital : orbital + 1;
  }
}
