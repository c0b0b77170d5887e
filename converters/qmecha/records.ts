/** Fortran's list-directed reads, a line at a time. */
import { InputError, type Position } from "../../src/errors.js";
import { parseInRange, parseReal } from "../text/numbers.js";
import { type Line, quote, type TextFile } from "../text/text-file.js";

export const MAX_COUNT = 10_000;

/** The values of one line. Whatever follows those that are asked for is ignored, as it is by QMeCha. */
export class Row {
  readonly words: readonly string[];

  constructor(
    readonly at: Line,
    private readonly what: string,
  ) {
    this.words = at.text.match(/[^\s,]+/g) ?? [];
    if (this.words.length === 0) throw new InputError(at, what, quote(at.text.trim()));
    if (/^\s*[+-]?\d+,\d+\s|\s[+-]?\d+,\d+([ed][+-]?\d+)?(\s|$)/i.test(at.text.replace(/[#!].*/, "")))
      throw new InputError(at, what, quote(at.text.trim()), "Write a decimal point, or a blank after the comma.");
  }

  real(column: number): number {
    return parseReal(this.at, this.words.at(column), this.what);
  }

  positive(column: number): number {
    const value = this.real(column);
    if (value > 0) return value;
    throw new InputError(this.at, `a positive number for ${this.what}`, String(value));
  }

  integer(column: number, least = 0, most = MAX_COUNT): number {
    return parseInRange(this.at, this.words.at(column), this.what, least, most);
  }

  logical(column: number): boolean {
    return parseLogical(this.at, this.words.at(column) ?? "", this.what);
  }
}

export function parseLogical(at: Position, word: string, what: string): boolean {
  if (!/^\.?[tf]/i.test(word)) throw new InputError(at, `T or F for ${what}`, quote(word));
  return /^\.?t/i.test(word);
}

export class Records {
  constructor(
    private readonly text: TextFile,
    private next = 0,
  ) {}

  get ended(): boolean {
    return this.text.lines.findLastIndex(({ text }) => text.trim() !== "") < this.next;
  }

  /** Skips the next line that is not blank, whatever it holds. */
  comment(): this {
    while (this.text.lines.at(this.next)?.text.trim() === "") this.next++;
    this.next++;
    return this;
  }

  row(what: string): Row {
    const { file, lines } = this.text;
    while (lines.at(this.next)?.text.trim() === "") this.next++;
    const line = lines.at(this.next++);
    if (!line) throw new InputError({ file, line: lines.length || undefined }, what, "the end of the file");
    return new Row(line, what);
  }

  /** Values that may run over several lines. */
  reals(count: number, what: string): number[] {
    const values: number[] = [];
    while (values.length < count) {
      const row = this.row(what);
      for (let column = 0; column < row.words.length && values.length < count; column++) values.push(row.real(column));
    }
    return values;
  }

  /** A comment, a count, and that many rows. */
  table(what: string): Row[] {
    const count = this.comment().row(`the number of ${what}`).integer(0, 0, Number.MAX_SAFE_INTEGER);
    return this.rows(count, what);
  }

  rows(count: number, what: string): Row[] {
    const rows: Row[] = [];
    while (rows.length < count) rows.push(this.row(what));
    return rows;
  }

  /** A saved file that holds more than the system needs belongs to another system. */
  finish(what: string): void {
    if (this.ended) return;
    const { at } = this.row(what);
    throw new InputError(at, `the end of the file after ${what}`, quote(at.text.trim()));
  }
}
