import type { Folder } from "../../converters/text/folder.js";
import { CALC_TYPE, outputPrefix, wantsSpectrum } from "../../converters/hphi/conventions.js";
import type { HphiResults } from "../../converters/hphi/outputs.js";
import { withBodies } from "../../converters/expert/green-files.js";
import { holdsOwnOutput } from "../../converters/marker.js";
import { InputError } from "../../src/errors.js";
import { type Eigensystem, Spectrum } from "../../src/exact/spectrum.js";
import { dimension } from "../../src/lattice/space.js";
import type { Task } from "../../src/task.js";
import { compareMatrix, HphiCheck } from "./comparisons.js";
import { nothingCompared, OWN_OUTPUT } from "../comparison.js";
import { type LoadedRun, wholeModel } from "../load.js";
import type { CheckResult } from "../check.js";
import { hphiResultsIn } from "../read.js";
import { matrixName, readsMatrix, useInputMatrix } from "./input-matrix.js";

const noResults = (folder: Folder) =>
  new InputError({ file: folder.path("") }, "HΦ's results", "none", "If they were moved, say --results DIR.");

/** Warns where the files hold less than the input asks for, as after a run that was cut off. */
function noteMissingResults(run: LoadedRun, { states }: HphiResults): void {
  const method = run.settings.required("CalcType");
  const size = dimension(run.model);
  const expected =
    method === CALC_TYPE.fulldiag ? size : method === CALC_TYPE.cg ? (run.settings.integer("exct") ?? 1) : 1;
  const found = states.filter(({ scalars }) => scalars.some(({ quantity }) => quantity === "energy")).length;
  if (found > 0 && found < Math.min(expected, size))
    run.warnings.add(run, `HΦ left energies for only ${found} of ${expected} states.`);
  const files = states.flatMap(({ greenFunctions }) => greenFunctions);
  const requests = files.length > 0 ? run.greenRequests() : [];
  for (const { file, bodies, rows } of files) {
    const wanted = withBodies(requests, bodies).length;
    if (rows.length !== wanted)
      run.warnings.add({ file }, `it has ${rows.length} rows, but the input asks for ${wanted}.`);
  }
}

async function checkEigenstates(run: LoadedRun, folder: Folder, task: Task): Promise<CheckResult> {
  const results = hphiResultsIn(folder, run);
  const { states, otherFiles } = results;
  const matrix = readsMatrix(run) ? undefined : results.matrix;
  if (states.length === 0 && !matrix && otherFiles.length === 0) throw noResults(folder);
  if (otherFiles.length > 0) {
    run.warnings.include(
      `${otherFiles.length} result file(s) are of a kind that is not compared, such as ${otherFiles[0]}.`,
    );
  }

  noteMissingResults(run, results);
  const compareStates = (eigensystem: Eigensystem) => new HphiCheck(run, eigensystem, task).compareStates(states);
  const comparisons = readsMatrix(run)
    ? await useInputMatrix(run, folder, task, compareStates)
    : await Spectrum.use(wholeModel(run), task, async (spectrum) => [
        ...(matrix ? [await compareMatrix(matrix, spectrum, task)] : []),
        ...(await compareStates(spectrum)),
      ]);

  const energies = comparisons.filter(({ quantity }) => quantity === "energy" || quantity === "Hamiltonian matrix");
  const decisive = energies.find(({ verdict }) => verdict !== "skipped") ?? energies.at(0);
  if (!decisive && comparisons.length > 0) run.warnings.add(run, "HΦ left no energy to compare.");
  const tooCoarse =
    typeof decisive?.ours === "number" && (decisive.tolerance ?? 0) > Math.max(1e-5, 1e-3 * Math.abs(decisive.ours));
  if (tooCoarse)
    run.warnings.add(run.settings.at("LanczosEps"), "at this LanczosEps, HΦ's energy may be off by more than 0.1%.");
  const disagrees = comparisons.some(({ verdict }) => verdict === "disagree");
  return {
    verdict: disagrees ? "disagree" : decisive?.verdict === "agree" && !tooCoarse ? "agree" : "inconclusive",
    resolution: decisive?.tolerance ?? null,
    comparisons,
    warnings: run.warnings.list(),
  };
}

/** @param samples Of TPQ. */
export async function checkHphi(run: LoadedRun, folder: Folder, task: Task, samples?: number): Promise<CheckResult> {
  const [method, prefix] = [run.settings.required("CalcType"), outputPrefix(run.settings)];
  const checkWith = async (names: string[], required: boolean, checker: () => Promise<CheckResult>) => {
    if (required && folder.size(names[0]) === 0) {
      if (folder.list().length === 0) throw noResults(folder);
      return nothingCompared([...run.warnings.list(), `${folder.path(names[0])} is missing or empty.`]);
    }
    return (await holdsOwnOutput(folder, names)) ? nothingCompared([...run.warnings.list(), OWN_OUTPUT]) : checker();
  };
  if (wantsSpectrum(run.settings))
    return checkWith([`${prefix}_DynamicalGreen.dat`], true, async () =>
      (await import("./check-spectrum.js")).checkSpectrum(run, folder, task),
    );
  if (method === CALC_TYPE.evolution)
    return checkWith(["SS.dat"], true, async () =>
      (await import("./check-evolution.js")).checkEvolution(run, folder, task),
    );
  if (method === CALC_TYPE.mtpq || method === CALC_TYPE.ctpq)
    return checkWith(["SS_rand0.dat"], true, async () =>
      (await import("./check-tpq.js")).checkTpq(run, folder, task, samples),
    );
  const denseNames = ["Eigenvalue.dat", ...(readsMatrix(run) ? [] : [matrixName(run)])];
  const names = method === CALC_TYPE.fulldiag ? denseNames : [`${prefix}_energy.dat`];
  return checkWith(names, false, () => checkEigenstates(run, folder, task));
}
