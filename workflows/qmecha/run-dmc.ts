/** The DMC run that a QMeCha input asks for, with its dmc_eval.dat. */
import { DMC_EVALUATION, formatQmechaEvaluation } from "../../converters/qmecha/results.js";
import type { QmechaRun } from "../../converters/qmecha/run.js";
import { nuclearRepulsion } from "../../src/molecule/model.js";
import { Task } from "../../src/task.js";
import { Projection, type ProjectionOutput } from "../projection/projection.js";
import { requestOf } from "../projection/run.js";
import type { RunOptions, RunResult } from "../run.js";

export async function runQmechaDmc(run: QmechaRun, options: RunOptions): Promise<RunResult> {
  const [plan, molecule] = [run.dmcPlan(), run.molecule()];
  if (run.moments.dipole || run.moments.quadrupole)
    run.warnings.add(run, "DMC accumulates no moments: their mixed estimates are biased by the trial wavefunction.");
  const output: ProjectionOutput = {
    name: DMC_EVALUATION,
    conclude: ({ energy, variance, kinetic, rest }) =>
      formatQmechaEvaluation({
        method: "dmc",
        samples: energy.samples,
        energy,
        variance,
        kinetic,
        potential: { ...rest, mean: rest.mean - nuclearRepulsion(molecule.nuclei) },
        blockLength: energy.blockLength,
        blocks: energy.blocks,
        errorsByBlockLength: energy.errors.slice(0, 1 + Math.log2(energy.blockLength)),
      }),
  };
  const task = new Task({ ...options, seed: options.seed ?? plan.seed ?? 1 });
  return { files: [], ...(await new Projection(run, molecule, requestOf(plan, options), task, output).measure()) };
}
