import { InputError, type Position } from "../../src/errors.js";
import { quote, words } from "./text-file.js";

// Fortran writes D or Q for E, and leaves the letter out of three-digit exponents.
const REAL = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d+)|([+-]\d{3}))?$/i;

/** The value of a C or Fortran number, or undefined if the whole word is not one. */
export function tryReal(word: string): number | undefined {
  const match = REAL.exec(word);
  if (!match) return undefined;
  const [, mantissa, lettered = "", bare = ""] = match;
  const value = Number(`${mantissa}e${lettered || bare || "0"}`);
  return Number.isFinite(value) ? value : undefined;
}

/** The words of a row in fixed columns, where a negative number can touch the one before it. */
export const fixedColumns = (text: string): string[] => words(text.replace(/(?<=\d)-(?=\d*\.)/g, " -"));

/** Whether the word is a number that C programs read only up to its exponent. */
export function isFortranOnly(word: string): boolean {
  return Number.isNaN(Number(word)) && tryReal(word) !== undefined;
}

function likelyCause(word: string): string {
  if (/^\*+$/.test(word)) return "The field overflowed when it was written.";
  if (/^[+-]?\d*,\d+(e[+-]?\d+)?$/i.test(word)) return "Write a decimal point, not a comma.";
  if (/^[−–]/.test(word)) return "Write the minus sign as a hyphen.";
  if (/^[+-]?(nan|inf)/i.test(word)) return "The program that wrote it had failed.";
  return "";
}

export function parseReal(at: Position, word: string | undefined, what: string, advice = ""): number {
  if (word === undefined || word === "") throw new InputError(at, `a number for ${what}`, "nothing");
  const value = tryReal(word);
  if (value !== undefined) return value;
  throw new InputError(at, `a number for ${what}`, quote(word), `${likelyCause(word)} ${advice}`.trim());
}

export function parseInteger(at: Position, word: string | undefined, what: string, advice = ""): number {
  const value = parseReal(at, word, what, advice);
  // Adding zero turns −0 into 0.
  if (Number.isSafeInteger(value)) return value + 0;
  throw new InputError(at, `an integer for ${what}`, quote(word ?? ""), advice);
}

export function requireRange(at: Position, value: number, what: string, least: number, most: number): number {
  if (value >= least && value <= most) return value;
  throw new InputError(at, `${what} from ${least} to ${most}`, String(value));
}

/** An index or count in a table. C reads these digit by digit, and would take `1.0` for two numbers. */
export function parseInRange(
  at: Position,
  word: string | undefined,
  what: string,
  least: number,
  most: number,
): number {
  const value = parseInteger(at, word, what);
  if (/^[+-]?\d+$/.test(word ?? "")) return requireRange(at, value, what, least, most);
  throw new InputError(at, `digits alone for ${what}`, quote(word ?? ""), "The codes would misread the row.");
}

/** The shortest text that reads back as the same float64, right-aligned. */
export function formatReal(value: number): string {
  return (Number.isInteger(value) && Math.abs(value) < 1e15 ? value.toFixed(1) : String(value)).padStart(24);
}

export const formatIntegers = (values: readonly number[]): string => values.map((n) => String(n).padStart(5)).join(" ");

/** As Fortran's `1PE20.13`. A three-digit exponent costs a decimal instead of its letter, which others need. */
export function formatFixedWidth(value: number): string {
  const text = formatExponential(value, 13);
  return (text.length > 20 ? formatExponential(value, 12).padStart(20) : text).replace("e", "E");
}

/** As C's `% .18e`. */
export function formatExponential(value: number, decimals = 18): string {
  const text = value.toExponential(decimals);
  const short = text.charCodeAt(text.length - 3) === "e".charCodeAt(0);
  return (value < 0 ? "" : " ") + (short ? `${text.slice(0, -1)}0${text.slice(-1)}` : text);
}
