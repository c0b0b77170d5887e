import { CONJUGATE, type HermitianAlgebra, PLAIN } from "./hermitian.js";
import { rowOf, type SplitMatrix } from "./split-matrix.js";
import { deflateQl, gershgorinBound } from "./tridiagonal.js";

/**
 * Takes a few vectors to the eigenbasis of a Hermitian matrix, and one back, without forming eigenvectors: that leaves
 * Householder's reduction as the only cubic cost.
 */
export class Eigenbasis {
  /** In no particular order. */
  readonly values: Float64Array;
  private readonly off: Float64Array;
  /** (cos, sin) of the phase on each basis vector that makes the tridiagonal matrix real. */
  private readonly phases: Float64Array;
  /** Rows u, w of the reflection that is being applied, then u, w of the next. */
  private readonly work: SplitMatrix;
  /** Row, cosine and sine of each of QL's rotations. */
  private rotations = new Float64Array(3 * 1024);
  private used = 0;

  /** QL takes about 1.5 sweeps per eigenvalue, and the list grows by doubling. */
  static bytes = (order: number): number => 48 * order ** 2;

  constructor(
    private readonly algebra: HermitianAlgebra,
    private readonly matrix: SplitMatrix,
  ) {
    this.values = new Float64Array(matrix.rows);
    this.off = new Float64Array(matrix.rows);
    this.phases = new Float64Array(2 * matrix.rows + 2);
    this.work = algebra.matrix(4, matrix.rows);
  }

  /** Diagonalises what the matrix now holds. Its rows become the conjugates of the Householder vectors. */
  decompose(): void {
    const { values, off } = this;
    this.tridiagonalise();
    this.used = 0;
    const negligible = Number.EPSILON * gershgorinBound(values, off);
    const record = (k: number, cos: number, sin: number) => {
      if (this.used === this.rotations.length) {
        const full = this.rotations;
        (this.rotations = new Float64Array(2 * full.length)).set(full);
      }
      this.rotations[this.used++] = k;
      this.rotations[this.used++] = cos;
      this.rotations[this.used++] = sin;
    };
    for (let k = 0; k < values.length; k++) deflateQl(values, off, k, negligible, record);
  }

  /** Replaces a vector by its components along the eigenvectors. */
  enter(vector: Float64Array): void {
    for (let k = 0; k + 1 < this.values.length; k++) this.reflect(k, vector);
    this.turnPhases(-1, vector);
    for (let at = 0; at < this.used; at += 3) this.rotate(at, 1, vector);
  }

  /** The inverse of `enter`. */
  leave(vector: Float64Array): void {
    for (let at = this.used - 3; at >= 0; at -= 3) this.rotate(at, -1, vector);
    this.turnPhases(1, vector);
    for (let k = this.values.length - 2; k >= 0; k--) this.reflect(k, vector);
  }

  private reflect(k: number, vector: Float64Array): void {
    const overlap = this.algebra.dot(PLAIN, this.matrix, k, vector, k + 1);
    this.algebra.addRow(-2 * overlap[0], -2 * overlap[1], CONJUGATE, this.matrix, k, vector, k + 1);
  }

  private turnPhases(sense: number, vector: Float64Array): void {
    const half = vector.length / 2;
    for (let k = 0; k < this.values.length; k++) {
      const [cos, sin, re] = [this.phases[2 * k], sense * this.phases[2 * k + 1], vector[k]];
      vector[k] = cos * re - sin * vector[half + k];
      vector[half + k] = sin * re + cos * vector[half + k];
    }
  }

  private rotate(at: number, sense: number, vector: Float64Array): void {
    const cos = this.rotations[at + 1];
    const sin = sense * this.rotations[at + 2];
    for (let k = this.rotations[at] | 0; k < vector.length; k += vector.length >> 1) {
      const first = vector[k];
      vector[k] = cos * first - sin * vector[k + 1];
      vector[k + 1] = sin * first + cos * vector[k + 1];
    }
  }

  /** A ← A − u w† − w u†, with w = 2(Au − (u†Au) u). One pass over A applies a reflection and finds the next Au. */
  private tridiagonalise(): void {
    const { algebra, matrix, work, values, off, phases } = this;
    const { rows: size, stride } = matrix;
    const [u, w, nextU, nextW] = [0, 1, 2, 3].map((row) => rowOf(work, row));
    work.data.fill(0);
    phases.set([1, 0]);
    for (let k = 0; k < size; k++) {
      const row = rowOf(matrix, k);
      algebra.addRow(-u[k], -u[stride + k], CONJUGATE, work, 1, row, k);
      algebra.addRow(-w[k], -w[stride + k], CONJUGATE, work, 0, row, k);
      values[k] = row[k];
      off[k] = 0;
      if (k + 1 === size) break;

      const norm = (off[k] = Math.sqrt(algebra.dot(CONJUGATE, matrix, k, row, k + 1)[0]));
      const head = Math.hypot(row[k + 1], row[stride + k + 1]);
      const [cos, sin] = head > 0 ? [row[k + 1] / head, row[stride + k + 1] / head] : [1, 0];
      // The reflection leaves −norm·(cos − i·sin) below the diagonal.
      phases[2 * k + 2] = -cos * phases[2 * k] - sin * phases[2 * k + 1];
      phases[2 * k + 3] = sin * phases[2 * k] - cos * phases[2 * k + 1];
      row[k + 1] += norm * cos;
      row[stride + k + 1] += norm * sin;
      // Squares below 1e-300 have lost digits, and would spoil the reflection's unitarity.
      const shrink = norm > 1e-140 ? 1 / Math.sqrt(2 * norm * (norm + head)) : 0;
      work.data.fill(0, 4 * stride);
      for (let at = k + 1; at < size; at++) {
        nextU[at] = row[at] *= shrink;
        nextU[stride + at] = -(row[stride + at] *= shrink);
      }
      algebra.arena.kernels.reflectRows(
        matrix.data.byteOffset,
        8 * stride,
        k + 1,
        size,
        work.data.byteOffset,
        algebra.sum.byteOffset,
      );
      algebra.combine(-2 * algebra.realDot(nextU, nextW), nextU, 2, nextW);
      work.data.copyWithin(0, 4 * stride);
    }
  }
}
