import { outputPrefix } from "../converters/hphi/conventions.js";
import { type HphiResults, readHphiOutputs } from "../converters/hphi/outputs.js";
import type { Folder } from "../converters/text/folder.js";
import { RequestError } from "../src/errors.js";
import type { LatticeModel } from "../src/lattice/model.js";
import type { Integrals } from "../src/orbitals/integrals.js";
import {
  type AnyRun,
  isLattice,
  type LoadedRun,
  loadInput,
  loadRun,
  requireLattice,
  type ReadOptions,
  wholeModel,
} from "./load.js";
import type { Format, RunSource } from "./locate.js";

export interface ModelReading {
  readonly format: Format;
  readonly model: LatticeModel;
  /** The products that the input asks to measure, each as indices [i, σ, j, τ, …]. */
  readonly greenFunctions: number[][];
  readonly warnings: string[];
}

export interface ResultOptions extends ReadOptions {
  /** The folder of the results, if it is not where the code writes them. For a run in memory, a folder of its files. */
  readonly results?: string;
}

/** The Hamiltonian and sector of an HΦ or mVMC input, or of an FCIDUMP file with a site for each orbital. */
export async function readModel(source: RunSource, options: ReadOptions = {}): Promise<ModelReading> {
  const input = await loadInput(source, options);
  if (input.format === "fcidump") {
    const { model, losses, warnings } = (await import("./fcidump/convert.js")).asLattice(input.integrals);
    return {
      format: input.format,
      model,
      greenFunctions: [],
      warnings: [...input.warnings.list(), ...losses, ...warnings],
    };
  }
  const run = requireLattice(input);
  return {
    format: run.format,
    model: wholeModel(run),
    greenFunctions: run.greenRequests(),
    warnings: run.warnings.list(),
  };
}

/** The integrals and sector of an FCIDUMP file. */
export async function readIntegrals(
  source: RunSource,
  options: ReadOptions = {},
): Promise<{ integrals: Integrals; warnings: string[] }> {
  const input = await loadInput(source, options);
  if (input.format !== "fcidump") throw new RequestError(`${input.file} is not an FCIDUMP file.`);
  return { integrals: input.integrals, warnings: input.warnings.list() };
}

export function resultsFolder(run: AnyRun, { results }: ResultOptions): Folder {
  if (results !== undefined) return run.userFolder(results);
  if (!isLattice(run)) return run.folder;
  const usual = run.folder.subfolder("output");
  // Old versions of mVMC wrote beside the input.
  const isOld =
    run.format === "mvmc" && usual.list().length === 0 && run.folder.list().some((name) => /_out_\d+\.dat$/.test(name));
  return isOld ? run.folder : usual;
}

export function hphiResultsIn(folder: Folder, run: LoadedRun): HphiResults {
  return readHphiOutputs(folder, outputPrefix(run.settings), run.model);
}

/** The energies, Green functions and eigenvectors that HΦ left for an input. */
export async function readHphiResults(
  source: RunSource,
  options: ResultOptions = {},
): Promise<HphiResults & { warnings: string[] }> {
  const run = await loadRun(source, options);
  if (run.format !== "hphi") throw new RequestError(`${run.file} is not an HΦ input.`);
  return { ...hphiResultsIn(resultsFolder(run, options), run), warnings: run.warnings.list() };
}
