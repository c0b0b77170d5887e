/** Dense solves with K + D − μS, for the curvature K, a diagonal D and the overlap S. */
import { NumericalError } from "../../errors.js";
import { dot, splitRows } from "../../linalg/rows.js";
import { UpdatedInverse } from "../../linalg/updated-inverse.js";
import { Arena } from "../../linalg/wasm/arena.js";
import type { Matrices } from "./tangents.js";

const MOST_TRIALS = 80;

export const times = (matrix: Float64Array, vector: Float64Array): Float64Array =>
  Float64Array.from(splitRows(matrix, vector.length), (row) => dot(row, vector));

/** Solves with the symmetric part. Undefined if that is not positive definite. */
export function solveDefinite(
  { overlap, curvature }: Matrices,
  diagonal: Float64Array,
  level: number,
  side: Float64Array,
): Float64Array | undefined {
  return Arena.use((arena) => {
    const size = side.length;
    const stride = 4 * Math.ceil(size / 4);
    const [matrix, solution] = [arena.float64(stride ** 2), arena.float64(stride)];
    for (let i = 0; i < stride; i++) {
      for (let j = i; j < size; j++)
        matrix[i * stride + j] =
          (curvature[i * size + j] + curvature[j * size + i]) / 2 - level * overlap[i * size + j];
      matrix[i * (stride + 1)] += i < size ? diagonal[i] : 1;
    }
    solution.set(side);
    const isDefinite = arena.kernels.choleskySolve(matrix.byteOffset, stride, 8 * stride, solution.byteOffset);
    return isDefinite ? Float64Array.from(solution.subarray(0, size)) : undefined;
  });
}

/** δ = −(K + D − μS)⁻¹·gradient, and its derivative by μ. */
function changeAt({ overlap, curvature }: Matrices, diagonal: Float64Array, level: number, gradient: Float64Array) {
  return Arena.use((arena) => {
    const size = gradient.length;
    const solver = new UpdatedInverse(arena, size);
    const { matrix, inverse, stride } = solver;
    // The solver transposes its inverse.
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) matrix[j * stride + i] = curvature[i * size + j] - level * overlap[i * size + j];
      matrix[i * (stride + 1)] += diagonal[i];
    }
    solver.rebuild();
    const solve = (side: Float64Array) =>
      side.map((_, i) => dot(side, inverse.subarray(i * stride, i * stride + size)));
    const change = solve(gradient).map((value) => -value);
    return { change, slope: solve(times(overlap, change)) };
  });
}

export interface Root {
  /** The eigenvalue less the present energy. */
  readonly level: number;
  readonly change: Float64Array;
}

/**
 * The lowest root of the linear method's eigenproblem. With the eigenvector (1, δ) it reads μ = topRow·δ(μ). That has one
 * solution below all poles, where the matrix is definite, and Newton's method finds it within a bracket.
 */
export function lowestRoot(
  matrices: Matrices,
  diagonal: Float64Array,
  gradient: Float64Array,
  topRow: Float64Array,
  tolerance: number,
): Root {
  let [low, high, level] = [-Infinity, Infinity, 0];
  let root: Root | undefined;
  for (let trial = 0; trial < MOST_TRIALS; trial++) {
    let next = NaN;
    if (solveDefinite(matrices, diagonal, level, gradient)) {
      const { change, slope } = changeAt(matrices, diagonal, level, gradient);
      const excess = dot(topRow, change) - level;
      root = { level, change };
      if (excess > 0) low = level;
      else high = level;
      next = level - excess / (dot(topRow, slope) - 1);
      if (Math.abs(next - level) <= tolerance * Math.abs(level) + 1e-15) break;
      // Only noise puts the root above the present energy.
      if (excess > 0 && level === 0) break;
    } else high = level;
    if (high - low <= tolerance * Math.abs(level)) break;
    level = next > low && next < high ? next : low > -Infinity ? (low + high) / 2 : 4 * high - 0.01;
  }
  if (!root) throw new NumericalError("The linear method's matrix has no lowest root.");
  return root;
}
