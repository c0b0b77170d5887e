/** Near an eigenstate, E = E₀ + slope·variance. */
import { sum } from "../../arrays.js";
import { NumericalError, RequestError } from "../../errors.js";
import { fisherTail } from "./distributions.js";
import type { Estimate } from "./estimate.js";

/** A plain number has no error bar. The results of `energy` and `optimize` are such points. */
export interface VariancePoint {
  readonly energy: Estimate | number;
  readonly variance: Estimate | number;
}

export interface ZeroVarianceFit {
  /** At zero variance. It is no upper bound, and its error does not include any curvature below the points. */
  readonly energy: Estimate;
  readonly slope: Estimate;
  /** Absent if no point has an error bar. */
  readonly chiSquared?: number;
  readonly degreesOfFreedom: number;
  /** False if the points do not support a line. A warning then says why. */
  readonly reliable: boolean;
  readonly warnings: string[];
}

const [MOST_ITERATIONS, LEAST_CHANCE, LEAST_SIGMAS, FURTHEST_REACH, MANY] = [500, 0.01, 3, 3, 1e5];

function estimateOf(given: Estimate | number | undefined, name: string, least: number): Estimate {
  const { mean, error } = typeof given === "number" ? { mean: given, error: 0 } : { mean: NaN, error: NaN, ...given };
  if (Number.isFinite(mean) && mean >= least && Number.isFinite(error) && error >= 0) return { mean, error };
  throw new RequestError(
    `${name} must be finite${least === 0 ? " and not negative" : ""}, with an error of at least 0; not ${mean} ± ${error}.`,
  );
}

/** One step towards the least Σ (y − a − bx)²/(σy² + b²σx²): York et al., Am. J. Phys. 72, 367 (2004). */
function yorkStep(xs: readonly Estimate[], ys: readonly Estimate[], slope: number) {
  const weights = xs.map((x, k) => 1 / (ys[k].error ** 2 + (slope * x.error) ** 2));
  const total = (value: (k: number) => number) => sum(weights.map((weight, k) => weight * value(k)));
  const weight = sum(weights);
  const [x0, y0] = [xs, ys].map((list) => total((k) => list[k].mean) / weight);
  const [u, v] = [xs.map(({ mean }) => mean - x0), ys.map(({ mean }) => mean - y0)];
  const adjusted = weights.map((w, k) => w * (u[k] * ys[k].error ** 2 + slope * v[k] * xs[k].error ** 2));
  const centre = total((k) => adjusted[k]) / weight;
  const slopeVariance = 1 / total((k) => (adjusted[k] - centre) ** 2);
  return {
    slope: total((k) => adjusted[k] * v[k]) / total((k) => adjusted[k] * u[k]),
    intercept: y0 - slope * x0,
    slopeVariance,
    interceptVariance: 1 / weight + (x0 + centre) ** 2 * slopeVariance,
    chiSquared: total((k) => (v[k] - slope * u[k]) ** 2),
  };
}

export function fitLine(xs: readonly Estimate[], ys: readonly Estimate[]) {
  const plain = (list: readonly Estimate[], error: number) => list.map(({ mean }) => ({ mean, error }));
  let { slope } = yorkStep(plain(xs, 0), plain(ys, 1), 0);
  for (let iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    const line = yorkStep(xs, ys, slope);
    if (Math.abs(line.slope - slope) <= 1e-12 * Math.abs(slope)) return line;
    slope = line.slope;
  }
  throw new NumericalError("No line could be fitted to the points.");
}

/**
 * Fits a line to energies against variances, with independent errors in both. Where the points scatter more than their
 * error bars allow, the errors are scaled by √(χ²/degrees of freedom). Without any error bars they come from the scatter.
 */
export function extrapolateToZeroVariance(points: readonly VariancePoint[]): ZeroVarianceFit {
  const xs = points.map(({ variance }, k) => estimateOf(variance, `The variance of point ${k}`, 0));
  const ys = points.map(({ energy }, k) => estimateOf(energy, `The energy of point ${k}`, -Infinity));
  const exact = xs.filter((x, k) => x.error === 0 && ys[k].error === 0).length;
  if (exact > 0 && exact < points.length)
    throw new RequestError(`${exact} of the ${points.length} points have no error bar. Either all need one, or none.`);
  if (points.length < (exact > 0 ? 3 : 2))
    throw new RequestError(
      `A line with an error bar needs 2 points with error bars, or 3 without; there are ${points.length}.`,
    );
  const sorted = [...xs].sort((a, b) => a.mean - b.mean);
  const [lowest, highest] = [sorted[0], sorted[sorted.length - 1]];
  const span = highest.mean - lowest.mean;
  if (span <= LEAST_SIGMAS * Math.hypot(lowest.error, highest.error))
    throw new RequestError("The variances do not differ beyond their error bars, so they fix no line.");

  const line = fitLine(xs, exact > 0 ? ys.map(({ mean }) => ({ mean, error: 1 })) : ys);
  if (!(line.slope > 0))
    throw new RequestError(
      "The energy does not fall with the variance, so these states do not approach one ground state.",
    );
  const degreesOfFreedom = points.length - 2;
  const reduced = degreesOfFreedom > 0 ? line.chiSquared / degreesOfFreedom : 0;
  const inflation = exact > 0 ? reduced : Math.max(1, reduced);
  const energy = { mean: line.intercept, error: Math.sqrt(inflation * line.interceptVariance) };
  const slope = { mean: line.slope, error: Math.sqrt(inflation * line.slopeVariance) };

  const warnings: string[] = [];
  if (degreesOfFreedom === 0) warnings.push("Two points cannot show that the relation is a line.");
  else if (exact === 0 && fisherTail(reduced, degreesOfFreedom, MANY) < LEAST_CHANCE)
    warnings.push(
      `The points do not lie on a line: χ² is ${line.chiSquared.toPrecision(3)} for ${degreesOfFreedom} degree(s) of freedom. Leave out those of the largest variance.`,
    );
  if (slope.mean < LEAST_SIGMAS * slope.error)
    warnings.push(`The slope is within ${LEAST_SIGMAS} standard errors of zero.`);
  if (lowest.mean > FURTHEST_REACH * span)
    warnings.push(`Zero is ${(lowest.mean / span).toPrecision(2)} times as far from the points as they are spread.`);
  const reliable = warnings.length === 0;
  if (exact === 0 && xs.some(({ error }) => error === 0))
    warnings.push("Variances without an error bar were taken as exact.");
  return { energy, slope, ...(exact === 0 && { chiSquared: line.chiSquared }), degreesOfFreedom, reliable, warnings };
}
