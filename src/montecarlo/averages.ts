/** Turns the sums of a walker's observables into estimates. */
import type { Measurement } from "./measure.js";
import { type Estimate, jackknife } from "./statistics/estimate.js";
import type { Tally } from "./tally.js";

/** A tally's averages: the observables as (re, im) pairs, then ⟨E⟩ and ⟨|E|²⟩. */
export const averagesOf = (tally: Tally): Float64Array =>
  Float64Array.from([...tally.sums.map((total) => total / tally.weight), tally.re, tally.meanSquare]);

export function estimates(
  { blocks, exact }: Pick<Measurement, "blocks" | "exact">,
  derive: (averages: Float64Array) => ArrayLike<number>,
): Estimate[] {
  const weighted = blocks.map((tally) => ({
    weight: tally.weight,
    sums: averagesOf(tally).map((x) => x * tally.weight),
  }));
  return jackknife(weighted, derive).map(({ mean, error }) => ({ mean, error: exact ? 0 : error }));
}
