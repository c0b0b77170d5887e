/** The results in CASINO's log. Each start of the program appends one run to it. */
import { sum } from "../../src/arrays.js";
import { InputError, type Position } from "../../src/errors.js";
import type { Estimate } from "../../src/montecarlo/statistics/estimate.js";
import { tryReal } from "../text/numbers.js";
import { type Line, quote, type TextFile, type Warnings, withoutTabs } from "../text/text-file.js";
import { tryLogical } from "./input-values.js";

/** The settings that a run printed. */
export interface CasinoEcho {
  readonly up: number | undefined;
  readonly down: number | undefined;
  readonly runtype: string | undefined;
  readonly basisType: string | undefined;
  readonly useJastrow: boolean | undefined;
  readonly backflow: boolean | undefined;
  readonly cuspCorrection: boolean | undefined;
  readonly tMoves: boolean | undefined;
  /** Not printed for a single atom. */
  readonly ionIonEnergy: number | undefined;
}

const COMPONENTS = {
  KEI: /^Kinetic energy \(?KEI/i,
  TI: /^Kinetic energy \(?TI/i,
  FISQ: /^Kinetic energy \(?FISQ/i,
  potential: /^Potential energy/i,
  electronElectron: /^e-e interac/i,
  nonLocal: /^e-i interaction \(non-?local/i,
  electronNucleus: /^e-[ni] interaction/i,
};
type Component = keyof typeof COMPONENTS;

const ERROR_KINDS = [
  ["reblocked", /On-the-fly reblocking/i],
  ["correlation-time", /Correlation time method/i],
  ["naive", /No correction/i],
] as const;

export interface CasinoCalculation {
  readonly method: "vmc" | "dmc";
  /** The cycle of an optimisation, from 1. The VMC run after the last fit counts as one more. */
  readonly cycle?: number | undefined;
  /** The run that it belongs to, from 0, and that run's settings. */
  readonly run: number;
  readonly echo: CasinoEcho;
  readonly at: Position;
  /** Includes the ion-ion energy. */
  readonly energy: Estimate;
  readonly errorKind: (typeof ERROR_KINDS)[number][0];
  /** False unless the error is reblocked, and CASINO went on without doubting it. */
  readonly reliable: boolean;
  readonly variance?: number | undefined;
  readonly steps?: number | undefined;
  /** In steps. */
  readonly correlationTime?: number | undefined;
  readonly timeStep?: number | undefined;
  /** VMC's are averaged over blocks, and their errors ignore serial correlation. DMC's are reblocked. */
  readonly components: Partial<Record<Component, Estimate>>;
}

/** All but `calculations` and `runs` describe the last run. */
export interface CasinoResults {
  readonly version: string | undefined;
  readonly echo: CasinoEcho;
  /** False if the log stops before CASINO's closing lines. */
  readonly finished: boolean;
  readonly runs: number;
  readonly calculations: CasinoCalculation[];
}

const VERSION = /^\s*CASINO v(\d\S*)/i;
const ECHO = /^\s*([A-Z][A-Z_]+)\s*(?:\(.*\))?\s*:\s+(\S+)/i;
const END = /^\s*Total CASINO CPU time/i;

/** Cuts before each line that passes the test. The first part holds what comes before them. */
function split(lines: readonly Line[], starts: (line: Line, part: readonly Line[]) => boolean): Line[][] {
  const parts: Line[][] = [[]];
  for (const line of lines) {
    if (starts(line, parts[parts.length - 1])) parts.push([]);
    parts[parts.length - 1].push(line);
  }
  return parts;
}

const has = (lines: readonly Line[], pattern: RegExp) => lines.some(({ text }) => pattern.test(text));

/** The pattern's group, on the last line that has it. */
function numberIn(lines: readonly Line[], pattern: RegExp): number | undefined {
  const line = lines.findLast(({ text }) => pattern.test(text));
  return tryReal(pattern.exec(line?.text ?? "")?.[1] ?? "");
}

function estimateIn(text: string): Estimate | undefined {
  const match = /([^\s=]+)\s*(?:Standard error\s*)?\+\/-\s*(\S+)/i.exec(text);
  const [mean, error] = [tryReal(match?.[1] ?? ""), tryReal(match?.[2] ?? "")];
  return mean === undefined || error === undefined ? undefined : { mean, error };
}

/** VMC prints an error on the line below its mean, and DMC beside it. */
function componentsIn(lines: readonly Line[]): CasinoCalculation["components"] {
  const components: CasinoCalculation["components"] = {};
  lines.forEach(({ text }, at) => {
    const name = (Object.keys(COMPONENTS) as Component[]).find((key) => COMPONENTS[key].test(text.trim()));
    const below = lines.at(at + 1)?.text ?? "";
    const estimate = name && estimateIn(/^\s*Standard error/i.test(below) ? text + below : text);
    if (name && estimate) components[name] ??= estimate;
  });
  return components;
}

type Result = Omit<CasinoCalculation, "run" | "echo" | "cycle">;

function averageBlocks(lines: readonly Line[], processes: number) {
  const blocks = split(lines, ({ text }) => /^\s*In block\s*:/i.test(text)).slice(1);
  const sizes = blocks.map((block) => numberIn(block, /(?:No\.|Number) of VMC steps.*=\s*(\S+)/i) ?? NaN);
  const steps = sum(sizes);
  const weights = sizes.map((size) => (steps > 0 ? size / steps : 1 / blocks.length));
  const parts = blocks.map(componentsIn);
  const components: CasinoCalculation["components"] = {};
  for (const name of Object.keys(parts.at(0) ?? {}) as Component[]) {
    const values = parts.flatMap((part) => part[name] ?? []);
    if (values.length < blocks.length) continue;
    const error = Math.sqrt(sum(values.map(({ error }, at) => (weights[at] * error) ** 2)));
    components[name] = { mean: sum(values.map(({ mean }, at) => weights[at] * mean)), error };
  }
  const time = sum(
    blocks.map((block, at) => weights[at] * (numberIn(block, /Correlation time\s+\(steps\)\s*=\s*(\S+)/i) ?? NaN)),
  );
  return { components, steps: steps > 0 ? steps * processes : undefined, correlationTime: time > 0 ? time : undefined };
}

function vmcResult(lines: readonly Line[], start: number, setup: readonly Line[]): Result | undefined {
  const final = lines.slice(start);
  for (const [errorKind, label] of ERROR_KINDS) {
    const at = final.find(({ text }) => label.test(text));
    const energy = at && estimateIn(at.text);
    if (!energy) continue;
    const tuned = has(lines, /DTVMC/i);
    return {
      method: "vmc",
      at: { file: at.file, line: at.line },
      energy,
      errorKind,
      reliable: errorKind === "reblocked",
      variance: numberIn(final, /Sample variance of E_L.*:\s*(\S+)/i),
      timeStep: tuned ? numberIn(lines, /Optimized DTVMC:\s*(\S+)/i) : numberIn(setup, /^\s*DTVMC \(.*:\s*(\S+)/i),
      ...averageBlocks(lines.slice(0, start), numberIn(setup, /Running in parallel using (\d+)/i) ?? 1),
    };
  }
  return undefined;
}

function dmcResult(lines: readonly Line[], start: number, setup: readonly Line[]): Result | undefined {
  const final = lines.slice(start);
  const at = final.find(({ text }) => /^\s*Total energy/i.test(text));
  const energy = at && estimateIn(at.text);
  if (!energy) return undefined;
  const reblocked = has(final, /error bars obtained by reblocking|Dumping reblock data/i);
  return {
    method: "dmc",
    at: { file: at.file, line: at.line },
    energy,
    errorKind: reblocked ? "reblocked" : "naive",
    reliable: reblocked,
    variance: numberIn(final, /Var of loc en.*=\s*(\S+)/i),
    steps: numberIn(final, /Number of data points collected\s*=\s*(\S+)/i),
    correlationTime: numberIn(final, /N_corr:\s*(\S+)/i),
    timeStep: numberIn(setup, /^\s*DTDMC .*:\s*(\S+)/i),
    components: componentsIn(final),
  };
}

function echoOf(setup: readonly Line[], lines: readonly Line[]): CasinoEcho {
  const values = new Map<string, string>();
  for (const { text } of setup) {
    const match = ECHO.exec(text);
    if (match) values.set(match[1].toUpperCase(), match[2].toLowerCase());
  }
  const logical = (key: string) => tryLogical(values.get(key) ?? "");
  return {
    up: tryReal(values.get("NEU") ?? ""),
    down: tryReal(values.get("NED") ?? ""),
    runtype: values.get("RUNTYPE"),
    basisType: values.get("ATOM_BASIS_TYPE"),
    useJastrow: logical("USE_JASTROW"),
    backflow: logical("BACKFLOW"),
    cuspCorrection: logical("CUSP_CORRECTION"),
    tMoves: logical("USE_TMOVE"),
    ionIonEnergy:
      numberIn(setup, /Calculated EIONION\s*:\s*(\S+)/i) ?? numberIn(lines, /Constant energy contrib.*=\s*(\S+)/i),
  };
}

function parseRun(all: readonly Line[], run: number, warnings: Warnings) {
  const finished = has(all, END);
  const last = all[all.length - 1];
  if (!finished) warnings.add(last, "The run stops here, before CASINO had finished.", `cut ${run}`);
  // The last number of a log that was cut off may have lost digits.
  const lines = finished || /[a-z]{2}\W*$/i.test(last.text) ? all : all.slice(0, -1);
  const [setup, ...stages] = split(lines, ({ text }) => /^\s*PERFORMING .*CALCULATION/i.test(text));
  const echo = echoOf(setup, lines);
  const calculations: CasinoCalculation[] = [];
  let fits = 0;
  for (const stage of stages) {
    const title = stage[0].text;
    if (/OPTIMI[SZ]ATION/i.test(title)) fits++;
    const start = stage.findLastIndex(({ text }) => /^\s*(FINAL RESULT|Mixed estimators of the energies)/i.test(text));
    if (/EQUILIBRATION/i.test(title) || !/VMC|DMC/i.test(title)) continue;
    const result = start < 0 ? undefined : (/DMC/i.test(title) ? dmcResult : vmcResult)(stage, start, setup);
    if (!result) {
      warnings.add(stage[0], "This calculation has no readable energy, and is left out.", `unread ${stage[0].line}`);
      continue;
    }
    const isWhole = finished || stage !== stages.at(-1) || result.variance !== undefined;
    const doubted = has(stage.slice(start), /Bad reblock convergence|reblock.*not converge/i);
    const cycle = numberIn([stage[0]], /No\.\s*(\d+)/i) ?? (/POST-FIT/i.test(title) ? fits + 1 : undefined);
    calculations.push({ ...result, cycle, run, echo, reliable: result.reliable && isWhole && !doubted });
  }
  const version = VERSION.exec(setup.find(({ text }) => VERSION.test(text))?.text ?? "")?.[1];
  return { version, echo, finished, calculations };
}

export function parseCasinoOut(text: TextFile, warnings: Warnings): CasinoResults {
  const file = withoutTabs(text);
  const isLog = (lines: readonly Line[]) => has(lines, /^\s*(PERFORMING .*CALCULATION|NEU \()/i);
  if (!has(file.lines, VERSION) && !isLog(file.lines)) {
    const first = file.lines.find(({ text }) => text.trim());
    throw new InputError(file, "a log of CASINO", first ? quote(first.text) : "an empty file");
  }
  // A run names its version twice before it echoes the input.
  const parts = split(file.lines, ({ text }, part) => VERSION.test(text) && isLog(part));
  const runs = parts.map((lines, run) => parseRun(lines, run, warnings));
  if (runs.length > 1)
    warnings.add(parts[parts.length - 1][0], `The log holds ${runs.length} runs. The last starts here.`);
  return { ...runs[runs.length - 1], runs: runs.length, calculations: runs.flatMap((run) => run.calculations) };
}
