/** The mean of one column of a history, with its reblocked error. */
import { RUN_FILE } from "../converters/arrow/recognise.js";
import { type History, isHistory, parseHistory } from "../converters/casino/history.js";
import { parseNumberTable } from "../converters/number-table.js";
import { type Folder, readText } from "../converters/text/folder.js";
import { quote, type TextFile, Warnings } from "../converters/text/text-file.js";
import { sum } from "../src/arrays.js";
import { InputError, RequestError, requireInteger } from "../src/errors.js";
import type { Estimate } from "../src/montecarlo/statistics/estimate.js";
import { Reblocking } from "../src/montecarlo/statistics/reblocking.js";
import { isArrowFile, placeOf, type RunSource } from "./locate.js";

export interface StatsOptions {
  /** A name, or a place in `columns` from 1. Default: the total energy. */
  readonly column?: string | number;
  /** Rows to leave out at the start, or after DMC's START STATS. */
  readonly skip?: number;
  readonly signal?: AbortSignal;
}

export interface Statistics extends Estimate {
  readonly file: string;
  readonly column: string;
  /** Present if the column is the total energy. */
  readonly energy?: Estimate;
  readonly weighted: boolean;
  readonly samples: number;
  /** The number of rows that are worth one independent sample. */
  readonly autocorrelationTime: number;
  readonly blockLength: number;
  /** False if the series is too short for its error bar. */
  readonly reliable: boolean;
  /** The error at block lengths 1, 2, 4, … */
  readonly errors: number[];
  readonly columns: string[];
  readonly warnings: string[];
}

interface Series {
  readonly labels: readonly string[];
  /** The first row that counts. */
  readonly start: number;
  readonly weights?: Float64Array;
  column(index: number): Float64Array;
}

const ENERGY = /^(etot|e|(total|local)?[ _]?energy)$/i;
const MVMC_FILE = /(?<!_ls)_out_\d+\.dat(\.gz)?$/;
const MVMC_LABELS = ["energy", "energy_imaginary", "energy_squared", "relative_variance", "two_sz", "two_sz_squared"];

export const noHistory = (folder: Folder): InputError =>
  new InputError({ file: folder.path("") }, "vmc.hist, dmc.hist or zvo_out_NNN.dat", "none in this folder");

/** One file, mVMC's bins, or nothing. */
export function historiesIn(folder: Folder, warnings: Warnings): TextFile[] {
  const names = folder.list();
  const histories = names.filter((name) => /\.hist$/i.test(name));
  const bothMethods = histories.join() === "dmc.hist,vmc.hist";
  if (bothMethods) warnings.add({ file: folder.path(histories[1]) }, "Not used, because there is also a DMC history.");
  if (bothMethods || histories.length === 1) return [readText(folder, histories[0])];
  if (histories.length > 1) throw new RequestError(`Name one of the histories: ${histories.join(", ")}.`);
  for (const place of [folder, folder.subfolder("output")]) {
    const bins = place.list().filter((name) => MVMC_FILE.test(name));
    if (new Set(bins.map((name) => name.replace(MVMC_FILE, ""))).size > 1)
      throw new InputError({ file: place.path("") }, "the files of one mVMC run", "several prefixes", "Name a file.");
    bins.sort((a, b) => a.length - b.length);
    if (bins.length > 0) return bins.map((name) => readText(place, name));
  }
  return [];
}

/** Whether ETOT is the sum of its parts without the constant energy, which the total should include. */
function lacksConstant({ labels, columns, constantEnergy }: History): boolean {
  const first = (label: string) => (labels.includes(label) ? columns[labels.indexOf(label)][0] : 0);
  const rest = first("ETOT") - sum(["KEI", "EWALD", "LOCAL", "NONLOCAL"].map(first));
  return labels.includes("ETOT") && Math.abs(rest) < 1e-6 * Math.abs(constantEnergy);
}

function historySeries(file: TextFile, skip: number | undefined, warnings: Warnings): Series {
  const history = parseHistory(file, warnings);
  const { labels, columns, statisticsStart, restarts } = history;
  const series = { labels, start: statisticsStart ?? 0, column: (index: number) => columns[index] };
  if (restarts.some((row) => row > series.start + (skip ?? 0)))
    warnings.add(
      file,
      `It holds several runs, which are averaged together. The last starts at row ${restarts[restarts.length - 1] + 1}.`,
    );
  if (lacksConstant(history))
    warnings.add(file, `ETOT equals the sum of its parts without the constant energy, ${history.constantEnergy}.`);
  if (history.method !== "DMC") return series;
  if (statisticsStart === undefined && skip === undefined) {
    const advice = "The run may still be equilibrating. Use --skip to say how many rows to leave out.";
    throw new InputError(file, 'the line "#### START STATS" in the last run', "none", advice);
  }
  if (!labels.includes("WEIGHT")) throw new InputError(file, "a WEIGHT column in a DMC history", labels.join(", "));
  return { ...series, weights: columns[labels.indexOf("WEIGHT")] };
}

