import { range } from "../../arrays.js";
import { NumericalError } from "../../errors.js";
import { CONJUGATE, type HermitianAlgebra, PLAIN } from "../../linalg/hermitian.js";
import { type GramOf, rowOf, type SplitMatrix } from "../../linalg/split-matrix.js";
import type { Backend } from "../../backend.js";
import { mergeRepeats } from "./repeats.js";

/** Local energies that differ by less than this share of their mean belong to an eigenstate. */
const ENERGY_ROUNDING = 1e-14;
/** The least shift for float32 products, in units of their rounding. */
const SHIFT_MARGIN = 32;

/** Sets `direction` to about (S + shift)⁻¹g, and returns the shift that it used. */
export type Solver = (direction: Float64Array) => Promise<number> | number;

/**
 * X = √w (O − ⟨O⟩) and e = √w (E − ⟨E⟩), with one row for each distinct sample. Solvers see only this, and not how the
 * rows are stored. Vectors are split, and in the algebra's arena.
 */
export class CentredSamples {
  /** e, and √w as a real array, for each row. */
  readonly deviations: Float64Array;
  readonly roots: Float64Array;
  /** g = X†e */
  readonly force: Float64Array;
  /** tr S */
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
  private x: SplitMatrix;
  private readonly mean: Float64Array;
  /** The normalised weight of each row. */
  private readonly merged: Float64Array;

  constructor(
    readonly algebra: HermitianAlgebra,
    private readonly table: SplitMatrix,
    private readonly energies: Float64Array,
    private readonly backend: Backend | undefined,
    /** What the solver will add to the diagonal. */
    private readonly shift: number,
  ) {
    this.x = { ...table, rows: 0 };
    this.deviations = algebra.vector(table.rows);
    this.force = algebra.vector(table.columns);
    this.mean = algebra.vector(table.columns);
    this.roots = new Float64Array(table.rows);
    this.merged = new Float64Array(table.rows);
    this.places = new Int32Array(table.rows);
    this.shares = new Float64Array(table.rows);
    this.excess = new Float64Array(2 * table.rows);
  }

  get rows(): number {
    return this.x.rows;
  }

  get parameters(): number {
    return this.x.columns;
  }

  /** Turns the table of log-derivatives into X. */
  async load(weights: Float64Array): Promise<void> {
    for (const [sample, weight] of weights.entries()) {
      if (!(weight >= 0 && weight < Infinity)) throw new NumericalError(`The weight of a sample is ${weight}.`);
      if (weight > 0 && !Number.isFinite(this.energies[2 * sample] + this.energies[2 * sample + 1])) {
        throw new NumericalError("A local energy is not finite.");
      }
    }
    this.x = { ...this.table, rows: mergeRepeats(this.algebra, this.table, weights, this.mean, this.places) };
    if (this.rows === 0) throw new NumericalError("No sample has any weight.");
    const before = this.roots.fill(1).slice();
    const { backend, algebra, x, force } = this;
    this.takeWeights(weights);
    if (!backend?.centre || !backend.force) {
      this.centre(before);
      return;
    }
    await backend.centre(x, this.roots);
    await backend.force(x, this.deviations, force);
    this.trace = 0;
    for (let row = 0; row < x.rows; row++) this.trace += algebra.realDot(rowOf(x, row), rowOf(x, row));
    this.requireFinite(this.trace);
    // Less than this is the rounding of a zero.
    if (algebra.realDot(force, force) <= backend.epsilon ** 2 * this.trace * this.variance) force.fill(0);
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

  /** S = X†X, or XX†, plus `addedShift`, in the upper triangle. */
  async gram(of: GramOf, out: SplitMatrix): Promise<void> {
    const { backend } = this;
    if (backend) await backend.gram(this.x, of, out);
    else this.algebra.gram(this.x, of, out);
    if (!backend || backend.epsilon <= Number.EPSILON) return;
    const diagonal = range(of === "columns" ? this.parameters : this.rows).map((k) => k * (2 * out.stride + 1));
    const largest = diagonal.reduce((most, at) => Math.max(most, out.data[at]), 0);
    // Independent errors of ε·√(SᵢᵢSⱼⱼ) move the eigenvalues by about ε·√(max Sᵢᵢ · tr S).
    const least = SHIFT_MARGIN * backend.epsilon * Math.sqrt(largest) * Math.sqrt(this.trace);
    this.addedShift = Math.max(0, least - this.shift);
    for (const at of diagonal) out.data[at] += this.addedShift;
  }

  /** out ← S·v */
  multiplyNormal(v: Float64Array, out: Float64Array): void {
    this.algebra.multiplyNormal(this.x, v, out);
  }

  /** (X·v)[row] as (re, im), until the algebra's next sum. */
  multiplyRow(row: number, v: Float64Array): Float64Array {
    return this.algebra.dot(PLAIN, this.x, row, v);
  }

  /** out += (re + i·im)·conj X[row] */
  addConjugateRow(re: number, im: number, row: number, out: Float64Array): void {
    this.algebra.addRow(re, im, CONJUGATE, this.x, row, out);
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
    const { algebra, x, roots, mean, merged, deviations, force } = this;
    mean.fill(0);
    for (let row = 0; row < x.rows; row++) algebra.combine(merged[row] / before[row], rowOf(x, row), 1, mean);
    force.fill(0);
    this.trace = 0;
    for (let row = 0; row < x.rows; row++) {
      this.trace += algebra.combine(-roots[row], mean, roots[row] / before[row], rowOf(x, row));
      this.addConjugateRow(deviations[row], deviations[deviations.length / 2 + row], row, force);
    }
    this.requireFinite(this.trace);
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
