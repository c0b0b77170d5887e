/**
 * The locally optimal block preconditioned conjugate-gradient method (Knyazev 2001), with an orthonormal basis
 * (Duersch, Shao, Yang and Gu 2018). The basis is the states X, their last directions P, and new directions W.
 */
import { range } from "../arrays.js";
import type { SplitVector } from "../complex.js";
import { NumericalError } from "../errors.js";
import { hermitianEigen } from "../linalg/hermitian-eigen.js";
import { addScaled, allocateSplit, innerProduct } from "../linalg/split-vectors.js";
import { VectorBlock } from "../linalg/vector-block.js";
import { Arena } from "../linalg/wasm/arena.js";
import { Task } from "../task.js";
import type { Hamiltonian } from "./hamiltonian.js";
import type { Level } from "./lanczos.js";

/** A direction with less than this share of its square outside the basis is dropped. */
const DEPENDENT = 1e-12;
/** With less than this share, one orthogonalisation leaves too much rounding. */
const NEEDS_SECOND_PASS = 1e-2;

/** Many levels lie close together, and spare states then speed up the last wanted ones. */
export const blockSize = (count: number): number => count + Math.floor(count / 6);
export const lobpcgVectors = (count: number): number => 6 * blockSize(count) + 3;

/** Small vectors and matrices, which live for one step. A matrix is its columns. */
class SmallAlgebra {
  readonly arena = Arena.acquire();
  private readonly quiet = new Task({ threads: 1 });

  constructor(private readonly complex: boolean) {}

  /** Copies as much of `from` as fits. */
  vector(length: number, from?: SplitVector, first = 0): SplitVector {
    const vector = allocateSplit(this.arena, length, this.complex);
    if (from) vector.re.set(from.re.subarray(first, first + length));
    if (from?.im) vector.im?.set(from.im.subarray(first, first + length));
    return vector;
  }

  /** Σ factor·weights[k]·columns[k] */
  combine(columns: readonly SplitVector[], { re, im }: SplitVector, factor = 1): SplitVector {
    const total = this.vector(columns[0].re.length);
    columns.forEach((column, k) => addScaled(this.arena, factor * re[k], factor * (im?.[k] ?? 0), column, total));
    return total;
  }

  /** ⟨column|vector⟩ for each column. */
  overlaps(columns: readonly SplitVector[], vector: SplitVector): SplitVector {
    const result = this.vector(columns.length);
    columns.forEach((column, k) => {
      const [re, im] = innerProduct(this.arena, column, vector);
      result.re[k] = re;
      if (result.im) result.im[k] = im;
    });
    return result;
  }

  /** Reads the upper triangle, and overwrites the columns. */
  eigen(columns: readonly SplitVector[]) {
    columns.forEach(({ re, im }, j) => {
      for (let i = 0; i < j; i++) {
        columns[i].re[j] = re[i];
        columns[i].im?.fill(-(im?.[i] ?? 0), j, j + 1);
      }
      im?.fill(0, j, j + 1);
    });
    return hermitianEigen(this.arena, columns, true, this.quiet);
  }

  orthonormal(vectors: readonly SplitVector[]): SplitVector[] {
    const kept: SplitVector[] = [];
    const squares = (vector: SplitVector) => innerProduct(this.arena, vector, vector)[0];
    for (const vector of vectors) {
      const before = squares(vector);
      for (let pass = 0; pass < 2 && kept.length > 0; pass++)
        addScaled(this.arena, -1, 0, this.combine(kept, this.overlaps(kept, vector)), vector);
      const after = squares(vector);
      if (after > DEPENDENT * before) kept.push(this.combine([vector], { re: Float64Array.of(1 / Math.sqrt(after)) }));
    }
    return kept;
  }
}

export class Lobpcg {
  /** Ascending. Residuals are those of the last `measure`. */
  levels: Level[] = [];
  /** The first are the states. Before the first step, they are random and may be overwritten. */
  readonly basis: Float64Array[];
  private readonly products: Float64Array[];
  private readonly block: VectorBlock;
  private readonly states: number;
  /** H's diagonal less its lowest element. */
  private readonly diagonal: Float64Array;
  private readonly lowestDiagonal: number;
  /** How many vectors X and P have together, and H between them. */
  private kept = 0;
  private projected: SplitVector[] = [];

  constructor(
    private readonly hamiltonian: Hamiltonian,
    count: number,
    seed: number,
  ) {
    const { arena, team, basis, complex } = hamiltonian;
    this.states = blockSize(count);
    [this.basis, this.products] = [0, 1].map(() => range(3 * this.states).map(() => hamiltonian.newVector()));
    this.block = new VectorBlock(arena, team, basis.dimension, complex, 3 * this.states);
    const diagonal = (this.diagonal = hamiltonian.diagonal(this.basis[0]));
    this.lowestDiagonal = diagonal.reduce((least, value) => Math.min(least, value));
    for (let at = 0; at < diagonal.length; at++) diagonal[at] -= this.lowestDiagonal;
    for (let k = 0; k < this.states; k++) team.randomize(seed, k, this.basis[k]);
  }

  /** Finds the best states in the span of the starting vectors. */
  async start(): Promise<void> {
    await this.extend(this.states, []);
  }

