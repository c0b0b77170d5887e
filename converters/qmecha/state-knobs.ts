/** The free coefficients of a saved determinant, geminal or Pfaffian: the classes of its `_s.sav`. */
import { range } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import type { Dependence } from "../../src/wavefunctions/derivatives/variation.js";
import type { Knob } from "../text/knobs.js";
import type { TextFile } from "../text/text-file.js";
import { Records, type Row } from "./records.js";
import { COLUMNS_PER_BLOCK } from "./states.js";
import { type Spins, total } from "./system.js";

export interface SavedNumber {
  readonly row: Row;
  readonly column: number;
}

/** A section of a saved file, by the indices of each element. */
type Section = Map<string, SavedNumber>;

/** Numbers that change together. @param signs Of each, where they are not all +1. */
export function knobOf(
  name: string,
  group: string,
  numbers: readonly SavedNumber[],
  kind: Dependence | "positive",
  signs: readonly number[] = [],
): Knob {
  const cells = numbers.map(({ row, column }, at) => {
    const start = row.real(column);
    const value = (_: unknown, own: number) =>
      kind === "positive" ? start * Math.exp(own) : start + (signs.at(at) ?? 1) * own;
    return { name, line: row.at.line, column, value };
  });
  return kind === "positive"
    ? { group, dependence: "other", nonlinear: true, cells }
    : { group, dependence: kind, cells };
}

function columns(records: Records, count: number, functions: number, numbered: boolean): Section {
  const section: Section = new Map();
  if (count > 0) records.comment();
  for (let first = 0; first < count; first += COLUMNS_PER_BLOCK) {
    if (numbered) records.row("the numbers of the columns");
    records.rows(functions, "orbital coefficients").forEach((row, at) => {
      for (const column of range(Math.min(COLUMNS_PER_BLOCK, count - first)))
        section.set(`${at + 1} ${first + column + 1}`, { row, column });
    });
  }
  return section;
}

const listed = (records: Records, indices: number): Section =>
  new Map(
    records.table("coefficients").map((row) => [
      range(indices)
        .map((at) => row.integer(at))
        .join(" "),
      { row, column: indices },
    ]),
  );

/** For each pair of tables in the `_s.sav`, in its order: the parameter sets that it governs, each with its sections. */
function governed(
  records: Records,
  type: string,
  spins: Spins,
  functions: number,
): { indices: number; sets: Section[][] }[] {
  const restricted = type.startsWith("r");
  const table = (indices: number, ...sets: Section[][]) => ({ indices, sets });
  const both = (up: Section, down: Section) => (restricted ? table(2, [up, down]) : table(2, [up], [down]));
  const optional = (present: boolean, indices = 2): Section =>
    present ? listed(records, indices) : new Map<string, SavedNumber>();
  if (type === "psg") return [table(2, [columns(records, total(spins), functions, true)])];
  if (type.endsWith("sd")) {
    const [up, down] = [spins.up, spins.down].map((count) => columns(records, count, functions, false));
    return restricted && up.size > 0
      ? [table(2, [up, down])]
      : [up, down].filter(({ size }) => size > 0).map((own) => table(2, [own]));
  }
  if (type.endsWith("sg")) return range(spins.up > spins.down ? 2 : 1).map(() => table(2, [listed(records, 2)]));
  if (type.endsWith("pf")) {
    const triplets = both(optional(spins.up > 1), optional(spins.down > 1));
    const singlet = table(2, [listed(records, 2)]);
    return [singlet, triplets, ...range(2 * (total(spins) % 2)).map(() => table(1, [listed(records, 1)]))];
  }
  const [up, upBorder, down, downBorder] = [spins.up > 0, spins.up % 2, spins.down > 0, spins.down % 2].map((present) =>
    optional(Boolean(present)),
  );
  const borders = [upBorder, downBorder].filter(({ size }) => size > 0);
  return [both(up, down), ...borders.map((border) => table(2, [border]))];
}

/** @param functions The size of the basis. */
export function stateKnobs(
  name: string,
  [values, ties]: readonly TextFile[],
  { type, spins, functions }: { type: string; spins: Spins; functions: number },
  dependence: Dependence,
): Knob[] {
  const tables = new Records(ties);
  const taken = new Set<SavedNumber>();
  return governed(new Records(values), type, spins, functions).flatMap(({ indices, sets }) => {
    tables.table("non-zero elements");
    return tables.table("independent parameters").flatMap((row) => {
      const members = range(row.integer(0, 1)).map((member) => {
        const [first, ...rest] = range(indices).map((at) =>
          row.integer(1 + member * indices + at, -Number.MAX_SAFE_INTEGER),
        );
        return { key: [Math.abs(first), ...rest].join(" "), sign: Math.sign(first) };
      });
      return sets.flatMap((sections) => {
        const found = sections.flatMap((section) =>
          members.flatMap(({ key, sign }) =>
            section.has(key) ? { number: section.get(key) as SavedNumber, sign } : [],
          ),
        );
        if (found.length === 0 && sections.some(({ size }) => size > 0))
          throw new InputError(row.at, `elements that ${values.file} lists`, `the element ${members[0].key}`);
        if (found.some(({ number }) => taken.has(number)))
          throw new InputError(row.at, "each element in one class", "one in two");
        for (const { number } of found) taken.add(number);
        return found.length > 0
          ? knobOf(
              name,
              "dl_opt",
              found.map(({ number }) => number),
              dependence,
              found.map(({ sign }) => sign),
            )
          : [];
      });
    });
  });
}
