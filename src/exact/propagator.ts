import { NumericalError, OVERFLOW } from "../errors.js";
import { deflateQl, gershgorinBound } from "../linalg/tridiagonal.js";
import type { Hamiltonian } from "./hamiltonian.js";

/** The error allowed in one Krylov step, relative to the norm. A step covers about ten radians of the spectrum. */
const TOLERANCE = 1e-13;
const [FEWEST_VECTORS, MOST_VECTORS] = [10, 30];
/** A larger Krylov space saves few products, so it is not worth more memory than this. */
const PREFERRED_BYTES = 2 ** 30;
/** Where in a step the defect is sampled. It oscillates, so it may vanish at the end by chance. */
const DEFECT_SAMPLES = [1, 0.87, Math.SQRT1_2, 0.31];
const SHRINK = 0.9;

/** How many vectors a propagator holds for a sector of this dimension. */
export function propagatorVectors(dimension: number): number {
  return 1 + Math.max(FEWEST_VECTORS, Math.min(MOST_VECTORS, Math.floor(PREFERRED_BYTES / (16 * dimension))));
}

/** exp(−iTt)·e₁, or exp(−Tt)·e₁ normalised, for the tridiagonal matrix T of a Lanczos run. */
class SmallExponential {
  private readonly values: Float64Array;
  /** One eigenvector per row. */
  private readonly vectors: Float64Array[];

  /** The last entry of `off` leads out of the Krylov space. */
  constructor(
    diagonal: readonly number[],
    private readonly off: readonly number[],
    private readonly imaginary: boolean,
  ) {
    const size = diagonal.length;
    const vectors = diagonal.map((_, k) => new Float64Array(size).fill(1, k, k + 1));
    const rotate = (k: number, cos: number, sin: number) => {
      const [upper, lower] = [vectors[k], vectors[k + 1]];
      for (let at = 0; at < size; at++) {
        const value = lower[at];
        lower[at] = sin * upper[at] + cos * value;
        upper[at] = cos * upper[at] - sin * value;
      }
    };
    const work = Float64Array.from(off).fill(0, size - 1);
    const negligible = Number.EPSILON * gershgorinBound(diagonal, off);
    this.values = Float64Array.from(diagonal);
    for (let first = 0; first < size; first++) deflateQl(this.values, work, first, negligible, rotate);
    this.vectors = vectors;
  }

  at(time: number): { re: Float64Array; im: Float64Array } {
    const { values, vectors, imaginary } = this;
    const [re, im] = [new Float64Array(values.length), new Float64Array(values.length)];
    const lowest = Math.min(...values);
    let squares = 0;
    vectors.forEach((vector, k) => {
      const a = vector[0] * (imaginary ? Math.exp((lowest - values[k]) * time) : Math.cos(values[k] * time));
      const b = imaginary ? 0 : -vector[0] * Math.sin(values[k] * time);
      squares += a * a + b * b;
      for (let at = 0; at < re.length; at++) {
        re[at] += a * vector[at];
        im[at] += b * vector[at];
      }
    });
    const norm = Math.sqrt(squares);
    return { re: re.map((value) => value / norm), im: im.map((value) => value / norm) };
  }

  /** The error is at most the integral of the defect β·|last component| (Hochbruck and Lubich 1997). */
  error(time: number): number {
    const last = this.values.length - 1;
    const defects = DEFECT_SAMPLES.map((fraction) => {
      const { re, im } = this.at(fraction * time);
      return Math.hypot(re[last], im[last]);
    });
    return Math.abs(time) * this.off[last] * Math.max(...defects);
  }
}

/** Applies exp(−iHt), or exp(−Ht) with normalisation, by Lanczos steps that are as long as their error allows. */
export class Propagator {
  private readonly krylov: Float64Array[] = [];
  private readonly capacity: number;

  /**
   * @param hamiltonian Its vectors must be complex.
   * @param afterProduct Is awaited after each product with H.
   */
  constructor(
    private readonly hamiltonian: Hamiltonian,
    private readonly imaginary: boolean,
    private readonly afterProduct: () => Promise<void>,
    private readonly tolerance = TOLERANCE,
  ) {
    this.capacity = propagatorVectors(hamiltonian.basis.dimension) - 1;
  }

  /** Works in place on a vector of the Hamiltonian, and keeps its norm. Only real time may be negative. */
  async apply(vector: Float64Array, time: number): Promise<void> {
    for (let left = time; left !== 0;) {
      const step = await this.step(vector, left);
      if (left - step === left)
        throw new NumericalError(`The couplings are too large to follow for a time of ${time}.`);
      left -= step;
    }
  }

  /** Returns how far it went. */
  private async step(vector: Float64Array, longest: number): Promise<number> {
    const { hamiltonian, krylov, capacity } = this;
    const { team } = hamiltonian;
    // The Krylov vectors are never normalised in memory.
    const norms = [Math.sqrt(team.combine(1, vector, 0, (krylov[0] ??= hamiltonian.newVector())))];
    if (norms[0] === 0) return longest;
    const diagonal: number[] = [];
    /** The first term of the error's Taylor series, which says when a real estimate is worth its cost. */
    let leading = 1;
    for (let k = 0; ; k++) {
      const next = (krylov[k + 1] ??= hamiltonian.newVector());
      if (k > 0) team.combine(-norms[k] / norms[k - 1], krylov[k - 1], 0, next);
      diagonal.push(hamiltonian.multiply(1 / norms[k], krylov[k], k > 0 ? 1 : 0, next) / norms[k]);
      norms.push(Math.sqrt(team.combine(-diagonal[k] / norms[k], krylov[k], 1, next)));
      if (!Number.isFinite(norms[k + 1])) throw new NumericalError(OVERFLOW);
      await this.afterProduct();
      leading *= (norms[k + 1] * Math.abs(longest)) / (k + 1);
      const full = k + 1 === capacity;
      if (!full && norms[k + 1] > 0 && leading * (k + 1) > this.tolerance) continue;

      const small = new SmallExponential(diagonal, norms.slice(1), this.imaginary);
      let time = longest;
      while (full && !(small.error(time) <= this.tolerance)) time *= SHRINK;
      if (!full && !(small.error(time) <= this.tolerance)) continue;
      this.assemble(vector, small.at(time), norms);
      return time;
    }
  }

  private assemble(vector: Float64Array, weights: ReturnType<SmallExponential["at"]>, norms: readonly number[]): void {
    const { team, basis } = this.hamiltonian;
    const size = basis.dimension;
    const [re, im] = [vector.subarray(0, size), vector.subarray(size)];
    for (let k = 0; k < weights.re.length; k++) {
      const [from, factor] = [this.krylov[k], norms[0] / norms[k]];
      team.combine(factor * weights.re[k], from, k > 0 ? 1 : 0, vector);
      if (this.imaginary) continue;
      team.combine(-factor * weights.im[k], from.subarray(size), 1, re);
      team.combine(factor * weights.im[k], from.subarray(0, size), 1, im);
    }
  }
}
