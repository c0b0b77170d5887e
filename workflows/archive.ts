/** `inspect`, `convert` or `check` on every run under a folder. */
import { existsSync, mkdirSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, resolve } from "node:path";
import { fingerprint } from "../converters/checkpoint.js";
import { isConfined } from "../converters/text/confine.js";
import { onDisk } from "../converters/text/folder.js";
import { requireWritable, writeFolder } from "../converters/text/write-folder.js";
import { range } from "../src/arrays.js";
import { InputError, QmcBridgeError, RequestError, requireChoice } from "../src/errors.js";
import { Task } from "../src/task.js";
import { findRuns, type FoundRun, stampOf } from "./archive/find.js";
import { Lane } from "./archive/lane.js";
import { Ledger } from "./archive/ledger.js";
import { type ArchiveRow, tableWriter } from "./archive/table.js";
import { ARCHIVE_COMMANDS, doWork, failure, type Outcome, type Work } from "./archive/work.js";
import type { CheckOptions } from "./check.js";
import type { ConvertOptions } from "./convert.js";
import { placeOf, requireFormat } from "./locate.js";
import { givenFlags } from "./unused-options.js";

export interface ArchiveOptions
  extends Omit<CheckOptions, "parameters" | "results">, Partial<Omit<ConvertOptions, "parameters">> {
  readonly command: Work["command"];
  /** A .txt, .json, .csv or .arrow file. What is done is noted beside it, or else in `out`, and is not done again. */
  readonly table?: string;
}

export interface Archive {
  /** In the order of their paths. */
  readonly runs: ArchiveRow[];
  /** How many rows are those of an earlier command. */
  readonly skipped: number;
  readonly warnings: string[];
}

const LEDGER = ".qmcbridge-done";
/** The options that decide a row. */
const DECISIVE = [
  "command",
  "from",
  "seed",
  "samples",
  "chains",
  "cuspCorrection",
  "backend",
  "to",
  "out",
  "allowLoss",
  "trexioText",
] as const;

const [SAMPLING, CONVERTING] = [
  ["samples", "chains", "backend"],
  ["to", "out", "allowLoss", "trexioText"],
];
const UNUSED = { inspect: [...SAMPLING, ...CONVERTING, "cuspCorrection"], convert: SAMPLING, check: CONVERTING };

function requireOptions(root: string, options: ArchiveOptions): void {
  const { command, to, out } = options;
  requireChoice("command", command, ARCHIVE_COMMANDS);
  if (placeOf(root).name !== undefined) throw new InputError({ file: root }, "a folder to search", "a file");
  for (const [name, value] of Object.entries(options))
    if (value !== undefined && ["parameters", "results"].includes(name))
      throw new RequestError(`--${name} belongs to one run, and does not go with --recursive.`);
  if (command !== "convert") return;
  requireFormat(to ?? "");
  if (out === undefined || resolve(out) === resolve(root))
    throw new RequestError("Converting an archive needs another folder as --out.");
}

class Survey {
  skipped = 0;
  private readonly settings: Work["options"];
  /** All that decides a row besides the run's files. Another version of qmcbridge may come to another verdict. */
  private readonly conditions: unknown[];

  constructor(
    private readonly root: string,
    private readonly options: ArchiveOptions,
    private readonly ledger: Ledger | undefined,
  ) {
    this.settings = Object.fromEntries([...DECISIVE, "force" as const].map((name) => [name, options[name]]));
    const { version } = createRequire(import.meta.url)("../../package.json") as { version: string };
    this.conditions = [version, ...DECISIVE.map((name) => options[name])];
  }

  async row(
    { path, folder, whole, problem }: FoundRun,
    perform: (work: Work) => Promise<Outcome>,
  ): Promise<ArchiveRow> {
    const { root, options, ledger } = this;
    const out = options.command === "convert" ? join(options.out ?? "", path) : undefined;
    let [outcome, stamp] = [problem === undefined ? undefined : failure(problem), ""];
    try {
      if (ledger) stamp = fingerprint([stampOf(join(root, folder), options.table), this.conditions]);
    } catch (error) {
      if (!(error instanceof QmcBridgeError)) throw error;
      outcome = failure(error.message);
    }
    const noted = options.force ? undefined : ledger?.find(path, stamp);
    // The folder alone proves nothing: it is also made for the runs inside it.
    const isThere = out === undefined || noted?.files?.every((name) => existsSync(join(out, name)));
    const earlier = isThere ? noted : undefined;
    this.skipped += Number(earlier !== undefined);
    outcome ??=
      earlier ??
      (await perform({
        command: options.command,
        source: join(root, whole ? folder : path),
        options: { ...this.settings, ...(whole && { from: options.from ?? whole }), ...(out && { out }) },
      }));
    if (!earlier) ledger?.add(path, stamp, outcome);
    return { path, status: outcome.status, ...outcome.cells, message: outcome.message };
  }
}

/** Works in parallel, and goes on past failures. */
export async function archive(root: string, options: ArchiveOptions): Promise<Archive> {
  requireOptions(root, options);
  const task = new Task(options);
  const { table, force } = options;
  const out = options.command === "convert" ? options.out : undefined;
  const write = table === undefined ? undefined : tableWriter(table);
  const notes = table === undefined ? out && join(out, LEDGER) : join(dirname(table), `${LEDGER}-${basename(table)}`);
  const ledger = notes ? new Ledger(notes) : undefined;
  // A table with notes beside it is an earlier command's own.
  if (table !== undefined) await requireWritable(dirname(table), [basename(table)], force === true || ledger?.exists);
  const found: FoundRun[] = [];
  for (const run of findRuns(root, out)) await task.advance({ stage: "searching", step: found.push(run) });
  if (found.length === 0) throw new InputError({ file: root }, "at least one run under this folder", "none");
  // A run's folder appears by one rename, which would fail once a run inside it had made that folder.
  for (const place of out === undefined ? [] : new Set(found.map(({ path }) => join(out, dirname(path)))))
    onDisk(place, () => mkdirSync(place, { recursive: true }));

  const [survey, runs, stop] = [
    new Survey(root, options, ledger),
    Array<ArchiveRow>(found.length),
    new AbortController(),
  ];
  const signal = AbortSignal.any([stop.signal, ...(options.signal ? [options.signal] : [])]);
  // Threads would not inherit a server's root.
  const lanes = range(isConfined() ? 1 : Math.min(task.threads, found.length)).map(() => new Lane());
  const threads = Math.floor(task.threads / lanes.length);
  let [next, done] = [0, 0];
  const drain = async (lane: Lane) => {
    const perform = (work: Work) =>
      isConfined()
        ? doWork({ ...work, options: { ...work.options, threads, signal } })
        : lane.run({ ...work, options: { ...work.options, threads } }, signal);
    for (let at; (at = next++) < found.length && !signal.aborted;) {
      runs[at] = await survey.row(found[at], perform);
      await task.advance({ stage: "working", step: ++done, total: found.length });
    }
  };
  try {
    await Promise.all(lanes.map(drain));
    signal.throwIfAborted();
  } finally {
    stop.abort();
    await Promise.all(lanes.map((lane) => lane.close()));
  }
  if (table !== undefined && write)
    await writeFolder(dirname(table), new Map([[basename(table), await write(runs)]]), true);
  const warnings = givenFlags(options, UNUSED[options.command]).map(
    (flag) => `${flag} has no effect with ${options.command}.`,
  );
  return { runs, skipped: survey.skipped, warnings };
}
