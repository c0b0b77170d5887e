/** Operators that may take a state to another sector. They work on public states, so no solver's basis is involved. */
import { entry, sum } from "../arrays.js";
import type { Complex } from "../complex.js";
import { dimension, type LatticeSpace, type Sector, spaceKind, twoM } from "../lattice/space.js";
import { type LatticeState, type Mode, siteGraph } from "./state.js";

export interface Ladder extends Mode {
  readonly creates: boolean;
}

/** value · Π factors, as written. On a local spin they come as c†c. */
export interface ExcitationTerm {
  readonly factors: readonly Ladder[];
  readonly value: Complex;
}

/** A local spin between the two operators of a pair. */
const VACANT = 255;

export function sectorAfter({ twoS, sector }: LatticeSpace, factors: readonly Ladder[]): Sector {
  const moved = (charge: number | undefined, of: (mode: Mode) => number) =>
    charge === undefined ? undefined : charge + sum(factors.map((mode) => (mode.creates ? 1 : -1) * of(mode)));
  return {
    electrons: moved(sector.electrons, () => 1),
    twoSz: moved(sector.twoSz, ({ site, sigma }) => twoM(twoS[site], sigma)),
  };
}

/**
 * Applies the factors, in place, to the sites from `top` downwards that `digits` holds. Returns those sites' share of
 * the fermion sign, or 0 if nothing results.
 */
function act(twoS: Uint8Array, signed: boolean, factors: readonly Ladder[], digits: Uint8Array, top: number): number {
  const holds = (at: number, sigma: number) =>
    twoS[top - at] > 0 ? digits[at] === sigma : ((digits[at] >> sigma) & 1) === 1;
  let passed = 0;
  for (const { site, sigma, creates } of factors.toReversed()) {
    for (let at = 0; signed && at < digits.length; at++) {
      if (sigma === 1 && holds(at, 0)) passed++;
      if (top - at < site && holds(at, sigma)) passed++;
    }
    const at = top - site;
    if (at < 0 || at >= digits.length) continue;
    if (holds(at, sigma) === creates) return 0;
    digits[at] = twoS[site] === 0 ? digits[at] ^ (1 << sigma) : creates ? sigma : VACANT;
  }
  return passed & 1 ? -1 : 1;
}

/** Σ terms |state⟩. Every term must lead to `sector`. Each half of the sites is tabulated on its own. */
export function excite(state: LatticeState, terms: readonly ExcitationTerm[], sector: Sector): LatticeState {
  const { twoS, amplitudes: given } = state;
  const [from, to] = [siteGraph(state), siteGraph({ twoS, sector })];
  const sizes = from.nodes.map(({ prefixes, suffixes }) => sum(prefixes) + sum(suffixes));
  const cut = sizes.indexOf(Math.min(...sizes));
  const signed = spaceKind(state) !== "spin";
  const amplitudes = new Float64Array(2 * dimension({ twoS, sector }));

  for (const { factors, value } of terms) {
    /** Source rank, target rank and sign of each low half that survives. */
    const lowMoves = (node: number, targetNode: number) => {
      const moves: number[] = [];
      let source = 0;
      for (const path of from.paths(cut, node, twoS.length)) {
        const digits = path.slice();
        const sign = act(twoS, signed, factors, digits, twoS.length - 1 - cut);
        if (sign !== 0) moves.push(source, to.follow(cut, targetNode, digits)[1], sign);
        source++;
      }
      return Int32Array.from(moves);
    };
    const known = new Map<number, Int32Array>();
    for (const path of from.paths(0, 0, cut)) {
      const digits = path.slice();
      const sign = act(twoS, signed, factors, digits, twoS.length - 1);
      if (sign === 0) continue;
      const [[node, start], [targetNode, targetStart]] = [from.follow(0, 0, path), to.follow(0, 0, digits)];
      if (targetNode < 0) continue;
      const moves = entry(known, node, () => lowMoves(node, targetNode));
      addMoved(
        moves,
        sign * value[0],
        sign * value[1],
        given.subarray(2 * start),
        amplitudes.subarray(2 * targetStart),
      );
    }
  }
  return { twoS, sector, amplitudes };
}

function addMoved(moves: Int32Array, re: number, im: number, from: Float64Array, to: Float64Array): void {
  for (let at = 0; at < moves.length; at += 3) {
    const source = 2 * moves[at];
    const target = 2 * moves[at + 1];
    to[target] += moves[at + 2] * (re * from[source] - im * from[source + 1]);
    to[target + 1] += moves[at + 2] * (re * from[source + 1] + im * from[source]);
  }
}
