import type { Hop, Occupation } from "../../lattice/occupation.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import type { Kernels } from "../../linalg/wasm/kernels.js";
import type { Ansatz } from "../ansatz.js";

/**
 * exp(θ₀)·Π cosh θₕ for h = 1…hidden, with θₕ = Σ W[I][h]·y[I]. y = 2n − 1 for each orbital, and a last y = 1 carries
 * the biases. Each link adds factor · parameter to W[input][unit].
 */
export interface RbmSpec {
  readonly hidden: number;
  readonly input: Int32Array;
  readonly unit: Int32Array;
  readonly parameter: Int32Array;
  readonly factor: Float64Array;
}

/** Where the real part of a unit's rising factor stands in a row. Its imaginary part and the falling factor follow, 2 apart. */
const placeOf = (unit: number) => 8 * (unit >> 1) + (unit & 1);

/** Each orbital has a row of factors e^±Δθ for each of these. */
const [ENTER, LEAVE, FLIP] = [0, 1, 2];

/**
 * Keeps the shares e^θ/2cosh θ and e^−θ/2cosh θ of every unit, so that a move costs O(hidden) and no exponential. Unit 0,
 * and a last one that pads the row, fit the same scheme with the shares 1 and 0.
 */
export class Rbm implements Ansatz<Hop> {
  readonly vanishes = false;
  private readonly kernels: Kernels;
  /** Numbers in a row of weights, and bytes in a row of factors. */
  private readonly width: number;
  private readonly bytes: number;
  private readonly weights: Float64Array;
  private readonly factors: Float64Array;
  private readonly angles: Float64Array;
  /** tanh θ of each unit, and y of each input. */
  private readonly slopes: Float64Array;
  private readonly inputs: Float64Array;
  /** The inputs that have weights. */
  private readonly linked: Int32Array;
  private readonly shares: Float64Array;
  private readonly ratio: Float64Array;
  /** Pointers. */
  private readonly at: Record<"factors" | "shares" | "work" | "ratio", number>;

  constructor(
    private readonly spec: RbmSpec,
    private readonly occupation: Occupation,
    arena: Arena,
  ) {
    const orbitals = 2 * occupation.sites;
    this.kernels = arena.kernels;
    this.width = 4 * Math.ceil((spec.hidden + 1) / 2);
    this.bytes = 16 * this.width;
    this.weights = new Float64Array((orbitals + 1) * this.width);
    this.factors = arena.float64(3 * orbitals * 2 * this.width);
    this.angles = new Float64Array(this.width);
    this.slopes = new Float64Array(this.width);
    this.inputs = new Float64Array(orbitals + 1).fill(1);
    this.linked = Int32Array.from(new Set(spec.input)).sort();
    this.shares = arena.float64(2 * this.width);
    this.ratio = arena.float64(2);
    const [factors, shares, ratio] = [this.factors, this.shares, this.ratio].map(({ byteOffset }) => byteOffset);
    this.at = { factors, shares, ratio, work: arena.allocate(this.bytes) };
  }

  setParameters(parameters: Float64Array): void {
    const { weights, factors, width, occupation } = this;
    const { input, unit, parameter, factor } = this.spec;
    weights.fill(0);
    for (let link = 0; link < input.length; link++) {
      const at = input[link] * width + 2 * unit[link];
      weights[at] += factor[link] * parameters[2 * parameter[link]];
      weights[at + 1] += factor[link] * parameters[2 * parameter[link] + 1];
    }
    for (let orbital = 0; orbital < 2 * occupation.sites; orbital++) {
      for (let k = 0; 2 * k < width; k++) {
        const size = Math.exp(2 * weights[orbital * width + 2 * k]);
        const phase = 2 * weights[orbital * width + 2 * k + 1];
        const enter = (3 * orbital + ENTER) * 2 * width + placeOf(k);
        const leave = (3 * orbital + LEAVE) * 2 * width + placeOf(k);
        factors[enter] = factors[leave + 4] = size * Math.cos(phase);
        factors[enter + 2] = factors[leave + 6] = size * Math.sin(phase);
        factors[enter + 4] = factors[leave] = Math.cos(phase) / size;
        factors[enter + 6] = factors[leave + 2] = -Math.sin(phase) / size;
      }
    }
    for (let from = 0; from < 2 * occupation.sites; from++)
      this.kernels.rbmMultiply(
        this.row(from, LEAVE),
        this.row(occupation.flipped(from), ENTER),
        this.bytes,
        this.row(from, FLIP),
      );
  }

