import type { CentredSamples, Solver } from "./centred-samples.js";

const TOLERANCE = 1e-10;
const MOST_ITERATIONS = 2000;

/**
 * Never forms S. There is no preconditioner, because one would lead the iterates into the null space of S, where only
 * the shift holds them. Stopping early shows in the residual.
 */
export function conjugateGradientSolver(samples: CentredSamples, shift: number): Solver {
  const { algebra, force } = samples;
  const [residual, search, image] = [0, 1, 2].map(() => algebra.vector(samples.parameters));
  return (direction) => {
    direction.fill(0);
    residual.set(force);
    search.set(force);
    let size = algebra.realDot(force, force);
    const goal = TOLERANCE ** 2 * size;
    for (let iteration = 0; iteration < MOST_ITERATIONS && size > goal; iteration++) {
      samples.multiplyNormal(search, image);
      algebra.combine(shift, search, 1, image);
      const curvature = algebra.realDot(search, image);
      // Only rounding is left to follow.
      if (!(curvature > Number.EPSILON ** 1.5 * samples.trace * algebra.realDot(search, search))) break;
      algebra.combine(size / curvature, search, 1, direction);
      const next = algebra.combine(-size / curvature, image, 1, residual);
      algebra.combine(1, residual, next / size, search);
      size = next;
    }
    return shift;
  };
}
