import { NumericalError } from "../../errors.js";
import type { HermitianAlgebra } from "../../linalg/hermitian.js";
import type { GramOf, SplitMatrix } from "../../linalg/split-matrix.js";
import type { Gauge } from "./gauge.js";
import type { StoredRows } from "./stored-rows.js";

/** Local energies that differ by less than this share of their mean belong to an eigenstate. */
const ENERGY_ROUNDING = 1e-14;
/** The least shift for float32 products, in units of their rounding. */
const SHIFT_MARGIN = 32;

/** Sets `direction` to about (S + shift)⁻¹g, and returns the shift that it used. */
export type Solver = (direction: Float64Array) => Promise<number> | number;

/**
 * X = √w (O − ⟨O⟩) and e = √w (E − ⟨E⟩), with one row for each distinct sample. Solvers see only this, and not how the
 * rows are stored. Under a gauge projector P, X stands for X·P. Vectors are split, and in the algebra's arena.
 */
export class CentredSamples {
  /** e, and √w as a real array, for each row. */
  readonly deviations: Float64Array;
  readonly roots: Float64Array;
  /** g = X†e */
  readonly force: Float64Array;
  /** The number of distinct samples. */
  rows = 0;
  /** tr S, before any gauge is removed. */
  trace = 0;
  /** What the last `gram` added to its diagonal, because the solver's shift would drown in the back end's rounding. */
  addedShift = 0;
  /** Of the local energy. It exceeds ‖e‖² by `scatter` where samples with equal rows differ in energy. */
  variance = 0;
  scatter = 0;
  /** The row of each sample, or −1 if it has no weight. */
  readonly places: Int32Array;
  /** For each sample, its normalised weight and its E − ⟨E⟩ as (re, im). */
  readonly shares: Float64Array;
  readonly excess: Float64Array;
  private gauge: Gauge | undefined;
  private readonly projected: Float64Array;
  /** The normalised weight of each row. */
  private readonly merged: Float64Array;

  constructor(
    readonly algebra: HermitianAlgebra,
    private readonly stored: StoredRows,
    private readonly energies: Float64Array,
    /** The relative spacing of the numbers in a Gram product. */
    private readonly epsilon: number,
    /** What the solver will add to the diagonal. */
    private readonly shift: number,
  ) {
    const samples = energies.length / 2;
    this.deviations = algebra.vector(samples);
    this.force = algebra.vector(stored.parameters);
    this.projected = algebra.vector(stored.parameters);
    this.roots = new Float64Array(samples);
    this.merged = new Float64Array(samples);
    this.places = new Int32Array(samples);
    this.shares = new Float64Array(samples);
    this.excess = new Float64Array(2 * samples);
  }

  get parameters(): number {
    return this.stored.parameters;
  }

  /** Turns the table of log-derivatives into X. */
  async load(weights: Float64Array, gauge?: Gauge): Promise<void> {
    for (const [sample, weight] of weights.entries()) {
      if (!(weight >= 0 && weight < Infinity)) throw new NumericalError(`The weight of a sample is ${weight}.`);
      if (weight > 0 && !Number.isFinite(this.energies[2 * sample] + this.energies[2 * sample + 1])) {
        throw new NumericalError("A local energy is not finite.");
      }
    }
    const { stored, algebra, force } = this;
    this.gauge = gauge;
    this.rows = stored.merge(weights, this.places);
    if (this.rows === 0) throw new NumericalError("No sample has any weight.");
    const before = this.roots.fill(1).slice();
    this.takeWeights(weights);
    const trace = await stored.centreOnBackend?.(this.roots, this.deviations, force);
    if (trace === undefined) {
      this.centre(before);
      return;
    }
    this.requireFinite((this.trace = trace));
    gauge?.project(force);
    // Less than this is the rounding of a zero.
    if (algebra.realDot(force, force) <= this.epsilon ** 2 * this.trace * this.variance) force.fill(0);
  }

  /**
   * Centres and scales the same samples for other weights, which must be positive where the loaded ones were. This is
   * never left to a back end, because the weights may be too faint for float32.
   */
  weigh(weights: Float64Array): void {
    const before = this.roots.slice();
    this.takeWeights(weights);
    this.centre(before);
  }

