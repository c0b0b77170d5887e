/** A Hamiltonian as tables, so that a drive can change it without a new program. */
import { range } from "../../src/arrays.js";
import { hamiltonianTerms, type LatticeModel } from "../../src/lattice/model.js";
import { rowOf } from "../../src/montecarlo/lattice/local-operators.js";
import { each, type Pair, plus, sizeOf, times } from "../program/complex.js";
import type { Arrays } from "../program/executor.js";
import { added, type Value, where } from "../program/expression.js";
import { type FactorValues, type Occupied, pairNamed, partsNamed, type Tables } from "./factor.js";

export interface Terms {
  /** The rows in the tables of the terms that move no particle, one and two. */
  readonly counts: readonly number[];
  readonly tables: Arrays;
}

/** @param least Shorter tables are padded with zeros to these counts. */
export function termsOf(model: LatticeModel, least: readonly number[] = [0, 0, 0]): Terms {
  const all = hamiltonianTerms(model).map((term) => rowOf(term, 0, model.twoS.length));
  const groups = least.map((_, moves) => all.filter((row) => row.moves === moves));
  const counts = groups.map(({ length }, moves) => Math.max(length, least[moves]));
  const tables = groups.flatMap((rows, moves) => {
    const column = (key: "orbitals" | "value", at: number) =>
      Float64Array.from(range(counts[moves]), (row) => rows.at(row)?.[key][at] ?? 0);
    return Object.entries({
      ...partsNamed(
        `orbitals${moves}`,
        range(4).map((at) => column("orbitals", at)),
      ),
      ...partsNamed(
        `couplings${moves}`,
        range(2).map((at) => column("value", at)),
      ),
    });
  });
  return { counts, tables: Object.fromEntries(tables) };
}

/** The terms that move this many particles. Sizes are sums of magnitudes, as [batch]. */
function contribution(
  moves: number,
  count: number,
  { occupations }: Occupied,
  factors: readonly FactorValues[],
  tables: Tables,
) {
  const orbitals = range(4).map((at) => tables(`orbitals${moves}_${at}`, [count]));
  const couplings = pairNamed(tables, `couplings${moves}`, [count], true);
  const isActive = [0, 2, ...[1, 3].slice(0, moves)]
    .map((at) => (at % 2 === 0 ? occupations : occupations.equal(0)).take(orbitals[at], 1))
    .reduce((a, b) => a.mul(b));
  const sum = (part: Value) => where(isActive, part, 0).sum(1);
  const found = moves === 0 ? [] : factors.map((factor) => factor.ratios(orbitals.slice(0, 2 * moves)));
  const values = found.reduce((product, { ratio }) => times(product, ratio), couplings);
  const spread = found.some((own) => own.spread)
    ? found.reduce((product, own) => product.mul(own.spread ?? sizeOf(own.ratio)), sizeOf(couplings))
    : undefined;
  return {
    energy: each(values, sum),
    size: sum(sizeOf(values)),
    bare: sum(sizeOf(couplings)),
    spread: spread && sum(spread),
  };
}

/**
 * ⟨x|H|ψ⟩/⟨x|ψ⟩, and its expected error in units of the rounding. That is relative to the energy, or to the sum of the
 * couplings that act if that is larger.
 * @param risk The same of ln ψ.
 */
export function localEnergies(
  counts: Terms["counts"],
  occupied: Occupied,
  factors: readonly FactorValues[],
  tables: Tables,
  risk: Value,
): { energy: Pair; risk: Value } {
  const { zeros } = occupied;
  const parts = counts.flatMap((count, moves) =>
    count > 0 ? [contribution(moves, count, occupied, factors, tables)] : [],
  );
  const energy = parts.reduce<Pair>((sum, part) => plus(sum, part.energy), { re: zeros, im: zeros });
  const [size, bare, spread] = (["size", "bare", "spread"] as const).map((key) =>
    added([zeros, ...parts.flatMap((part) => part[key] ?? [])]),
  );
  const scale = sizeOf(energy).max(bare);
  return {
    energy,
    risk: risk
      .mul(size)
      .add(spread)
      .div(where(scale, scale, 1)),
  };
}
