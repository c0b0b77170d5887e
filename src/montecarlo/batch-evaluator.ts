import type { Request } from "./batch.js";

/** For each configuration. Complex values are (re, im) pairs. */
export interface BatchValues {
  /** ln|ψ| and the phase, as the walker would give them. */
  readonly logs: Float64Array;
  /** Without the parts that are left on the cpu. */
  readonly energies: Float64Array;
  /** Of a molecule: one row in the order of `Component`, also without those parts. */
  readonly components?: Float64Array | undefined;
  /** If the request has a table for them: ∂ ln ψ/∂ Re p of all parameters. The table itself is not touched. */
  readonly derivatives?: Float64Array | undefined;
  /** The configurations whose values are not accurate enough, or not finite. The caller recomputes them on the cpu. */
  readonly doubtful: readonly number[];
}

/** A system's wavefunction and Hamiltonian on a back end. */
export interface BatchEvaluator {
  /** The parts of the local energy that it leaves out, in words. */
  readonly leftOnCpu: readonly string[];
  /** @param configurations `count` of a walker's own, back to back. A request's drive stays in force. */
  evaluate(request: Request, configurations: Float64Array, count: number): Promise<BatchValues>;
}
