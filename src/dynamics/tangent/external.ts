import { NumericalError } from "../../errors.js";
import { fromPairs, type SplitMatrix, toPairs } from "../../linalg/split-matrix.js";
import { newTensor } from "../../linalg/tensor.js";
import type { ExternalSolver } from "../../montecarlo/reconfiguration.js";
import type { CentredSamples, Solver } from "./centred-samples.js";

/** Hands the whole of S + shift, and g, to the user's solver. */
export function externalSolver(
  samples: CentredSamples,
  matrix: SplitMatrix,
  shift: number,
  solve: ExternalSolver,
): Solver {
  const { data, stride, rows: size } = matrix;
  return async (direction) => {
    await samples.gram("columns", matrix);
    const full = newTensor([size, size], true);
    for (let i = 0; i < size; i++) {
      full.data[2 * i * (size + 1)] = data[2 * i * stride + i] + shift;
      for (let j = i + 1; j < size; j++) {
        full.data[2 * (i * size + j)] = full.data[2 * (j * size + i)] = data[2 * i * stride + j];
        full.data[2 * (j * size + i) + 1] = -(full.data[2 * (i * size + j) + 1] = data[(2 * i + 1) * stride + j]);
      }
    }
    const solution = await solve(full, { shape: [size], complex: true, data: toPairs(samples.force, size) });
    if (solution.length !== 2 * size || !solution.every(Number.isFinite)) {
      throw new NumericalError(`The solver must return ${size} finite complex numbers.`);
    }
    fromPairs(solution, direction);
    return shift;
  };
}
