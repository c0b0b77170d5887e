import type { Arena } from "../linalg/wasm/arena.js";
import { basisSize, type Nucleus, type Shell } from "./basis.js";
import { OrbitalValues } from "./orbital-values.js";

/** The functions of a basis at a point, in the kernel's own order and scale, with coefficients brought into the same. */
export class BasisFunctions {
  readonly size: number;
  /** Rows of `size` numbers, for `writeInOrder`. */
  private readonly rows: Float64Array;
  private readonly values: OrbitalValues;
  private readonly count: number;

  constructor(
    private readonly arena: Arena,
    nuclei: readonly Nucleus[],
    basis: readonly Shell[],
  ) {
    this.values = new OrbitalValues(arena, { nuclei, basis, orbitals: [], screening: Infinity });
    this.size = this.values.functionStride;
    this.rows = this.values.functions;
    this.count = basisSize(basis);
  }

  /** @param out A pointer. */
  evaluate(points: Float64Array, from: number, rows: number, out = this.rows.byteOffset): void {
    for (let axis = 0; axis < 3; axis++) this.values.point[axis] = points[from + axis];
    this.values.evaluateFunctions(rows, out);
  }

  /** Copies the first so many rows, in the basis's own order and scale. */
  writeInOrder(rows: number, out: Float64Array, to: number): void {
    const { slots, scales } = this.values;
    for (let row = 0; row < rows; row++)
      for (let k = 0; k < this.count; k++) out[to++] = scales[k] * this.rows[row * this.size + slots[k]];
  }

  vector(coefficients: Float64Array | undefined): Float64Array {
    const { slots, scales } = this.values;
    const vector = this.arena.float64(this.size);
    coefficients?.forEach((value, k) => (vector[slots[k]] += value * scales[k]));
    return vector;
  }

  /** @param element Of the basis functions k and l. */
  matrix(element: (k: number, l: number, count: number) => number): Float64Array {
    const {
      count,
      size,
      values: { slots, scales },
    } = this;
    const matrix = this.arena.float64(size ** 2);
    for (let k = 0; k < count; k++)
      for (let l = 0; l < count; l++)
        matrix[slots[k] * size + slots[l]] += element(k, l, count) * scales[k] * scales[l];
    return matrix;
  }
}
