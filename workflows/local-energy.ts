import { basename, dirname, resolve } from "node:path";
import { readText } from "../converters/text/folder.js";
import {
  latticePoints,
  type LatticeWalkers,
  parseJson,
  type Points,
  spatialPoints,
  type SpatialWalkers,
  tensorPoints,
} from "../converters/walkers.js";
import type { Complex } from "../src/complex.js";
import { InputError, type Position, RequestError } from "../src/errors.js";
import type { Tensor } from "../src/linalg/tensor.js";
import type { WalkerRows } from "../src/montecarlo/walker-rows.js";
import { Task } from "../src/task.js";
import type { Whereabouts } from "./backend.js";
import { openWavefunction, type OpenWavefunction } from "./evaluation.js";
import type { AnyRun } from "./load.js";
import { isArrowFile, type RunSource } from "./locate.js";
import { type OpenOptions, PointEvaluator } from "./open-run.js";
import { loadWith } from "./trial.js";

export interface LocalEnergyOptions extends OpenOptions {
  /** An Arrow table, QMeCha's frm_conf.sav, a JSON file or what it would hold, or a tensor as `openRun` takes it. */
  readonly walkers: string | LatticeWalkers | SpatialWalkers | Tensor;
}

export interface LocalEnergyFileOptions extends LocalEnergyOptions {
  /** The Arrow file to write. Memory then does not grow with the length of an Arrow input. */
  readonly out: string;
  readonly force?: boolean;
}

/** One entry for each walker. Where ψ is zero, the entries are null. */
export interface LocalEnergies extends Whereabouts {
  readonly logAbsPsi: (number | null)[];
  /** In radians, from −π to π. */
  readonly phase: (number | null)[];
  /** ⟨x|H|ψ⟩/⟨x|ψ⟩ */
  readonly localEnergy: (Complex | null)[];
  readonly warnings: string[];
}

export interface LocalEnergyFile extends Pick<LocalEnergies, "backend" | "recomputed" | "warnings"> {
  readonly files: string[];
  readonly walkers: number;
}

type Part = Points & Pick<WalkerRows, "chain" | "weight">;

function givenPoints(walkers: unknown, at: Position, { space: system, layout }: OpenWavefunction): Points {
  if (walkers instanceof Object && "shape" in walkers) return tensorPoints(walkers as Tensor, at, system);
  return system.kind === "lattice"
    ? latticePoints(walkers, at, system.model)
    : spatialPoints(walkers, at, layout.shape[0]);
}

/** At least one part, which may be empty. */
async function* partsOf(
  run: AnyRun,
  wavefunction: OpenWavefunction,
  { walkers, out }: LocalEnergyOptions & Partial<LocalEnergyFileOptions>,
): AsyncIterable<Part> {
  if (typeof walkers !== "string") {
    yield givenPoints(walkers, { file: "walkers" }, wavefunction);
    return;
  }
  const [folder, name] = [run.userFolder(dirname(walkers)), basename(walkers)];
  const at = { file: folder.path(name) };
  if (isArrowFile(folder, name)) {
    let first = 0;
    const onOthers = (names: string) => {
      if (out === undefined) return;
      if (resolve(out) === resolve(walkers))
        throw new RequestError(`Writing over ${out} would lose its columns ${names}. Name another file.`);
      run.warnings.add(at, `The columns ${names} are not copied to ${out}. Its rows are in the same order.`);
    };
    for await (const rows of (await import("../converters/arrow/walkers.js")).readWalkerRows(folder, name, onOthers)) {
      if (rows.kind !== wavefunction.layout.kind)
        throw new InputError(at, `a column of ${wavefunction.layout.kind}`, rows.kind);
      yield { ...tensorPoints(rows.walkers, at, wavefunction.space, first), chain: rows.chain, weight: rows.weight };
      first += rows.walkers.shape[0];
    }
    if (first === 0) yield { configurations: new Float64Array(0), count: 0 };
    return;
  }
  const saved = wavefunction.space.kind === "molecule" && name.endsWith(".sav") ? folder.read(name) : undefined;
  if (saved instanceof Uint8Array) {
    const { parseQmechaWalkers } = await import("../converters/qmecha/results.js");
    const { positions, count } = parseQmechaWalkers(saved, at.file, wavefunction.layout.shape[0]);
    yield { configurations: positions, count };
  } else yield givenPoints(parseJson(readText(folder, name)), at, wavefunction);
}

async function asLists(parts: AsyncIterable<Part>, evaluator: PointEvaluator) {
  const lists: Omit<LocalEnergies, "backend" | "warnings"> = { logAbsPsi: [], phase: [], localEnergy: [] };
  for await (const part of parts) {
    const { logAbsPsi, phase, localEnergy } = await evaluator.evaluate(part);
    logAbsPsi.forEach((log, at) => {
      const isNode = log === -Infinity;
      lists.logAbsPsi.push(isNode ? null : log);
      lists.phase.push(isNode ? null : phase[at]);
      lists.localEnergy.push(isNode ? null : [localEnergy[2 * at], localEnergy[2 * at + 1]]);
    });
  }
  return lists;
}

async function asFile(
  parts: AsyncIterable<Part>,
  evaluator: PointEvaluator,
  { layout }: OpenWavefunction,
  { out, force }: LocalEnergyFileOptions,
) {
  const { walkerBatch } = await import("../converters/arrow/walkers.js");
  const { writeArrowFile } = await import("../converters/arrow/ipc.js");
  async function* batches() {
    for await (const part of parts) {
      const { configurations, count, chain, weight } = part;
      const walkers = layout.toWalkers(configurations, count);
      yield walkerBatch({ kind: layout.kind, walkers, chain, weight, ...(await evaluator.evaluate(part)) });
    }
  }
  await writeArrowFile(out, batches(), { force });
  return { files: [out], walkers: evaluator.count };
}

/** The wavefunction and its local energy at given configurations. */
export function localEnergy(source: RunSource, options: LocalEnergyFileOptions): Promise<LocalEnergyFile>;
export function localEnergy(source: RunSource, options: LocalEnergyOptions): Promise<LocalEnergies>;
export async function localEnergy(
  source: RunSource,
  options: LocalEnergyOptions & Partial<LocalEnergyFileOptions>,
): Promise<LocalEnergies | LocalEnergyFile> {
  const { walkers, out } = options;
  const task = new Task(options);
  const run = await loadWith(source, options);
  const wavefunction = await openWavefunction(run, options, task, false);
  try {
    const [parts, evaluator] = [partsOf(run, wavefunction, options), new PointEvaluator(wavefunction, task)];
    const result = await (out === undefined
      ? asLists(parts, evaluator)
      : asFile(parts, evaluator, wavefunction, { ...options, out }));
    for (const warning of evaluator.warnings)
      run.warnings.add({ file: typeof walkers === "string" ? walkers : "walkers" }, warning);
    return { ...result, ...wavefunction.whereabouts(), warnings: run.warnings.list() };
  } finally {
    await wavefunction.close();
  }
}
