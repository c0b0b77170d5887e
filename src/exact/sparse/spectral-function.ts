import { NumericalError } from "../../errors.js";
import type { Task } from "../../task.js";
import { type Fraction, ShiftedKrylov } from "../resolvent.js";
import type { SparseMatrix } from "./matrix.js";

/** The error allowed at any energy, relative to the height of a peak that holds all the weight. */
const TOLERANCE = 1e-10;

/** −Im ⟨x|(E + iη − M)⁻¹|x⟩/π at each energy E, for a unit vector x in the matrix's memory, which is overwritten. */
export async function spectralFunction(
  matrix: SparseMatrix,
  x: Float64Array,
  { energies, broadening, maxSteps }: { energies: readonly number[]; broadening: number; maxSteps: number },
  task: Task,
): Promise<number[]> {
  const { scale } = matrix;
  const fraction: Fraction = { weight: 1, diagonal: [], couplings: [] };
  const sums = new ShiftedKrylov(
    fraction,
    energies.map((energy) => [energy / scale, broadening / scale]),
  );
  let [previous, current, next] = [matrix.newVector(), x, matrix.newVector()];
  for (let step = 1, norm = 0; step <= maxSteps; step++) {
    const diagonal = matrix.multiply(current, next);
    const squares = matrix.mix([next, current, previous], [[1, -diagonal, -norm]], [next]);
    fraction.diagonal.push([diagonal, 0]);
    fraction.couplings.push([squares, 0]);
    sums.advance();
    if ((sums.errorBound() * broadening) / scale <= TOLERANCE)
      return energies.map((_, at) => -sums.value(at)[1] / (Math.PI * scale));
    norm = Math.sqrt(squares);
    matrix.mix([next], [[1 / norm]], [next]);
    [previous, current, next] = [current, next, previous];
    await task.advance({ stage: "continued fraction", step });
  }
  throw new NumericalError(
    `The continued fraction did not converge in ${maxSteps} steps. A larger broadening needs fewer.`,
  );
}
