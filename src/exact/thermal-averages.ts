/** Averages over TPQ samples: Σ w·A / Σ w, where w is the squared norm that a sample would have without normalising. */
import { range } from "../arrays.js";
import type { Estimate } from "../montecarlo/statistics/estimate.js";
import { Random } from "../random.js";
import type { SeriesPoint } from "./moments.js";
import { inverseTemperature, type TpqMethod } from "./tpq.js";

/** Totals, with bootstrap errors. With one sample the errors are NaN. */
export interface ThermalPoint {
  readonly step: number;
  readonly beta: number;
  readonly energy: Estimate;
  readonly energySquared: Estimate;
  readonly particles: Estimate;
  readonly doublon: Estimate;
  readonly sz: Estimate;
  readonly szSquared: Estimate;
  /** These three hold for the canonical ensemble only. */
  readonly heatCapacity?: Estimate;
  readonly entropy?: Estimate;
  readonly susceptibility?: Estimate;
  /** (Σw)²/Σw² */
  readonly effectiveSamples: number;
}

const AVERAGED = ["energy", "energySquared", "particles", "doublon", "sz", "szSquared"] as const;
const CANONICAL = ["heatCapacity", "entropy", "susceptibility"] as const;
/** The error of an error is then 5%. */
const RESAMPLES = 200;

/** ln w at each step of a sample that starts at step 0. */
export function logWeights(sample: readonly SeriesPoint[]): number[] {
  let total = 0;
  return sample.map(({ norm }) => (total += 2 * Math.log(norm)));
}

/** How often each sample is drawn: first once each, then in each resampling. */
function bootstrapCounts(samples: number, seed: number): Int32Array[] {
  const random = Random.seeded(seed);
  const resample = () => {
    const counts = new Int32Array(samples);
    for (let draw = 0; draw < samples; draw++) counts[random.below(samples)]++;
    return counts;
  };
  return [new Int32Array(samples).fill(1), ...range(samples > 1 ? RESAMPLES : 0).map(resample)];
}

function dot(counts: Int32Array, values: Float64Array): number {
  let total = 0;
  for (let at = 0; at < counts.length; at++) total += counts[at] * values[at];
  return total;
}

/** The first value, and the scatter of the others. A bootstrap of n samples finds (n − 1)/n of the variance. */
function estimateOf(values: Float64Array, samples: number): Estimate {
  let [first, second] = [0, 0];
  for (let at = 1; at < values.length; at++) {
    first += values[at] - values[0];
    second += (values[at] - values[0]) ** 2;
  }
  const variance = Math.max(0, second - first ** 2 / RESAMPLES) / (RESAMPLES - 1);
  return { mean: values[0], error: samples > 1 ? Math.sqrt((variance * samples) / (samples - 1)) : NaN };
}

/** Each step is averaged on its own. Microcanonical samples have no temperature at step 0, which is left out. */
export function thermalAverages(
  samples: readonly (readonly SeriesPoint[])[],
  method: TpqMethod,
  { sites, dimension }: { readonly sites: number; readonly dimension: number },
  seed: number,
): ThermalPoint[] {
  const logs = samples.map(logWeights);
  const draws = bootstrapCounts(samples.length, seed);
  const overDraws = (value: (draw: number) => number) => {
    const values = new Float64Array(draws.length);
    for (let draw = 0; draw < values.length; draw++) values[draw] = value(draw);
    return values;
  };
  const weigh = (step: number) => {
    const shift = logs.reduce((most, log) => Math.max(most, log[step]), -Infinity);
    // A resampling of negligible samples alone must not divide by zero.
    const weights = Float64Array.from(logs, (log) => Math.exp(Math.max(log[step] - shift, -300)));
    return { shift, weights, totals: overDraws((draw) => dot(draws[draw], weights)) };
  };
  const start = weigh(0);
  const steps = range(samples[0].length).slice(method.canonical ? 0 : 1);
  return steps.map((step) => {
    const { shift, weights, totals } = weigh(step);
    const columns = AVERAGED.map((name) => {
      const weighted = weights.map((weight, sample) => weight * samples[sample][step][name]);
      return overDraws((draw) => dot(draws[draw], weighted) / totals[draw]);
    });
    const [energy, energySquared, , , sz, szSquared] = columns;
    const beta = inverseTemperature(method, sites, step, energy[0]);
    if (method.canonical) {
      const logZ = (draw: number) => Math.log((dimension * totals[draw]) / start.totals[draw]) + shift - start.shift;
      columns.push(
        overDraws((draw) => beta ** 2 * (energySquared[draw] - energy[draw] ** 2)),
        overDraws((draw) => logZ(draw) + beta * energy[draw]),
        overDraws((draw) => beta * (szSquared[draw] - sz[draw] ** 2)),
      );
    }
    const names = [...AVERAGED, ...CANONICAL];
    const estimates = Object.fromEntries(columns.map((values, at) => [names[at], estimateOf(values, samples.length)]));
    const effectiveSamples = totals[0] ** 2 / weights.reduce((total, weight) => total + weight ** 2, 0);
    return { step, beta, ...(estimates as Record<(typeof AVERAGED)[number], Estimate>), effectiveSamples };
  });
}
