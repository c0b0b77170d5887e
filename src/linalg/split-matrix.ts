/** A complex matrix. Each row is `stride` real parts, then `stride` imaginary parts; columns may leave some unused. */
export interface SplitMatrix {
  readonly data: Float64Array;
  readonly rows: number;
  readonly columns: number;
  readonly stride: number;
}

/** X†X, which pairs the columns of X, or XX†, which pairs its rows. */
export type GramOf = "columns" | "rows";

/** Kernels work on tiles of 4×4. */
export const padded = (length: number): number => 4 * Math.ceil(length / 4);

/** A view. Vectors have this form too: real parts in the first half, imaginary parts in the second. */
export function rowOf({ data, stride }: SplitMatrix, row: number): Float64Array {
  return data.subarray(2 * row * stride, 2 * (row + 1) * stride);
}

/** The first elements of a vector, as (re, im) pairs. */
export function toPairs(vector: Float64Array, length: number): Float64Array {
  const pairs = new Float64Array(2 * length);
  for (let k = 0; k < length; k++) {
    pairs[2 * k] = vector[k];
    pairs[2 * k + 1] = vector[vector.length / 2 + k];
  }
  return pairs;
}

export function fromPairs(pairs: Float64Array, vector: Float64Array): void {
  for (let k = 0; 2 * k < pairs.length; k++) {
    vector[k] = pairs[2 * k];
    vector[vector.length / 2 + k] = pairs[2 * k + 1];
  }
}