  rebuild(): void {
    const { angles, shares } = this;
    this.computeAngles();
    shares.fill(0);
    for (let unit = 0; 2 * unit < this.width; unit++) {
      const at = placeOf(unit);
      shares[at] = 1;
      if (unit === 0 || unit > this.spec.hidden) continue;
      // The larger share is 1/(1 + d) and the smaller d/(1 + d), with d = e^∓2θ.
      const sign = angles[2 * unit] < 0 ? -1 : 1;
      const size = Math.exp(-2 * sign * angles[2 * unit]);
      const re = size * Math.cos(2 * angles[2 * unit + 1]);
      const im = -sign * size * Math.sin(2 * angles[2 * unit + 1]);
      const shrink = 1 / ((1 + re) ** 2 + im ** 2);
      const larger = sign > 0 ? at : at + 4;
      const smaller = sign > 0 ? at + 4 : at;
      shares[larger] = (1 + re) * shrink;
      shares[larger + 2] = -im * shrink;
      shares[smaller] = (re * (1 + re) + im * im) * shrink;
      shares[smaller + 2] = im * shrink;
    }
  }

  addLog(log: Float64Array): void {
    const { angles } = this;
    this.computeAngles();
    log[0] += angles[0];
    log[1] += angles[1];
    for (let at = 2; at <= 2 * this.spec.hidden; at += 2) {
      // cosh(x + iy) = e^|x|·((1 + d)·cos y + i·sign x·(1 − d)·sin y)/2, with d = e^−2|x|
      const damping = Math.exp(-2 * Math.abs(angles[at]));
      const re = (1 + damping) * Math.cos(angles[at + 1]);
      const im = Math.sign(angles[at]) * (1 - damping) * Math.sin(angles[at + 1]);
      log[0] += Math.abs(angles[at]) + Math.log(Math.hypot(re, im) / 2);
      log[1] += Math.atan2(im, re);
    }
  }

  multiplyRatio(hop: Hop, ratio: Float64Array): void {
    const { at, ratio: own } = this;
    this.kernels.rbmMove(at.shares, this.factorsOf(hop), this.bytes, false, at.ratio);
    const before = ratio[0];
    ratio[0] = before * own[0] - ratio[1] * own[1];
    ratio[1] = before * own[1] + ratio[1] * own[0];
  }

  accept(hop: Hop): void {
    this.kernels.rbmMove(this.at.shares, this.factorsOf(hop), this.bytes, true, this.at.ratio);
  }

  addDerivatives(derivatives: Float64Array): void {
    const { shares, slopes, inputs } = this;
    const { input, unit, parameter, factor, hidden } = this.spec;
    this.readInputs();
    for (let k = 0; k <= hidden; k++) {
      const at = placeOf(k);
      slopes[2 * k] = shares[at] - shares[at + 4];
      slopes[2 * k + 1] = shares[at + 2] - shares[at + 6];
    }
    for (let link = 0; link < input.length; link++) {
      const weight = factor[link] * inputs[input[link]];
      const from = 2 * unit[link];
      const to = 2 * parameter[link];
      derivatives[to] += weight * slopes[from];
      derivatives[to + 1] += weight * slopes[from + 1];
    }
  }

  private readInputs(): void {
    const { particleAt } = this.occupation;
    for (let orbital = 0; orbital < particleAt.length; orbital++)
      this.inputs[orbital] = (particleAt[orbital] >> 31) | 1;
  }

  private computeAngles(): void {
    const { angles, weights, width, linked } = this;
    this.readInputs();
    angles.fill(0);
    for (let k = 0; k < linked.length; k++) {
      const y = this.inputs[linked[k]];
      for (let at = 0, from = linked[k] * width; at < width; at++) angles[at] += y * weights[from + at];
    }
  }

  private row(orbital: number, kind: number): number {
    return this.at.factors + (3 * orbital + kind) * this.bytes;
  }

  /** The row of a whole move. */
  private factorsOf({ a, toA, b, toB }: Hop): number {
    const { occupation } = this;
    const fromA = occupation.orbitalOf[a];
    const flippedA = occupation.flipped(fromA);
    if (b < 0)
      return toA === flippedA ? this.row(fromA, FLIP) : this.joined(this.row(fromA, LEAVE), this.row(toA, ENTER));
    const fromB = occupation.orbitalOf[b];
    const flippedB = occupation.flipped(fromB);
    if ((toA === flippedA && toB === flippedB) || (toA === flippedB && toB === flippedA))
      return this.joined(this.row(fromA, FLIP), this.row(fromB, FLIP));
    const first = this.joined(this.row(fromA, LEAVE), this.row(toA, ENTER));
    return this.joined(this.joined(first, this.row(fromB, LEAVE)), this.row(toB, ENTER));
  }

  private joined(first: number, second: number): number {
    this.kernels.rbmMultiply(first, second, this.bytes, this.at.work);
    return this.at.work;
  }
}
