/** The VMC run that a QMeCha input asks for, with its vmc_eval.dat. */
import { writeResults } from "../../converters/marker.js";
import { EVALUATION, formatQmechaEvaluation } from "../../converters/qmecha/results.js";
import type { QmechaRun } from "../../converters/qmecha/run.js";
import { requireWritable } from "../../converters/text/write-folder.js";
import { estimates } from "../../src/montecarlo/averages.js";
import { Chains, newChains } from "../../src/montecarlo/chains.js";
import { chainCount, measure, measurementPlan, sharedWarmUp } from "../../src/montecarlo/measure.js";
import { WalkerPool } from "../../src/montecarlo/pool.js";
import { Task } from "../../src/task.js";
import { moleculeSummary } from "../molecule/energy.js";
import { moleculeSystem, OBSERVED } from "../molecule/system.js";
import type { RunOptions, RunResult } from "../run.js";
import { qmechaQuantities } from "./quantities.js";
import { noteIdleTimeStep } from "../unused-options.js";

export async function runQmecha(run: QmechaRun, options: RunOptions & { out: string }): Promise<RunResult> {
  if (run.method === "optimisation") return (await import("./optimize.js")).optimizeQmecha(run, options, true);
  if (run.method === "dmc") return (await import("./run-dmc.js")).runQmechaDmc(run, options);
  noteIdleTimeStep(run.warnings, options);
  const { out, force } = options;
  const { samples, warmUp, interval, seed } = run.plan(options.samples);
  const molecule = run.molecule();
  const task = new Task({ ...options, seed: options.seed ?? seed ?? 1 });
  await requireWritable(out, [EVALUATION], force);
  const chains = chainCount(options);
  const plan = measurementPlan(samples, chains, interval);

  const shared = { ...plan, warmUp: Math.max(plan.warmUp, sharedWarmUp(warmUp, chains)) };
  const measurement = await WalkerPool.use(moleculeSystem(run, molecule, options, true), task.threads, (pool) =>
    measure(new Chains(pool, newChains(chains, task.seed), shared), OBSERVED, task),
  );

  const { kinetic, potential, dipole, quadrupole } = qmechaQuantities(molecule);
  const { blockLength = 1, blocks = samples, errors = [] } = measurement.reblocked ?? {};
  const text = formatQmechaEvaluation({
    samples,
    energy: measurement.energy,
    variance: estimates(measurement, (averages) => [
      averages[averages.length - 1] - averages[averages.length - 2] ** 2,
    ])[0],
    kinetic: estimates(measurement, kinetic)[0],
    potential: estimates(measurement, potential)[0],
    blockLength,
    blocks,
    errorsByBlockLength: errors.slice(0, 1 + Math.log2(blockLength)),
    dipole: run.moments.dipole ? estimates(measurement, dipole) : undefined,
    quadrupole: run.moments.quadrupole ? estimates(measurement, quadrupole) : undefined,
  });
  return {
    ...moleculeSummary(run, molecule, measurement, task),
    files: await writeResults(out, [[EVALUATION, text]], force),
  };
}
