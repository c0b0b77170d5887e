import type { Hamiltonian } from "./hamiltonian.js";

/** Terms below this part of the sum change nothing that is printed. */
const NEGLIGIBLE = 1e-14;

export interface TaylorStep {
  /** Of the sum, before it was normalised. */
  readonly norm: number;
  /** Of the terms, from order 0, relative to `norm`. */
  readonly sizes: readonly number[];
}

/** The truncated series of exp(−iHt) or exp(−Ht). */
export class Taylor {
  private readonly spare: Float64Array;

  constructor(
    private readonly hamiltonian: Hamiltonian,
    private readonly imaginary: boolean,
    private readonly afterProduct: () => Promise<void>,
  ) {
    this.spare = hamiltonian.newVector();
  }

  /**
   * Works in place on a unit vector, and normalises it again.
   * @param product H times the vector. It is used up.
   */
  async apply(vector: Float64Array, product: Float64Array, time: number, order: number): Promise<TaylorStep> {
    const { hamiltonian } = this;
    const { team } = hamiltonian;
    let [term, next] = [product, this.spare];
    const sizes = [1, Math.sqrt(team.combine(0, term, time, term))];
    for (let n = 1; ; n++) {
      const norm = Math.sqrt(this.add(n, term, vector));
      if (n >= order || !(sizes[n] > NEGLIGIBLE * norm)) {
        team.combine(0, vector, 1 / norm, vector);
        return { norm, sizes: sizes.map((size) => size / norm) };
      }
      hamiltonian.multiply(time / (n + 1), term, 0, next);
      [term, next] = [next, term];
      sizes.push(Math.sqrt(team.dot(term, term)));
      await this.afterProduct();
    }
  }

  /** sum += (−1)ⁿ·term or (−i)ⁿ·term. Returns ⟨sum|sum⟩. */
  private add(n: number, term: Float64Array, sum: Float64Array): number {
    const { team, basis } = this.hamiltonian;
    if (this.imaginary) return team.combine(n % 2 ? -1 : 1, term, 1, sum);
    const [sign, size] = [n % 4 < 2 ? 1 : -1, basis.dimension];
    if (n % 2 === 0) return team.combine(sign, term, 1, sum);
    return (
      team.combine(sign, term.subarray(size), 1, sum.subarray(0, size)) +
      team.combine(-sign, term.subarray(0, size), 1, sum.subarray(size))
    );
  }
}
