import type { Layout } from "./layout.js";
import type { Move } from "./moves.js";
import type { Configuration, OrbitKeys } from "./orbit-keys.js";

/**
 * For small lattices at any filling. The key is the number that the digits spell, unit 0 first, and the largest key
 * represents an orbit. Keys are linear in the digits, so a move costs one addition for each image.
 */
export class PackedKeys implements OrbitKeys {
  element = 0;
  private readonly order: number;
  /** At unit·order + element: what one excitation adds to the key of an image. */
  private readonly weights: Float64Array;
  /** At count·order + element: the key of an image of the first `count` excited units. */
  private readonly images: Float64Array;
  /** For each count, the largest of these among the translations. Further excitations can only raise it. */
  private readonly leading: Float64Array;
  /** The most that the units from each one on can add. */
  private readonly tails: Float64Array;

  static fits({ capacity }: Layout): boolean {
    return capacity.reduce((keys, most) => keys * (most + 1), 1) <= 2 ** 53;
  }

  constructor(
    private readonly layout: Layout,
    private readonly configuration: Configuration,
  ) {
    const { units, capacity, translations } = layout;
    const order = (this.order = layout.order);
    this.tails = new Float64Array(units.length + 1);
    for (let unit = units.length - 1; unit >= 0; unit--)
      this.tails[unit] = this.tails[unit + 1] + capacity[unit] * (this.tails[unit + 1] + 1);
    this.weights = new Float64Array(units.length * order);
    this.images = new Float64Array((units.length + 1) * order);
    this.leading = new Float64Array(units.length + 1);
    units.forEach(({ sigma }, unit) => {
      for (let element = 0; element < order; element++) {
        const weight = this.tails[layout.image(element, unit) + 1] + 1;
        const countsDown = sigma === undefined && element >= translations.cells;
        this.weights[unit * order + element] = countsDown ? -weight : weight;
        if (countsDown) this.images[element] += capacity[unit] * weight;
      }
    });
  }

  appended(): void {
    const { order, images, weights } = this;
    const { count, excited, digits } = this.configuration;
    const { cells } = this.layout.translations;
    const unit = excited[count - 1];
    const digit = digits[unit];
    const to = count * order;
    let leading = 0;
    for (let element = 0; element < order; element++) {
      const key = images[to - order + element] + digit * weights[unit * order + element];
      images[to + element] = key;
      if (key > leading && element < cells) leading = key;
    }
    this.leading[count] = leading;
  }

  mayLead(unit: number): boolean {
    const { count } = this.configuration;
    return this.leading[count] <= this.images[count * this.order] + this.tails[unit];
  }

  representative(move: Move): number {
    const { order, images } = this;
    const shifts = (move.shifts ??= this.shiftsOf(move));
    const first = this.configuration.count * order;
    let best = -1;
    let winner = 0;
    for (let element = 0; element < order; element++) {
      const key = images[first + element] + shifts[element];
      if (key > best) {
        best = key;
        winner = element;
      }
    }
    this.element = winner;
    return best;
  }

  stabiliser(elements: Int32Array): number {
    const { order, images } = this;
    const first = this.configuration.count * order;
    const own = images[first];
    if (this.leading[this.configuration.count] > own) return 0;
    let size = 0;
    for (let element = 0; element < order; element++) {
      if (images[first + element] > own) return 0;
      if (images[first + element] === own) elements[size++] = element;
    }
    return size;
  }

  private shiftsOf({ units, from, to }: Move): Float64Array {
    return new Float64Array(this.order).map((_, element) =>
      units.reduce((shift, unit, k) => shift + (to[k] - from[k]) * this.weights[unit * this.order + element], 0),
    );
  }
}
