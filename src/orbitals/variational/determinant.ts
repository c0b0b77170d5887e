/** Re det Θ[occupied rows], with the table R = Θ·A⁻¹ of all single ratios. Complex numbers are (re, im) pairs. */
import { largestMagnitude } from "../../arrays.js";
import type { Random } from "../../random.js";
import type { Excitations } from "./excitations.js";
import { factorCount, type OrbitalForm, thetaPlaces, upCount } from "./form.js";

/** Relative to the largest element of Θ: a smaller pivot is a node, and this one stands in. */
const VANISHING = 1e-14;
/** Each update costs about as much as it magnifies rounding. */
const DRIFT_BUDGET = 2000;

export class ProjectedDeterminant {
  /** The spin orbital in each row of A, and the row of each spin orbital, or −1. */
  readonly slots: Int32Array;
  readonly slotOf: Int32Array;
  vanishes = false;
  private logModulus = 0;
  /** det/|det| */
  private readonly phase = new Float64Array(2);
  private drift = 0;
  private largest = 0;
  private readonly size: number;
  private readonly places: Int32Array;
  private readonly first: number;
  private readonly theta: Float64Array;
  /** The rows of R, then those of A⁻¹. Column operations act on both alike. */
  private readonly table: Float64Array;
  private readonly row: Float64Array;
  private readonly pulls: Float64Array;
  private readonly slopes: Float64Array;

  constructor(private readonly form: OrbitalForm) {
    const n = form.sector.electrons;
    this.size = 2 * form.orbitals;
    [this.slots, this.slotOf] = [new Int32Array(n), new Int32Array(this.size)];
    [this.places, this.first] = [thetaPlaces(form), factorCount(form)];
    [this.theta, this.pulls, this.slopes] = [0, 1, 2].map(() => new Float64Array(2 * this.size * n));
    [this.table, this.row] = [new Float64Array(2 * (this.size + n) * n), new Float64Array(2 * n)];
  }

  get log(): number {
    return this.logModulus + Math.log(Math.abs(this.phase[0]));
  }

  get isNegative(): boolean {
    return this.phase[0] < 0;
  }

  setParameters(parameters: Float64Array): void {
    const { theta, places, first } = this;
    const half = places.length / 2;
    places.forEach(
      (place, at) =>
        (theta[at < half ? 2 * at : 2 * (at - half) + 1] = place < 0 ? 0 : parameters[2 * (first + place)]),
    );
    this.largest = largestMagnitude(theta);
  }

  /** Gauss-Jordan elimination by columns, which turns the occupied rows of Θ into the unit matrix. */
  place(orbitals: ArrayLike<number>): void {
    const { slots, slotOf, table } = this;
    const n = slots.length;
    for (let k = 0; k < n; k++) slots[k] = orbitals[k];
    slotOf.fill(-1);
    this.reset();
    for (let k = 0; k < n; k++) {
      slotOf[slots[k]] = k;
      let best = k;
      for (let l = k + 1; l < n; l++) if (this.square(slots[k], l) > this.square(slots[k], best)) best = l;
      if (best !== k) this.swapColumns(k, best);
      if (!(this.square(slots[k], k) > (VANISHING * this.largest) ** 2)) {
        table[2 * (slots[k] * n + k)] = VANISHING * this.largest;
        this.vanishes = true;
      }
      this.pivot(slots[k], k);
    }
    this.vanishes ||= !(Math.abs(this.phase[0]) > VANISHING);
    this.drift = 0;
  }

  /** A configuration of large amplitude: each column takes a large pivot, among the spins that have room. */
  placeLikely(random: Random): void {
    const { size, slots } = this;
    const room = [upCount(this.form), slots.length - upCount(this.form)];
    const chosen: number[] = [];
    this.reset();
    for (let k = 0; k < slots.length; k++) {
      let [best, largest] = [-1, -1];
      for (let p = 0; p < size; p++) {
        const score = this.square(p, k) * random.uniform();
        if (room[Number(2 * p >= size)] > 0 && !chosen.includes(p) && !(score <= largest)) [best, largest] = [p, score];
      }
      chosen.push(best);
      room[Number(2 * best >= size)]--;
      if (largest > 0) this.pivot(best, k);
    }
    this.place(chosen);
  }

