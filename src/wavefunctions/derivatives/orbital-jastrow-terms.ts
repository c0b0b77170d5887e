import { range } from "../../arrays.js";
import { KINDS, type OrbitalJastrow } from "../../molecule/pair-functions.js";
import type { BasisRows } from "./function-rows.js";
import type { DerivativeSums, LinearTerms } from "./linear-terms.js";

/** The coefficients of a Jastrow factor in a basis. */
export class OrbitalJastrowTerms implements LinearTerms {
  private readonly linear: number[];
  private readonly quadratic: number[];
  /** By kind: the values and the motions, summed over the particles so far. */
  private readonly earlier: Float64Array[];

  constructor(
    { linear, quadratic }: OrbitalJastrow,
    private readonly basis: BasisRows,
    private readonly sums: DerivativeSums,
  ) {
    this.linear = linear.map((array) => sums.placeOf(array));
    this.quadratic = quadratic.map((array) => sums.placeOf(array));
    this.earlier = range(KINDS).map(() => new Float64Array(2 * basis.size));
  }

  add(): void {
    const { basis, sums, earlier } = this;
    const { logs, slopes, particles } = sums;
    const { size, shifted: values, motions } = basis;
    basis.evaluate(sums, sums.drifts);
    basis.shift(0);
    for (const totals of earlier) totals.fill(0);
    for (let j = 0, own = 0; j < basis.count; j++, own += size) {
      const kind = particles.kindOf(j);
      for (let other = 0; other <= kind; other++) {
        const totals = earlier[other];
        for (let k = 0, at = this.quadratic[other * KINDS + kind]; k < size && at >= 0; k++) {
          for (let l = 0; l < size; l++, at++) {
            logs[at] += totals[k] * values[own + l];
            slopes[at] += totals[size + k] * values[own + l] + totals[k] * motions[own + l];
          }
        }
      }
      for (let k = 0, place = this.linear[kind]; k < size; k++) {
        earlier[kind][k] += values[own + k];
        earlier[kind][size + k] += motions[own + k];
        if (place < 0) continue;
        logs[place + k] += values[own + k];
        slopes[place + k] += motions[own + k];
      }
    }
  }
}
