/** The molecule file and the pseudopotential file. */
import { range, sum } from "../../src/arrays.js";
import { InputError, type Position } from "../../src/errors.js";
import type { Vector3 } from "../../src/lattice/terms.js";
import type { Nucleus } from "../../src/molecule/basis.js";
import { atomicNumber, ELEMENTS } from "../../src/molecule/elements.js";
import type { AnalyticPseudopotential } from "../../src/molecule/pseudopotential.js";
import type { NonLocalSettings } from "../../src/montecarlo/molecule/pseudo-energy.js";
import { quote, type TextFile, type Warnings } from "../text/text-file.js";
import { type Namelist, requireNamelist } from "./namelist.js";
import { MAX_COUNT, Records, type Row } from "./records.js";

const BOHR_PER_ANGSTROM = 1.88972612462577;

/** The points of each grid, and the l that it integrates exactly. QMeCha rounds other numbers down. */
const GRIDS = [
  [4, 2],
  [6, 3],
  [12, 5],
  [18, 5],
  [26, 7],
  [32, 9],
  [50, 11],
];

export interface Pseudopotentials {
  readonly byElement: ReadonlyMap<number, { core: number; potential: AnalyticPseudopotential }>;
  readonly nonLocal: NonLocalSettings;
  readonly determinantLocality: boolean;
}

export interface Spins {
  readonly up: number;
  readonly down: number;
}

/** What decides the form of the saved files and the slopes of the cusps. */
export interface System {
  readonly nuclei: readonly Nucleus[];
  readonly electrons: Spins & { readonly mass: number };
  readonly positrons: Spins & { readonly mass: number };
}

export interface MoleculeFile extends System {
  /** Of each atom, the name of its species. */
  readonly species: readonly string[];
  readonly field: Vector3 | undefined;
}

export const total = ({ up, down }: Spins): number => up + down;

export function readPosition(list: Namelist, row: Row, column: number): Vector3 {
  const unit = list.choice("units", ["bohr", "angs"]) === "angs" ? BOHR_PER_ANGSTROM : 1;
  return [unit * row.real(column), unit * row.real(column + 1), unit * row.real(column + 2)];
}

/** QMeCha gives other elements no charge. */
export const isKnownElement = (element: number): boolean => element <= 36 || element === 54;

/** The name of a species, in the letter case of an element's symbol. */
export const speciesName = (word = ""): string => word.toLowerCase().replace(/[a-z]/, (letter) => letter.toUpperCase());

function elementOf(at: Position, name: string): number {
  const symbol = /^\*?([A-Z][a-z]?)\d*$/.exec(speciesName(name))?.[1] ?? "";
  const element = symbol === "Gh" ? 0 : symbol === "X" ? undefined : atomicNumber(symbol);
  if (element === undefined) throw new InputError(at, "an atom such as O, *O, H1 or Gh", quote(name));
  return element;
}

export function parsePseudopotentials(text: TextFile): Pseudopotentials {
  const list = requireNamelist(text, "pseudo").allowOnly(["n_pseudo", "ene_psd_cut", "n_psd_grd_pnts", "psd_int_mthd"]);
  const records = new Records(text, list.end);
  const byElement = new Map<number, { core: number; potential: AnalyticPseudopotential }>();
  for (let left = list.integer("n_pseudo") ?? 0; left > 0; left--) {
    const head = records.row("an element, its channels and its core electrons");
    const element = elementOf(head.at, head.words[0]);
    if (byElement.has(element)) throw new InputError(head.at, "one potential for each element", "a second one");
    const counts = records.row("the terms of each channel");
    const [local, ...nonLocal] = range(head.integer(1, 1, 7)).map((channel) =>
      records.rows(counts.integer(channel), "a term: n, exponent, coefficient").map((row) => ({
        power: row.integer(0, 0, 20) - 2,
        exponent: row.positive(1),
        coefficient: row.real(2),
      })),
    );
    byElement.set(element, { core: head.integer(2, 0, element), potential: { kind: "analytic", local, nonLocal } });
  }
  const points = list.integer("n_psd_grd_pnts", 4) ?? 6;
  const degree = Math.max(...GRIDS.filter(([size]) => size <= points).map(([, l]) => l));
  return {
    byElement,
    nonLocal: { degree, negligible: list.real("ene_psd_cut") ?? 1e-5 },
    determinantLocality: list.integer("psd_int_mthd", 0, 1) === 1,
  };
}