  /** i → a, and j → b unless j is −1. Of the two ways to fill the two rows, that with the larger first pivot is taken. */
  move(i: number, a: number, j: number, b: number): void {
    const { slotOf } = this;
    const crosses = j >= 0 && this.square(a, slotOf[j]) > this.square(a, slotOf[i]);
    this.replace(crosses ? j : i, a);
    if (j >= 0) this.replace(crosses ? i : j, b);
    if (!(this.drift < DRIFT_BUDGET) || this.vanishes) this.place(this.slots);
  }

  /** From the factors' ratios. */
  writeRatios({ count, moves, factors, ratios }: Excitations): void {
    const { table: t, slotOf } = this;
    const n = this.slots.length;
    const tangent = this.phase[1] / this.phase[0];
    for (let at = 0; at < count; at++) {
      const i = slotOf[moves[4 * at]];
      const a = moves[4 * at + 1] * n;
      const ai = 2 * (a + i);
      let re = t[ai];
      let im = t[ai + 1];
      if (moves[4 * at + 2] >= 0) {
        const j = slotOf[moves[4 * at + 2]];
        const b = moves[4 * at + 3] * n;
        const bj = 2 * (b + j);
        const aj = 2 * (a + j);
        const bi = 2 * (b + i);
        im = t[ai] * t[bj + 1] + t[ai + 1] * t[bj] - t[aj] * t[bi + 1] - t[aj + 1] * t[bi];
        re = t[ai] * t[bj] - t[ai + 1] * t[bj + 1] - t[aj] * t[bi] + t[aj + 1] * t[bi + 1];
      }
      ratios[at] = factors[at] * (re - tangent * im);
    }
  }

  addDerivatives(out: Float64Array): void {
    this.slopes.fill(0);
    this.addInverse(1, 0);
    this.scatter(out);
  }

  /**
   * The off-diagonal energy is Re(u·Z), with u = det/Re det and Z = Σ element·factor·ratio of the complex determinant.
   * `pulls` is ∂Z/∂R.
   */
  addEnergyDerivatives(excitations: Excitations, out: Float64Array): void {
    const { table, pulls, slopes, slots, slotOf, size } = this;
    const n = slots.length;
    const imaginary = this.gatherPulls(excitations);
    slopes.fill(0);
    for (let a = 0; a < size; a++) {
      for (let x = 0; x < n && slotOf[a] < 0; x++) {
        let re = 0;
        let im = 0;
        for (let k = 0, p = 2 * a * n, q = 2 * (size + x) * n; k < n; k++, p += 2, q += 2) {
          re += pulls[p] * table[q] - pulls[p + 1] * table[q + 1];
          im += pulls[p] * table[q + 1] + pulls[p + 1] * table[q];
        }
        slopes[2 * (a * n + x)] = re;
        slopes[2 * (a * n + x) + 1] = im;
        for (let l = 0, r = 2 * a * n; l < n; l++, r += 2) {
          slopes[2 * (slots[l] * n + x)] -= table[r] * re - table[r + 1] * im;
          slopes[2 * (slots[l] * n + x) + 1] -= table[r] * im + table[r + 1] * re;
        }
      }
    }
    // Z less the energy.
    this.addInverse((this.phase[1] / this.phase[0]) * imaginary, imaginary);
    this.scatter(out);
  }

  /** Returns Im Z. */
  private gatherPulls({ count, moves, elements, factors }: Excitations): number {
    const { table: t, slotOf } = this;
    const n = this.slots.length;
    const pulls = this.pulls.fill(0);
    let imaginary = 0;
    for (let at = 0; at < count; at++) {
      let weight = elements[at] * factors[at];
      const isDouble = moves[4 * at + 2] >= 0;
      for (let way = 0; way <= (isDouble ? 2 : 0); way += 2, weight = -weight) {
        const first = 2 * (moves[4 * at + 1] * n + slotOf[moves[4 * at + way]]);
        if (!isDouble) {
          pulls[first] += weight;
          imaginary += weight * t[first + 1];
          break;
        }
        const second = 2 * (moves[4 * at + 3] * n + slotOf[moves[4 * at + 2 - way]]);
        imaginary += weight * (t[first] * t[second + 1] + t[first + 1] * t[second]);
        for (let part = 0; part < 2; part++) {
          pulls[first + part] += weight * t[second + part];
          pulls[second + part] += weight * t[first + part];
        }
      }
    }
    return imaginary;
  }

