/**
 * Electron states as matrices ψ[up string, down string], in which a single c or c† is simple. Bit i of a string is site
 * i, and amplitudes refer to creation operators ordered up sites ascending, then down sites ascending.
 */
import { range, sortingSign } from "../arrays.js";
import type { Side } from "../exact/side.js";
import type { SplitBasis } from "../exact/split-basis.js";

/** Both strings must fit one 32-bit integer. */
export const MAX_IMPURITY_SITES = 15;

/** The numbers of up and down electrons. */
export type Filling = readonly [up: number, down: number];

function bitCount(bits: number): number {
  let count = 0;
  for (; bits !== 0; bits &= bits - 1) count++;
  return count;
}

export class StringBasis {
  /** For each spin, ascending. */
  private readonly strings: readonly number[][];
  /** The place of each string among those with as many electrons. */
  private readonly rank: Int32Array;
  private readonly columns: number;

  constructor(
    readonly sites: number,
    readonly filling: Filling,
  ) {
    const byCount = range(sites + 1).map((): number[] => []);
    this.rank = Int32Array.from(range(2 ** sites), (string) => byCount[bitCount(string)].push(string) - 1);
    this.strings = filling.map((count) => byCount[count]);
    this.columns = this.strings[1].length;
  }

  /** For each element of the solver's vectors, ±(place in this basis + 1), with the sign between the two. */
  orderOf({ units, left, right, blocks, dimension }: SplitBasis): Int32Array {
    const { sites, rank } = this;
    const modes = units.map(({ site, sigma = 0 }) => site + sigma * sites);
    const describe = ({ count, width, digits }: Side, first: number) => {
      const [bits, passed, signs] = range(3).map(() => new Int32Array(count));
      for (let state = 0; state < count; state++) {
        const occupied = modes.slice(first, first + width).filter((_, k) => digits[state * width + k]);
        signs[state] = sortingSign(occupied);
        for (const mode of occupied) {
          bits[state] |= 1 << mode;
          // The modes that lie below an odd number of the occupied ones.
          passed[state] ^= (1 << mode) - 1;
        }
      }
      return { bits, passed, signs };
    };
    const [a, b] = [describe(left, 0), describe(right, left.width)];
    const order = new Int32Array(dimension);
    let at = 0;
    for (const { rows, columns, firstRow, firstColumn } of blocks) {
      for (let row = firstRow; row < firstRow + rows; row++) {
        for (let column = firstColumn; column < firstColumn + columns; column++) {
          const bits = a.bits[row] | b.bits[column];
          const sign = a.signs[row] * b.signs[column] * (bitCount(a.passed[row] & b.bits[column]) & 1 ? -1 : 1);
          order[at++] = sign * (rank[bits & ((1 << sites) - 1)] * this.columns + rank[bits >> sites] + 1);
        }
      }
    }
    return order;
  }

  /** Σ orbital[i] c(i,σ)|ψ⟩ in the basis `to`, up to a common sign. It is c† if `to` has one electron more. */
  ladder(vector: Float64Array, orbital: Float64Array, sigma: number, to: StringBasis): Float64Array {
    const result = new Float64Array(to.strings[0].length * to.columns);
    const creates = to.filling[sigma] > this.filling[sigma];
    const spectators = this.strings[1 - sigma].length;
    const [[fromOwn, fromOther], [toOwn, toOther]] = [this, to].map(({ columns }) =>
      sigma === 0 ? [columns, 1] : [1, columns],
    );
    this.strings[sigma].forEach((string, place) => {
      orbital.forEach((amplitude, site) => {
        const bit = 1 << site;
        if (amplitude === 0 || ((string & bit) !== 0) === creates) return;
        const factor = bitCount(string & (bit - 1)) & 1 ? -amplitude : amplitude;
        const [source, target] = [place * fromOwn, this.rank[string ^ bit] * toOwn];
        for (let k = 0; k < spectators; k++) result[target + k * toOther] += factor * vector[source + k * fromOther];
      });
    });
    return result;
  }

  /** ⟨n↑ + n↓⟩ and ⟨n↑n↓⟩ on a site. */
  occupation(vector: Float64Array, site: number): { density: number; doubleOccupancy: number } {
    let [density, doubleOccupancy, at] = [0, 0, 0];
    for (const upString of this.strings[0]) {
      const up = (upString >> site) & 1;
      for (const downString of this.strings[1]) {
        const down = (downString >> site) & 1;
        const probability = vector[at++] ** 2;
        density += probability * (up + down);
        doubleOccupancy += probability * up * down;
      }
    }
    return { density, doubleOccupancy };
  }
}
