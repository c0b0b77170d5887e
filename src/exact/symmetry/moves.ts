/** Operators as moves of excitations, listed so that a configuration meets only those that start at one of its own. */
import { entry, range, sortingSign } from "../../arrays.js";
import { add, type Complex, magnitude, scale } from "../../complex.js";
import type { NormalTerm } from "../../lattice/normal-order.js";
import { type Factor, isDiagonal, type UnitTerm } from "../units.js";
import type { Layout } from "./layout.js";

/** A sum this small, relative to its largest addend, is rounding left by a cancellation. */
const CANCELLATION = 1e-15;

/**
 * The terms over excitations, by a key of their factors. The vacuum's projector is written as one minus the others,
 * which makes this form unique, and leaves no diagonal term but a constant to act on the vacuum.
 */
export function excitationTerms(layout: Layout, terms: readonly NormalTerm[]): Map<string, UnitTerm> {
  const sums = new Map<string, { factors: readonly Factor[]; value: Complex; largest: number }>();
  const expand = (done: readonly Factor[], rest: readonly Factor[], value: Complex): void => {
    if (rest.length === 0) {
      const key = done.map(({ position, from, to }) => `${position},${from},${to}`).join(";");
      const total = entry(sums, key, () => ({ factors: done, value: [0, 0] as const, largest: 0 }));
      total.value = add(total.value, value);
      total.largest = Math.max(total.largest, magnitude(value));
      return;
    }
    const [{ position }, later] = [rest[0], rest.slice(1)];
    const [from, to] = [layout.excitations(position, rest[0].from), layout.excitations(position, rest[0].to)];
    if (from > 0 || to > 0) {
      expand([...done, { position, from, to }], later, value);
      return;
    }
    expand(done, later, value);
    for (let n = 1; n <= layout.capacity[position]; n++)
      expand([...done, { position, from: n, to: n }], later, scale(value, -1));
  };
  for (const { factors, value } of terms.map(layout.unitTerm)) expand([], factors, value);
  for (const [key, { value, largest }] of sums) if (magnitude(value) < CANCELLATION * largest) sums.delete(key);
  return sums;
}

/** One term. It applies where each of its units holds `from` excitations. */
export class Move {
  readonly units: number[];
  readonly from: number[];
  readonly to: number[];
  readonly isDiagonal: boolean;
  /** Its electrons hop from `emptied[k]` to `filled[k]`. */
  readonly emptied: number[];
  readonly filled: number[];
  readonly re: number;
  readonly im: number;
  /** For `PackedKeys`: what it adds to the key of each image. */
  shifts: Float64Array | undefined = undefined;

  /**
   * @param id Its position among the moves of its table.
   * @param owner The operator that it belongs to.
   */
  constructor(
    layout: Layout,
    { factors, value }: UnitTerm,
    readonly id = 0,
    readonly owner = 0,
  ) {
    this.units = factors.map(({ position }) => position);
    this.from = factors.map(({ from }) => from);
    this.to = factors.map(({ to }) => to);
    this.isDiagonal = isDiagonal(factors);
    const hops = factors.filter(({ position, from, to }) => layout.units[position].sigma !== undefined && from !== to);
    [this.emptied, this.filled] = [0, 1].map((occupation) =>
      hops
        .filter(({ position, to }) => layout.excitations(position, to) === occupation)
        .map(({ position }) => position),
    );
    // The sign that reorders the factors into pairs c†c.
    const sign = sortingSign(this.filled.flatMap((unit, k) => [unit, this.emptied[k]]));
    this.re = sign * value[0];
    this.im = sign * value[1];
  }
}

/** The moves of several operators, whose terms are in the periodic gauge. */
export class MoveTable {
  readonly all: Move[] = [];
  /** For each unit, the moves that need an excitation there, and none in an earlier unit. */
  readonly startingAt: Move[][];
  /** The moves that need no excitation. */
  readonly spontaneous: Move[] = [];

  constructor(layout: Layout, operators: readonly (readonly NormalTerm[])[]) {
    this.startingAt = range(layout.units.length).map(() => []);
    operators.forEach((terms, owner) => {
      for (const term of excitationTerms(layout, terms).values()) {
        const move = new Move(layout, term, this.all.length, owner);
        const start = term.factors.find(({ from }) => from > 0);
        (start ? this.startingAt[start.position] : this.spontaneous).push(move);
        this.all.push(move);
      }
    });
  }
}