function readNucleus(list: Namelist, row: Row, pseudopotentials: Pseudopotentials | undefined): Nucleus {
  const element = elementOf(row.at, row.words[0]);
  if (!isKnownElement(element))
    throw new InputError(row.at, "an element that QMeCha knows: H to Kr, or Xe", row.words[0]);
  const position = readPosition(list, row, 1);
  if (!row.words[0].startsWith("*")) return { element, charge: element, position };
  const found = pseudopotentials?.byElement.get(element);
  if (!found) throw new InputError(row.at, `a pseudopotential for ${ELEMENTS[element]} in fle_pspot`, "none");
  return { element, charge: element - found.core, position, pseudopotential: found.potential };
}

function splitSpins(list: Namelist, count: number, what: string, spinKey: string, massKey: string) {
  const spin = list.real(spinKey);
  const byMultiplicity = spin === undefined && what === "electrons";
  const excess = byMultiplicity ? (list.integer("mult", 1) ?? 1) - 1 : 2 * (spin ?? 0);
  const down = (count - excess) / 2;
  if (!Number.isInteger(down) || down < 0 || excess < 0) {
    throw new InputError(
      list.at(byMultiplicity ? "mult" : spinKey),
      `a ${byMultiplicity ? "multiplicity" : "spin"} that ${count} ${what} can have`,
      byMultiplicity ? `mult = ${excess + 1}` : `${spinKey} = ${excess / 2}`,
      "The charge and the multiplicity cannot both hold.",
    );
  }
  const mass = list.real(massKey) ?? 1;
  if (mass <= 0) throw new InputError(list.at(massKey), "a positive mass", String(mass));
  return { up: count - down, down, mass };
}

export function parseMolecule(
  text: TextFile,
  pseudopotentials: Pseudopotentials | undefined,
  warnings: Warnings,
): MoleculeFile {
  const list = requireNamelist(text, "molsys");
  list.allowOnly("n_at chrg mult n_el spin_e n_po spin_p m_e m_p ext_e_field units".split(" "));
  const records = new Records(text, list.end);
  const rows = records.rows(list.integer("n_at") ?? 0, "an atom and its position");
  if (!records.ended) warnings.add(records.row("text").at, `what follows the n_at = ${rows.length} atoms is ignored.`);
  const nuclei = rows.map((row) => readNucleus(list, row, pseudopotentials));
  const positronCount = list.integer("n_po") ?? 0;
  if (positronCount > 0 && list.integer("n_el") === undefined)
    throw new InputError(
      list.at("n_po"),
      "n_el beside n_po",
      "none",
      "QMeCha would ignore chrg and take no electrons.",
    );
  const neutral = sum(nuclei.map(({ charge }) => charge)) + positronCount;
  const charge = list.integer("chrg", -MAX_COUNT, neutral);
  const count = list.integer("n_el") ?? neutral - (charge ?? 0);
  const electrons = splitSpins(list, count, "electrons", "spin_e", "m_e");
  const multiplicity = electrons.up - electrons.down + 1;
  if (charge !== undefined && charge !== neutral - count)
    warnings.add(list.at("chrg"), `n_el overrides chrg: the charge is ${neutral - count}.`);
  if ((list.integer("mult") ?? multiplicity) !== multiplicity)
    warnings.add(list.at("mult"), `spin_e overrides mult: the multiplicity is ${multiplicity}.`);
  return {
    nuclei,
    species: rows.map(({ words }) => speciesName(words[0])),
    electrons,
    positrons: splitSpins(list, positronCount, "positrons", "spin_p", "m_p"),
    field: list.vector("ext_e_field"),
  };
}
