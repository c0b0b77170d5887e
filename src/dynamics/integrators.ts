/** Explicit Runge–Kutta methods. The slope at the end of a step is the first one of the next. */

export type IntegratorName = "heun" | "rk4" | "adaptive";

export interface Tableau {
  /** Row k gives the point of slope k + 1 from the earlier slopes. The last row gives the end of the step. */
  readonly rows: readonly (readonly number[])[];
  /** Weights of all slopes, that at the end included, for the local error of an embedded method of second order. */
  readonly error?: readonly number[];
}

// prettier-ignore
export const TABLEAUX: Readonly<Record<IntegratorName, Tableau>> = {
  heun: { rows: [[1], [1 / 2, 1 / 2]] },
  rk4: { rows: [[1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6]] },
  // Bogacki and Shampine's 3(2) pair. Sampling noise would waste a higher order.
  adaptive: { rows: [[1 / 2], [0, 3 / 4], [2 / 9, 1 / 3, 4 / 9]], error: [-5 / 72, 1 / 12, 1 / 9, -1 / 8] },
};

/** start + step·Σ weights·slopes. The slopes may be shorter than `start`. */
export function advanced(
  start: ArrayLike<number>,
  step: number,
  weights: readonly number[],
  slopes: readonly ArrayLike<number>[],
): Float64Array {
  const point = Float64Array.from(start);
  weights.forEach((weight, k) => {
    for (let at = 0; at < slopes[k].length; at++) point[at] += step * weight * slopes[k][at];
  });
  return point;
}

/** For the next attempt, given the last one's error over its tolerance. */
export const stepFactor = (excess: number): number => Math.min(2, Math.max(0.2, 0.85 * excess ** (-1 / 3)));
