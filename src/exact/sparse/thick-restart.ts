/** Thick-restart Lanczos with full reorthogonalisation (Wu and Simon). All energies here are in units of the matrix's scale. */
import { range, sum } from "../../arrays.js";
import { magnitude, scale } from "../../complex.js";
import { NumericalError, OVERFLOW } from "../../errors.js";
import { hermitianEigen } from "../../linalg/hermitian-eigen.js";
import { allocateSplit } from "../../linalg/split-vectors.js";
import { Arena, fitsMemory, requireMemory } from "../../linalg/wasm/arena.js";
import { Task } from "../../task.js";
import type { SparseMatrix } from "./matrix.js";

export interface Eigenpair {
  readonly value: number;
  readonly residual: number;
  readonly vector: Float64Array;
}

const TOLERANCE = 1e-13;
/** The largest true residual that a finished vector may have. */
const ACCEPTED_RESIDUAL = 1e-11;
/** An overlap this small is not worth a pass over the vector. */
const NEGLIGIBLE_OVERLAP = 1e-15;
/** The Krylov space has room for this many vectors beyond twice the wanted ones, if memory allows. */
const SPARE_VECTORS = 14;
export const FEWEST_SPARE_VECTORS = 4;

/** The eigensystem of the leading part of a small symmetric matrix. */
async function ritzPairs(projection: readonly Float64Array[], size: number) {
  const arena = Arena.acquire();
  try {
    const columns = range(size).map(() => allocateSplit(arena, size, false));
    columns.forEach(({ re }, at) => re.set(projection[at].subarray(0, size)));
    const { values, vectors } = await hermitianEigen(arena, columns, true, new Task({ threads: 1 }));
    return { values, weights: vectors.map(({ re }) => [...re]) };
  } finally {
    arena.release();
  }
}

export class ThickRestart {
  /** Ascending. */
  private found: Eigenpair[] = [];
  private readonly unused: Float64Array[] = [];
  private runs = 0;

  /** @param report Receives each run's step and its estimate of the lowest value. */
  constructor(
    private readonly matrix: SparseMatrix,
    private readonly seed: number,
    private readonly maxSteps: number,
    private readonly report: (run: number, step: number, value: number | undefined) => Promise<void>,
  ) {}

  /**
   * The lowest eigenpairs, with multiplicity. A Krylov space holds only one vector of each level, so after the first
   * run, further ones look for the lowest level orthogonal to those found, until none can be missing.
   */
  async lowest(count: number): Promise<Eigenpair[]> {
    const first = Math.max(count - 1, 1);
    const size = this.krylovSize(first, count > 1 ? count : 0);
    for (let wanted = first; ; wanted = 1) {
      const pairs = await this.run(wanted, Math.min(size, 2 * wanted + SPARE_VECTORS + (count >> 1)));
      this.found = [...this.found, ...pairs].sort((a, b) => a.value - b.value);
      for (const { vector } of this.found.splice(count)) this.unused.push(vector);
      if (this.found.length === count && this.found[count - 1].value <= pairs[0].value + TOLERANCE) return this.found;
    }
  }

  private krylovSize(wanted: number, locked: number): number {
    const { bytes, vectorBytes, size: dimension } = this.matrix;
    // The last vector's worth is for the kernels' lists.
    const needed = (size: number) => bytes + (size + 2 + locked) * vectorBytes;
    let size = 2 * wanted + SPARE_VECTORS;
    while (size > wanted + FEWEST_SPARE_VECTORS && !fitsMemory(needed(size))) size--;
    requireMemory(needed(size), `The sector has dimension ${dimension}: its matrix with ${size + 1 + locked} vectors`);
    return size;
  }

