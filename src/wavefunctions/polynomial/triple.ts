import type { TriplePolynomial } from "../../molecule/correlation.js";
import type { Displacement, Particles } from "../../molecule/particles.js";
import { type Envelope, writeEnvelope } from "./radial.js";

/** Places in the derivatives of a function of two particles i and j. */
export const Part = { value: 0, first: 1, second: 4, firstLaplacian: 7, secondLaplacian: 8, size: 9 } as const;

/**
 * Σ γ·e(a)·a^k·e(b)·b^l·c^m for one nucleus, with a and b the distances of electrons i and j from it, c their own, and e
 * the envelope. The sum over k is done once for all partners j.
 */
export class TripleTerm {
  private readonly width: number;
  private readonly depth: number;
  private readonly coefficients: readonly Float64Array[];
  /** e(r)·r^k and its two derivatives, for each electron, and last for the moved one. */
  private readonly powers: Float64Array;
  /** After the sum over k, for each spin of j: the values and both derivatives by a. */
  private readonly partial: Float64Array;
  private readonly envelopeValues = new Float64Array(3);

  /** @param transposed Whether i and j change places. */
  constructor(
    { enOrder, eeOrder, coefficients }: TriplePolynomial,
    private readonly envelope: Envelope,
    private readonly nucleus: number,
    private readonly particles: Particles,
    transposed = false,
  ) {
    const width = (this.width = enOrder + 1);
    this.depth = eeOrder + 1;
    const mirror = (at: number) => at - (at % width ** 2) + (at % width) * width + (Math.floor(at / width) % width);
    this.coefficients = coefficients.map((values) => (transposed ? values.map((_, at) => values[mirror(at)]) : values));
    this.powers = new Float64Array((particles.electrons + 1) * 3 * width);
    this.partial = new Float64Array(6 * width * this.depth);
  }

  /** Must follow every change of the electron's place. */
  place({ particle, toNuclei }: Displacement): void {
    this.writePowers(toNuclei, particle);
  }

  /** Adds, for each other electron j, the value with the moved electron as i. */
  addValues({ particle, toNuclei, toParticles }: Displacement, out: Float64Array): void {
    const { width, depth, powers, partial, nucleus } = this;
    const { electrons, up, nucleusCount, toNuclei: distances } = this.particles;
    const { cutoff } = this.envelope;
    if (toNuclei[nucleus] >= cutoff) return;
    this.writePowers(toNuclei, electrons);
    this.contract(electrons, particle < up ? 0 : 1, 1);
    for (let j = 0; j < electrons; j++) {
      if (j === particle || distances[j * nucleusCount + nucleus] >= cutoff) continue;
      const c = toParticles[j];
      const own = 3 * width * j;
      let value = 0;
      for (let m = depth - 1, at = (j < up ? 0 : 3 * width * depth) + m * width; m >= 0; m--, at -= width) {
        let sum = 0;
        for (let l = 0; l < width; l++) sum += partial[at + l] * powers[own + l];
        value = value * c + sum;
      }
      out[j] += value;
    }
  }

  /** As `addValues`, with the gradient of their sum by the moved electron. */
  addSlopes(
    { particle, position, toNuclei, toParticles }: Displacement,
    out: Float64Array,
    gradient: Float64Array,
  ): void {
    const { width, depth, powers, partial, nucleus } = this;
    const { electrons, up, positions, centres } = this.particles;
    if (toNuclei[nucleus] >= this.envelope.cutoff) return;
    this.writePowers(toNuclei, electrons);
    this.contract(electrons, particle < up ? 0 : 1, 2);
    const plane = width * depth;
    for (let j = 0; j < electrons; j++) {
      if (j === particle || !this.reaches(j)) continue;
      const c = toParticles[j];
      let p = 0;
      let pc = 0;
      let pa = 0;
      for (let m = depth - 1, at = (j < up ? 0 : 3 * plane) + m * width; m >= 0; m--, at -= width) {
        pc = pc * c + p;
        p *= c;
        pa *= c;
        for (let l = 0; l < width; l++) {
          p += partial[at + l] * powers[3 * width * j + l];
          pa += partial[at + plane + l] * powers[3 * width * j + l];
        }
      }
      out[j] += p;
      pa /= toNuclei[nucleus];
      pc /= c;
      for (let axis = 0; axis < 3; axis++)
        gradient[axis] +=
          pa * (position[axis] - centres[3 * nucleus + axis]) + pc * (position[axis] - positions[3 * j + axis]);
    }
  }

