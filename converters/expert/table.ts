/** Expert-mode tables: five header lines with a count on the second, then rows of numbers. */
import { InputError } from "../../src/errors.js";
import { CODE_NAME, type LatticeFormat } from "../lattice-run.js";
import { formatIntegers, formatReal, isFortranOnly, parseInRange, tryReal } from "../text/numbers.js";
import { joinLines, type Line, quote, type TextFile, type Warnings, words } from "../text/text-file.js";

export interface Row extends Line {
  /** Without any trailing comment. */
  readonly words: readonly string[];
}

export interface Table {
  readonly source: TextFile;
  /** The lines before the first row that the code sees. */
  readonly header: readonly Row[];
  readonly countLine: Row;
  readonly count: number;
  readonly rows: readonly Row[];
}

const HEADER_LINES = 5;
const COMMENT = /(#|!|\/\/).*/;
const RULE = "=".repeat(44);

export const isComment = ({ text }: Line): boolean => /^\s*(#|$)/.test(text);

export const toRow = (line: Line): Row => ({ ...line, words: words(line.text.replace(COMMENT, "")) });

export const filledRows = (lines: readonly Line[]): Row[] => lines.map(toRow).filter((row) => row.words.length > 0);

const isNumeric = (row: Row): boolean =>
  row.words.length >= 2 && row.words.every((word) => tryReal(word) !== undefined);

/** Warns about the first number on the row that C reads only up to its Fortran exponent. */
export function noteFortranNumbers(row: Row, format: LatticeFormat, warnings: Warnings): void {
  const word = row.words.find(isFortranOnly);
  if (word === undefined) return;
  const message = `${word} is read as ${tryReal(word) ?? ""}; ${CODE_NAME[format]} would stop at ${parseFloat(word)}.`;
  warnings.add(row, message, "fortran");
}

export function parseTable(source: TextFile, format: LatticeFormat, warnings: Warnings): Table {
  const code = CODE_NAME[format];
  const all = source.lines.map(toRow);
  // HΦ drops comments and blank lines before it counts the header. mVMC counts every line.
  const isCount = (row: Row | undefined) => row?.words.length === 2 && !isNumeric(row);
  const seen = format === "mvmc" && isCount(all.at(1)) ? all : all.filter((row) => !isComment(row));
  const countLine = seen.at(1);
  if (!countLine || tryReal(countLine.words[1] ?? "") === undefined || isNumeric(countLine)) {
    const advice = format === "hphi" ? "Blank lines and lines that start with # do not count." : "";
    const found = countLine ? quote(countLine.text) : "the end of the file";
    throw new InputError(countLine ?? source, "a label and a count on the second header line", found, advice);
  }
  const count = parseInRange(countLine, countLine.words[1], "a count", 0, 2 ** 31 - 1);

  const early = seen.slice(0, HEADER_LINES).findIndex((row, at) => at >= 2 && isNumeric(row));
  if (early >= 0) {
    const cause = format === "hphi" ? " (blank lines and lines that start with # do not count)" : "";
    const message = `the header has only ${early} of its 5 lines${cause}, so ${code} would skip this row. It is used here.`;
    warnings.add(seen[early], message);
  }
  const header = seen.slice(0, early >= 0 ? early : HEADER_LINES);
  const rows = seen.slice(header.length).filter((row) => row.words.length > 0);
  if (format === "mvmc") {
    const last = rows.at(-1)?.line ?? 0;
    const stray = all.find((row) => !header.includes(row) && row.line <= last && COMMENT.test(row.text));
    if (stray) warnings.add(stray, "mVMC has no comments in tables, and would misread the rows from here on.");
  }
  for (const row of rows) noteFortranNumbers(row, format, warnings);
  return { source, header, countLine, count, rows };
}

/** The rows of a table whose count is its number of rows. */
export function countedRows(
  { countLine, count, rows }: Table,
  format: LatticeFormat,
  warnings: Warnings,
): readonly Row[] {
  if (count === 0 && rows.length > 0) {
    warnings.add(countLine, `the count is 0, so the ${rows.length} rows are ignored, as in ${CODE_NAME[format]}.`);
    return [];
  }
  if (rows.length > count) {
    throw new InputError(rows[count], `${count} rows, as line ${countLine.line} says`, String(rows.length));
  }
  if (rows.length < count) {
    const reaction = format === "hphi" ? "HΦ would silently go on with these" : "mVMC would stop";
    warnings.add(
      countLine,
      `the count is ${count} but there are ${rows.length} rows; ${reaction}. Is the file cut off?`,
    );
  }
  return rows;
}

/** The row as C reads it right. */
export function cleanRow(row: Row, keepComment: boolean): string {
  const text = keepComment ? row.text : row.text.replace(COMMENT, "").trimEnd();
  return text.replace(/\S+/g, (word) => (isFortranOnly(word) ? String(tryReal(word)) : word)).replace(/\s/g, " ");
}

/** The table with its comments, mended so that the code reads the rows that we read. */
export function rewriteTable(table: Table, format: LatticeFormat, count = table.count): string {
  const { header, countLine } = table;
  const rows = new Map(table.rows.map((row) => [row.line, row]));
  const headerLines = new Set(header.map(({ line }) => line));
  const lastHeader = header[header.length - 1].line;
  return joinLines(
    table.source.lines.flatMap(({ line, text }) => {
      const row = rows.get(line);
      if (row) return [cleanRow(row, format === "hphi")];
      if (!headerLines.has(line))
        return format === "hphi" ? [text.trim() === "" ? "" : text.trim().replace(/^#?/, "#")] : [];
      const own = line === countLine.line ? `${countLine.words[0]} ${count}` : text;
      return line === lastHeader ? [own, ...Array<string>(HEADER_LINES - header.length).fill(RULE)] : [own];
    }),
  );
}

export const formatRow = (integers: readonly number[], reals: readonly number[] = []): string =>
  [formatIntegers(integers), ...reals.map(formatReal)].join(" ");

/** @param third The third header line, where it carries a setting. */
export function formatTable(label: string, rows: readonly string[], count = rows.length, third = RULE): string {
  return joinLines([RULE, `${label} ${count}`, third, RULE, RULE, ...rows]);
}