  /** Converges the lowest `wanted` levels that a new random vector reaches, or all of them if they are fewer. */
  private async run(wanted: number, size: number): Promise<Eigenpair[]> {
    const { matrix } = this;
    const run = this.runs++;
    const basis = range(size + 1).map(() => this.unused.pop() ?? matrix.newVector());
    const projection = range(size + 1).map(() => new Float64Array(size + 1));
    this.orthonormalise(basis[0], [], matrix.randomize(this.seed, run, basis[0]));
    let estimate: number | undefined;
    for (let kept = 0, step = 0; ;) {
      let [length, norm] = [kept, Infinity];
      while (length < size && norm > TOLERANCE && step < this.maxSteps) {
        norm = this.extend(basis, projection, length, length === kept ? 0 : length - 1);
        length++;
        await this.report(run, ++step, estimate);
      }
      const { values, weights } = await ritzPairs(projection, length);
      const couplings = weights.map((row) => norm * row[length - 1]);
      const worst = Math.max(...couplings.slice(0, wanted).map(Math.abs));
      const converged = worst <= TOLERANCE;
      if (!converged && step >= this.maxSteps) {
        const residual = (worst * matrix.scale).toExponential(1);
        throw new NumericalError(
          `Thick-restart Lanczos did not converge in ${step} steps: the residual is ${residual}.`,
        );
      }
      kept = converged ? Math.min(wanted, length) : wanted + Math.floor((size - wanted) / 3);
      matrix.mix(basis.slice(0, length), weights.slice(0, kept), basis.slice(0, kept));
      if (converged) {
        this.unused.push(...basis.slice(kept));
        return basis.slice(0, kept).map((vector) => this.verified(vector, basis[kept]));
      }

      // The Ritz vectors couple only to the last Lanczos vector: an arrowhead.
      [basis[kept], basis[length]] = [basis[length], basis[kept]];
      for (const row of projection) row.fill(0);
      for (let n = 0; n < kept; n++) {
        projection[n][n] = values[n];
        projection[n][kept] = projection[kept][n] = couplings[n];
      }
      estimate = values[0];
    }
  }

  /** Makes the vector after `last`, which couples to those from `first` on. Returns the norm that it had. */
  private extend(
    basis: readonly Float64Array[],
    projection: readonly Float64Array[],
    last: number,
    first: number,
  ): number {
    const [next, row] = [basis[last + 1], projection[last]];
    row[last] = this.matrix.multiply(basis[last], next);
    const known = Array.from(row.subarray(first, last + 1), (value) => -value);
    const squares = this.matrix.mix(basis.slice(first, last + 2), [[...known, 1]], [next]);
    if (!Number.isFinite(squares)) throw new NumericalError(OVERFLOW);
    return (row[last + 1] = projection[last + 1][last] = this.orthonormalise(next, basis.slice(0, last + 1), squares));
  }

  /** Against the levels found, too. Returns the norm that was left. If that is negligible, the vector is of no use. */
  private orthonormalise(vector: Float64Array, basis: readonly Float64Array[], squares: number): number {
    const others = [...this.found.map((pair) => pair.vector), ...basis];
    while (squares > TOLERANCE ** 2) {
      const parts = this.matrix
        .overlaps(others, vector)
        .map((overlap, at) => ({ overlap, other: others[at] }))
        .filter(({ overlap }) => magnitude(overlap) > NEGLIGIBLE_OVERLAP * Math.sqrt(squares));
      const left = squares - sum(parts.map(({ overlap }) => magnitude(overlap) ** 2));
      // Where much cancels, the rounding errors need another pass.
      const isFinal = left > squares / 2;
      const factor = isFinal ? 1 / Math.sqrt(left) : 1;
      const weights = [factor, ...parts.map(({ overlap }) => scale(overlap, -factor))];
      squares = this.matrix.mix([vector, ...parts.map(({ other }) => other)], [weights], [vector]);
      if (isFinal) return Math.sqrt(left);
    }
    return Math.sqrt(squares);
  }

  private verified(vector: Float64Array, work: Float64Array): Eigenpair {
    const { matrix } = this;
    matrix.mix([vector], [[1 / Math.sqrt(matrix.overlaps([vector], vector)[0][0])]], [vector]);
    const value = matrix.multiply(vector, work);
    const residual = Math.sqrt(matrix.mix([work, vector], [[1, -value]], [work]));
    if (residual <= ACCEPTED_RESIDUAL) return { value, residual, vector };
    throw new NumericalError(`An eigenvector did not converge: its residual is ${residual * matrix.scale}.`);
  }
}
