import { type GramOf, padded, rowOf, type SplitMatrix } from "./split-matrix.js";
import type { Arena } from "./wasm/arena.js";
import { Team } from "./wasm/team.js";

/** Terms of a product that are packed at a time, and columns in one task: as in wasm/kernels/hermitian.ts. */
const DEPTH = 256;
const TASK_COLUMNS = 32;
/** Rows that Cholesky's method finishes before it updates the rest. */
const BLOCK = 48;
/** Partial sums of X†X·v. Fixed, so that the sum does not depend on the number of threads. */
const SHARES = 16;
/** Some tens of microseconds. Samplers need the cores between our jobs. */
const SPINS = 5000;

/** Multiplies a vector as it stands, or its conjugate. */
export const PLAIN = 1;
export const CONJUGATE = -1;
type Sign = typeof PLAIN | typeof CONJUGATE;

export interface AlgebraSize {
  /** Of the largest Hermitian matrix that is formed, and of the longest vector for `multiplyNormal`. */
  readonly order: number;
  readonly columns: number;
  readonly threads: number;
}

/** Complex dense algebra on split matrices and vectors in one arena. Hermitian matrices are their upper triangles. */
export class HermitianAlgebra {
  /** The (re, im) of the last `dot`. */
  readonly sum: Float64Array;
  private readonly team: Team;
  private readonly job: Int32Array;
  private readonly packed: number;
  private readonly shares: Float64Array;

  static bytes({ order, columns }: Omit<AlgebraSize, "threads">): number {
    return 32 * DEPTH * padded(order) + 16 * SHARES * padded(columns);
  }

  constructor(
    readonly arena: Arena,
    { order, columns, threads }: AlgebraSize,
  ) {
    this.sum = arena.float64(2);
    this.job = arena.int32(7);
    this.packed = arena.allocate(32 * DEPTH * padded(order));
    this.shares = arena.float64(2 * SHARES * padded(columns));
    const mostPanels = Math.max(SHARES, Math.ceil(order / TASK_COLUMNS));
    this.team = new Team(arena, { threads, longestVector: 1, mostPanels, scratchBytes: 384, spins: SPINS });
  }

  close(): Promise<void> {
    return this.team.close();
  }

  vector(length: number): Float64Array {
    return this.arena.float64(2 * padded(length));
  }

  matrix(rows: number, columns: number): SplitMatrix {
    const stride = padded(columns);
    return { data: this.arena.float64(2 * padded(rows) * stride), rows, columns, stride };
  }

  /** y += (re + i·im)·(row of m), on the columns that start at `from`. */
  addRow(re: number, im: number, sign: Sign, m: SplitMatrix, row: number, y: Float64Array, from = 0): void {
    const x = m.data.byteOffset + 8 * (2 * row * m.stride + from);
    this.arena.kernels.addComplex(
      re,
      im,
      sign,
      x,
      8 * m.stride,
      y.byteOffset + 8 * from,
      4 * y.length,
      m.columns - from,
    );
  }

  /** Σ (row of m)·y over the columns that start at `from`. Returns `sum`. */
  dot(sign: Sign, m: SplitMatrix, row: number, y: Float64Array, from = 0): Float64Array {
    const x = m.data.byteOffset + 8 * (2 * row * m.stride + from);
    const { sum, arena } = this;
    arena.kernels.dotComplex(
      sign,
      x,
      8 * m.stride,
      y.byteOffset + 8 * from,
      4 * y.length,
      m.columns - from,
      sum.byteOffset,
    );
    return sum;
  }

  /** Re x†y, for vectors whose unused elements are zero. */
  realDot(x: Float64Array, y: Float64Array): number {
    return this.arena.kernels.dot(x.byteOffset, y.byteOffset, x.length);
  }

  /** y ← a·x + b·y. Returns y†y. */
  combine(a: number, x: Float64Array, b: number, y: Float64Array): number {
    return this.arena.kernels.combine(a, x.byteOffset, b, y.byteOffset, y.length);
  }

  gram(x: SplitMatrix, of: GramOf, out: SplitMatrix): void {
    const { stride, data } = x;
    out.data.fill(0, 0, 2 * padded(out.rows) * out.stride);
    const [terms, step, termStep] = of === "columns" ? [x.rows, 8, 16 * stride] : [x.columns, 16 * stride, 8];
    for (let first = 0; first < terms; first += DEPTH) {
      const depth = Math.min(DEPTH, terms - first);
      this.job.set([out.rows, depth, this.packed, data.byteOffset + first * termStep, 8 * stride, step, termStep]);
      this.addPacked(of === "columns" ? PLAIN : CONJUGATE, 1, out.data.byteOffset, out.stride);
    }
  }

  /** out ← X†X·v, without forming the matrix. */
  multiplyNormal(x: SplitMatrix, v: Float64Array, out: Float64Array): void {
    const { shares } = this;
    const rowsPerTask = Math.ceil(x.rows / SHARES);
    this.job.set([x.columns, x.rows, shares.byteOffset, x.data.byteOffset, 8 * x.stride, rowsPerTask, v.byteOffset]);
    this.team.runJob("multiplyNormal", SHARES, 0, this.job);
    out.fill(0);
    for (let share = 0; share < SHARES; share++) this.combine(1, rowOf({ ...x, data: shares }, share), 1, out);
  }

  /** Overwrites m = U†U with U. Returns false as soon as a pivot is not above `least`. */
  factorise(m: SplitMatrix, least: number): boolean {
    const { data, stride, rows: size } = m;
    for (let first = 0; first < size; first += BLOCK) {
      const end = Math.min(first + BLOCK, size);
      for (let k = first; k < end; k++) {
        const row = rowOf(m, k);
        for (let j = first; j < k; j++) {
          this.addRow(-data[2 * j * stride + k], data[(2 * j + 1) * stride + k], PLAIN, m, j, row, k);
        }
        if (!(row[k] > least)) return false;
        const shrink = 1 / Math.sqrt(row[k]);
        for (let at = k; at < size; at++) {
          row[at] *= shrink;
          row[stride + at] *= shrink;
        }
      }
      if (end === size) break;
      const panel = data.byteOffset + 8 * (2 * first * stride + end);
      this.job.set([size - end, BLOCK, this.packed, panel, 8 * stride, 8, 16 * stride]);
      this.addPacked(PLAIN, -1, panel + 16 * BLOCK * stride, stride);
    }
    return true;
  }

  /** b ← (U†U)⁻¹·b */
  substitute(u: SplitMatrix, b: Float64Array): void {
    const half = b.length / 2;
    const pivot = (k: number) => u.data[k * (2 * u.stride + 1)];
    for (let k = 0; k < u.rows; k++) {
      b[k] /= pivot(k);
      b[half + k] /= pivot(k);
      this.addRow(-b[k], -b[half + k], CONJUGATE, u, k, b, k + 1);
    }
    for (let k = u.rows - 1; k >= 0; k--) {
      const known = this.dot(PLAIN, u, k, b, k + 1);
      b[k] = (b[k] - known[0]) / pivot(k);
      b[half + k] = (b[half + k] - known[1]) / pivot(k);
    }
  }

  /** Packs the A that the job describes, and adds factor·A†A to the triangle at `out`. */
  private addPacked(sign: Sign, factor: number, out: number, stride: number): void {
    const { job, team } = this;
    const tasks = Math.ceil(job[0] / TASK_COLUMNS);
    team.runJob("packPlanes", tasks, sign, job);
    job.set([out, 8 * stride], 3);
    team.runJob("updateColumns", tasks, factor, job);
  }
}
