/** The multideterminant section of gwfn.data and stowfn.data. */
import { range } from "../../../src/arrays.js";
import { InputError, UnsupportedInput } from "../../../src/errors.js";
import type { Determinant } from "../../../src/molecule/model.js";
import { parseInRange, parseReal } from "../../text/numbers.js";
import { type Line, quote, words } from "../../text/text-file.js";
import { type DocumentReader, isFiller } from "./document.js";

export interface Excitations {
  readonly kind: string;
  readonly coefficients: readonly number[];
  readonly changes: readonly Line[];
}

/** Reads up to the first orbital coefficient. */
export function readExcitations(reader: DocumentReader): Excitations {
  reader.heading("MULTIDETERMINANT INFORMATION");
  const lines = reader.linesUpTo("ORBITAL COEFFICIENTS").filter((line) => !isFiller(line));
  const end = reader.at;
  reader.rule();
  const firstWord = (index: number) => words(lines.at(index)?.text ?? "").at(0);
  const kind = firstWord(0)?.toUpperCase() ?? "";
  if (!["GS", "SD", "MD"].includes(kind)) throw new InputError(lines.at(0) ?? end, "GS, SD or MD", quote(kind));
  if (kind !== "MD") return { kind, coefficients: [1], changes: lines.slice(1) };
  const count = parseInRange(lines.at(1) ?? end, firstWord(1), "the number of determinants", 1, lines.length - 2);
  const coefficients = range(count).map((k) => parseReal(lines[2 + k], firstWord(2 + k), `determinant ${k + 1}`));
  return { kind, coefficients, changes: lines.slice(2 + count) };
}

/** A promoted orbital takes the column that it vacates. @param orbitalCounts For each set. */
export function excitedDeterminants(
  { kind, coefficients, changes }: Excitations,
  electrons: readonly [number, number],
  orbitalCounts: readonly number[],
): Determinant[] | undefined {
  if (kind === "GS") {
    if (changes.length === 0) return undefined;
    throw new InputError(changes[0], "nothing after GS", quote(changes[0].text.trim()));
  }
  const columns = coefficients.map(() => electrons.map(range));
  for (const line of changes) {
    const fields = words(line.text.toUpperCase());
    if (fields[0] !== "DET" || fields[3] !== "PR") {
      const advice = "Only promotions are implemented.";
      const Refusal = fields[0] === "DET" && ["PL", "MI"].includes(fields[3]) ? UnsupportedInput : InputError;
      throw new Refusal(line, "DET determinant spin PR orbital 1 orbital 1", quote(line.text.trim()), advice);
    }
    const index = (at: number, what: string, most: number) => parseInRange(line, fields.at(at), what, 1, most) - 1;
    const spin = index(2, "the spin", 2);
    const occupied = columns[index(1, "the determinant", columns.length)][spin];
    const [from, to] = [4, 6].map((at) => index(at, "an orbital", orbitalCounts.at(spin) ?? orbitalCounts[0]));
    for (const at of [5, 7]) index(at, "the k point of a molecule", 1);
    if (!occupied.includes(from) || occupied.includes(to)) {
      throw new InputError(line, "a promotion from an occupied orbital to an empty one", `${from + 1} to ${to + 1}`);
    }
    occupied[occupied.indexOf(from)] = to;
  }
  return columns.map(([up, down], k) => ({ coefficient: coefficients[k], up, down }));
}
