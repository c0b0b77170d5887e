import { CONJUGATE, type HermitianAlgebra, PLAIN } from "./hermitian.js";

/** A Hermitian matrix whose row k is zero before the column `starts[k]`. Its Cholesky factor L has the same zeros. */
export class EnvelopeMatrix {
  /** The lower triangle, row by row, as a split vector. Element (k, j) is at `origins[k] + j`. */
  private readonly data: Float64Array;
  private readonly origins: Int32Array;

  constructor(
    private readonly algebra: HermitianAlgebra,
    readonly starts: Int32Array,
  ) {
    let length = 0;
    this.origins = starts.map((start, k) => (length += k + 1 - start) - k - 1);
    this.data = algebra.vector(length);
  }

  set(row: number, column: number, re: number, im: number): void {
    this.data[this.origins[row] + column] = re;
    this.data[this.data.length / 2 + this.origins[row] + column] = im;
  }

  /** Overwrites L·L† with L. Returns whether all pivots were positive. */
  factorise(): boolean {
    const { data, origins, starts } = this;
    const half = data.length / 2;
    for (let k = 0; k < starts.length; k++) {
      for (let j = starts[k], at = origins[k] + j; j <= k; j++, at++) {
        const known = this.dot(CONJUGATE, j, Math.max(starts[j], starts[k]), data, origins[k]);
        const re = data[at] - known[0];
        if (j < k) this.set(k, j, re / data[origins[j] + j], (data[half + at] - known[1]) / data[origins[j] + j]);
        else if (re > 0) data[at] = Math.sqrt(re);
        else return false;
      }
    }
    return true;
  }

  /** b ← (L·L†)⁻¹·b */
  substitute(b: Float64Array): void {
    const { data, origins, starts } = this;
    const { kernels } = this.algebra.arena;
    const half = b.length / 2;
    for (let k = 0; k < starts.length; k++) {
      const known = this.dot(PLAIN, k, starts[k], b, 0);
      b[k] = (b[k] - known[0]) / data[origins[k] + k];
      b[half + k] = (b[half + k] - known[1]) / data[origins[k] + k];
    }
    for (let k = starts.length - 1; k >= 0; k--) {
      const re = (b[k] /= data[origins[k] + k]);
      const im = (b[half + k] /= data[origins[k] + k]);
      const row = data.byteOffset + 8 * (origins[k] + starts[k]);
      kernels.addComplex(
        -re,
        -im,
        CONJUGATE,
        row,
        4 * data.length,
        b.byteOffset + 8 * starts[k],
        8 * half,
        k - starts[k],
      );
    }
  }

  /** Σ L[row, j]·y[origin + j] over from ≤ j < row. */
  private dot(sign: number, row: number, from: number, y: Float64Array, origin: number): Float64Array {
    const { data } = this;
    const { arena, sum } = this.algebra;
    const x = data.byteOffset + 8 * (this.origins[row] + from);
    const start = y.byteOffset + 8 * (origin + from);
    arena.kernels.dotComplex(sign, x, 4 * data.length, start, 4 * y.length, row - from, sum.byteOffset);
    return sum;
  }
}
