import { range } from "../arrays.js";
import { type Complex, distance, magnitude, type SplitVector } from "../complex.js";
import type { Term } from "../lattice/terms.js";
import { Random } from "../random.js";
import { expectation } from "./expectation.js";
import type { Eigensystem } from "./spectrum.js";
import type { LatticeState } from "./state.js";

const PROBES = 3;
/** Expectation values that differ by less than this between members of a multiplet are the same. */
const SAME_VALUE = 1e-8;

/** Σ z·vector with random complex z, normalised. The vectors are orthonormal. */
function randomMember(vectors: readonly SplitVector[], random: Random): SplitVector {
  const weights = vectors.map((): Complex => [random.symmetric(), random.symmetric()]);
  const norm = Math.sqrt(weights.reduce((total, weight) => total + magnitude(weight) ** 2, 0));
  const [re, im] = [new Float64Array(vectors[0].re.length), new Float64Array(vectors[0].re.length)];
  vectors.forEach((vector, k) => {
    const [a, b] = [weights[k][0] / norm, weights[k][1] / norm];
    for (let at = 0; at < re.length; at++) {
      const imaginary = vector.im ? vector.im[at] : 0;
      re[at] += a * vector.re[at] - b * imaginary;
      im[at] += a * imaginary + b * vector.re[at];
    }
  });
  return { re, im };
}

/** All the states of one level. A solver may return any superposition of them. */
export class Multiplet {
  private probes: SplitVector[] | undefined;

  private constructor(
    private readonly spectrum: Eigensystem,
    readonly first: number,
    readonly size: number,
    /** The distance to the nearest other level. */
    readonly gap: number,
  ) {}

  /** The multiplet of state n. Levels closer than `width` count as one. */
  static async around(spectrum: Eigensystem, n: number, width: number): Promise<Multiplet> {
    const spacingAbove = async (k: number) => {
      if (k < 0 || k + 1 === spectrum.basis.dimension) return Infinity;
      await spectrum.extend(k + 2);
      return spectrum.levels[k + 1].energy - spectrum.levels[k].energy;
    };
    await spectrum.extend(n + 1);
    let [first, last] = [n, n];
    while ((await spacingAbove(last)) < width) last++;
    while ((await spacingAbove(first - 1)) < width) first--;
    const gap = Math.min(await spacingAbove(first - 1), await spacingAbove(last));
    return new Multiplet(spectrum, first, last - first + 1, gap);
  }

  /** The value that all members share, or undefined if they differ. Random members stand for all, almost surely. */
  value(operator: readonly Term[]): Complex | undefined {
    const vectors = this.vectors();
    const random = Random.seeded(this.first);
    const probes = this.size === 1 ? vectors : (this.probes ??= range(PROBES).map(() => randomMember(vectors, random)));
    const [value, ...others] = probes.map((probe) => expectation(this.spectrum.basis, probe, operator));
    return others.every((other) => distance(other, value) <= SAME_VALUE) ? value : undefined;
  }

  /** The norm of a state's projection on the multiplet. `order` is the basis's `publicOrder`. */
  overlap({ amplitudes }: LatticeState, order: Int32Array): number {
    let squares = 0;
    for (const vector of this.vectors()) {
      let [re, im] = [0, 0];
      for (let at = 0; at < order.length; at++) {
        const from = 2 * (Math.abs(order[at]) - 1);
        const a = Math.sign(order[at]) * vector.re[at];
        const b = vector.im ? Math.sign(order[at]) * vector.im[at] : 0;
        re += a * amplitudes[from] + b * amplitudes[from + 1];
        im += a * amplitudes[from + 1] - b * amplitudes[from];
      }
      squares += re * re + im * im;
    }
    return Math.sqrt(squares);
  }

  private vectors(): SplitVector[] {
    return this.spectrum.vectors.slice(this.first, this.first + this.size);
  }
}
