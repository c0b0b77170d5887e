/** Histories and time series: one row for each step. */
import type { RecordBatch } from "apache-arrow";
import { requireInteger } from "../../src/errors.js";
import type { Tensor } from "../../src/linalg/tensor.js";
import { readTensor, requireColumn } from "./read-columns.js";
import { isInteger, isTexts, jsonProperty, optional, tableMetadata, type Units } from "./schema.js";
import type { ArrowTable } from "./table.js";
import { recordBatch, tensorColumn } from "./write-columns.js";

export interface HistoryTable {
  /** The first axis of a tensor counts rows. */
  readonly columns: Readonly<Record<string, Float64Array | Tensor>>;
  /** The first row after equilibration, from 0. */
  readonly statisticsStart?: number | undefined;
  /** What whoever averages it should know. */
  readonly caveats?: readonly string[] | undefined;
}

/** Batches with the same columns can follow one another in a file, which takes its metadata from the first. */
export function historyBatch(
  { columns, statisticsStart, caveats }: HistoryTable,
  units: Units = "input",
  more: Record<string, unknown> = {},
): RecordBatch {
  if (statisticsStart !== undefined) requireInteger("statisticsStart", statisticsStart, 0);
  return recordBatch(
    Object.entries(columns).map(([name, data]) => [
      name,
      tensorColumn("shape" in data ? data : { shape: [data.length], data }),
    ]),
    tableMetadata("history", units, { statistics_start: statisticsStart, caveats, ...more }),
  );
}

const isRow = (value: unknown): value is number => isInteger(value) && value >= 0;

export const historyProperties = (table: ArrowTable): Omit<HistoryTable, "columns"> => ({
  statisticsStart: jsonProperty(table, "statistics_start", optional(isRow)),
  caveats: jsonProperty(table, "caveats", optional(isTexts)),
});

export function readHistory(table: ArrowTable): HistoryTable {
  const columns = table.columns.map(({ name }) => {
    const tensor = readTensor(table, requireColumn(table, name));
    return [name, tensor.shape.length === 1 && !tensor.complex ? tensor.data : tensor] as const;
  });
  return { columns: Object.fromEntries(columns), ...historyProperties(table) };
}
