/** Figures of the files that runs leave. Each function gives none if its files are not there. */
import { parseCasinoOut } from "../../converters/casino/out.js";
import { CALC_TYPE, outputPrefix, spectrumMode } from "../../converters/hphi/conventions.js";
import { dataRows, realsOn } from "../../converters/hphi/series-files.js";
import { readDynamicalGreen, spectrumNames } from "../../converters/hphi/spectrum-files.js";
import { readMvmcOutputs } from "../../converters/mvmc/read-outputs.js";
import { parseNumberTable } from "../../converters/number-table.js";
import { DMC_EVALUATION, EVALUATION, parseQmechaEvaluation } from "../../converters/qmecha/results.js";
import { type Folder, tryReadText } from "../../converters/text/folder.js";
import type { TextFile, Warnings } from "../../converters/text/text-file.js";
import { range } from "../../src/arrays.js";
import type { Comparison } from "../comparison.js";
import type { LoadedRun } from "../load.js";
import { formatEstimate } from "../numbers.js";
import { hphiResultsIn } from "../read.js";
import { chooseColumn, seriesOf, type Statistics } from "../stats.js";
import { type Chart, chart, type Point, thinned, thinning } from "./figure.js";

const EVALUATIONS = [EVALUATION, DMC_EVALUATION];
const MOST_SERIES = 6;

const OF_ANOTHER_RUN = "This input asks for another calculation, so the figure may be of another Hamiltonian.";

/** Of those that the input asks for. The steps of a quench or of a spectrum share one output folder. */
function firstWordsOfFigures({ settings }: LoadedRun): string[] {
  const method = settings.integer("CalcType");
  if (spectrumMode(settings) > 0) return ["Spectrum"];
  if (method === CALC_TYPE.evolution) return ["Time"];
  return method === CALC_TYPE.mtpq || method === CALC_TYPE.ctpq ? ["Thermal"] : ["Levels", "Convergence"];
}

export function hphiFigures(run: LoadedRun, folder: Folder): Chart[] {
  const names = folder.list();
  const curve = (name: string, point: (row: number[]) => Point) =>
    dataRows(folder, name).map((row) => point(realsOn(row, 6, "a step")));
  const figures: Chart[] = [];
  const levels = hphiResultsIn(folder, run).states.flatMap(({ index, scalars }) =>
    scalars
      .filter(({ quantity }) => quantity === "energy")
      .slice(0, 1)
      .map(({ value }) => ({ x: index, y: value })),
  );
  if (levels.length > 1)
    figures.push(
      chart("points", ["Levels", "state", "energy", "As HΦ numbers them."], { energy: levels.slice(0, 2000) }),
    );
  const prefix = outputPrefix(run.settings);
  const steps = (tryReadText(folder, `${prefix}_Lanczos_Step.dat`)?.lines ?? []).flatMap(({ text }) => {
    const [, step, energy] = /^\s*stp\s*=\s*(\d+)\s+(-?\d+\.\d+)/.exec(text) ?? [];
    if (step) return { x: Number(step), y: Number(energy) };
    // CG lists its step, residual and threshold, and then the energies, which are not sorted at first.
    const row = text.trim().split(/\s+/).map(Number);
    return row.length > 3 && row.every(Number.isFinite) ? { x: row[0], y: Math.min(...row.slice(3)) } : [];
  });
  if (steps.length > 1)
    figures.push(chart("line", ["Convergence", "step", "energy", "The lowest Ritz value."], { energy: steps }));
  const { green } = spectrumNames(prefix);
  if (names.includes(green)) {
    const rows = readDynamicalGreen(folder, green);
    const part = (at: number) => rows.map(({ omega, value }) => ({ x: omega[0], y: value[at] }));
    figures.push(chart("line", ["Spectrum", "Re ω", "G(ω)", `From ${green}.`], { "Im G": part(1), "Re G": part(0) }));
  }
  const samples = names.filter((name) => /^SS_rand\d+\.dat$/.test(name));
  if (samples.length > 0) {
    const thermal = (name: string) =>
      curve(name, ([beta, energy]) => ({ x: 1 / beta, y: energy })).filter(({ x }) => x > 0 && x < Infinity);
    const shown = Object.fromEntries(samples.slice(0, MOST_SERIES).map((name) => [name, thermal(name)]));
    figures.push({
      ...chart(
        "line",
        [
          "Thermal energy",
          "temperature",
          "energy",
          `${Object.keys(shown).length} of ${samples.length} random vectors.`,
        ],
        shown,
      ),
      logX: true,
    });
  }
  for (const [label, column] of names.includes("SS.dat")
    ? ([
        ["energy", 1],
        ["doublons", 3],
      ] as const)
    : [])
    figures.push(
      chart("line", [`Time evolution: ${label}`, "time", label, "From SS.dat."], {
        [label]: curve("SS.dat", (row) => ({ x: row[0], y: row[column] })),
      }),
    );
  const asked = firstWordsOfFigures(run);
  return figures.map((figure) =>
    asked.includes(figure.title.split(" ")[0]) ? figure : { ...figure, caption: `${figure.caption} ${OF_ANOTHER_RUN}` },
  );
}

/** Bins are a history. This is for an optimisation. */
export function mvmcFigures(run: LoadedRun, folder: Folder): Chart[] {
  return readMvmcOutputs(folder, run)
    .bins.filter(({ steps }) => steps.length > 1)
    .slice(0, 1)
    .map(({ steps, file }) => {
      const points = thinned(
        range(steps.length).map((at) => at + 1),
        steps.map(({ energy }) => energy[0]),
      );
      return chart("line", ["Convergence", "step", "energy", `From ${file}.${thinning(steps.length)}`], {
        energy: points,
      });
    });
}

