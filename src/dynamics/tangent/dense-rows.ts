import type { Backend } from "../../backend.js";
import { CONJUGATE, type HermitianAlgebra, PLAIN } from "../../linalg/hermitian.js";
import { type GramOf, padded, rowOf, type SplitMatrix } from "../../linalg/split-matrix.js";
import type { DerivativeTable } from "../../montecarlo/batch.js";
import { mergeRepeats } from "./repeats.js";
import { roundingScale, type RowWeights, type StoredRows } from "./stored-rows.js";

/** Every element of X, in place of the table. */
export class DenseRows implements StoredRows {
  readonly table: DerivativeTable;
  private readonly all: SplitMatrix;
  private readonly mean: Float64Array;
  private x: SplitMatrix;
  private trace = 0;

  static bytes = (samples: number, parameters: number): number => 16 * padded(samples) * padded(parameters);

  constructor(
    private readonly algebra: HermitianAlgebra,
    samples: number,
    readonly parameters: number,
    private readonly backend: Backend | undefined,
  ) {
    const { data, stride } = (this.all = algebra.matrix(samples, parameters));
    const variables = Int32Array.from({ length: parameters }, (_, k) => 2 * k);
    this.table = { variables, stride, rows: data.subarray(0, 2 * samples * stride) };
    this.x = { ...this.all, rows: 0 };
    this.mean = algebra.vector(parameters);
  }

  merge(weights: Float64Array, places: Int32Array): number {
    this.x = { ...this.all, rows: mergeRepeats(this.algebra, this.all, weights, this.mean, places) };
    return this.x.rows;
  }

  centre({ merged, roots }: RowWeights, before: Float64Array): number {
    const { algebra, x, mean } = this;
    mean.fill(0);
    for (let row = 0; row < x.rows; row++) algebra.combine(merged[row] / before[row], rowOf(x, row), 1, mean);
    this.trace = 0;
    for (let row = 0; row < x.rows; row++)
      this.trace += algebra.combine(-roots[row], mean, roots[row] / before[row], rowOf(x, row));
    return this.trace;
  }

  async centreOnBackend(roots: Float64Array, e: Float64Array, force: Float64Array): Promise<number | undefined> {
    const { backend, algebra, x } = this;
    if (!backend?.centre || !backend.force) return undefined;
    await backend.centre(x, roots);
    await backend.force(x, e, force);
    this.trace = 0;
    for (let row = 0; row < x.rows; row++) this.trace += algebra.realDot(rowOf(x, row), rowOf(x, row));
    return this.trace;
  }

  async gram(of: GramOf, out: SplitMatrix): Promise<number> {
    if (this.backend) await this.backend.gram(this.x, of, out);
    else this.algebra.gram(this.x, of, out);
    return roundingScale(out, this.trace);
  }

  multiply(v: Float64Array, out: Float64Array): void {
    for (let row = 0; row < this.x.rows; row++) {
      const value = this.algebra.dot(PLAIN, this.x, row, v);
      out[row] = value[0];
      out[out.length / 2 + row] = value[1];
    }
  }

  multiplyAdjoint(y: Float64Array, out: Float64Array): void {
    out.fill(0);
    for (let row = 0, half = y.length / 2; row < this.x.rows; row++)
      if (y[row] !== 0 || y[half + row] !== 0) this.algebra.addRow(y[row], y[half + row], CONJUGATE, this.x, row, out);
  }

  multiplyNormal(v: Float64Array, out: Float64Array): void {
    this.algebra.multiplyNormal(this.x, v, out);
  }
}
