import type { GramOf, SplitMatrix } from "../../linalg/split-matrix.js";
import type { DerivativeTable } from "../../montecarlo/batch.js";

/** The weights of the distinct samples, which add up to 1. */
export interface RowWeights {
  readonly merged: Float64Array;
  readonly roots: Float64Array;
}

/** Holds the log-derivatives O, and then acts as X = √w (O − ⟨O⟩). Vectors are split, and in the algebra's arena. */
export interface StoredRows {
  readonly table: DerivativeTable;
  readonly parameters: number;
  /** Keeps one row for each distinct sample that has weight, and returns their number. See `mergeRepeats`. */
  merge(weights: Float64Array, places: Int32Array): number;
  /** Returns tr S. @param before The factor that each row carries so far. */
  centre(weights: RowWeights, before: Float64Array): number;
  /** The first centring, and force ← X†e, if the back end does both. Returns tr S. */
  centreOnBackend?(roots: Float64Array, e: Float64Array, force: Float64Array): Promise<number | undefined>;
  /** Sets the upper triangle. Returns the `roundingScale` of the product that was formed. */
  gram(of: GramOf, out: SplitMatrix): Promise<number>;
  /** out ← X·v */
  multiply(v: Float64Array, out: Float64Array): void;
  /** out ← X†·y */
  multiplyAdjoint(y: Float64Array, out: Float64Array): void;
  /** out ← X†X·v */
  multiplyNormal(v: Float64Array, out: Float64Array): void;
}

/** Independent errors of ε·√(GᵢᵢGⱼⱼ) move the eigenvalues of G by about ε·√(max Gᵢᵢ · tr G). */
export function roundingScale({ data, rows, stride }: SplitMatrix, trace: number): number {
  let largest = 0;
  for (let k = 0; k < rows; k++) largest = Math.max(largest, data[k * (2 * stride + 1)]);
  return Math.sqrt(largest) * Math.sqrt(trace);
}
