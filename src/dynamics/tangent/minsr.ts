import type { SplitMatrix } from "../../linalg/split-matrix.js";
import type { CentredSamples, Solver } from "./centred-samples.js";
import { factoriseShifted } from "./cholesky.js";

/** (X†X + ε)⁻¹X†e = X†(XX† + ε)⁻¹e. `space` must have room for as many rows and columns as there are distinct samples. */
export function minsrSolver(samples: CentredSamples, space: SplitMatrix, shift: number): Solver {
  const { algebra, roots, deviations } = samples;
  const y = samples.rowVector();
  return async (direction) => {
    const { rows } = samples;
    const matrix = { ...space, rows, columns: rows };
    const used = await factoriseShifted(algebra, matrix, shift, async () => {
      await samples.gram("rows", matrix);
      // Centring makes √w a null vector. As e is orthogonal to it, any other eigenvalue gives the same answer.
      const { data, stride } = matrix;
      for (let i = 0; i < rows; i++) {
        const factor = (samples.trace / rows) * roots[i];
        for (let j = i; j < rows; j++) data[2 * i * stride + j] += factor * roots[j];
      }
    });
    y.set(deviations);
    algebra.substitute(matrix, y);
    samples.multiplyAdjoint(y, direction);
    return used;
  };
}
