/** The MDET block (manual 7.4.5): determinants as changes to the lowest orbitals. */
import { range, sortingSign } from "../../../src/arrays.js";
import { InputError, type Position, RequestError, UnsupportedInput } from "../../../src/errors.js";
import type { Determinant, Molecule } from "../../../src/molecule/model.js";
import { formatReal, parseInRange, parseInteger, parseReal, requireRange } from "../../text/numbers.js";
import { type Line, quote } from "../../text/text-file.js";
import { type Block, refuseLine, valuesOf } from "./blocks.js";
import type { CorrelationContext } from "./context.js";

interface Coefficient {
  readonly at: Position;
  readonly isRatio: boolean;
  /** With any ratio multiplied out. */
  readonly value: number;
  readonly label: number;
  readonly flag: number;
}

export interface MdetDocument {
  readonly at: Position;
  readonly kind: string;
  readonly coefficients: readonly Coefficient[];
  /** Left as text, because periodic systems allow more than molecules do. */
  readonly excitations: readonly Line[];
}

function readCoefficients(lines: readonly Line[]): Coefficient[] {
  const firstOfLabel = new Map<number, number>();
  return lines.map((line) => {
    const isRatio = /^\s*\*(?!\*)/.test(line.text);
    const [number, group, flag] = valuesOf(isRatio ? { ...line, text: line.text.replace("*", "") } : line);
    const listed = parseReal(line, number, "a determinant's coefficient");
    const label = parseInteger(line, group, "the coefficient's label");
    const first = firstOfLabel.get(label);
    if (first === undefined) {
      if (isRatio) throw new InputError(line, `an earlier coefficient with label ${label} for this ratio`, "none");
      firstOfLabel.set(label, listed);
    }
    const value = isRatio && first !== undefined ? listed * first : listed;
    return { at: line, isRatio, value, label, flag: parseInRange(line, flag, "the optimisable flag", 0, 1) };
  });
}

export function readMdet({ at, lines, end }: Block): MdetDocument {
  // Up to three lines of title and labels come first, and some writers leave them blank.
  const start = lines.slice(0, 4).findLastIndex((line) => /^(GS|SD|MD)$/i.test(valuesOf(line).join(" ")));
  if (start < 0) throw new InputError(at, "GS, SD or MD after the title", "none of them");
  const kind = valuesOf(lines[start])[0].toUpperCase();
  const body = lines.slice(start + 1);
  if (kind === "GS" && body.length > 0) refuseLine("END MDET after GS")(body[0]);
  if (kind !== "MD")
    return { at, kind, coefficients: [{ at, isRatio: false, value: 1, label: 1, flag: 0 }], excitations: body };
  const countAt = body.at(0) ?? end;
  const count = parseInRange(countAt, valuesOf(countAt)[0], "the number of determinants", 1, 1e9);
  const firstChange = body.findIndex(({ text }) => /^\s*(DET|ORB_PHASE)\b/i.test(text));
  const coefficients = readCoefficients(body.slice(1, firstChange < 0 ? undefined : firstChange));
  if (coefficients.length !== count)
    throw new InputError(countAt, `${count} coefficients`, String(coefficients.length));
  return { at, kind, coefficients, excitations: body.slice(count + 1) };
}

/** The orbital that is left and the one that is entered, counted from 0. */
function readMove(line: Line, action: string, places: readonly string[], electrons: number, orbitalCount: number) {
  const orbital = (at: number): number => {
    parseInRange(line, places.at(at + 1), "a molecule's k point", 1, 1);
    return parseInRange(line, places.at(at), "an orbital", 1, orbitalCount) - 1;
  };
  if (action === "PR") return [orbital(0), orbital(2)];
  // The electron counts are those after the addition or subtraction.
  if (action === "PL") return [electrons - 1, orbital(0)];
  if (action === "MI") return [orbital(0), requireRange(line, electrons + 1, "an orbital", 1, orbitalCount) - 1];
  throw new InputError(line, "PR, PL or MI", quote(action));
}