  /** Leaves the residuals after the vectors that are kept. */
  measure(): Level[] {
    const { basis, products, kept } = this;
    const { team } = this.hamiltonian;
    return (this.levels = this.levels.map(({ energy }, k) => {
      team.combine(1, products[k], 0, basis[kept + k]);
      return { energy, residual: Math.sqrt(team.combine(-energy, basis[k], 1, basis[kept + k])) };
    }));
  }

  /** Follows `measure`. Only the `active` states give new directions; the others still improve by them. */
  async step(active: readonly number[], preconditioned: boolean): Promise<void> {
    const { basis, kept, levels } = this;
    active.forEach((k, at) => {
      [basis[kept + at], basis[kept + k]] = [basis[kept + k], basis[kept + at]];
      // Positive, so that each step descends, and no smaller than the scale on which the diagonal can be trusted.
      const least = Math.max(this.lowestDiagonal, levels[k].energy) - levels[0].energy + levels[k].residual;
      if (preconditioned) divide(basis[kept + at], this.diagonal, least);
    });
    await this.extend(active.length, active);
  }

  /** The products gather rounding over the steps, so results are taken from new ones. */
  finish(count: number): Level[] {
    const { hamiltonian, basis, products } = this;
    return range(count).map((k) => {
      const energy = hamiltonian.multiply(1, basis[k], 0, products[k]) / hamiltonian.team.dot(basis[k], basis[k]);
      return { energy, residual: Math.sqrt(hamiltonian.team.combine(-energy, basis[k], 1, products[k])) };
    });
  }

  private async extend(directions: number, active: readonly number[]): Promise<void> {
    const small = new SmallAlgebra(this.hamiltonian.complex);
    try {
      const added = await this.orthonormalise(small, directions);
      if (this.kept + added < this.states) throw new NumericalError("The starting vectors are linearly dependent.");
      await this.project(small, this.kept + added, active);
    } finally {
      small.arena.release();
    }
  }

  /** Makes the new directions orthonormal to the rest and to each other. Returns how many are left. */
  private async orthonormalise(small: SmallAlgebra, count: number): Promise<number> {
    const { basis, kept, block } = this;
    for (let again = count > 0; again;) {
      const all = basis.slice(0, kept + count);
      const gram = block.overlaps(all, all.slice(kept));
      if (!gram.every(({ re }) => re.every(Number.isFinite)))
        throw new NumericalError("The Hamiltonian's couplings overflow a float64.");
      const shrink = gram.map(({ re }, j) => 1 / Math.sqrt(re[kept + j] || 1));
      const scaled = (vector: SplitVector, factor: number) => {
        for (const part of [vector.re, vector.im]) part?.forEach((value, i) => (part[i] = value * factor * shrink[i]));
        return vector;
      };
      const along = gram.map((column) => small.vector(kept, column));
      const outside = gram.map((column, j) => {
        const own = small.vector(count, column, kept);
        addScaled(small.arena, -1, 0, small.overlaps(along, along[j]), own);
        return scaled(own, shrink[j]);
      });
      const { values, vectors } = await small.eigen(outside);
      const weights = range(count)
        .filter((k) => values[k] > DEPENDENT)
        .map((k) => {
          const own = scaled(vectors[k], 1 / Math.sqrt(values[k]));
          const whole = small.vector(all.length, small.combine(along, own, -1));
          whole.re.set(own.re, kept);
          whole.im?.set(own.im ?? [], kept);
          return whole;
        });
      count = weights.length;
      block.mix(all, weights, basis.slice(kept, kept + count));
      again = count > 0 && values[values.length - count] < NEEDS_SECOND_PASS;
    }
    return count;
  }

  /** Rayleigh–Ritz in the first `size` vectors, which leaves the new X and P. */
  private async project(small: SmallAlgebra, size: number, active: readonly number[]): Promise<void> {
    const { basis, products, kept, block, states } = this;
    for (let k = kept; k < size; k++) this.hamiltonian.multiply(1, basis[k], 0, products[k]);
    const added = size > kept ? block.overlaps(basis.slice(0, size), products.slice(kept, size)) : [];
    const { values, vectors } = await small.eigen([...this.projected, ...added].map((own) => small.vector(size, own)));

    // P is the way that the active states came, written in the Ritz vectors that are not kept.
    const others = vectors.slice(states);
    const oldParts = vectors.map((vector) => small.vector(states, vector));
    const ways = small.orthonormal(active.map((k) => small.overlaps(oldParts.slice(states), oldParts[k])));
    const weights = [...vectors.slice(0, states), ...ways.map((way) => small.combine(others, way))];
    for (const list of [basis, products]) block.mix(list.slice(0, size), weights, list.slice(0, weights.length));

    this.kept = weights.length;
    this.levels = values.slice(0, states).map((energy) => ({ energy, residual: Infinity }));
    this.projected = weights.map((_, j) => {
      const column = { re: new Float64Array(weights.length), im: new Float64Array(weights.length) };
      if (j < states) column.re[j] = values[j];
      else {
        const image = small.vector(others.length, ways[j - states]);
        for (const part of [image.re, image.im]) part?.forEach((value, k) => (part[k] = value * values[states + k]));
        const { re, im = [] } = small.overlaps(ways, image);
        column.re.set(re, states);
        column.im.set(im, states);
      }
      return column;
    });
  }
}

function divide(vector: Float64Array, diagonal: Float64Array, shift: number): void {
  for (let start = 0; start < vector.length; start += diagonal.length)
    for (let at = 0; at < diagonal.length; at++) vector[start + at] /= diagonal[at] + shift;
}
