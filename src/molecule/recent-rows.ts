import type { BasisFunctions } from "./basis-functions.js";
import { Rows } from "./orbital-values.js";

/**
 * Basis functions with their gradients and Laplacians, at the last two places of each particle: where it is, and where it
 * was asked to go. A step of DMC would otherwise evaluate each place three times.
 */
export class RecentRows {
  readonly rows: Float64Array;
  private readonly places: Float64Array;
  /** For each particle, the slot that was used last. */
  private readonly latest: Uint8Array;
  private readonly source: Float64Array;

  constructor(
    private readonly functions: BasisFunctions,
    particles: number,
  ) {
    this.source = functions.rows.subarray(0, Rows.laplacian * functions.size);
    this.rows = new Float64Array(2 * particles * this.source.length);
    this.places = new Float64Array(6 * particles).fill(NaN);
    this.latest = new Uint8Array(particles);
  }

  /** Returns where the five rows of this point start. */
  find(particle: number, points: Float64Array, from: number): number {
    const { places, latest, source } = this;
    let slot = 2 * particle + latest[particle];
    if (this.holds(slot, points, from)) return slot * source.length;
    slot = 2 * particle + (latest[particle] ^= 1);
    if (this.holds(slot, points, from)) return slot * source.length;
    for (let axis = 0; axis < 3; axis++) places[3 * slot + axis] = points[from + axis];
    this.functions.evaluate(points, from, Rows.laplacian);
    this.rows.set(source, slot * source.length);
    return slot * source.length;
  }

  /** Makes these rows' values the functions' own, as if they had just been evaluated. */
  recall(start: number): void {
    const { source, rows } = this;
    for (let k = 0; k < this.functions.size; k++) source[k] = rows[start + k];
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