export function buildDeterminants(document: MdetDocument, context: CorrelationContext): Determinant[] {
  const { at, coefficients, excitations } = document;
  const { up, down, orbitalCount } = context;
  if (Math.max(up, down) > orbitalCount)
    throw new InputError(at, `orbitals for ${Math.max(up, down)} electrons of one spin`, String(orbitalCount));
  if (coefficients.every(({ value }) => value === 0)) throw new InputError(at, "a coefficient other than 0", "none");
  const determinants = coefficients.map(({ value }) => ({ coefficient: value, up: range(up), down: range(down) }));
  const lastAction = new Map<number[], string>();
  for (const line of excitations) {
    const [keyword, number, spin, action = "", ...places] = valuesOf(line).map((word) => word.toUpperCase());
    if (keyword === "ORB_PHASE")
      throw new UnsupportedInput(line, "a DET line", quote(line.text.trim()), "It is not implemented.");
    if (keyword !== "DET") refuseLine("a DET line")(line);
    const determinant = determinants[parseInRange(line, number, "a determinant", 1, determinants.length) - 1];
    const columns = parseInRange(line, spin, "a spin", 1, 2) === 1 ? determinant.up : determinant.down;
    const [from, to] = readMove(line, action, places, columns.length, orbitalCount);
    if (lastAction.has(columns) && (action !== "PR" || lastAction.get(columns) !== "PR")) {
      const advice = "The manual leaves the result open: use PR.";
      throw new UnsupportedInput(
        line,
        "PL or MI as the only change to a determinant's spin",
        "several changes",
        advice,
      );
    }
    lastAction.set(columns, action);
    if (action !== "PR" && from === to) continue;
    if (!columns.includes(from)) throw new InputError(line, "an occupied orbital to leave", `orbital ${from + 1}`);
    if (columns.includes(to)) throw new InputError(line, "an empty orbital to enter", `orbital ${to + 1}`);
    columns[columns.indexOf(from)] = to;
  }
  return determinants;
}

/** Promotions that reach these orbitals, and the sign of the permutation from their column order to the given one. */
function promotionsTo(orbitals: readonly number[]): { moves: [number, number][]; sign: number } {
  const entered = orbitals.filter((orbital) => orbital >= orbitals.length);
  const left = range(orbitals.length).filter((orbital) => !orbitals.includes(orbital));
  const columns = orbitals.map((orbital) => (orbital < orbitals.length ? orbital : left[entered.indexOf(orbital)]));
  return { moves: left.map((from, at) => [from, entered[at]]), sign: sortingSign(columns) };
}

/** No lines for the plain ground state. */
export function formatMdet({ determinants, up, down, sets }: Molecule): string[] {
  const coefficients: number[] = [];
  const excitations = determinants.flatMap((determinant, index) => {
    const spins = [determinant.up, determinant.down].map((orbitals, spin) => {
      const [electrons, { count }] = [spin ? down : up, sets.at(spin) ?? sets[0]];
      const valid = new Set(orbitals.filter((orbital) => Number.isInteger(orbital) && orbital >= 0 && orbital < count));
      if (orbitals.length === electrons && valid.size === electrons) return promotionsTo(orbitals);
      throw new RequestError(`Determinant ${index + 1} needs ${electrons} different orbitals out of ${count}.`);
    });
    coefficients.push(determinant.coefficient * spins[0].sign * spins[1].sign);
    return spins.flatMap(({ moves }, spin) =>
      moves.map(([from, to]) => ` DET ${index + 1} ${spin + 1} PR ${from + 1} 1 ${to + 1} 1`),
    );
  });
  const fixed = coefficients.findIndex((value) => value !== 0);
  if (fixed < 0 || !coefficients.every(Number.isFinite))
    throw new RequestError("The determinants need finite coefficients that are not all 0.");
  if (coefficients.length === 1 && coefficients[0] === 1 && excitations.length === 0) return [];
  return [
    " START MDET",
    " Title",
    " No title given.",
    " Multideterminant/excitation specification (see manual)",
    " MD",
    `   ${coefficients.length}`,
    ...coefficients.map(
      (value, at) => `${formatReal(value)}   ${at + 1}   ${Number(at !== fixed)}      ! c_${at + 1} ; label ; opt-flag`,
    ),
    ...excitations,
    " END MDET",
  ];
}
