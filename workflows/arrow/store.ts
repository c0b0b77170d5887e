/** `convert --to arrow`: a run's own files, and tables of what they mean. */
import type { RecordBatch } from "apache-arrow";
import { basename, dirname } from "node:path";
import { historyBatch } from "../../converters/arrow/history.js";
import { integralBatch } from "../../converters/arrow/integrals.js";
import { encodeFile } from "../../converters/arrow/ipc.js";
import { hamiltonianBatch, parameterBatch } from "../../converters/arrow/lattice.js";
import { moleculeBatch } from "../../converters/arrow/molecule.js";
import { RUN_FILE } from "../../converters/arrow/recognise.js";
import { runBatches, type RunFile, sha256 } from "../../converters/arrow/run-file.js";
import { walkerBatch } from "../../converters/arrow/walkers.js";
import { labelled } from "../../converters/mvmc/parameters.js";
import { formatRecord } from "../../converters/mvmc/parameter-files.js";
import { parseQmechaWalkers } from "../../converters/qmecha/results.js";
import { diskFolder, type Folder, readText } from "../../converters/text/folder.js";
import { type TextFile, Warnings } from "../../converters/text/text-file.js";
import { sum } from "../../src/arrays.js";
import { InputError, QmcBridgeError, RequestError } from "../../src/errors.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import { type Integrals, isIntegrals } from "../../src/orbitals/integrals.js";
import type { Converted, ConvertOptions } from "../convert.js";
import { type AnyInput, isLattice, loadInput, wholeModel } from "../load.js";
import { placeOf, type RunSource } from "../locate.js";
import { moleculeIfAny } from "../molecule/inspect.js";
import { TrialState } from "../mvmc/trial-state.js";
import { historiesIn, seriesOf } from "../stats.js";
import { inputNames, mainNames, resultNames } from "./run-files.js";
import { HAMILTONIAN_FILE, storedParameters, WAVEFUNCTION_FILE } from "./stored.js";

const [WALKER_FILE, SAVED_WALKERS] = ["walkers.arrow", "qmc.save/frm_conf.sav"];
const IS_TABLE = /^(run|hamiltonian|wavefunction|walkers|([vd]mc-)?history)\.arrow$/;
/** A stored run is held in memory whole. */
const MOST_BYTES = 2 ** 31 - 1;

function bytesOf(folder: Folder, name: string): Uint8Array {
  const content = folder.read(name);
  if (content === undefined) throw new InputError({ file: folder.path(name) }, "a file", "none that can be read");
  return typeof content === "string" ? Buffer.from(content) : content;
}

/** The first record holds the positions of one walker, and so tells the number of particles. */
function savedWalkers(folder: Folder, name: string): RecordBatch {
  const [bytes, file] = [bytesOf(folder, name), folder.path(name)];
  const particles = bytes.length < 4 ? 0 : Buffer.from(bytes.subarray(0, 4)).readUint32LE() / 24;
  if (!Number.isInteger(particles) || particles === 0)
    throw new InputError({ file }, "QMeCha's walkers, as in frm_conf.sav", "no record of positions");
  const { positions, count } = parseQmechaWalkers(bytes, file, particles);
  return walkerBatch({ kind: "positions", walkers: { shape: [count, particles, 3], data: positions } });
}

function historyOf(files: readonly TextFile[], units: "atomic" | "input"): RecordBatch {
  const warnings = new Warnings();
  const series = seriesOf(files, 0, warnings);
  if (series.weights && series.start === 0) warnings.include("No row is marked as the end of equilibration.");
  const columns = Object.fromEntries(series.labels.map((label, at) => [label, series.column(at)]));
  // The file's name and line would say nothing to whoever reads the table elsewhere.
  const caveats = warnings.list().map((text) => text.replace(files[0].file, "").replace(/^(:\d+)?: /, ""));
  return historyBatch({ columns, statisticsStart: series.start, caveats }, units);
}

