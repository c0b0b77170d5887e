import type { Batch } from "./batch.js";

/** Weighted sums over samples. Tallies merge without cancellation, whatever their weights. */
export class Tally {
  count = 0;
  weight = 0;
  /** The mean local energy. */
  re = 0;
  im = 0;
  /** Σ w·|E − mean|² */
  private scatter = 0;
  proposed = 0;
  accepted = 0;

  /** As in a batch. */
  constructor(
    readonly sums: Float64Array,
    readonly squares: Float64Array,
  ) {}

  static of({ weights, energies, sums, squares, proposed, accepted }: Batch): Tally {
    const tally = Object.assign(new Tally(sums, squares), { count: weights.length, proposed, accepted });
    let [weight, re, im, scatter] = [0, 0, 0, 0];
    for (let at = 0; at < weights.length; at++) {
      weight += weights[at];
      re += weights[at] * energies[2 * at];
      im += weights[at] * energies[2 * at + 1];
    }
    if (weight === 0) return tally;
    [re, im] = [re / weight, im / weight];
    for (let at = 0; at < weights.length; at++) {
      scatter += weights[at] * ((energies[2 * at] - re) ** 2 + (energies[2 * at + 1] - im) ** 2);
    }
    return Object.assign(tally, { weight, re, im, scatter });
  }

  static pooled(tallies: readonly Tally[]): Tally {
    const total = new Tally(new Float64Array(tallies[0].sums.length), new Float64Array(tallies[0].squares.length));
    for (const tally of tallies) total.add(tally);
    return total;
  }

  static restored([count, weight, re, im, scatter, proposed, accepted, ...rest]: readonly number[]): Tally {
    const [sums, squares] = [rest.slice(0, (2 * rest.length) / 3), rest.slice((2 * rest.length) / 3)];
    const tally = new Tally(Float64Array.from(sums), Float64Array.from(squares));
    return Object.assign(tally, { count, weight, re, im, scatter, proposed, accepted });
  }

  save(): number[] {
    const { count, weight, re, im, scatter, proposed, accepted } = this;
    return [count, weight, re, im, scatter, proposed, accepted, ...this.sums, ...this.squares];
  }

  /** ⟨|E − mean|²⟩ */
  get variance(): number {
    return this.scatter / this.weight;
  }

  /** ⟨|E|²⟩ */
  get meanSquare(): number {
    return this.variance + this.re ** 2 + this.im ** 2;
  }

  /** The real part of an observable's mean. */
  mean(observable: number): number {
    return this.sums[2 * observable] / this.weight;
  }

  /** ⟨|O − ⟨O⟩|²⟩ */
  varianceOf(observable: number): number {
    const size = Math.hypot(this.sums[2 * observable], this.sums[2 * observable + 1]) / this.weight;
    return Math.max(0, this.squares[observable] / this.weight - size ** 2);
  }

  add(other: Tally): this {
    this.count += other.count;
    this.proposed += other.proposed;
    this.accepted += other.accepted;
    if (other.weight === 0) return this;
    const weight = this.weight + other.weight;
    const [own, theirs] = [this.weight / weight, other.weight / weight];
    this.scatter += other.scatter + own * other.weight * ((this.re - other.re) ** 2 + (this.im - other.im) ** 2);
    this.re = own * this.re + theirs * other.re;
    this.im = own * this.im + theirs * other.im;
    this.weight = weight;
    for (let at = 0; at < this.sums.length; at++) this.sums[at] += other.sums[at];
    for (let at = 0; at < this.squares.length; at++) this.squares[at] += other.squares[at];
    return this;
  }
}
