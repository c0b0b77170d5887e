import { holdsOwnOutput } from "../../converters/marker.js";
import { DMC_EVALUATION, EVALUATION, LEAST_BLOCKS, parseQmechaEvaluation } from "../../converters/qmecha/results.js";
import type { QmechaRun } from "../../converters/qmecha/run.js";
import { type Folder, readText } from "../../converters/text/folder.js";
import { PAIRS_OF_AXES } from "../../src/montecarlo/molecule/moments.js";
import type { Task } from "../../src/task.js";
import type { CheckOptions, CheckResult } from "../check.js";
import { nothingCompared, OWN_OUTPUT } from "../comparison.js";
import { checkVmc } from "../molecule/check.js";
import { qmechaQuantities } from "./quantities.js";

const NAMES = {
  kinetic: ["kinetic energy"],
  potential: ["potential energy"],
  dipole: ["x", "y", "z"].map((axis) => `dipole ${axis}`),
  quadrupole: PAIRS_OF_AXES.map(([a, b]) => `quadrupole ${"xyz"[a]}${"xyz"[b]}`),
};

export async function checkQmecha(
  run: QmechaRun,
  folder: Folder,
  options: CheckOptions,
  task: Task,
): Promise<CheckResult> {
  const molecule = run.molecule();
  if (run.method === "optimisation") {
    return nothingCompared([
      ...run.warnings.list(),
      `${run.file}: nothing is checked, because an optimisation's energies belong to parameters that it does not keep. Check a VMC run of this wavefunction.`,
    ]);
  }
  const name = run.method === "dmc" ? DMC_EVALUATION : EVALUATION;
  const file = readText(folder, name);
  if (await holdsOwnOutput(folder, [name])) return nothingCompared([...run.warnings.list(), OWN_OUTPUT]);
  const result = parseQmechaEvaluation(file, run.warnings);
  if (run.method === "dmc") {
    // QMeCha stops at blocks shorter than DMC's correlation time, and its table shows the error growing on.
    const long = result.reblocking.filter(({ blockLength }) => result.samples >= LEAST_BLOCKS * blockLength);
    const error = Math.max(result.energy.error, ...long.map((row) => row.error));
    const logged = {
      file: file.file,
      energy: { ...result.energy, error },
      reliable: result.reliable,
      timeStep: undefined,
    };
    return (await import("../projection/check.js")).checkDmc(run, molecule, logged, options, task);
  }
  const own = qmechaQuantities(molecule);
  const components = (Object.keys(NAMES) as (keyof typeof NAMES)[]).flatMap((key) =>
    [result[key] ?? []].flat().map((value, at) => ({
      quantity: NAMES[key][at],
      value,
      derive: (averages: Float64Array) => own[key](averages)[at],
    })),
  );
  const { energy, reliable, variance } = result;
  return checkVmc(
    run,
    molecule,
    { file: file.file, energy, reliable, variance: variance.mean, components },
    [],
    options,
    task,
  );
}
