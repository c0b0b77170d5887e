/** Reblocks a column of an Arrow table as it is read. */
import { setImmediate } from "node:timers/promises";
import { historyProperties } from "../../converters/arrow/history.js";
import { columnNames, COMPLEX_KEY, findColumn, holdsNumbers, readPieces } from "../../converters/arrow/read-columns.js";
import { archiveFolder, readRunArchive } from "../../converters/arrow/run-file.js";
import { kindOf } from "../../converters/arrow/schema.js";
import { type ArrowTable, type Column, openTable } from "../../converters/arrow/table.js";
import { isWeight } from "../../converters/arrow/walkers.js";
import type { Folder } from "../../converters/text/folder.js";
import { quote, type Warnings } from "../../converters/text/text-file.js";
import { entry } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import type { Tensor } from "../../src/linalg/tensor.js";
import { Reblocking } from "../../src/montecarlo/statistics/reblocking.js";
import {
  chooseColumn,
  historiesIn,
  noHistory,
  type Statistics,
  statisticsOf,
  type StatsOptions,
  textStats,
} from "../stats.js";
import { noteEditedTables } from "./stored.js";

/** Of a complex column, the real part. */
function seriesIn(table: ArrowTable, column: Column, { shape, data }: Tensor): Float64Array {
  const each = shape.slice(1).join(", ");
  if (each === "") return data;
  if (each === "2" && (column.name === "local_energy" || column.metadata.has(COMPLEX_KEY)))
    return data.filter((_, at) => at % 2 === 0);
  throw new InputError(table, `one number in each row of ${quote(column.name)}`, `the shape [${each}]`);
}

async function tableStats(table: ArrowTable, { column: wanted, skip = 0, signal }: StatsOptions, warnings: Warnings) {
  const offered = table.columns.filter(
    (column) => holdsNumbers(column) && !/^(positions|occupations)$/.test(column.name),
  );
  if (offered.length === 0) throw new InputError(table, "a column of numbers to average", columnNames(table));
  const labels = offered.map(({ name }) => name);
  const column = offered[chooseColumn(labels, wanted)];
  const weight = offered.find((other) => other !== column && isWeight(other));
  const chain = findColumn(table, "chain");
  const { statisticsStart = 0, caveats = [] } = historyProperties(table);
  for (const caveat of caveats) warnings.add(table, caveat);

  const [reblocking, start] = [new Reblocking(), statisticsStart + skip];
  const chains = new Map<number, { place: number; rows: number }>();
  const columns = [column, weight ?? [], chain ?? []].flat();
  let [row, samples] = [0, 0];
  for (const piece of readPieces(table, columns)) {
    const [values, weights, ids] = [column, weight, chain].map(
      (part) => part && seriesIn(table, part, piece[columns.indexOf(part)]),
    );
    values?.forEach((value, at) => {
      row++;
      const own = entry(chains, ids?.[at] ?? 0, () => ({ place: chains.size, rows: 0 }));
      const w = weights?.[at] ?? 1;
      if (own.rows++ < start || w === 0) return;
      if (!(w > 0 && w < Infinity)) throw new InputError(table, "weights of at least 0", `${w} in row ${row}`);
      if (!Number.isFinite(value))
        throw new InputError(table, `finite numbers in ${quote(column.name)}`, `${value} in row ${row}`);
      reblocking.add([value], [w], own.place);
      samples++;
    });
    await setImmediate();
    signal?.throwIfAborted();
  }
  if (samples < 2)
    throw new InputError(table, `at least 2 rows${start > 0 ? ` after the first ${start}` : ""}`, String(samples));
  const described = { file: table.file, column: column.name, weighted: weight !== undefined, columns: labels };
  return statisticsOf(reblocking, described, warnings);
}

/** A stored run is read from its own histories. */
export async function arrowStats(
  folder: Folder,
  name: string,
  options: StatsOptions,
  warnings: Warnings,
): Promise<Statistics> {
  const table = openTable(folder, name);
  try {
    const kind = kindOf(table) ?? "history";
    if (kind === "history" || kind === "walkers") return await tableStats(table, options, warnings);
    if (kind !== "run") throw new InputError(table, "a history or walkers", `a table of the kind ${quote(kind)}`);
    const archive = readRunArchive(table);
    noteEditedTables(folder, archive, warnings);
    const stored = archiveFolder(table.file, archive.files);
    const files = historiesIn(stored, warnings);
    if (files.length === 0) throw noHistory(stored);
    return await textStats(files, options, warnings);
  } finally {
    table.close();
  }
}
