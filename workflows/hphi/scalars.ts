/** The totals that HΦ prints beside an eigenstate's energy. */
import type { Scalar } from "../../converters/hphi/outputs.js";
import type { Scalars } from "../../converters/hphi/write-outputs.js";
import { range } from "../../src/arrays.js";
import type { SplitVector } from "../../src/complex.js";
import { Expectations } from "../../src/exact/expectation.js";
import type { SplitBasis } from "../../src/exact/split-basis.js";
import { type LatticeSpace, particleCount, spaceKind } from "../../src/lattice/space.js";
import { density, type Term, totalDoublon, totalSpinSquared, totalSz } from "../../src/lattice/terms.js";

type Total = Exclude<Scalar, "energy">;

/** The value that the sector fixes, if it does. */
export function fixedValue(space: LatticeSpace, quantity: Scalar): number | undefined {
  const { sector, twoS } = space;
  const isSpin = spaceKind(space) === "spin";
  if (quantity === "sz") return sector.twoSz === undefined ? undefined : sector.twoSz / 2;
  // HΦ counts local spins as electrons, except in a spin model at fixed Sz.
  if (quantity === "electrons" && isSpin) return sector.twoSz === undefined ? twoS.length : 0;
  if (quantity === "electrons" && sector.electrons !== undefined) return particleCount(space);
  return quantity === "doublon" && isSpin ? 0 : undefined;
}

export function scalarOperator({ twoS }: LatticeSpace, quantity: Total): Term[] {
  if (quantity === "electrons") return range(twoS.length).flatMap(density);
  return { doublon: totalDoublon, sz: totalSz, spinSquared: totalSpinSquared }[quantity](twoS);
}

/** The function that measures the totals in a unit vector. */
export function scalarMeter(basis: SplitBasis, totals: readonly Total[]): (vector: SplitVector) => Scalars {
  const fixed = totals.map((quantity) => fixedValue(basis.space, quantity));
  const operators = totals.map((quantity, at) =>
    fixed[at] === undefined ? scalarOperator(basis.space, quantity) : [],
  );
  const expectations = new Expectations(basis, operators);
  return (vector) =>
    Object.fromEntries(totals.map((quantity, at) => [quantity, fixed[at] ?? expectations.value(at, vector)[0]]));
}
