/** The geometry file and the `_hr.dat` layout of Wannier90, which RESPACK also uses for U, J and the density. */
import { range } from "../../src/arrays.js";
import type { Complex } from "../../src/complex.js";
import { InputError } from "../../src/errors.js";
import { MAX_SITES } from "../../src/lattice/space.js";
import { mapMatrix, mapVector } from "../../src/lattice/supercell.js";
import type { Matrix3, Vector3 } from "../../src/lattice/terms.js";
import { filledRows, type Row } from "../expert/table.js";
import { requireColumns } from "../expert/term-files.js";
import { parseInRange, parseInteger, parseReal } from "../text/numbers.js";
import type { TextFile, Warnings } from "../text/text-file.js";
import type { Bond } from "./lattices.js";

export interface WannierGeometry {
  /** Cartesian. */
  readonly vectors: Matrix3;
  /** Fractional. */
  readonly centres: Vector3[];
}

export interface WannierElement extends Bond {
  readonly value: Complex;
  readonly at: Row;
}

export function parseWannierGeometry(source: TextFile): WannierGeometry {
  const rows = filledRows(source.lines);
  const row = (at: number): Row => {
    if (at >= rows.length) throw new InputError(source, `at least ${at + 1} lines`, String(rows.length));
    return rows[at];
  };
  const coordinate = (at: number, axis: number) => parseReal(row(at), row(at).words[axis], "a coordinate");
  const orbitals = parseInRange(row(3), row(3).words[0], "a number of orbitals", 1, MAX_SITES);
  return {
    vectors: mapMatrix(coordinate),
    centres: range(orbitals).map((k) => mapVector((axis) => coordinate(4 + k, axis))),
  };
}

/** The elements between the first `orbitals` orbitals, in file order. */
export function parseWannierElements(source: TextFile, orbitals: number, warnings: Warnings): WannierElement[] {
  const rows = filledRows(source.lines.slice(1));
  if (rows.length < 2) throw new InputError(source, "a title, then the numbers of orbitals and of cells", "less");
  const size = parseInRange(rows[0], rows[0].words[0], "a number of orbitals", orbitals, MAX_SITES);
  const cells = parseInRange(rows[1], rows[1].words[0], "a number of cells", 1, 2 ** 31 - 1);
  let first = 2;
  for (let weights = 0; weights < cells && first < rows.length; weights += rows[first++].words.length) {
    const row = rows[first];
    if (row.words.some((word) => parseInteger(row, word, "a degeneracy") !== 1)) {
      warnings.add(row, "degeneracies other than 1 are ignored, as in HΦ and mVMC; Wannier90 divides by them.");
    }
  }
  if (rows.length - first !== cells * size * size) {
    throw new InputError(rows[rows.length - 1], `${cells * size * size} matrix elements`, String(rows.length - first));
  }
  return rows
    .slice(first)
    .map((at): WannierElement => {
      requireColumns(at, 7, "matrix elements");
      const [from, to] = [3, 4].map((column) => parseInRange(at, at.words[column], "an orbital", 1, size) - 1);
      const [re, im] = [5, 6].map((column) => parseReal(at, at.words[column], "a matrix element"));
      return { from, to, offset: mapVector((axis) => parseInteger(at, at.words[axis], "a cell")), value: [re, im], at };
    })
    .filter(({ from, to }) => from < orbitals && to < orbitals);
}
