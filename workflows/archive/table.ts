/** An archive's rows as text, JSON, CSV or Arrow. */
import { extname } from "node:path";
import type { Content } from "../../converters/text/text-file.js";
import { joinLines } from "../../converters/text/text-file.js";
import { RequestError } from "../../src/errors.js";
import { table } from "../describe.js";
import { formatCount, formatValue } from "../numbers.js";
import type { Outcome } from "./work.js";

export type ArchiveRow = Pick<Outcome, "status" | "message"> & { readonly path: string } & Outcome["cells"];

const LONGEST_MESSAGE = 160;

const columnsOf = (rows: readonly ArchiveRow[]): string[] => [
  ...new Set([
    "path",
    "status",
    ...rows.flatMap((row) => Object.keys(row)).filter((key) => key !== "message"),
    "message",
  ]),
];

export function textRows(rows: readonly ArchiveRow[], whole = false): string[] {
  const columns = columnsOf(rows).filter(
    (name) => !/(Error|Imaginary)$/.test(name) && rows.some((row) => row[name] !== undefined),
  );
  const cell = (row: ArchiveRow, name: string) => {
    const [value, error] = [row[name], row[`${name.slice(0, -1)}Error`]];
    if (typeof value === "number" && /^(theirs|ours)$/.test(name))
      return formatValue([value, Number(row[`${name}Imaginary`] ?? 0)], Number(error ?? 0));
    if (typeof value === "number" && name === "tolerance") return value.toExponential(0);
    if (typeof value === "number" && name === "dimension") return formatCount(value);
    const text = String(value ?? "");
    return whole || row.status === "failed" || text.length <= LONGEST_MESSAGE
      ? text
      : `${text.slice(0, LONGEST_MESSAGE)}…`;
  };
  return table([columns, ...rows.map((row) => columns.map((name) => cell(row, name)))]);
}

/** A spreadsheet would run text that begins like a formula. An apostrophe keeps it text. */
function csvCell(value: string | number | undefined): string {
  if (typeof value !== "string") return String(value ?? "");
  return `"${value.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"`;
}

async function arrowTable(rows: readonly ArchiveRow[]): Promise<Content> {
  const { numberColumn, recordBatch, textColumn } = await import("../../converters/arrow/write-columns.js");
  const { tableMetadata } = await import("../../converters/arrow/schema.js");
  const columns = columnsOf(rows).map((name) => {
    const values = rows.map((row) => row[name]);
    const isText = values.some((value) => typeof value === "string");
    return [
      name,
      isText
        ? textColumn(values.map((value) => String(value ?? "")))
        : numberColumn(Float64Array.from(values, (value) => Number(value ?? NaN))),
    ] as const;
  });
  return (await import("../../converters/arrow/ipc.js")).encodeFile([
    recordBatch(columns, tableMetadata("archive", "input")),
  ]);
}

const WRITERS: Partial<Record<string, (rows: readonly ArchiveRow[]) => Content | Promise<Content>>> = {
  ".txt": (rows) => joinLines(textRows(rows, true)),
  ".json": (rows) => `${JSON.stringify(rows, null, 1)}\n`,
  ".csv": (rows) => {
    const columns = columnsOf(rows);
    return joinLines([columns.join(), ...rows.map((row) => columns.map((name) => csvCell(row[name])).join())]);
  },
  ".arrow": arrowTable,
};

export function tableWriter(file: string): (rows: readonly ArchiveRow[]) => Content | Promise<Content> {
  const writer = WRITERS[extname(file).toLowerCase()];
  if (!writer) throw new RequestError(`The table's name must end in one of ${Object.keys(WRITERS).join(", ")}.`);
  return writer;
}
