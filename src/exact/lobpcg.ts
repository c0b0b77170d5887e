/**
 * The locally optimal block preconditioned conjugate-gradient method (Knyazev 2001), with an orthonormal basis
 * (Duersch, Shao, Yang and Gu 2018). The basis is the states X, their last directions P, and new directions W.
 */
import { range } from "../arrays.js";
import type { SplitVector } from "../complex.js";
import { NumericalError, OVERFLOW } from "../errors.js";
import { DEPENDENT, SmallAlgebra } from "../linalg/small-algebra.js";
import { addScaled } from "../linalg/split-vectors.js";
import { VectorBlock } from "../linalg/vector-block.js";

import type { Hamiltonian } from "./hamiltonian.js";
import type { Level } from "./level.js";

/** With less than this share of its square outside the basis, one orthogonalisation leaves too much rounding. */
const NEEDS_SECOND_PASS = 1e-2;

/** Many levels lie close together, and spare states then speed up the last wanted ones. */
export const blockSize = (count: number): number => count + Math.floor(count / 6);
export const lobpcgVectors = (count: number): number => 6 * blockSize(count) + 3;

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
  private readonly residuals: number[] = [];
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

  /** Leaves the residuals, preconditioned if that is wanted, after the vectors that are kept. */
  measure(preconditioned: boolean): Level[] {
    const { basis, products, kept, levels, diagonal } = this;
    return (this.levels = levels.map(({ energy }, k) => {
      // Positive, so that each step descends, and no smaller than the scale on which the diagonal can be trusted.
      const least = Math.max(this.lowestDiagonal, energy) - levels[0].energy + (this.residuals.at(k) ?? Infinity);
      const slope = preconditioned && least > 0 ? 1 / least : 0;
      this.residuals[k] = Math.sqrt(dividedResidual(products[k], energy, basis[k], diagonal, slope, basis[kept + k]));
      return { energy, residual: this.residuals[k] };
    }));
  }

  /** Follows `measure`. Only the `active` states give new directions; the others still improve by them. */
  async step(active: readonly number[]): Promise<void> {
    const { basis, kept } = this;
    active.forEach((k, at) => ([basis[kept + at], basis[kept + k]] = [basis[kept + k], basis[kept + at]]));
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

  private async extend(count: number, active: readonly number[]): Promise<void> {
    const { basis, products, kept, block } = this;
    const small = new SmallAlgebra(this.hamiltonian.complex);
    try {
      for (;;) {
        const size = kept + count;
        for (let k = kept; k < size; k++) this.hamiltonian.multiply(1, basis[k], 0, products[k]);
        const overlaps = block.overlaps(basis.slice(0, size), [
          ...basis.slice(kept, size),
          ...products.slice(kept, size),
        ]);
        if (!overlaps.every(({ re }) => re.every(Number.isFinite))) throw new NumericalError(OVERFLOW);
        const { directions, isSafe } = await this.orthonormalise(small, overlaps.slice(0, count));
        if (kept + directions.length < this.states)
          throw new NumericalError("The starting vectors are linearly dependent.");
        if (directions.length === 0) return;
        const matrix = small.hermitian(
          [...this.projected, ...overlaps.slice(count)].map((own) => small.vector(size, own)),
        );
        if (isSafe) {
          await this.project(small, matrix, directions, active);
          return;
        }
        count = directions.length;
        block.mix(basis.slice(0, size), directions, basis.slice(kept, kept + count));
      }
    } finally {
      small.arena.release();
    }
  }

  /** Combinations of the basis that span the new directions, and are orthonormal to the rest and to each other. */
  private async orthonormalise(small: SmallAlgebra, gram: readonly SplitVector[]) {
    const [{ kept }, count] = [this, gram.length];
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
    const independent = range(count).filter((k) => values[k] > DEPENDENT);
    const directions = independent.map((k) => {
      const own = scaled(vectors[k], 1 / Math.sqrt(values[k]));
      const whole = small.vector(kept + count, small.combine(along, own, -1));
      whole.re.set(own.re, kept);
      whole.im?.set(own.im ?? [], kept);
      return whole;
    });
    return { directions, isSafe: independent.every((k) => values[k] >= NEEDS_SECOND_PASS) };
  }

  /** Rayleigh–Ritz, which leaves the new X and P. `matrix` is H in the basis as it stands. */
  private async project(
    small: SmallAlgebra,
    matrix: readonly SplitVector[],
    directions: readonly SplitVector[],
    active: readonly number[],
  ): Promise<void> {
    const { basis, products, kept, block, states } = this;
    const size = matrix.length;
    const frame = [
      ...range(kept).map((k) => small.vector(size, { re: new Float64Array(size).fill(1, k, k + 1) })),
      ...directions,
    ];
    const added = directions.map((direction) => small.overlaps(frame, small.combine(matrix, direction)));
    const { values, vectors } = await small.eigen(
      [...this.projected, ...added].map((own) => small.vector(frame.length, own)),
    );

    // P is the way that the active states came, written in the Ritz vectors that are not kept.
    const others = vectors.slice(states);
    const oldParts = vectors.map((vector) => small.vector(states, vector));
    const ways = small.orthonormal(active.map((k) => small.overlaps(oldParts.slice(states), oldParts[k])));
    const weights = [...vectors.slice(0, states), ...ways.map((way) => small.combine(others, way))].map((own) =>
      small.combine(frame, own),
    );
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

/** out ← r/(1 + slope·diagonal) with r = product − energy·state. Returns r·r. */
function dividedResidual(
  product: Float64Array,
  energy: number,
  state: Float64Array,
  diagonal: Float64Array,
  slope: number,
  out: Float64Array,
): number {
  let squares = 0;
  for (let start = 0; start < out.length; start += diagonal.length) {
    for (let at = 0; at < diagonal.length; at++) {
      const residual = product[start + at] - energy * state[start + at];
      squares += residual * residual;
      out[start + at] = residual / (1 + slope * diagonal[at]);
    }
  }
  return squares;
}
