import { range } from "../../arrays.js";
import type { SplitVector } from "../../complex.js";
import { hermitianEigen } from "../../linalg/hermitian-eigen.js";
import { allocateSplit } from "../../linalg/split-vectors.js";
import { requireMemory } from "../../linalg/wasm/arena.js";
import type { Task } from "../../task.js";
import { DENSE_FRACTION, type Level } from "../level.js";
import type { SparseMatrix } from "./matrix.js";
import { ThickRestart } from "./thick-restart.js";

export interface LevelRequest {
  readonly count: number;
  /** How many of the lowest levels come with their vectors. */
  readonly vectors: number;
  /** Is added to every level. */
  readonly shift: number;
  readonly maxSteps: number;
}

export interface Levels {
  /** Ascending, with multiplicity. */
  readonly levels: Level[];
  /** Copies, as (re, im) pairs even if the matrix is real. */
  readonly vectors: Float64Array[];
}

function interleaved({ re, im }: SplitVector): Float64Array {
  const pairs = new Float64Array(2 * re.length);
  for (let at = 0; at < re.length; at++) {
    pairs[2 * at] = re[at];
    if (im) pairs[2 * at + 1] = im[at];
  }
  return pairs;
}

async function denseEigensystem(matrix: SparseMatrix, withVectors: boolean, task: Task) {
  const { arena, size, complex } = matrix;
  const bytes = matrix.bytes + (withVectors ? 2 : 1) * size * matrix.vectorBytes;
  requireMemory(bytes, `The sector has dimension ${size}: its dense matrix`);
  const [unit, product] = [matrix.newVector(), matrix.newVector()];
  const parts = complex ? 2 : 1;
  const columns = range(size).map((at) => {
    unit[parts * at] = 1;
    matrix.multiply(unit, product);
    unit[parts * at] = 0;
    const column = allocateSplit(arena, size, complex);
    for (let row = 0; row < size; row++) {
      column.re[row] = product[parts * row];
      if (column.im) column.im[row] = product[2 * row + 1];
    }
    return column;
  });
  return hermitianEigen(arena, columns, withVectors, task);
}

export async function lowestLevels(matrix: SparseMatrix, request: LevelRequest, task: Task): Promise<Levels> {
  const { count, shift } = request;
  const { size, scale } = matrix;
  const level = (value: number, residual: number): Level => ({
    energy: shift + scale * value,
    residual: scale * residual + Number.EPSILON * Math.abs(shift),
  });
  if (count > DENSE_FRACTION * size) {
    const { values, vectors } = await denseEigensystem(matrix, request.vectors > 0, task);
    return {
      levels: values.slice(0, count).map((value) => level(value, size * Number.EPSILON)),
      vectors: vectors.slice(0, request.vectors).map(interleaved),
    };
  }
  const report = (run: number, step: number, value: number | undefined) =>
    task.advance({ stage: `Lanczos run ${run + 1}`, step, energy: value && shift + scale * value });
  const pairs = await new ThickRestart(matrix, task.seed, request.maxSteps, report).lowest(count);
  return {
    levels: pairs.map(({ value, residual }) => level(value, residual)),
    vectors: pairs
      .slice(0, request.vectors)
      .map(({ vector }) => (matrix.complex ? vector.slice() : interleaved({ re: vector }))),
  };
}