export function casinoFigures(folder: Folder, warnings: Warnings): Chart[] {
  const log = tryReadText(folder, "out");
  const all = log ? parseCasinoOut(log, warnings).calculations : [];
  const of = (method: string) =>
    all.flatMap((result, at) =>
      result.method === method ? { x: at + 1, y: result.energy.mean, error: result.energy.error } : [],
    );
  return all.length > 1
    ? [
        chart("points", ["Convergence", "calculation", "energy (hartree)", "Every result in out."], {
          VMC: of("vmc"),
          DMC: of("dmc"),
        }),
      ]
    : [];
}

/** The last result in CASINO's log, and QMeCha's, as rows of text. */
export function loggedEnergies(folder: Folder, warnings: Warnings): string[][] {
  const [log, ...evaluations] = ["out", ...EVALUATIONS].map((name) => tryReadText(folder, name));
  const found = [
    ...(log ? parseCasinoOut(log, warnings).calculations.slice(-1) : []),
    ...evaluations.flatMap((file) => (file ? parseQmechaEvaluation(file, warnings) : [])),
  ];
  return found.map(({ method, energy }) => [
    `${method.toUpperCase()} energy`,
    `${formatEstimate(energy.mean, energy.error)} hartree`,
  ]);
}

const reblocking = (caption: string, points: Point[]): Chart => ({
  ...chart("points", ["Reblocking", "block length", "error of the mean", caption], { error: points }),
  logX: true,
});

export const qmechaFigures = (folder: Folder, warnings: Warnings): Chart[] =>
  EVALUATIONS.flatMap((name) => {
    const file = tryReadText(folder, name);
    if (!file) return [];
    const { reblocking: rows, blockLength } = parseQmechaEvaluation(file, warnings);
    return reblocking(
      `From ${name}, which takes its error at ${blockLength}.`,
      rows.map((row) => ({ x: row.blockLength, y: row.error, error: row.errorOfError })),
    );
  });

export function historyFigures(
  files: readonly TextFile[],
  { errors, samples, blockLength, file }: Statistics,
  warnings: Warnings,
): Chart[] {
  const series = seriesOf(files, undefined, warnings);
  const values = series.column(chooseColumn(series.labels, undefined));
  const all = thinned(
    values.map((_, at) => at + 1),
    values,
  );
  const parts = {
    equilibration: all.filter(({ x }) => x <= series.start),
    statistics: all.filter(({ x }) => x > series.start),
  };
  const blocks = errors.map((y, level) => ({
    x: 2 ** level,
    y,
    error: y / Math.sqrt(2 * Math.max(1, Math.floor(samples / 2 ** level) - 1)),
  }));
  return [
    chart("line", ["History", "row", "energy", `From ${file}.${thinning(values.length)}`], parts),
    reblocking(`The error is taken at ${blockLength}.`, blocks),
  ];
}

/** What qmcbridge's own `optimize` and `evolve` write. */
export const ownFigures = (folder: Folder, warnings: Warnings): Chart[] =>
  ["optimization.csv", "series.csv", "series.partial.csv"].flatMap((name) => {
    const file = tryReadText(folder, name);
    if (!file) return [];
    const table = parseNumberTable(file, warnings);
    const column = (label: string) => table.column(chooseColumn(table.labels, label));
    const curve = (x: string, y: string, error: string) => {
      const [xs, errors] = [column(x), column(error)];
      return Array.from(column(y), (value, at) => ({ x: xs[at], y: value, error: errors[at] }));
    };
    if (name === "optimization.csv")
      return chart(
        table.rows > 50 ? "line" : "points",
        ["Convergence", "step", "energy", "Measured before each step."],
        { energy: curve("step", "energy", "error") },
      );
    const green = table.labels.filter((label) => /^g_.*_re$/.test(label)).map((label) => label.slice(0, -3));
    const shown = Object.fromEntries(
      green.slice(0, MOST_SERIES).map((stem) => [stem, curve("t", `${stem}_re`, `${stem}_error`)]),
    );
    return [
      chart("line", ["Time evolution: energy", "time", "energy", `From ${name}.`], {
        energy: curve("t", "energy", "energy_error"),
      }),
      chart(
        "line",
        ["Time evolution: Green functions", "time", "real part", `${Object.keys(shown).length} of ${green.length}.`],
        shown,
      ),
    ];
  });

/** In units of each tolerance, so that all quantities share one axis. */
export function comparisonFigure(comparisons: readonly Comparison[]): Chart {
  const points = comparisons.map(
    ({ theirs, ours, theirError = 0, ourError = 0, difference = 0, tolerance = NaN, verdict }, at) => ({
      verdict,
      x: at + 1,
      y: (typeof theirs === "number" && typeof ours === "number" ? theirs - ours : difference) / tolerance,
      error: Math.hypot(theirError, ourError) / tolerance,
    }),
  );
  const having = (verdict: string) => points.filter((point) => point.verdict === verdict);

  const texts = [
    "Comparisons",
    "row of the table",
    "(theirs − ours) / tolerance",
    "A quantity agrees between the lines. Bars are both standard errors together.",
  ];
  return { ...chart("points", texts, { agree: having("agree"), disagree: having("disagree") }), guides: [-1, 1] };
}
