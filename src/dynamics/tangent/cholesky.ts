import { NumericalError } from "../../errors.js";
import type { HermitianAlgebra } from "../../linalg/hermitian.js";
import type { SplitMatrix } from "../../linalg/split-matrix.js";
import type { CentredSamples, Solver } from "./centred-samples.js";

/** As shares of the largest diagonal element: a pivot that is only rounding, and a shift that is safely more. */
const NEGLIGIBLE_PIVOT = 1e-13;
const SAFE_SHIFT = 1e-11;

/**
 * Factorises G + shift, where `form` puts the non-zero, positive semi-definite G into `matrix`. If rounding makes that
 * indefinite, the shift is raised. Returns the shift that was used.
 */
export async function factoriseShifted(
  algebra: HermitianAlgebra,
  matrix: SplitMatrix,
  shift: number,
  form: () => Promise<void>,
): Promise<number> {
  const { data, rows, stride } = matrix;
  for (let attempt = 0; attempt < 6; attempt++) {
    await form();
    let largest = 0;
    for (let k = 0; k < rows; k++) {
      largest = Math.max(largest, data[k * (2 * stride + 1)]);
      data[k * (2 * stride + 1)] += shift;
    }
    // Without rounding, no pivot is below the shift.
    if (algebra.factorise(matrix, shift > NEGLIGIBLE_PIVOT * largest ? shift / 2 : NEGLIGIBLE_PIVOT * largest))
      return shift;
    shift = Math.max(100 * shift, SAFE_SHIFT * largest);
  }
  throw new NumericalError("The matrix S is not positive definite, even with a much larger shift.");
}

export function choleskySolver(samples: CentredSamples, matrix: SplitMatrix, shift: number): Solver {
  return async (direction) => {
    const used = await factoriseShifted(samples.algebra, matrix, shift, () => samples.gram("columns", matrix));
    direction.set(samples.force);
    samples.algebra.substitute(matrix, direction);
    return used;
  };
}
