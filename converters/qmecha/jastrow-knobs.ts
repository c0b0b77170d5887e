/** The free numbers of jst.sav and frmbss.sav. Their ties are not saved, so they are told from equal values. */
import { entry, range } from "../../src/arrays.js";
import type { Knob } from "../text/knobs.js";
import type { TextFile } from "../text/text-file.js";
import { type CentreBasis, readCuspForm } from "./basis.js";
import { cuspBlocks } from "./cusps.js";
import { Records } from "./records.js";
import { knobOf, type SavedNumber } from "./state-knobs.js";
import type { MoleculeFile } from "./system.js";

type Kind = Parameters<typeof knobOf>[3];

/** Numbers with the same key become one knob. */
class Ties {
  private readonly classes = new Map<string, { group: string; kind: Kind; numbers: SavedNumber[]; signs: number[] }>();

  add(key: string, group: string, kind: Kind, number: SavedNumber, sign = 1): void {
    const { numbers, signs } = entry(this.classes, `${group} ${key}`, () => ({ group, kind, numbers: [], signs: [] }));
    numbers.push(number);
    signs.push(sign);
  }

  knobs(name: string): Knob[] {
    return [...this.classes.values()].map(({ group, kind, numbers, signs }) =>
      knobOf(name, group, numbers, kind, signs),
    );
  }
}

function numbersOf(records: Records, count: number): SavedNumber[] {
  const numbers: SavedNumber[] = [];
  while (numbers.length < count) {
    const row = records.row("cusp parameters");
    numbers.push(...row.words.slice(0, count - numbers.length).map((_, column) => ({ row, column })));
  }
  return numbers;
}

const valueOf = ({ row, column }: SavedNumber) => row.real(column);
/** Groups of positrons' parameters start with this. */
export const POSITRONIC = "positronic ";

function tieCusps(records: Records, system: MoleculeFile, ties: Ties): void {
  for (const { name, nuclear } of cuspBlocks(system)) {
    if (name === "electron-nucleus" || name === "electron-electron") records.comment();
    const head = records.row("a block of cusps");
    const { type, order } = readCuspForm(head);
    const prefix = name.includes("positron") ? POSITRONIC : "";
    for (const component of range(head.integer(2))) {
      const numbers = [1, order, type === 3 ? 0 : order].flatMap((count) => numbersOf(records, count));
      const key = `${name} ${nuclear ? system.species[component] : component} ${numbers.map(valueOf).join()}`;
      numbers.forEach((number, at) => {
        const group = prefix + (at > order ? "jce_opt" : nuclear ? "jc1_opt" : "jc2_opt");
        ties.add(`${key} ${at}`, group, at === 0 || at > order ? "positive" : "other", number);
      });
    }
  }
}

function tieTable(records: Records, group: string, flags: readonly string[], indices: number, ties: Ties): void {
  const head = records.comment().row("a count and flags");
  const present = flags.filter((_, at) => head.logical(at + 1));
  records.rows(head.integer(0, 0, Number.MAX_SAFE_INTEGER), "Jastrow coefficients").forEach((row, line) => {
    present.forEach((flag, at) => {
      const number = { row, column: indices + at };
      const [value, pair] = [valueOf(number), range(indices).map((column) => row.integer(column))];
      const place = indices === 0 ? line : (flag === "pe" ? pair : pair.toSorted((a, b) => a - b)).join();
      const key = `${flag} ${value === 0 ? `at ${place}` : Math.abs(value)}`;
      ties.add(key, (flag.includes("p") ? POSITRONIC : "") + group, "copied", number, value < 0 ? -1 : 1);
    });
  });
}

export function jastrowKnobs(name: string, text: TextFile, system: MoleculeFile): Knob[] {
  const [records, ties] = [new Records(text), new Ties()];
  tieCusps(records, system, ties);
  tieTable(records, "jd1_opt", ["e", "", "p"], 0, ties);
  tieTable(records, "jd2_opt", ["ee", "", "", "pe", "", "pp"], 2, ties);
  return ties.knobs(name);
}

/** Equal shells of one species stay equal, and so do the components of a shell. */
export function basisKnobs(
  name: string,
  text: TextFile,
  centres: readonly CentreBasis[],
  species: readonly string[],
): Knob[] {
  const ties = new Ties();
  centres.forEach(({ orbital, jastrow }, centre) => {
    for (const [letter, shells] of [
      ["d", orbital],
      ["j", jastrow],
    ] as const) {
      for (const { at, l, primitives } of shells) {
        new Records(text, at.line).rows(primitives.length, "a primitive").forEach((row, k) => {
          const key = `${species[centre]} ${l} ${JSON.stringify(primitives)} ${k}`;
          ties.add(key, `${letter}e_opt`, "positive", { row, column: 0 });
          if (primitives.length > 1) ties.add(key, `${letter}c_opt`, "other", { row, column: 1 });
        });
      }
    }
  });
  return ties.knobs(name);
}