/** How to make each table that the run has. */
function tablesOf(run: AnyInput, results: readonly string[], options: ConvertOptions) {
  const { folder, warnings } = run;
  const tables = new Map<string, () => RecordBatch>();
  if (isLattice(run)) tables.set(HAMILTONIAN_FILE, () => hamiltonianBatch(wholeModel(run)));
  else if (run.format === "fcidump") tables.set(HAMILTONIAN_FILE, () => integralBatch(run.integrals));
  else if (moleculeIfAny(run))
    tables.set(WAVEFUNCTION_FILE, () => moleculeBatch(run.molecule({ withUnoccupied: true })));
  if (run.format === "mvmc") {
    tables.set(WAVEFUNCTION_FILE, () => {
      const state = new TrialState(run);
      return parameterBatch(labelled(state.families, state.values(options)));
    });
    if (results.some((name) => /_out_\d+\.dat$/.test(name)))
      tables.set("history.arrow", () => historyOf(historiesIn(folder, warnings), "input"));
  }
  for (const name of results.filter((result) => /^[vd]mc\.hist$/.test(result)))
    tables.set(`${name.slice(0, 3)}-history.arrow`, () => historyOf([readText(folder, name)], "atomic"));
  if (results.includes(SAVED_WALKERS)) tables.set(WALKER_FILE, () => savedWalkers(folder, SAVED_WALKERS));
  return tables;
}

/** The content of the parameter file to store, if any. */
function parametersOf(run: AnyInput, options: ConvertOptions): Uint8Array | undefined {
  const { parameters } = options;
  if (parameters === undefined) return storedParameters(run.archive)?.content;
  if (run.format !== "mvmc") {
    run.warnings.include("--parameters has no effect on this conversion.");
    return undefined;
  }
  const values = new TrialState(run).values(options);
  if (typeof parameters === "string") return bytesOf(run.userFolder(dirname(parameters)), basename(parameters));
  return Buffer.from(formatRecord([0, 0, 0, 0, ...values]));
}

function filesOf(run: AnyInput, inputs: string[], results: string[], parameters: Uint8Array | undefined): RunFile[] {
  const names = [...new Set([...inputs, ...results])];
  const size = sum(names.map((name) => run.folder.size(name)));
  if (size > MOST_BYTES)
    throw new RequestError(
      `The run's files take ${size} bytes, and at most 2 GiB can be stored. Move large results away.`,
    );
  const files = names.map((name) => ({
    name,
    role: inputs.includes(name) ? "input" : "result",
    content: bytesOf(run.folder, name),
  }));
  if (!parameters) return files;
  const isOther = (name: string) =>
    files.some((file) => file.name === name && Buffer.compare(file.content, parameters) !== 0);
  let name = "zqp_opt.dat";
  while (isOther(name)) name = `stored-${name}`;
  return [...files, { name, role: "parameters", content: parameters }];
}

async function storedRun(run: AnyInput, options: ConvertOptions): Promise<Map<string, Uint8Array>> {
  // Parameters that were stored before may look like a result.
  const isResult = (name: string) =>
    run.archive?.files.some((file) => file.name === name && file.role === "result") ?? true;
  const [inputs, results] = [await inputNames(run), resultNames(run).filter(isResult)];
  const files = filesOf(run, inputs, results, parametersOf(run, options));
  const written = new Map<string, Uint8Array>();
  for (const [name, make] of tablesOf(run, results, options)) {
    try {
      written.set(name, encodeFile([make()]));
    } catch (error) {
      // The run's own files are whole without it.
      if (!(error instanceof QmcBridgeError)) throw error;
      run.warnings.include(`${name} is not written. ${error.message}`);
    }
  }
  if (options.cuspCorrection === false)
    run.warnings.include("--no-cusp-correction is not stored. Give it to the commands that use the stored run.");
  const tables = Object.fromEntries([...written].map(([name, bytes]) => [name, sha256(bytes)]));
  const archive = { format: run.format, main: mainNames(run), tables, files };
  return new Map([[RUN_FILE, encodeFile(runBatches(archive))], ...written]);
}

/** A bare model and QMeCha's walker file are no runs, and each become one table. */
export async function convertToArrow(
  source: RunSource | LatticeModel | Integrals,
  options: ConvertOptions,
): Promise<Converted> {
  const only = (name: string, batch: RecordBatch) => ({
    files: new Map([[name, encodeFile([batch])]]),
    losses: [],
    warnings: [],
  });
  if (typeof source !== "string" && "twoS" in source) return only(HAMILTONIAN_FILE, hamiltonianBatch(source));
  if (isIntegrals(source)) return only(HAMILTONIAN_FILE, integralBatch(source));
  const { folder, name } = placeOf(source);
  if (name?.endsWith(".sav")) return only(WALKER_FILE, savedWalkers(folder, name));
  const run = await loadInput(source, options);
  const files = await storedRun(run, options);
  const out = options.out === undefined ? undefined : diskFolder(options.out);
  for (const stray of out?.list().filter((other) => IS_TABLE.test(other) && !files.has(other)) ?? [])
    run.warnings.add({ file: out?.path(stray) ?? stray }, "it was there before, and does not belong to this run.");
  return { files, losses: [], warnings: run.warnings.list() };
}
