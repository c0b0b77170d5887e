/** Parameters as the places in text files that they set. The files are then read as any others, so they cannot disagree with the model. */
import { entry } from "../../src/arrays.js";
import type { Molecule } from "../../src/molecule/model.js";
import type { Dependence, MoleculeFamily } from "../../src/wavefunctions/derivatives/variation.js";
import { formatReal } from "./numbers.js";
import { joinLines, type TextFile } from "./text-file.js";

/** A word of a file. Lines count from 1, and columns from 0. */
export interface Cell {
  readonly name: string;
  readonly line: number;
  readonly column: number;
}

export interface Knob {
  readonly group: string;
  readonly dependence: Dependence;
  /** Whether it is the logarithm of a factor on a length or an exponent. */
  readonly nonlinear?: boolean;
  /** Each cell's number, given the value of any knob. All knobs start at 0, where the files are as they were. */
  readonly cells: readonly (Cell & { readonly value: (valueOf: (knob: Knob) => number, own: number) => number })[];
}

export interface FileFamily extends MoleculeFamily {
  /** Of each parameter. */
  readonly groups: readonly string[];
  readonly firstNonlinear: number;
  files(values: Float64Array): Map<string, string>;
}

function replaceWord(line: string, column: number, value: number): string {
  const word = [...line.matchAll(/\s*[^\s,]+/g)][column];
  return `${line.slice(0, word.index)} ${formatReal(value)}${line.slice(word.index + word[0].length)}`;
}

/** @param read Builds the molecule from the changed files. */
export function fileFamily(
  texts: ReadonlyMap<string, TextFile>,
  unsorted: readonly Knob[],
  read: (files: ReadonlyMap<string, string>) => Molecule,
): FileFamily {
  const knobs = unsorted.toSorted((a, b) => Number(a.nonlinear ?? false) - Number(b.nonlinear ?? false));
  const places = new Map(knobs.map((knob, at) => [knob, at]));
  const files = (values: Float64Array) => {
    const all = new Map([...texts].map(([name, { lines }]) => [name, lines.map(({ text }) => text)]));
    const valueOf = (knob: Knob) => values[places.get(knob) ?? -1];
    knobs.forEach(({ cells }, at) => {
      for (const { name, line, column, value } of cells) {
        const lines = entry(all, name, () => []);
        lines[line - 1] = replaceWord(lines[line - 1], column, value(valueOf, values[at]));
      }
    });
    return new Map([...all].map(([name, lines]) => [name, joinLines(lines)]));
  };
  return {
    groups: knobs.map(({ group }) => group),
    dependences: knobs.map(({ dependence }) => dependence),
    firstNonlinear: knobs.filter(({ nonlinear }) => !nonlinear).length,
    files,
    molecule: (values) => read(files(values)),
  };
}
