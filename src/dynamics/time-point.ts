import type { Complex } from "../complex.js";
import type { Estimate } from "../montecarlo/statistics/estimate.js";
import type { Diagnostics } from "./trust.js";

/** What an evolution measures at one output time. */
export interface Snapshot {
  readonly t: number;
  /** Of the Hamiltonian at this time. */
  readonly energy: Estimate;
  readonly variance: number;
  /** One for each product of operators that was asked for. An error is of the real and the imaginary part together. */
  readonly green: readonly { readonly value: Complex; readonly error: number }[];
}

/** One row of a series. An error bar is that of the measurement: it does not cover the noise of earlier steps. */
export interface TimePoint extends Omit<Snapshot, "green"> {
  readonly oneBody: Complex[];
  readonly twoBody: Complex[];
  readonly oneBodyErrors: number[];
  readonly twoBodyErrors: number[];
  /** Of a variational method. */
  readonly diagnostics?: Diagnostics;
}

/** @param oneBodies The number of one-body products, which come first. */
export function timePoint({ t, energy, variance, green }: Snapshot, oneBodies: number): TimePoint {
  const [one, two] = [green.slice(0, oneBodies), green.slice(oneBodies)];
  const [oneBody, twoBody] = [one, two].map((part) => part.map(({ value }) => value));
  const [oneBodyErrors, twoBodyErrors] = [one, two].map((part) => part.map(({ error }) => error));
  return { t, energy, variance, oneBody, twoBody, oneBodyErrors, twoBodyErrors };
}
