/**
 * State vectors in their public form. A configuration has one digit per site: n↑ + 2n↓ on an itinerant site, σ on a
 * local spin. Configurations are listed in ascending order, site 0 least significant. With electrons, amplitudes
 * refer to creation operators ordered up sites ascending, then down sites ascending, local spins ½ included. Without,
 * they refer to plain product states.
 */
import { range, sortingSign } from "../arrays.js";
import type { Complex, SplitVector } from "../complex.js";
import { RequestError } from "../errors.js";
import { requireSpace } from "../lattice/model.js";
import { dimension, type LatticeSpace, spaceKind, twoM } from "../lattice/space.js";
import { BasisGraph, type Charge } from "./basis-graph.js";
import type { Side } from "./side.js";
import type { SplitBasis } from "./split-basis.js";
import { type Unit, unitsOfSite } from "./units.js";

export interface LatticeState extends LatticeSpace {
  /** (re, im) for each configuration. */
  readonly amplitudes: Float64Array;
}

export interface BasisState {
  /** Site 0 first: n↑ + 2n↓ on an itinerant site, the spin index σ on a local spin. */
  readonly digits: number[];
  /** Site 0 first: 0, ↑, ↓ or ↑↓ on an itinerant site, m on a local spin. */
  readonly label: string;
  readonly amplitude: Complex;
}

function siteCharges(twoS: Uint8Array, site: number): readonly Charge[] {
  if (twoS[site] > 0) return unitsOfSite(twoS, site)[0].charges;
  return range(4).map((digit) => [(digit & 1) + (digit >> 1), (digit & 1) - (digit >> 1)]);
}

/** Its positions are the sites from last to first. */
export function siteGraph({ twoS, sector }: LatticeSpace): BasisGraph {
  const positions = range(twoS.length).map((site) => siteCharges(twoS, site));
  return new BasisGraph(positions.reverse(), sector);
}

/** The sector's configurations in order, site 0 first. The array is reused. */
export function* configurations(space: LatticeSpace): Generator<Uint8Array> {
  const digits = new Uint8Array(space.twoS.length);
  for (const path of siteGraph(space).paths(0, 0, digits.length)) {
    digits.set(path);
    yield digits.reverse();
  }
}

/** One fermion mode of a site. */
export interface Mode {
  readonly site: number;
  readonly sigma: number;
}

/** The function that gives the sign between a configuration created in the order of `modes` and its public form. */
export function orderingSign({ twoS }: LatticeSpace, modes: readonly Mode[]): (digits: Uint8Array) => number {
  if (spaceKind({ twoS }) === "spin") return () => 1;
  const occupied = new Int32Array(modes.length);
  return (digits) => {
    let count = 0;
    for (const { site, sigma } of modes) {
      const present = twoS[site] === 0 ? (digits[site] >> sigma) & 1 : twoS[site] === 1 && digits[site] === sigma;
      if (present) occupied[count++] = site + sigma * twoS.length;
    }
    return sortingSign(occupied, count);
  };
}

/** `orderingSign` for the solvers, which create the local spins first and then the electrons in the order of the units. */
export function unitOrderSign(space: LatticeSpace, units: readonly Unit[]): (digits: Uint8Array) => number {
  const spins = range(space.twoS.length).filter((site) => space.twoS[site] > 0);
  return orderingSign(space, [
    ...spins.flatMap((site) => [0, 1].map((sigma) => ({ site, sigma }))),
    ...units.flatMap(({ site, sigma }) => (sigma === undefined ? [] : [{ site, sigma }])),
  ]);
}

/** Spins are cut between the low and the high sites, and have no signs, so a position is a sum over the two sides. */
function spinOrder({ left, right, blocks, dimension }: SplitBasis, graph: BasisGraph): Int32Array {
  const highFirst = ({ digits, width }: Side, state: number) =>
    digits.slice(state * width, (state + 1) * width).reverse();
  const order = new Int32Array(dimension);
  for (const { rows, columns, offset, firstRow, firstColumn } of blocks.filter((block) => block.columns > 0)) {
    const highs = range(columns).map((column) => graph.follow(0, 0, highFirst(right, firstColumn + column)));
    const starts = Int32Array.from(highs, ([, rank]) => rank + 1);
    for (let row = 0; row < rows; row++) {
      const [, low] = graph.follow(right.width, highs[0][0], highFirst(left, firstRow + row));
      for (let column = 0; column < columns; column++) order[offset + row * columns + column] = starts[column] + low;
    }
  }
  return order;
}

/** For each element of the solver's vectors, ±(position in the public order + 1), with the sign between the two. */
export function publicOrder(basis: SplitBasis): Int32Array {
  const { space, units, left, right } = basis;
  const graph = siteGraph(space);
  if (spaceKind(space) === "spin") return spinOrder(basis, graph);
  const signOf = unitOrderSign(space, units);
  const digits = new Uint8Array(space.twoS.length);
  const order = new Int32Array(basis.dimension);
  let at = 0;
  for (const { rows, columns, firstRow, firstColumn } of basis.blocks) {
    for (let row = firstRow; row < firstRow + rows; row++) {
      for (let column = firstColumn; column < firstColumn + columns; column++) {
        digits.fill(0);
        for (let k = 0; k < units.length; k++) {
          const digit =
            k < left.width ? left.digits[row * left.width + k] : right.digits[column * right.width + k - left.width];
          digits[units[k].site] += digit << (units[k].sigma ?? 0);
        }
        const sign = signOf(digits);
        order[at++] = sign * (graph.rank(digits.reverse()) + 1);
      }
    }
  }
  return order;
}

export function toPublicState({ twoS, sector }: LatticeSpace, order: Int32Array, vector: SplitVector): LatticeState {
  const amplitudes = new Float64Array(2 * order.length);
  order.forEach((signed, at) => {
    const to = 2 * (Math.abs(signed) - 1);
    amplitudes[to] = Math.sign(signed) * vector.re[at];
    if (vector.im) amplitudes[to + 1] = Math.sign(signed) * vector.im[at];
  });
  return { twoS, sector, amplitudes };
}

/** The inverse of `toPublicState`. A real vector gets the real parts. */
export function fromPublicState({ amplitudes }: LatticeState, order: Int32Array, vector: Float64Array): void {
  order.forEach((signed, at) => {
    const from = 2 * (Math.abs(signed) - 1);
    vector[at] = Math.sign(signed) * amplitudes[from];
    if (vector.length > order.length) vector[order.length + at] = Math.sign(signed) * amplitudes[from + 1];
  });
}

export function requireState(state: LatticeState): void {
  requireSpace(state);
  if (!((state.amplitudes as unknown) instanceof Object)) throw new RequestError("A state needs its amplitudes.");
  if (state.amplitudes.length !== 2 * dimension(state)) {
    throw new RequestError(`The sector has ${dimension(state)} states, not ${state.amplitudes.length / 2}.`);
  }
}

function siteLabel(twoS: number, digit: number): string {
  if (twoS === 0) return ["0", "↑", "↓", "↑↓"][digit];
  const m = twoM(twoS, digit);
  return (m > 0 ? "+" : "") + (m % 2 === 0 ? String(m / 2) : `${m}/2`);
}

/** Each configuration of a state with its amplitude. */
export function* basisStates(state: LatticeState): Generator<BasisState> {
  requireState(state);
  let at = 0;
  for (const configuration of configurations(state)) {
    const digits = [...configuration];
    const label = digits.map((digit, site) => siteLabel(state.twoS[site], digit)).join(" ");
    yield { digits, label, amplitude: [state.amplitudes[at++], state.amplitudes[at++]] };
  }
}
