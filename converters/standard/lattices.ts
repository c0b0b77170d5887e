/** The built-in lattices. */
import { range } from "../../src/arrays.js";
import { mapVector } from "../../src/lattice/supercell.js";
import type { Vector3 } from "../../src/lattice/terms.js";

/** A bond from a site of the home cell to a site of the cell at `offset`. */
export interface Bond {
  readonly from: number;
  readonly to: number;
  readonly offset: Vector3;
}

export interface LatticeType {
  readonly name: string;
  /** How many of W, L and Height it takes. Chains and ladders run along L. */
  readonly dimensions: 1 | 2 | 3;
  /** The sites of a cell, in fractional coordinates. */
  readonly basis: readonly Vector3[];
  /** By keyword suffix. */
  readonly bonds: Readonly<Record<string, readonly Bond[]>>;
  /** The suffixes of the simplified keywords that also set a bond. By default, its own without the digit. */
  readonly simplified?: (suffix: string) => string[];
}

const bond = (from: number, to: number, ...offset: number[]): Bond => ({
  from,
  to,
  offset: mapVector((axis) => offset.at(axis) ?? 0),
});
const steps = (...offsets: number[][]): Bond[] => offsets.map((offset) => bond(0, 0, ...offset));
const ORIGIN: Vector3 = [0, 0, 0];

const chain: LatticeType = {
  name: "chain",
  dimensions: 1,
  basis: [ORIGIN],
  bonds: { "0": steps([0, 1]), "0'": steps([0, 2]), "0''": steps([0, 3]) },
};

/** Open along the rungs. */
export function ladder(legs: number): LatticeType {
  const along = (cells: number) => range(legs).map((leg) => bond(leg, leg, 0, cells));
  const across = (cells: number) => range(legs - 1).map((leg) => bond(leg, leg + 1, 0, cells));
  return {
    name: "ladder",
    dimensions: 1,
    basis: range(legs).map((leg) => [leg / legs, 0, 0]),
    bonds: { "0": across(0), "1": along(1), "1'": along(2), "2": across(1), "2'": across(-1) },
    simplified: () => [],
  };
}

// prettier-ignore
const square: LatticeType = {
  name: "square",
  dimensions: 2,
  basis: [ORIGIN],
  bonds: {
    "0": steps([1, 0]), "1": steps([0, 1]),
    "0'": steps([1, 1]), "1'": steps([1, -1]),
    "0''": steps([2, 0]), "1''": steps([0, 2]),
  },
};

// prettier-ignore
const triangular: LatticeType = {
  name: "triangular",
  dimensions: 2,
  basis: [ORIGIN],
  bonds: {
    "0": steps([1, 0]), "1": steps([0, 1]), "2": steps([1, -1]),
    "0'": steps([-1, 2]), "1'": steps([2, -1]), "2'": steps([1, 1]),
    "0''": steps([2, 0]), "1''": steps([0, 2]), "2''": steps([2, -2]),
  },
};

// prettier-ignore
const honeycomb: LatticeType = {
  name: "honeycomb",
  dimensions: 2,
  basis: [ORIGIN, [1 / 3, 1 / 3, 0]],
  bonds: {
    "0": [bond(0, 1)], "1": [bond(1, 0, 1, 0)], "2": [bond(1, 0, 0, 1)],
    "0'": [bond(0, 0, 1, -1), bond(1, 1, 1, -1)],
    "1'": [bond(0, 0, 0, 1), bond(1, 1, 0, 1)],
    "2'": [bond(0, 0, 1, 0), bond(1, 1, 1, 0)],
    "0''": [bond(0, 1, -1, -1)], "1''": [bond(0, 1, 1, -1)], "2''": [bond(0, 1, -1, 1)],
  },
};

// prettier-ignore
const kagome: LatticeType = {
  name: "kagome",
  dimensions: 2,
  basis: [ORIGIN, [0.5, 0, 0], [0, 0.5, 0]],
  bonds: {
    "0": [bond(1, 2), bond(1, 2, 1, -1)],
    "1": [bond(0, 2), bond(2, 0, 0, 1)],
    "2": [bond(0, 1), bond(1, 0, 1, 0)],
    "0'": [bond(1, 2, 1, 0), bond(2, 1, 0, 1)],
    "1'": [bond(2, 0, 1, 0), bond(0, 2, 1, -1)],
    "2'": [bond(1, 0, 0, 1), bond(0, 1, -1, 1)],
  },
};

// prettier-ignore
const cubic: LatticeType = {
  name: "cubic",
  dimensions: 3,
  basis: [ORIGIN],
  bonds: {
    "0": steps([1, 0, 0]), "1": steps([0, 1, 0]), "2": steps([0, 0, 1]),
    "0'": steps([0, 1, 1], [0, 1, -1]), "1'": steps([1, 0, 1], [-1, 0, 1]), "2'": steps([1, 1, 0], [1, -1, 0]),
    "''": steps([1, 1, 1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]),
  },
};

// prettier-ignore
const fcc: LatticeType = {
  name: "fcc",
  dimensions: 3,
  basis: [ORIGIN],
  bonds: {
    "0": steps([1, 0, 0], [0, 1, -1]), "1": steps([0, 1, 0], [-1, 0, 1]), "2": steps([0, 0, 1], [1, -1, 0]),
    "0'": steps([-1, 1, 1]), "1'": steps([1, -1, 1]), "2'": steps([1, 1, -1]),
  },
};

// prettier-ignore
const pyrochlore: LatticeType = {
  name: "pyrochlore",
  dimensions: 3,
  basis: [ORIGIN, [0.5, 0, 0], [0, 0.5, 0], [0, 0, 0.5]],
  bonds: {
    "0": [bond(0, 1), bond(1, 0, 1, 0, 0)], "0'": [bond(2, 3), bond(3, 2, 0, -1, 1)],
    "1": [bond(0, 2), bond(2, 0, 0, 1, 0)], "1'": [bond(3, 1), bond(1, 3, 1, 0, -1)],
    "2": [bond(0, 3), bond(3, 0, 0, 0, 1)], "2'": [bond(1, 2), bond(2, 1, -1, 1, 0)],
  },
  // The primed bonds join nearest neighbours too.
  simplified: () => [""],
};

const named = <T>(type: T, ...names: string[]) => names.map((name) => [name, type] as const);
const withSuffix = <T>(type: T, ...names: string[]) =>
  named(type, ...names.flatMap((name) => [name, `${name}lattice`]));

export const LATTICES = Object.fromEntries<LatticeType | "ladder" | "wannier90">([
  ...withSuffix(chain, "chain"),
  ...withSuffix("ladder" as const, "ladder"),
  ...withSuffix(square, "square", "tetragonal"),
  ...withSuffix(triangular, "triangular"),
  ...withSuffix(honeycomb, "honeycomb"),
  ...withSuffix(kagome, "kagome"),
  ...named(cubic, "cubic", "simplecubic", "orthorhombic", "simpleorthorhombic"),
  ...named(fcc, "fcc", "fccubic", "face-centeredcubic", "fco", "fcorthorhombic", "face-centeredorthorhombic"),
  ...named(pyrochlore, "pyrochlore"),
  ...named("wannier90" as const, "wannier90"),
]);