  /** S = X†X, or XX†, plus `addedShift`, in the upper triangle. Gauge directions get the mean eigenvalue of S. */
  async gram(of: GramOf, out: SplitMatrix): Promise<void> {
    if (this.gauge && of === "rows") throw new Error("XX† is not formed under a gauge projector.");
    const scale = await this.stored.gram(of, out);
    this.gauge?.projectMatrix(out, this.trace / this.parameters);
    if (this.epsilon <= Number.EPSILON) return;
    this.addedShift = Math.max(0, SHIFT_MARGIN * this.epsilon * scale - this.shift);
    for (let k = 0; k < out.rows; k++) out.data[k * (2 * out.stride + 1)] += this.addedShift;
  }

  /** A vector with an element for each row. */
  rowVector(): Float64Array {
    return this.algebra.vector(this.roots.length);
  }

  /** out ← X·v */
  multiply(v: Float64Array, out: Float64Array): void {
    this.stored.multiply(this.withoutGauge(v), out);
  }

  /** out ← X†·y */
  multiplyAdjoint(y: Float64Array, out: Float64Array): void {
    this.stored.multiplyAdjoint(y, out);
    this.gauge?.project(out);
  }

  /** out ← S·v */
  multiplyNormal(v: Float64Array, out: Float64Array): void {
    this.stored.multiplyNormal(this.withoutGauge(v), out);
    this.gauge?.project(out);
  }

  private withoutGauge(v: Float64Array): Float64Array {
    if (!this.gauge) return v;
    this.projected.set(v);
    this.gauge.project(this.projected);
    return this.projected;
  }

  private takeWeights(weights: Float64Array): void {
    const { roots, places, shares, merged } = this;
    const total = weights.reduce((sum, weight) => sum + weight);
    merged.fill(0);
    for (let sample = 0; sample < weights.length; sample++) {
      shares[sample] = weights[sample] / total;
      if (places[sample] >= 0) merged[places[sample]] += weights[sample];
    }
    for (let row = 0; row < this.rows; row++) {
      roots[row] = Math.sqrt(merged[row]) / Math.sqrt(total);
      merged[row] /= total;
    }
    this.centreEnergies();
    this.requireFinite(total + this.variance);
  }

  /** @param before The factor that each row carries so far. */
  private centre(before: Float64Array): void {
    this.trace = this.stored.centre({ merged: this.merged, roots: this.roots }, before);
    this.requireFinite(this.trace);
    this.multiplyAdjoint(this.deviations, this.force);
  }

  private requireFinite(value: number): void {
    if (Number.isFinite(value)) return;
    throw new NumericalError("The weights, or the variances of the log-derivatives or of the local energy, overflow.");
  }

  private centreEnergies(): void {
    const { energies, places, shares, excess, deviations, roots } = this;
    const used = [...places.keys()].filter((sample) => places[sample] >= 0);
    const heaviest = used.reduce((best, sample) => (shares[sample] > shares[best] ? sample : best));
    let meanSquared = (this.variance = this.scatter = 0);
    deviations.fill(0);
    for (const part of [0, 1]) {
      // Sums about one of the values keep the rounding of a large mean out of a small variance.
      const origin = energies[2 * heaviest + part];
      const mean = used.reduce((sum, sample) => sum + shares[sample] * (energies[2 * sample + part] - origin), 0);
      const first = (part * deviations.length) / 2;
      meanSquared += (origin + mean) ** 2;
      for (const sample of used) {
        const value = (excess[2 * sample + part] = energies[2 * sample + part] - origin - mean);
        this.variance += shares[sample] * value * value;
        deviations[first + places[sample]] += (shares[sample] / roots[places[sample]]) * value;
      }
      for (const sample of used) {
        const within = excess[2 * sample + part] - deviations[first + places[sample]] / roots[places[sample]];
        this.scatter += shares[sample] * within * within;
      }
    }
    if (this.variance > ENERGY_ROUNDING ** 2 * meanSquared) return;
    this.variance = this.scatter = 0;
    deviations.fill(0);
    excess.fill(0);
  }
}
