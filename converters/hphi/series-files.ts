/** SS, Norm and Flct, which TPQ writes for each sample and a time evolution once, and the Green functions of a step. */
import type { Complex } from "../../src/complex.js";
import { InputError } from "../../src/errors.js";
import type { SeriesPoint } from "../../src/exact/moments.js";
import type { ThermalPoint } from "../../src/exact/thermal-averages.js";
import { type LatticeSpace, spaceKind } from "../../src/lattice/space.js";
import { filledRows, type Row } from "../expert/table.js";
import { parseModes, requireColumns } from "../expert/term-files.js";
import { type Folder, readText } from "../text/folder.js";
import { formatExponential, parseInRange, parseReal } from "../text/numbers.js";
import { joinLines } from "../text/text-file.js";
import { convertSz } from "./conventions.js";
import { fixed } from "./write-outputs.js";

/** mTPQ's Flct has no row for step 0. */
export type SeriesKind = "mtpq" | "ctpq" | "evolution";

/** @param sample Undefined for a time evolution. */
export const seriesNames = (sample?: number): string[] =>
  ["SS", "Norm", "Flct"].map((stem) => `${stem}${sample === undefined ? "" : `_rand${sample}`}.dat`);

export const dataRows = (folder: Folder, name: string): Row[] => filledRows(readText(folder, name).lines);

export function realsOn(row: Row, columns: number, what: string): number[] {
  requireColumns(row, columns, what);
  return row.words.slice(0, columns).map((word, column) => parseReal(row, word, `column ${column + 1}`));
}

export function formatSeries(kind: SeriesKind, space: LatticeSpace, points: readonly SeriesPoint[], sample?: number) {
  const thermal = kind !== "evolution";
  const file = (header: string, columns: (point: SeriesPoint) => number[], gap = " ", rows = points) =>
    joinLines([
      ` # ${header}`,
      ...rows.map((point) => {
        const values = columns(point).map((value) => fixed(value, 16));
        return `${fixed(point.parameter, 16)}${gap}${values.join(" ")} ${point.step}`;
      }),
    ]);
  const contents = [
    file(
      `${thermal ? "inv_tmp" : "time"}, energy, phys_var, phys_doublon, phys_num, step_i`,
      (point) => [point.energy, point.energySquared, point.doublon, point.particles],
      "  ",
    ),
    thermal
      ? file("inv_temp, global_norm, global_1st_norm, step_i ", ({ norm }) => [norm, points[0].norm])
      : file("time, norm, step_i ", ({ norm }) => [norm]),
    file(
      `${thermal ? "inv_temp" : "time"}, N, N^2, D, D^2, Sz, Sz^2, step_i `,
      (point) => [
        point.particles,
        point.particlesSquared,
        point.doublon,
        point.doublonSquared,
        convertSz(spaceKind(space), point.sz),
        point.szSquared,
      ],
      " ",
      points.slice(kind === "mtpq" ? 1 : 0),
    ),
  ];
  return seriesNames(sample).map((name, at) => [name, contents[at]] as const);
}

/** Rows that end in consecutive steps. */
function stepTable(folder: Folder, name: string, columns: number, first?: number) {
  return dataRows(folder, name).map((row, at) => {
    const values = realsOn(row, columns, name);
    const step = parseInRange(row, row.words[columns - 1], "a step", 0, 2 ** 31 - 1);
    first ??= step;
    if (step !== first + at) throw new InputError(row, `step ${first + at}`, `step ${step}`);
    return { row, step, values };
  });
}

/** The steps that all three files have. What mTPQ's Flct lacks is NaN. */
export function readSeries(folder: Folder, kind: SeriesKind, space: LatticeSpace, sample?: number): SeriesPoint[] {
  const [names, thermal, skipped] = [seriesNames(sample), kind !== "evolution", kind === "mtpq" ? 1 : 0];
  const main = stepTable(folder, names[0], 6, thermal ? 0 : undefined);
  const first = main.at(0)?.step ?? 0;
  const norms = stepTable(folder, names[1], thermal ? 4 : 3, first);
  const counts = stepTable(folder, names[2], 8, first + skipped);
  return main.slice(0, Math.min(norms.length, counts.length + skipped)).map(({ step, values }, at) => {
    const [parameter, energy, energySquared, doublon, particles] = values;
    const [, norm] = norms[at].values;
    if (!(norm > 0)) throw new InputError(norms[at].row, "a positive norm", String(norm));
    const others = at < skipped ? Array<number>(8).fill(NaN) : counts[at - skipped].values;
    if (Math.abs(others[1] - particles) + Math.abs(others[3] - doublon) > 1e-9) {
      const advice = "The files are not from one run.";
      throw new InputError(counts[at - skipped].row, `the N and D of ${names[0]}`, "others", advice);
    }
    const [, , particlesSquared, , doublonSquared, printedSz, szSquared] = others;
    const sz = convertSz(spaceKind(space), printedSz);
    const moments = { energy, energySquared, particles, particlesSquared, doublon, doublonSquared, sz, szSquared };
    return { ...moments, step, parameter, norm };
  });
}

/** The values of a Green-function file, whose rows must be those requested. */
export function readGreenValues(
  folder: Folder,
  name: string,
  { twoS }: LatticeSpace,
  requests: readonly (readonly number[])[],
): Complex[] {
  const rows = dataRows(folder, name);
  if (rows.length !== requests.length)
    throw new InputError({ file: folder.path(name) }, `the input's ${requests.length} rows`, String(rows.length));
  return rows.map((row, at) => {
    const width = requests[at].length;
    const [re, im] = realsOn(row, width + 2, "Green functions").slice(width);
    const [expected, found] = [requests[at], parseModes(row, width / 2, twoS)].map((indices) => indices.join(" "));
    if (found !== expected) throw new InputError(row, `the input's indices ${expected}`, found);
    return [re, im];
  });
}

const THERMAL_COLUMNS = [
  "energy",
  "energySquared",
  "particles",
  "doublon",
  "sz",
  "szSquared",
  "heatCapacity",
  "entropy",
  "susceptibility",
] as const;

/** Our own table of weighted averages, with Sz as HΦ prints it. */
export function formatThermal(space: LatticeSpace, points: readonly ThermalPoint[]): string {
  const names = THERMAL_COLUMNS.filter((name) => points[0][name]);
  const rows = points.map((point) => {
    const values = names.flatMap((name) => {
      const { mean = NaN, error = NaN } = point[name] ?? {};
      return [name === "sz" ? convertSz(spaceKind(space), mean) : mean, error];
    });
    return `${[point.beta, ...values, point.effectiveSamples].map((value) => formatExponential(value, 12)).join(" ")} ${point.step}`;
  });
  return joinLines([`# beta ${names.map((name) => `${name} error`).join(" ")} effectiveSamples step`, ...rows]);
}
