import type { Arena } from "../linalg/wasm/arena.js";
import type { BasisFunctions } from "./basis-functions.js";
import { Rows } from "./orbital-values.js";

/**
 * Basis functions with their gradients and Laplacians, at the last two places of each particle: where it is, and where it
 * was asked to go. A step of DMC would otherwise evaluate each place three times. A place is named by the start of its rows.
 */
export class RecentRows {
  readonly rows: Float64Array;
  /** After `weigh`: the value, ∂x, ∂y, ∂z and ∇² of a sum of the functions. */
  readonly weighed: Float64Array;
  private readonly size: number;
  private readonly places: Float64Array;
  /** For each particle, the slot that was used last. */
  private readonly latest: Uint8Array;
  private readonly rowsAt: number;
  private readonly weighedAt: number;
  private readonly zeros: number;
  private readonly kernels: Arena["kernels"];

  constructor(
    private readonly functions: BasisFunctions,
    particles: number,
    arena: Arena,
  ) {
    this.size = functions.size;
    this.rows = arena.float64((2 * particles * Rows.laplacian + 1) * this.size);
    this.weighed = arena.float64(Rows.laplacian);
    this.rowsAt = this.rows.byteOffset;
    this.weighedAt = this.weighed.byteOffset;
    this.zeros = arena.allocate(8 * this.size);
    this.places = new Float64Array(6 * particles).fill(NaN);
    this.latest = new Uint8Array(particles);
    this.kernels = arena.kernels;
  }

  /** All five rows of this point. */
  find(particle: number, points: Float64Array, from: number): number {
    const { places, latest } = this;
    const length = Rows.laplacian * this.size;
    let slot = 2 * particle + latest[particle];
    if (this.holds(slot, points, from)) return slot * length;
    slot = 2 * particle + (latest[particle] ^= 1);
    if (this.holds(slot, points, from)) return slot * length;
    for (let axis = 0; axis < 3; axis++) places[3 * slot + axis] = points[from + axis];
    this.functions.evaluate(points, from, Rows.laplacian, this.rowsAt + 8 * slot * length);
    return slot * length;
  }

  /** Only the values, which last until the next call. */
  valuesAt(points: Float64Array, from: number): number {
    const start = this.rows.length - this.size;
    this.functions.evaluate(points, from, Rows.value, this.rowsAt + 8 * start);
    return start;
  }

  /** Sums the functions with the coefficients plus − minus. These are pointers, as are the arrays below. */
  weigh(start: number, plus: number, minus = this.zeros): void {
    this.kernels.weighFiveRows(this.rowsAt + 8 * start, 8 * this.size, plus, minus, this.weighedAt);
  }

  /** out[r] = matrix[r]·values, for `count` rows. */
  multiply(matrix: number, count: number, start: number, out: number): void {
    this.kernels.multiplyRows(matrix, count, 8 * this.size, this.rowsAt + 8 * start, out);
  }

  /** As `multiply` for a square matrix, and `total` follows the change of `share`. */
  replaceShare(matrix: number, start: number, share: number, total: number): void {
    this.kernels.replaceShare(matrix, 8 * this.size, this.rowsAt + 8 * start, share, total);
  }

  private holds(slot: number, points: Float64Array, from: number): boolean {
    const { places } = this;
    return (
      places[3 * slot] === points[from] &&
      places[3 * slot + 1] === points[from + 1] &&
      places[3 * slot + 2] === points[from + 2]
    );
  }
}
