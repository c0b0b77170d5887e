/** The rules by which a sampled result is held against ours. */
import { sum } from "../src/arrays.js";
import type { Request } from "../src/montecarlo/batch.js";
import { fullSumCost } from "../src/montecarlo/full-sum.js";
import { measure, type Measurement, type SamplingOptions } from "../src/montecarlo/measure.js";
import type { WalkerPool } from "../src/montecarlo/pool.js";
import { evaluationCost } from "../src/montecarlo/sampler.js";
import { studentLimit } from "../src/montecarlo/statistics/distributions.js";
import type { Task } from "../src/task.js";
import type { Comparison, Verdict } from "./comparison.js";
import { samplerFor } from "./estimate.js";

/** How often a correct run is called wrong, over all quantities. Half of it goes to the energy. */
export const FALSE_ALARMS = 1e-3;
/** Of estimated work on one thread. It must not depend on the machine, or the result would. */
const BUDGET_NANOSECONDS = 6e10;
const PILOT_SAMPLES = 8000;
const COARSE = 1e-3;
const ROUNDING = 1e-9;

export interface ErrorBar {
  readonly error: number;
  readonly degreesOfFreedom: number;
}

const limits = new Map<string, number>();

/** The difference that chance exceeds this rarely, with Welch's degrees of freedom. */
export function tolerance(bars: readonly ErrorBar[], chance: number, size: number): number {
  const variance = sum(bars.map(({ error }) => error ** 2));
  const degrees = Math.max(
    1,
    Math.floor(1e-9 + variance ** 2 / sum(bars.map((bar) => bar.error ** 4 / bar.degreesOfFreedom))) || 1,
  );
  const key = `${chance} ${Math.min(degrees, 1000)}`;
  const limit = limits.get(key) ?? studentLimit(chance, Math.min(degrees, 1000));
  limits.set(key, limit);
  return limit * Math.sqrt(variance) + ROUNDING * Math.max(1, size);
}

export const errorBarOf = ({ energy, degreesOfFreedom }: Measurement): ErrorBar => ({
  error: energy.error,
  degreesOfFreedom,
});

export const affordableSamples = (nanosecondsEach: number): number => BUDGET_NANOSECONDS / nanosecondsEach;

/** A short run, for the variance and the autocorrelation time. */
export function pilot(
  pool: WalkerPool,
  request: Request,
  options: SamplingOptions & { readonly interval?: number },
  task: Task,
): Promise<Measurement> {
  return measure(samplerFor(pool, "vmc", { ...options, samples: PILOT_SAMPLES }, task), request, task);
}

/** The full sum if that is affordable; else `samples`, or as many as reach the code's error bar within the budget. */
export async function measureToMatch(
  pool: WalkerPool,
  request: Request,
  theirError: number,
  options: SamplingOptions & { readonly interval?: number },
  task: Task,
) {
  const { walker } = pool;
  if (fullSumCost(walker, request.observe) <= BUDGET_NANOSECONDS / 2 || walker.dimension <= (options.samples ?? 0)) {
    return measure(samplerFor(pool, "sum", options, task), request, task);
  }
  const sample = (samples: number) => measure(samplerFor(pool, "vmc", { ...options, samples }, task), request, task);
  if (options.samples !== undefined) return sample(options.samples);
  const affordable = affordableSamples(
    (options.interval ?? 1) * walker.costs.sweep + evaluationCost(walker, request.observe),
  );
  // A short run can underestimate a heavy-tailed variance, so the aim is renewed until it is met.
  for (let best = await sample(PILOT_SAMPLES); ;) {
    const { energy, total, reliable } = best;
    const isEnough = reliable && energy.error <= theirError && total.count > PILOT_SAMPLES;
    if (isEnough || total.count >= affordable / 2) return best;
    const growth = Math.max(2, 1.5 * (energy.error / theirError) ** 2 || 0);
    best = await sample(Math.ceil(Math.min(affordable, growth * total.count)));
  }
}

/** Why our measurement cannot confirm the code's energy, if it cannot. */
export function weakness(
  { energy, reliable }: Pick<Measurement, "energy" | "reliable">,
  theirError: number,
): string | undefined {
  if (!reliable) return "Our own error bar is not reliable. Use more --samples.";
  if (energy.error <= Math.max(theirError, COARSE * Math.abs(energy.mean), ROUNDING)) return undefined;
  return `Our error bar, ${energy.error.toPrecision(2)}, is wider than both the code's and 0.1% of the energy. Use more --samples.`;
}

/** Without reliable error bars nothing is proved either way; a wide one can still show a difference. */
export function verdictOf(comparisons: readonly Comparison[], reliable: boolean, sharp: boolean): Verdict {
  if (!reliable) return "inconclusive";
  return comparisons.some(({ verdict }) => verdict === "disagree") ? "disagree" : sharp ? "agree" : "inconclusive";
}
