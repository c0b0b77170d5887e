import type { Arena } from "../../linalg/wasm/arena.js";
import { BasisFunctions } from "../../molecule/basis-functions.js";
import { basisSize, type Nucleus, type Shell } from "../../molecule/basis.js";
import { Rows } from "../../molecule/orbital-values.js";
import type { DerivativeSums } from "./linear-terms.js";

/** Some functions at each particle, with their gradients and Laplacians. */
export class FunctionRows {
  /** Five rows for each particle. */
  readonly rows: Float64Array;
  /** −(½∇² + drift·∇)/m of each function: one row for each particle. */
  readonly motions: Float64Array;
  /** After `shift`. */
  readonly shifted: Float64Array;

  constructor(
    readonly size: number,
    readonly count: number,
    rows: Float64Array = new Float64Array(Rows.laplacian * size * count),
  ) {
    this.rows = rows;
    [this.motions, this.shifted] = [new Float64Array(size * count), new Float64Array(size * count)];
  }

  /** @param first The particle of the first row. */
  move(drifts: Float64Array, masses: Float64Array, first = 0): void {
    const { rows, size, motions } = this;
    for (let a = 0, i = first; a < this.count; a++, i++) {
      for (let k = 0, at = (Rows.laplacian * a + 1) * size; k < size; k++, at++) {
        const along =
          drifts[3 * i] * rows[at] + drifts[3 * i + 1] * rows[at + size] + drifts[3 * i + 2] * rows[at + 2 * size];
        motions[a * size + k] = -(rows[at + 3 * size] / 2 + along) / masses[i];
      }
    }
  }

  /** The values, plus this much of their motions. */
  shift(step: number): void {
    const { rows, size, motions, shifted } = this;
    for (let a = 0; a < this.count; a++)
      for (let k = 0; k < size; k++)
        shifted[a * size + k] = rows[Rows.laplacian * a * size + k] + step * motions[a * size + k];
  }
}

/** The functions of a basis, in the model's order, at the first so many particles. */
export class BasisRows extends FunctionRows {
  private readonly functions: BasisFunctions;

  constructor(arena: Arena, nuclei: readonly Nucleus[], basis: readonly Shell[], count: number) {
    super(basisSize(basis), count);
    this.functions = new BasisFunctions(arena, nuclei, basis);
  }

  evaluate({ particles, masses }: DerivativeSums, drifts: Float64Array): void {
    for (let a = 0; a < this.count; a++) {
      this.functions.evaluate(particles.positions, 3 * a, Rows.laplacian);
      this.functions.writeInOrder(Rows.laplacian, this.rows, Rows.laplacian * a * this.size);
    }
    this.move(drifts, masses);
  }
}
