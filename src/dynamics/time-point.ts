import type { Complex } from "../complex.js";
import type { Estimate } from "../montecarlo/statistics/estimate.js";

/** What an evolution measures at one output time. */
export interface Snapshot {
  readonly t: number;
  /** Of the Hamiltonian at this time. */
  readonly energy: Estimate;
  readonly variance: number;
  /** One for each product of operators that was asked for. An error is of the real and the imaginary part together. */
  readonly green: readonly { readonly value: Complex; readonly error: number }[];
}
