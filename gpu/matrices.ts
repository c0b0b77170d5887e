/** Batched Pfaffians and determinants with their inverses, on any back end. */
import { entry, range } from "../src/arrays.js";
import { BalancedBatch, type Inverses } from "../src/linalg/inverses.js";
import { matrixAt } from "../src/linalg/skew-input.js";
import type { Tensor } from "../src/linalg/tensor.js";
import { determinants, pfaffians } from "./program/elimination.js";
import type { Executor, Program } from "./program/executor.js";
import { input } from "./program/expression.js";

export interface MatrixResults extends Inverses {
  /** Matrices that were too ill-conditioned for the device, and were computed again on the cpu. */
  readonly recomputed: number;
}

/** Leading axes of a shape make a batch. */
export interface MatrixKernels {
  pfaffians(matrices: Tensor): Promise<MatrixResults>;
  determinants(matrices: Tensor): Promise<MatrixResults>;
}

/** The rounding, times the condition, up to which a device's result is kept. */
const MOST_ERROR = 1e-4;
/** Beyond this, the cpu decides whether a matrix is singular, so that all back ends agree on that. */
const MOST_CONDITION = 1e10;
const MOST_RESIDUAL = 1e-3;

const programOf =
  (skew: boolean, size: number, complex: boolean): Program =>
  (batch) => {
    const part = (name: string) => input(name, [batch, size, size]);
    const matrix = { re: part("re"), im: complex ? part("im") : undefined };
    const { logAbs, unit, inverse, condition } = (skew ? pfaffians : determinants)(matrix);
    const imaginary = unit.im && inverse.im && { sin: unit.im, inverseIm: inverse.im };
    return { logAbs, condition, cos: unit.re, inverseRe: inverse.re, ...imaginary };
  };

function partOf(pairs: Float64Array, part: number): Float64Array {
  const values = new Float64Array(pairs.length / 2);
  for (let at = 0; at < values.length; at++) values[at] = pairs[2 * at + part];
  return values;
}

/** The largest element of A⁻¹·A·z − z for one irregular z. It shows growth of the pivots, which the condition does not. */
function residualMeter(size: number, parts: number): (matrix: Float64Array, inverse: Float64Array) => number {
  const probe = Float64Array.from(range(2 * size), (k) => (k % 2 === 0 ? Math.sin((k + 1) ** 2) : 0));
  const [image, back] = [new Float64Array(2 * size), new Float64Array(2 * size)];
  function multiply(matrix: Float64Array, vector: Float64Array, out: Float64Array): void {
    out.fill(0);
    for (let i = 0, at = 0; i < 2 * size; i += 2) {
      for (let j = 0; j < 2 * size; j += 2, at += parts) {
        const im = parts === 2 ? matrix[at + 1] : 0;
        out[i] += matrix[at] * vector[j] - im * vector[j + 1];
        out[i + 1] += matrix[at] * vector[j + 1] + im * vector[j];
      }
    }
  }
  return (matrix, inverse) => {
    multiply(matrix, probe, image);
    multiply(inverse, image, back);
    return back.reduce((most, value, k) => Math.max(most, Math.abs(value - probe[k])), 0);
  };
}

/** Returns the items whose results cannot be trusted. */
async function eliminate(executor: Executor, program: Program, batch: BalancedBatch): Promise<number[]> {
  const { count, rows: size, complex, parts, data } = batch.stack;
  const found = await executor.run(
    program,
    count,
    complex ? { re: partOf(data, 0), im: partOf(data, 1) } : { re: data },
  );
  const inverses = batch.results.inverse.data;
  [found.inverseRe, found.inverseIm].slice(0, parts).forEach((values, part) => {
    for (let at = 0; at < values.length; at++) inverses[parts * at + part] = values[at];
  });
  const [limit, residualOf] = [Math.min(MOST_CONDITION, MOST_ERROR / executor.epsilon), residualMeter(size, parts)];
  const doubtful: number[] = [];
  for (let index = 0; index < count; index++) {
    const residual = residualOf(matrixAt(batch.stack, index), batch.inverseAt(index));
    if (found.condition[index] <= limit && residual <= MOST_RESIDUAL)
      batch.finish(index, found.logAbs[index], found.cos[index], complex ? found.sin[index] : 0);
    else doubtful.push(index);
  }
  return doubtful;
}

/** @param executor Undefined stands for our own kernels. The caller closes it. */
export function matrixKernels(executor: Executor | undefined): MatrixKernels {
  const programs = new Map<string, Program>();
  async function compute(matrices: Tensor, skew: boolean): Promise<MatrixResults> {
    const batch = new BalancedBatch(matrices, skew);
    const { count, rows: size, complex } = batch.stack;
    if (!executor || batch.isTrivial || count === 0) {
      batch.invert(range(count));
      return { ...batch.results, recomputed: 0 };
    }
    const program = entry(programs, [skew, size, complex].join(), () => programOf(skew, size, complex));
    const doubtful = await eliminate(executor, program, batch);
    batch.invert(doubtful);
    return { ...batch.results, recomputed: doubtful.length };
  }
  return { pfaffians: (matrices) => compute(matrices, true), determinants: (matrices) => compute(matrices, false) };
}
