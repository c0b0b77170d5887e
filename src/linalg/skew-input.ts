/** Checks and balances the matrices that users pass. */
import { RequestError } from "../errors.js";
import { type MatrixStack, matrixStack, type Tensor } from "./tensor.js";

/** How far A[i][j] + A[j][i] may be from zero, in a matrix whose rows have been scaled to about 1. */
const SKEW_TOLERANCE = 1e-10;
const MAX_BALANCING_ROUNDS = 30;

export function squareStack(tensor: Tensor, what = "A skew matrix"): MatrixStack {
  const stack = matrixStack(tensor);
  if (stack.rows !== stack.columns) throw new RequestError(`${what} is square, not ${stack.rows} × ${stack.columns}.`);
  return stack;
}

export const matrixName = ({ leading }: MatrixStack, index: number): string =>
  leading.length > 0 ? `Matrix ${index}` : "The matrix";

export function matrixAt({ data, rows, columns, parts }: MatrixStack, index: number): Float64Array {
  return data.subarray(index * rows * columns * parts, (index + 1) * rows * columns * parts);
}

/** value · 2^exponent, without overflow on the way. */
export const timesPowerOfTwo = (value: number, exponent: number): number =>
  value === 0 ? 0 : value * 2 ** (exponent >> 1) * 2 ** (exponent - (exponent >> 1));

export interface Balanced {
  /** D·A·D */
  readonly matrix: Float64Array;
  /** D[i] = 2^exponents[i], so that scaling is exact. */
  readonly exponents: Int32Array;
}

/** Scales the rows and columns until each row's largest element is near 1 (Ruiz), since pivoting depends on scale. */
function balance(original: Float64Array, size: number, parts: number): Balanced {
  const matrix = original.slice();
  const exponents = new Int32Array(size);
  const factors = new Float64Array(size);
  const width = size * parts;
  for (let round = 0; round < MAX_BALANCING_ROUNDS; round++) {
    for (let i = 0; i < size; i++) {
      let largest = 0;
      for (let at = i * width; at < (i + 1) * width; at++) largest = Math.max(largest, Math.abs(matrix[at]));
      const step = largest > 0 ? -Math.trunc(Math.log2(largest) / 2) : 0;
      exponents[i] += step;
      factors[i] = 2 ** step;
    }
    if (factors.every((factor) => factor === 1)) break;
    for (let i = 0, at = 0; i < size; i++) {
      for (let j = 0; j < width; j++, at++) matrix[at] = matrix[at] * factors[i] * factors[j >> (parts - 1)];
    }
  }
  return { matrix, exponents };
}

function describeElement(stack: MatrixStack, index: number, i: number, j: number): string {
  const at = (i * stack.columns + j) * stack.parts;
  return `[${i}][${j}] is ${matrixAt(stack, index)
    .subarray(at, at + stack.parts)
    .join(", ")}`;
}

export function requireFinite(stack: MatrixStack, index: number): void {
  const bad = Math.floor(matrixAt(stack, index).findIndex((value) => !Number.isFinite(value)) / stack.parts);
  if (bad < 0) return;
  const element = describeElement(stack, index, Math.floor(bad / stack.columns), bad % stack.columns);
  throw new RequestError(`${matrixName(stack, index)} is not finite: ${element}.`);
}

/** Refuses a matrix that is not finite or not skew, and returns it balanced. */
export function checkedSkew(stack: MatrixStack, index: number): Balanced {
  const { rows: size, parts } = stack;
  const element = (i: number, j: number) => describeElement(stack, index, i, j);
  requireFinite(stack, index);
  const balanced = balance(matrixAt(stack, index), size, parts);
  for (let i = 0; i < size; i++) {
    for (let j = i; j < size; j++) {
      for (let part = 0; part < parts; part++) {
        const defect = balanced.matrix[(i * size + j) * parts + part] + balanced.matrix[(j * size + i) * parts + part];
        if (Math.abs(defect) <= SKEW_TOLERANCE) continue;
        const found = i === j ? element(i, i) : `${element(i, j)} and ${element(j, i)}`;
        throw new RequestError(`${matrixName(stack, index)} is not skew-symmetric: ${found}.`);
      }
    }
  }
  return balanced;
}
