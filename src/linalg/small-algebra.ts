import type { SplitVector } from "../complex.js";
import { Task } from "../task.js";
import { hermitianEigen } from "./hermitian-eigen.js";
import { addScaled, allocateSplit, innerProduct } from "./split-vectors.js";
import { Arena } from "./wasm/arena.js";

/** A direction with less than this share of its square outside a basis is dropped. */
export const DEPENDENT = 1e-12;

/** Small vectors and matrices, which live until `arena` is released. A matrix is its columns. */
export class SmallAlgebra {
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

  /** Fills the lower triangle from the upper. */
  hermitian(columns: readonly SplitVector[]): readonly SplitVector[] {
    columns.forEach(({ re, im }, j) => {
      for (let i = 0; i < j; i++) {
        columns[i].re[j] = re[i];
        columns[i].im?.fill(-(im?.[i] ?? 0), j, j + 1);
      }
      im?.fill(0, j, j + 1);
    });
    return columns;
  }

  /** Overwrites the columns. */
  eigen(columns: readonly SplitVector[]) {
    return hermitianEigen(this.arena, this.hermitian(columns), true, this.quiet);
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
