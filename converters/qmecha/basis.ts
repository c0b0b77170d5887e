/** The basis file, and the saved bases that override its numbers. */
import { InputError, type Position } from "../../src/errors.js";
import { quote, type TextFile, type Warnings } from "../text/text-file.js";
import { Records, type Row } from "./records.js";
import { componentsOf, readShells, SHELL_LETTERS, type ShellRecord } from "./shells.js";
import { speciesName, type Spins, type System, total } from "./system.js";

/** The components of the functions on one centre. */
export interface CentreBasis {
  readonly orbital: readonly ShellRecord[];
  readonly jastrow: readonly ShellRecord[];
}

export interface CuspForm {
  readonly type: number;
  readonly order: number;
}

export interface BasisFile {
  readonly at: Position;
  readonly electronType: string;
  readonly positronType: string | undefined;
  /** Positron pairs have the form of electron pairs. */
  readonly cusps: Record<"en" | "pn" | "ee" | "ep", CuspForm>;
  readonly species: ReadonlyMap<string, CentreBasis>;
}

export const NO_CUSP: CuspForm = { type: 0, order: 0 };
export const readCuspForm = (row: Row, column = 0): CuspForm => ({
  type: row.integer(column, 0, 3),
  order: row.integer(column + 1, 0, 100),
});

/** The type that QMeCha uses when it is asked for this one. */
function effectiveType(type: string, { up, down }: Spins): string {
  const family = type.slice(1);
  if (down === 0 && (family === "sg" || family === "pf")) return "utg";
  if (up === 1 && down === 1 && family !== "sd") return family === "tg" ? "usd" : "rsg";
  return up !== down && (family === "pf" || family === "tg") ? `u${family}` : type;
}

function readType(row: Row, column: number, spins: Spins, warnings: Warnings): string {
  const asked = row.words.at(column)?.toLowerCase() ?? "";
  if (column === 1 && asked === "psg") return asked;
  if (!/^[ru](sd|sg|pf|tg)$/.test(asked))
    throw new InputError(
      row.at,
      `a wavefunction type for the ${column ? "positrons" : "electrons"}, such as rsd or usg`,
      quote(asked),
    );
  const type = effectiveType(asked, spins);
  if (type !== asked)
    warnings.add(
      row.at,
      `QMeCha changes the type ${asked} to ${type} for ${spins.up} up and ${spins.down} down; so does qmcbridge.`,
    );
  return type;
}

function readCentre(records: Records, head: Row, column: number): CentreBasis {
  const orbital = readShells(records, head.integer(column));
  const count = head.integer(column + 1);
  return { orbital, jastrow: count > 0 ? readShells(records.comment(), count) : [] };
}

export function parseBasis(text: TextFile, { electrons, positrons }: System, warnings: Warnings): BasisFile {
  const records = new Records(text);
  const mixed = total(positrons) > 0;
  const types = records.comment().row("the wavefunction type");
  const electronType = readType(types, 0, electrons, warnings);
  const [[en, pn], [ee, ep]] = ["nuclear", "pair"].map((name) => {
    const row = records.comment().row(`the type and order of the ${name} cusp`);
    return [readCuspForm(row), mixed ? readCuspForm(row, 2) : NO_CUSP];
  });
  const species = new Map<string, CentreBasis>();
  while (!records.comment().ended) {
    const head = records.row("a species and its numbers of shells");
    const name = speciesName(head.words[0]);
    if (species.has(name)) throw new InputError(head.at, `one basis for ${head.words[0]}`, "a second one");
    const { orbital, jastrow } = readCentre(records, head, 1);
    species.set(name, { orbital: componentsOf(orbital), jastrow: componentsOf(jastrow) });
  }
  const positronType = mixed ? readType(types, 1, positrons, warnings) : undefined;
  return { at: types.at, electronType, positronType, cusps: { en, pn, ee, ep }, species };
}

export function basisOf({ at, species }: BasisFile, name: string): CentreBasis {
  const found = species.get(name);
  if (!found) throw new InputError({ file: at.file }, `a basis for ${name}`, "none");
  return found;
}

/** frmbss.sav, whose centres have names, or epobss.sav. They must have the shells of the basis file. */
export function parseSavedBasis(text: TextFile, declared: readonly CentreBasis[], named: boolean): CentreBasis[] {
  const records = new Records(text).comment();
  const shape = ({ orbital, jastrow }: CentreBasis) =>
    [orbital, jastrow]
      .map((part) => part.map(({ l }) => SHELL_LETTERS[l]).join(""))
      .join(" ")
      .trim();
  const centres = declared.map((expected) => {
    const head = records.row("the numbers of functions on a centre");
    const saved = readCentre(records, head, Number(named));
    if (shape(saved) === shape(expected)) return saved;
    throw new InputError(head.at, `the functions of the basis file, ${shape(expected)}`, shape(saved) || "none");
  });
  if (named) records.finish(`${declared.length} atoms`);
  return centres;
}
