import { fisherTail } from "../statistics/distributions.js";
import type { Estimate } from "../statistics/estimate.js";
import { fitLine } from "../statistics/zero-variance.js";

export interface StepFit {
  readonly energy: Estimate;
  readonly slope: Estimate;
  readonly chiSquared: number;
  readonly isLinear: boolean;
}

const [LEAST_CHANCE, MANY, ROUNDING] = [0.002, 1e5, 1e-12];

/** A line through three or more energies, by the time step or the squared spacing. Errors grow with any excess scatter. */
export function extrapolateToZeroStep(steps: readonly number[], energies: readonly Estimate[]): StepFit {
  const { intercept, interceptVariance, slope, slopeVariance, chiSquared } = fitLine(
    steps.map((mean) => ({ mean, error: 0 })),
    energies.map(({ mean, error }) => ({ mean, error: Math.max(error, ROUNDING * (1 + Math.abs(mean))) })),
  );
  const reduced = chiSquared / (steps.length - 2);
  const inflation = Math.max(1, reduced);
  return {
    energy: { mean: intercept, error: Math.sqrt(inflation * interceptVariance) },
    slope: { mean: slope, error: Math.sqrt(inflation * slopeVariance) },
    chiSquared,
    isLinear: fisherTail(reduced, steps.length - 2, MANY) >= LEAST_CHANCE,
  };
}