  /** Adds this multiple of ∂ ln det/∂Θ to `slopes`. */
  private addInverse(re: number, im: number): void {
    const { table, slopes, slots, size } = this;
    const n = slots.length;
    for (let k = 0; k < n; k++) {
      for (let x = 0, to = 2 * slots[k] * n, from = 2 * (size * n + k); x < n; x++, to += 2, from += 2 * n) {
        slopes[to] += re * table[from] - im * table[from + 1];
        slopes[to + 1] += re * table[from + 1] + im * table[from];
      }
    }
  }

  /** Re(u·slope) for each real part of Θ, and Re(i·u·slope) for each imaginary part. */
  private scatter(out: Float64Array): void {
    const { slopes, places, first } = this;
    const half = places.length / 2;
    const tangent = this.phase[1] / this.phase[0];
    for (let at = 0; at < half; at++) {
      if (places[at] >= 0) out[2 * (first + places[at])] += slopes[2 * at] - tangent * slopes[2 * at + 1];
      if (places[half + at] >= 0) out[2 * (first + places[half + at])] -= slopes[2 * at + 1] + tangent * slopes[2 * at];
    }
  }

  private reset(): void {
    const { table, size } = this;
    const n = this.slots.length;
    table.fill(0, this.theta.length).set(this.theta);
    for (let k = 0; k < n; k++) table[2 * ((size + k) * n + k)] = 1;
    this.logModulus = this.phase[1] = 0;
    this.phase[0] = 1;
    this.vanishes = false;
  }

  private square(row: number, column: number): number {
    const at = 2 * (row * this.slots.length + column);
    return this.table[at] ** 2 + this.table[at + 1] ** 2;
  }

  private swapColumns(k: number, l: number): void {
    const { table, phase } = this;
    for (let row = 0; row < table.length; row += this.row.length) {
      for (let part = 0; part < 2; part++) {
        const kept = table[row + 2 * k + part];
        table[row + 2 * k + part] = table[row + 2 * l + part];
        table[row + 2 * l + part] = kept;
      }
    }
    phase[0] = -phase[0];
    phase[1] = -phase[1];
  }

  private replace(from: number, to: number): void {
    const { slots, slotOf } = this;
    const k = slotOf[from];
    this.pivot(to, k);
    slots[k] = to;
    slotOf[to] = k;
    slotOf[from] = -1;
  }

  /** Makes row a the unit vector k. The determinant is multiplied by the pivot. */
  private pivot(a: number, k: number): void {
    const { table, row, phase } = this;
    const width = row.length;
    const square = this.square(a, k);
    const modulus = Math.sqrt(square);
    const re = table[a * width + 2 * k];
    const im = table[a * width + 2 * k + 1];
    const turned = (phase[0] * re - phase[1] * im) / modulus;
    phase[1] = (phase[0] * im + phase[1] * re) / modulus;
    phase[0] = turned;
    this.logModulus += Math.log(modulus);
    this.drift += 10 + modulus + 1 / modulus;
    for (let l = 0, at = a * width; l < width; l += 2, at += 2) {
      row[l] = (table[at] * re + table[at + 1] * im) / square;
      row[l + 1] = (table[at + 1] * re - table[at] * im) / square;
    }
    // The pivot's own column is cleared below, and then filled with itself over the pivot.
    row[2 * k] = -re / square;
    row[2 * k + 1] = im / square;
    for (let first = 0; first < table.length; first += width) {
      const x = table[first + 2 * k];
      const y = table[first + 2 * k + 1];
      if (x === 0 && y === 0) continue;
      table[first + 2 * k] = table[first + 2 * k + 1] = 0;
      for (let l = 0, at = first; l < width; l += 2, at += 2) {
        table[at] -= x * row[l] - y * row[l + 1];
        table[at + 1] -= x * row[l + 1] + y * row[l];
      }
    }
    table.fill(0, a * width, (a + 1) * width)[a * width + 2 * k] = 1;
  }
}
