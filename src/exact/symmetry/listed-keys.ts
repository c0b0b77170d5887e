import { RequestError } from "../../errors.js";
import type { Layout } from "./layout.js";
import type { Move } from "./moves.js";
import type { Configuration, OrbitKeys } from "./orbit-keys.js";

/**
 * For few excitations on a lattice of any size, as in QS³ (Ueda, Yunoki and Shimokawa). The key is the combinatorial
 * rank of the sorted positions r₀ ≤ r₁ ≤ …, which is Σ C(rₘ + m, m + 1) as positions may repeat. Only the translations
 * that bring an excitation to cell 0 are tried, and the largest of their keys represents the orbit.
 */
export class ListedKeys implements OrbitKeys {
  element = 0;
  /** At m·(units + 1) + r: C(r + m, m + 1). */
  private readonly binomials: Float64Array;
  /** For each number of excitations, how many lists are shorter. */
  private readonly shorter: Float64Array;
  private readonly positions: Int32Array;
  private readonly sorted: Int32Array;

  /** @param most The largest number of excitations in the sector. */
  constructor(
    private readonly layout: Layout,
    private readonly configuration: Configuration,
    most: number,
  ) {
    const width = layout.units.length + 1;
    this.binomials = new Float64Array(most * width);
    this.shorter = new Float64Array(most + 2).fill(1, 1, 2);
    for (let m = 0; m < most; m++) {
      for (let at = m * width + 1; at < (m + 1) * width; at++)
        this.binomials[at] = this.binomials[at - 1] + (m > 0 ? this.binomials[at - width] : 1);
      this.shorter[m + 2] = this.shorter[m + 1] + this.binomials[(m + 1) * width - 1];
    }
    const invertsSpins = layout.inverts && layout.units.some(({ sigma }) => sigma === undefined);
    if (this.shorter[most + 1] > Number.MAX_SAFE_INTEGER || invertsSpins) {
      throw new RequestError(
        `Up to ${most} excitations on ${layout.space.twoS.length} sites are too many for a symmetry sector.`,
      );
    }
    this.positions = new Int32Array(most);
    this.sorted = new Int32Array(most);
  }

  appended(): void {
    // The list is all that these keys need.
  }

  mayLead(unit: number): boolean {
    return this.configuration.count > 0 || unit < this.layout.perCell;
  }

  representative(move: Move): number {
    const { order, cellOf, translations } = this.layout;
    const length = this.list(move);
    let best = 0;
    this.element = 0;
    for (let at = 0, previous = -1; at < length; at++) {
      const cell = cellOf[this.positions[at]];
      if (cell === previous) continue;
      previous = cell;
      for (let element = translations.homeward[cell]; element < order; element += translations.cells) {
        const key = this.keyOf(element, length);
        if (key <= best) continue;
        best = key;
        this.element = element;
      }
    }
    return best;
  }

  stabiliser(elements: Int32Array): number {
    const { order, cellOf, translations } = this.layout;
    const length = this.list(undefined);
    let size = 0;
    if (length === 0) for (; size < order; size++) elements[size] = size;
    const own = this.keyOf(0, length);
    for (let at = 0, previous = -1; at < length; at++) {
      const cell = cellOf[this.positions[at]];
      if (cell === previous) continue;
      previous = cell;
      for (let element = translations.homeward[cell]; element < order; element += translations.cells) {
        const key = this.keyOf(element, length);
        if (key > own) return 0;
        if (key === own) elements[size++] = element;
      }
    }
    return size;
  }

  /** Lists the excitations after the move, and counts them. Without a move they are in ascending order. */
  private list(move: Move | undefined): number {
    const { positions } = this;
    const { count, excited, digits } = this.configuration;
    let length = 0;
    for (let at = 0; at < count; at++) {
      const unit = excited[at];
      if (!move?.units.includes(unit)) for (let n = digits[unit]; n > 0; n--) positions[length++] = unit;
    }
    for (let k = 0; move && k < move.units.length; k++)
      for (let n = move.to[k]; n > 0; n--) positions[length++] = move.units[k];
    return length;
  }

  private keyOf(element: number, length: number): number {
    const { layout, positions, sorted, binomials } = this;
    for (let at = 0; at < length; at++) {
      const image = layout.image(element, positions[at]);
      let to = at;
      for (; to > 0 && sorted[to - 1] > image; to--) sorted[to] = sorted[to - 1];
      sorted[to] = image;
    }
    const width = layout.units.length + 1;
    let key = this.shorter[length];
    for (let m = 0; m < length; m++) key += binomials[m * width + sorted[m]];
    return key;
  }
}
