import { NumericalError } from "../../errors.js";
import type { Task } from "../../task.js";
import type { SparseMatrix } from "./matrix.js";

/** The error allowed at any energy, relative to the height of a peak that holds all the weight. */
const TOLERANCE = 1e-10;

/**
 * −Im ⟨x|(E + iη − M)⁻¹|x⟩/π at each energy E, for a unit vector x in the matrix's memory, which is overwritten.
 *
 * The continued fraction is summed from the top, as Σ ρₖ²/dₖ with dₖ = z − aₖ − bₖ₋₁²/dₖ₋₁ and ρₖ₊₁ = ρₖbₖ/dₖ. Its
 * remainder is at most |ρ|²/η, which says when to stop.
 */
export async function spectralFunction(
  matrix: SparseMatrix,
  x: Float64Array,
  { energies, broadening, maxSteps }: { energies: readonly number[]; broadening: number; maxSteps: number },
  task: Task,
): Promise<number[]> {
  const { scale } = matrix;
  // For each energy: b²/d, ρ², and the imaginary part of the sum.
  const points = energies.map((energy) => ({
    energy: energy / scale,
    tailRe: 0,
    tailIm: 0,
    weightRe: 1,
    weightIm: 0,
    sum: 0,
  }));
  let [previous, current, next] = [matrix.newVector(), x, matrix.newVector()];
  for (let step = 1, norm = 0; step <= maxSteps; step++) {
    const diagonal = matrix.multiply(current, next);
    const squares = matrix.mix([next, current, previous], [[1, -diagonal, -norm]], [next]);
    let remainder = 0;
    for (const point of points) {
      const dRe = point.energy - diagonal - point.tailRe;
      const dIm = broadening / scale - point.tailIm;
      const inverseRe = dRe / (dRe * dRe + dIm * dIm);
      const inverseIm = -dIm / (dRe * dRe + dIm * dIm);
      const termRe = point.weightRe * inverseRe - point.weightIm * inverseIm;
      const termIm = point.weightRe * inverseIm + point.weightIm * inverseRe;
      point.sum += termIm;
      point.tailRe = squares * inverseRe;
      point.tailIm = squares * inverseIm;
      point.weightRe = termRe * point.tailRe - termIm * point.tailIm;
      point.weightIm = termRe * point.tailIm + termIm * point.tailRe;
      remainder = Math.max(remainder, Math.abs(point.weightRe) + Math.abs(point.weightIm));
    }
    if (remainder <= TOLERANCE) return points.map(({ sum }) => -sum / (Math.PI * scale));
    norm = Math.sqrt(squares);
    matrix.mix([next], [[1 / norm]], [next]);
    [previous, current, next] = [current, next, previous];
    await task.advance({ stage: "continued fraction", step });
  }
  throw new NumericalError(
    `The continued fraction did not converge in ${maxSteps} steps. A larger broadening needs fewer.`,
  );
}
