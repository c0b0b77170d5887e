import { range } from "../../arrays.js";
import type { Layout } from "./layout.js";
import type { Move } from "./moves.js";
import type { Configuration } from "./orbit-keys.js";

/** The signs of one changing configuration, whose electrons are created in the order of their units. */
export class FermionSigns {
  /** Must be set whenever the configuration changes. */
  stale = true;
  private readonly modes: number[];
  private readonly occupied: Int32Array;
  /** For each occupied unit, its place in `occupied`. */
  private readonly slots: Int32Array;
  private readonly seen: Int32Array;
  private electrons = 0;

  constructor(
    private readonly layout: Layout,
    private readonly configuration: Configuration,
  ) {
    const { units } = layout;
    this.modes = range(units.length).filter((unit) => units[unit].sigma !== undefined);
    this.occupied = new Int32Array(this.modes.length);
    this.slots = new Int32Array(units.length);
    this.seen = new Int32Array(Math.ceil(units.length / 32));
  }

  /** 1 if the move and then the element give a minus sign, else 0. A hop replaces its creation operator in place. */
  parity({ emptied, filled }: Move, element: number): number {
    if (this.modes.length === 0) return 0;
    if (this.stale) this.listElectrons();
    const { layout, occupied, slots, seen } = this;
    for (let k = 0; k < emptied.length; k++) occupied[slots[emptied[k]]] = filled[k];
    for (let word = 0; word < seen.length; word++) seen[word] = 0;
    // Each inversion flips one bit of this word.
    let inversions = 0;
    for (let at = 0; at < this.electrons; at++) {
      const image = layout.image(element, occupied[at]);
      inversions ^= seen[image >> 5] >>> (image & 31);
      for (let word = (image >> 5) + 1; word < seen.length; word++) inversions ^= seen[word];
      seen[image >> 5] |= 1 << (image & 31);
    }
    for (let k = 0; k < emptied.length; k++) occupied[slots[emptied[k]]] = emptied[k];
    for (let width = 16; width > 0; width >>= 1) inversions ^= inversions >>> width;
    return inversions & 1;
  }

  private listElectrons(): void {
    this.electrons = 0;
    for (const unit of this.modes) {
      if (this.layout.excitations(unit, this.configuration.digits[unit]) === 0) continue;
      this.slots[unit] = this.electrons;
      this.occupied[this.electrons++] = unit;
    }
    this.stale = false;
  }
}