  reaches(electron: number): boolean {
    return this.particles.toNuclei[electron * this.particles.nucleusCount + this.nucleus] < this.envelope.cutoff;
  }

  /** Must precede `writeDerivatives` with this i. */
  prepare(i: number): void {
    this.contract(i, this.particles.spinOf(i), 3);
  }

  /** Both electrons must be within reach. */
  writeDerivatives(i: number, j: number, out: Float64Array): void {
    const { width, depth, powers, partial, nucleus } = this;
    const { positions, centres, toNuclei, toParticles, nucleusCount, count, up } = this.particles;
    const c = toParticles[i * count + j];
    const plane = width * depth;
    const own = 3 * width * j;
    let p = 0,
      pc = 0,
      pcc = 0,
      pa = 0,
      pac = 0,
      paa = 0,
      pb = 0,
      pbc = 0,
      pbb = 0;
    for (let m = depth - 1, at = (j < up ? 0 : 3 * plane) + m * width; m >= 0; m--, at -= width) {
      let s = 0,
        sa = 0,
        saa = 0,
        sb = 0,
        sbb = 0;
      for (let l = 0; l < width; l++) {
        const left = partial[at + l];
        const right = powers[own + l];
        s += left * right;
        sa += partial[at + plane + l] * right;
        saa += partial[at + 2 * plane + l] * right;
        sb += left * powers[own + width + l];
        sbb += left * powers[own + 2 * width + l];
      }
      pcc = pcc * c + 2 * pc;
      pc = pc * c + p;
      p = p * c + s;
      pac = pac * c + pa;
      pa = pa * c + sa;
      paa = paa * c + saa;
      pbc = pbc * c + pb;
      pb = pb * c + sb;
      pbb = pbb * c + sbb;
    }
    const overA = 1 / toNuclei[i * nucleusCount + nucleus];
    const overB = 1 / toNuclei[j * nucleusCount + nucleus];
    const overC = 1 / c;
    let cosineA = 0;
    let cosineB = 0;
    for (let axis = 0; axis < 3; axis++) {
      const alongA = (positions[3 * i + axis] - centres[3 * nucleus + axis]) * overA;
      const alongB = (positions[3 * j + axis] - centres[3 * nucleus + axis]) * overB;
      const alongC = (positions[3 * i + axis] - positions[3 * j + axis]) * overC;
      out[Part.first + axis] = pa * alongA + pc * alongC;
      out[Part.second + axis] = pb * alongB - pc * alongC;
      cosineA += alongA * alongC;
      cosineB += alongB * alongC;
    }
    const shared = pcc + 2 * pc * overC;
    out[Part.value] = p;
    out[Part.firstLaplacian] = shared + paa + 2 * (pa * overA + pac * cosineA);
    out[Part.secondLaplacian] = shared + pbb + 2 * (pb * overB - pbc * cosineB);
  }

  private writePowers(toNuclei: Float64Array, place: number): void {
    const { width, powers, envelopeValues } = this;
    const r = toNuclei[this.nucleus];
    writeEnvelope(toNuclei, this.nucleus, this.envelope, envelopeValues);
    let value = envelopeValues[0];
    let slope = envelopeValues[1];
    let curvature = envelopeValues[2];
    for (let k = 0, at = 3 * width * place; k < width; k++, at++) {
      powers[at] = value;
      powers[at + width] = slope;
      powers[at + 2 * width] = curvature;
      curvature = curvature * r + 2 * slope;
      slope = slope * r + value;
      value *= r;
    }
  }

  private contract(place: number, spin: number, orders: number): void {
    const { width, powers, partial } = this;
    const plane = width * this.depth;
    for (let partner = 0; partner < 2; partner++) {
      const coefficients = this.coefficients[spin + partner];
      for (let order = 0; order < orders; order++) {
        const from = (3 * place + order) * width;
        for (let row = 0, at = 0, to = (3 * partner + order) * plane; row < plane; row++) {
          let sum = 0;
          for (let k = 0; k < width; k++) sum += coefficients[at++] * powers[from + k];
          partial[to + row] = sum;
        }
      }
    }
  }
}
