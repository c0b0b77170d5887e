/** Determinants or Pfaffians of a batch with the inverses. Back ends share the checks and the scaling with our kernels. */
import { sum } from "../arrays.js";
import { checkedSkew, matrixAt, requireFinite, squareStack, timesPowerOfTwo } from "./skew-input.js";
import { type MatrixStack, newTensor, type Tensor } from "./tensor.js";
import { Arena } from "./wasm/arena.js";

const MAX_BALANCING_ROUNDS = 30;

/** A matrix that is singular to working precision gives −Infinity, a phase of 0 and an inverse of NaN. */
export interface Inverses {
  /** ln |value|, and the phase in radians, one for each matrix. */
  readonly logAbs: Float64Array;
  readonly phase: Float64Array;
  /** With the shape of the input. */
  readonly inverse: Tensor;
}

/** Row i has been multiplied by 2^rows[i], and column j by 2^columns[j]. */
interface Scaling {
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

/** In place, until the largest element of each row and column is near 1 (Ruiz). */
function equilibrate(matrix: Float64Array, size: number, parts: number): Scaling {
  const [exponents, factors] = [new Int32Array(2 * size), new Float64Array(2 * size)];
  const width = size * parts;
  for (let round = 0; round < MAX_BALANCING_ROUNDS; round++) {
    factors.fill(0);
    for (let i = 0, at = 0; i < size; i++) {
      for (let j = 0; j < width; j++, at++) {
        const value = Math.abs(matrix[at]);
        const column = size + (j >> (parts - 1));
        if (value > factors[i]) factors[i] = value;
        if (value > factors[column]) factors[column] = value;
      }
    }
    if (factors.every((largest) => largest === 0 || (largest > 0.25 && largest < 4))) break;
    for (let k = 0; k < 2 * size; k++) {
      // The product of two factors must be finite.
      const step = factors[k] > 0 ? Math.min(-Math.trunc(Math.log2(factors[k]) / 2), 511) : 0;
      exponents[k] += step;
      factors[k] = 2 ** step;
    }
    for (let i = 0, at = 0; i < size; i++)
      for (let j = 0; j < width; j++, at++) matrix[at] *= factors[i] * factors[size + (j >> (parts - 1))];
  }
  return { rows: exponents.subarray(0, size), columns: exponents.subarray(size) };
}

/** Checked matrices whose elements are near 1, with room for the results. */
export class BalancedBatch {
  readonly stack: MatrixStack;
  private readonly scalings: Scaling[] = [];
  readonly results: Inverses;

  constructor(
    matrices: Tensor,
    readonly skew: boolean,
  ) {
    const given = squareStack(matrices, skew ? undefined : "A matrix with a determinant");
    const { count, rows: size, parts, complex } = given;
    this.stack = { ...given, data: new Float64Array(given.data) };
    for (let index = 0; index < count; index++) {
      const own = matrixAt(this.stack, index);
      if (skew) {
        const { matrix, exponents } = checkedSkew(given, index);
        own.set(matrix);
        this.scalings.push({ rows: exponents, columns: exponents });
      } else {
        requireFinite(given, index);
        this.scalings.push(equilibrate(own, size, parts));
      }
    }
    const inverse = newTensor([...matrices.shape], complex);
    this.results = { logAbs: new Float64Array(count), phase: new Float64Array(count), inverse };
  }

  /** Whether the results are known without any arithmetic. */
  get isTrivial(): boolean {
    return this.stack.rows === 0 || (this.skew && this.stack.rows % 2 === 1);
  }

  /** Where the inverse of a balanced matrix goes before `finish`. */
  inverseAt(index: number): Float64Array {
    const { length } = matrixAt(this.stack, index);
    return this.results.inverse.data.subarray(index * length, (index + 1) * length);
  }

  /** Undoes the scaling of one item. (re, im) points along its value. */
  finish(index: number, logAbs: number, re: number, im: number): void {
    const { rows: size, parts } = this.stack;
    const { rows, columns } = this.scalings[index];
    const exponent = sum(rows) + (this.skew ? 0 : sum(columns));
    this.results.logAbs[index] = logAbs - Math.LN2 * exponent;
    // Adding zero turns −0 into 0, so that a negative real number has phase +π.
    this.results.phase[index] = Math.atan2(im + 0, re);
    const inverse = this.inverseAt(index);
    for (let i = 0, at = 0; i < size; i++) {
      for (let j = 0; j < size * parts; j++, at++) {
        const power = columns[i] + rows[j >> (parts - 1)];
        if (power !== 0) inverse[at] = timesPowerOfTwo(inverse[at], power);
      }
    }
  }

  /** Computes these items with our own kernels. */
  invert(indices: readonly number[]): void {
    const { rows: size, parts, complex } = this.stack;
    if (size === 0 || indices.length === 0) return;
    Arena.use((arena) => {
      const width = size * parts;
      const stride = width + (width % 2);
      const [matrix, work] = [arena.float64(size * stride), arena.float64(4 + 3 * stride)];
      const kernel = complex ? "invertComplex" : "invertReal";
      for (const index of indices) {
        const [source, inverse] = [matrixAt(this.stack, index), this.inverseAt(index)];
        matrix.fill(0);
        for (let i = 0; i < size; i++) for (let j = 0; j < width; j++) matrix[i * stride + j] = source[i * width + j];
        const pivot = this.isTrivial
          ? 0
          : arena.kernels[kernel](this.skew, matrix.byteOffset, size, 8 * stride, work.byteOffset);
        if (!(pivot > 8 * size * Number.EPSILON)) {
          this.results.logAbs[index] = -Infinity;
          inverse.fill(NaN);
          continue;
        }
        for (let i = 0; i < size; i++) for (let j = 0; j < width; j++) inverse[i * width + j] = matrix[i * stride + j];
        // The kernel gives Pf(−A).
        const sign = this.skew && size % 4 === 2 ? -1 : 1;
        const [re, im] = [sign * work[0], complex ? sign * work[1] : 0];
        this.finish(index, Math.log(Math.hypot(re, im)) + Math.LN2 * work[2], re, im);
      }
    });
  }
}
