import type { Arena } from "./wasm/arena.js";

/** As in wasm/kernels/pair-sum.ts: each update costs about as much as it magnifies rounding. */
const DRIFT_BUDGET = 2000;
const FRAGILE_PIVOT = 1e-8;
const VANISHING_PIVOT = 1e-14;

/**
 * The determinant of a real matrix A, or the Pfaffian of a skew one, under replacement of rows. If row a becomes u, the
 * value is multiplied by u·inverse[a]. At a singular matrix a tiny value stands in, so that value × ratio stays right.
 */
export class UpdatedInverse {
  readonly stride: number;
  readonly matrix: Float64Array;
  /** A⁻ᵀ */
  readonly inverse: Float64Array;
  /** Where `replace` takes the new row from. */
  readonly row: Float64Array;
  /** Their pointers. */
  readonly inverseAt: number;
  readonly rowAt: number;
  log = 0;
  sign = 1;
  private pivot = 1;
  private drift = 0;
  private readonly rowScales: Float64Array;
  private readonly columnScales: Float64Array;
  private readonly work: Float64Array;
  private readonly workAt: number;
  private readonly kernels: Arena["kernels"];

  constructor(
    arena: Arena,
    readonly size: number,
    private readonly skew = false,
  ) {
    const stride = (this.stride = size + (size % 2));
    [this.matrix, this.inverse, this.row, this.work] = [size * stride, size * stride, stride, 4 + 3 * stride].map(
      (length) => arena.float64(length),
    );
    [this.inverseAt, this.rowAt, this.workAt] = [this.inverse, this.row, this.work].map(({ byteOffset }) => byteOffset);
    this.rowScales = new Float64Array(size);
    this.columnScales = skew ? this.rowScales : new Float64Array(size);
    this.kernels = arena.kernels;
  }

  get vanishes(): boolean {
    return !(this.pivot > VANISHING_PIVOT);
  }

  /** Needed after a change of `matrix`. */
  rebuild(): void {
    const { size, stride, matrix, inverse, rowScales, columnScales, work } = this;
    this.equilibrate();
    for (let a = 0; a < size; a++) {
      for (let b = 0; b < size; b++) inverse[b * stride + a] = matrix[a * stride + b] * rowScales[a] * columnScales[b];
    }
    this.pivot = this.kernels.invertReal(this.skew, this.inverseAt, size, 8 * stride, this.workAt);
    this.log = Math.log(Math.abs(work[0])) + Math.LN2 * work[2];
    this.sign = work[0] < 0 ? -1 : 1;
    this.drift = 0;
    for (let a = 0; a < size; a++) {
      this.log -= Math.log(rowScales[a]) + (this.skew ? 0 : Math.log(columnScales[a]));
      for (let b = 0; b < size; b++) inverse[a * stride + b] *= rowScales[a] * columnScales[b];
    }
  }

  /** Row a becomes `row`. In a skew matrix, row[a] must be zero. */
  replace(a: number): void {
    const { size, stride, matrix, inverse, row } = this;
    let ratio = 0;
    for (let b = 0; b < size; b++) {
      ratio += row[b] * inverse[a * stride + b];
      matrix[a * stride + b] = row[b];
    }
    if (this.skew) for (let b = 0; b < size; b++) matrix[b * stride + a] = -row[b];
    const magnitude = Math.abs(ratio);
    this.drift += this.pivot > FRAGILE_PIVOT ? 10 + magnitude + 1 / magnitude : Infinity;
    if (!(this.drift < DRIFT_BUDGET)) {
      this.rebuild();
      return;
    }
    this.log += Math.log(magnitude);
    if (ratio < 0) this.sign = -this.sign;
    if (this.skew) this.kernels.replaceSkewRow(this.inverseAt, size, 8 * stride, a, this.rowAt, this.workAt);
    else this.kernels.replaceRow(this.inverseAt, size, 8 * stride, a, this.rowAt);
  }

  /** Scales that bring the largest element of each row and column near 1: a far electron has a tiny row. */
  private equilibrate(): void {
    const { size, stride, matrix, rowScales, columnScales } = this;
    if (this.skew) rowScales.fill(1);
    else columnScales.fill(1);
    for (let pass = 0; pass < (this.skew ? 3 : 1); pass++) {
      for (let a = 0; a < size; a++) {
        let largest = 0;
        for (let b = 0; b < size; b++) largest = Math.max(largest, Math.abs(matrix[a * stride + b]) * columnScales[b]);
        rowScales[a] = largest > 1e-290 ? 1 / largest : 1;
      }
    }
    for (let b = 0; b < size && !this.skew; b++) {
      let largest = 0;
      for (let a = 0; a < size; a++) largest = Math.max(largest, Math.abs(matrix[a * stride + b]) * rowScales[a]);
      // A column of rounding noise is a node, and must not be scaled up to look regular.
      columnScales[b] = 1 / Math.max(largest, 1e-12);
    }
  }
}