function mvmcSeries(files: readonly TextFile[], warnings: Warnings): Series {
  const tables = files.map((file) => parseNumberTable(file, warnings));
  const width = tables[0].labels.length;
  tables.forEach(({ rows, labels }, at) => {
    if (labels.length !== width) throw new InputError(files[at], `${width} columns`, String(labels.length));
    if (rows === 1) return;
    if (files.length > 1) throw new InputError(files[at], "one row in each bin", `${rows} rows`, "Name a file.");
    warnings.add(files[at], "The rows are steps of an optimisation. Their mean is that of no single wavefunction.");
  });
  return {
    labels: tables[0].labels.map((label, at) => MVMC_LABELS.at(at) ?? label),
    start: 0,
    column: (index) => Float64Array.from(tables.flatMap((table) => [...table.column(index)])),
  };
}

function tableSeries(file: TextFile, warnings: Warnings): Series {
  const table = parseNumberTable(file, warnings);
  if (table.labels.some((label) => /^weights?$/i.test(label)))
    warnings.add(file, "The rows of a plain table count equally: its weights are not used.");
  return { ...table, start: 0 };
}

export function chooseColumn(labels: readonly string[], wanted: string | number | undefined): number {
  const name = String(wanted).toLowerCase();
  const fits = (label: string, at: number) => {
    if (wanted === undefined) return labels.length === 1 || ENERGY.test(label);
    return /^\d+$/.test(name) ? at + 1 === Number(name) : label.toLowerCase() === name;
  };
  const places = labels.flatMap((label, at) => (fits(label, at) ? [at] : []));
  if (places.length === 1) return places[0];
  const problem = `No single column is ${wanted === undefined ? "named as the energy" : quote(String(wanted))}.`;
  throw new RequestError(
    `${problem} Use --column with a number from 1 to ${labels.length}, or one of: ${labels.join(", ")}.`,
  );
}

/** @param files One file, or mVMC's bins. */
export function seriesOf(files: readonly TextFile[], skip: number | undefined, warnings: Warnings): Series {
  const [file] = files;
  if (isHistory(file)) return historySeries(file, skip, warnings);
  return MVMC_FILE.test(file.file) ? mvmcSeries(files, warnings) : tableSeries(file, warnings);
}

type Described = Pick<Statistics, "file" | "column" | "weighted" | "columns">;

export function statisticsOf(reblocking: Reblocking, described: Described, warnings: Warnings): Statistics {
  const { file, column, weighted, columns } = described;
  const { mean, error, samples, autocorrelationTime, blockLength, reliable, errors, doubts } = reblocking.result();
  for (const doubt of doubts) warnings.add({ file }, doubt);
  return {
    file,
    column,
    mean,
    error,
    ...(ENERGY.test(column) && { energy: { mean, error } }),
    weighted,
    samples,
    autocorrelationTime,
    blockLength,
    reliable,
    errors,
    columns,
    warnings: warnings.list(),
  };
}

export async function textStats(
  files: readonly TextFile[],
  options: StatsOptions,
  warnings: Warnings,
): Promise<Statistics> {
  const [[file], { skip }] = [files, options];
  // Lets a signal that came while reading take effect.
  await new Promise((resolve) => setImmediate(resolve));
  options.signal?.throwIfAborted();
  const series = seriesOf(files, skip, warnings);
  const index = chooseColumn(series.labels, options.column);
  const [column, start] = [series.labels[index], series.start + (skip ?? 0)];
  const values = series.column(index).subarray(start);
  if (values.length < 2) {
    const advice = MVMC_FILE.test(file.file) && start === 0 ? "For mVMC's bins, name their folder." : "";
    const where = start > 0 ? ` after the first ${start}` : "";
    throw new InputError(file, `at least 2 rows${where}`, String(values.length), advice);
  }
  if (values.every((value, at) => Number.isInteger(value) && (at === 0 || value > values[at - 1])))
    warnings.add(file, `Column ${quote(column)} only counts upward, as a step number does.`);
  const weights = column === "WEIGHT" ? undefined : series.weights?.subarray(start);
  const bad = weights?.findIndex((weight) => weight <= 0) ?? -1;
  if (bad >= 0) throw new InputError(file, "positive weights", `${weights?.[bad]} in row ${start + bad + 1}`);
  const reblocking = new Reblocking();
  reblocking.add(values, weights ?? new Float64Array(values.length).fill(1));
  const described = { file: file.file, column, weighted: weights !== undefined, columns: [...series.labels] };
  return statisticsOf(reblocking, described, warnings);
}

/** Reblocks a column of CASINO's history, of mVMC's zvo_out, or of a plain or Arrow table. */
export async function stats(source: RunSource, options: StatsOptions = {}): Promise<Statistics> {
  if (options.skip !== undefined) requireInteger("skip", options.skip, 0);
  const warnings = new Warnings();
  const names = typeof source === "string" ? [] : Object.keys(source.files);
  const { folder, name } = placeOf(
    typeof source === "string" || names.length !== 1 ? source : { ...source, main: source.main ?? names[0] },
  );
  if (name !== undefined && !isArrowFile(folder, name)) return textStats([readText(folder, name)], options, warnings);
  const files = name === undefined ? historiesIn(folder, warnings) : [];
  if (files.length > 0) return textStats(files, options, warnings);
  if (name === undefined && folder.size(RUN_FILE) === 0) throw noHistory(folder);
  return (await import("./arrow/stats.js")).arrowStats(folder, name ?? RUN_FILE, options, warnings);
}
