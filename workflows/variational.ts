/** `energy` by sampling or by the full sum. */
import { RequestError } from "../src/errors.js";
import type { Request } from "../src/montecarlo/batch.js";
import { newChains } from "../src/montecarlo/chains.js";
import { BatchedState } from "../src/montecarlo/lattice/batched-state.js";
import { requireWalkable } from "../src/montecarlo/lattice/configurations.js";
import { BatchedSum, LockStep } from "../src/montecarlo/lattice/lock-step.js";
import { latticeLayout } from "../src/montecarlo/layout.js";
import { chainCount, measure, measurementPlan } from "../src/montecarlo/measure.js";
import { WalkerPool } from "../src/montecarlo/pool.js";
import type { Sampler } from "../src/montecarlo/sampler.js";
import type { Task } from "../src/task.js";
import type { VariationalOptions } from "./energy.js";
import { DEFAULT_SAMPLES, samplerFor, type VariationalEnergy } from "./estimate.js";
import { type AnyRun, isLattice, wholeModel } from "./load.js";
import { latticeMeasurement } from "./mvmc/energy.js";
import { ObservedSampler, type WalkerFunction, wavefunctionStep } from "./steps.js";
import { type Trial, trialOf } from "./trial.js";

/** One call serves a move of every chain, so many chains make few calls. */
const LOCK_STEP_CHAINS = 128;

async function measured(
  sampler: Sampler,
  trial: Pick<Trial, "request" | "layout" | "summarize">,
  { observables }: VariationalOptions,
  task: Task,
): Promise<VariationalEnergy> {
  const observed = observables && new ObservedSampler(sampler, observables, trial.layout, task);
  const measurement = await measure(observed ?? sampler, trial.request, task);
  return { ...trial.summarize(measurement, task), ...(observed && { observables: observed.results() }) };
}

function batchedEnergy(run: AnyRun, wavefunction: WalkerFunction, options: VariationalOptions, task: Task) {
  if (!isLattice(run))
    throw new RequestError(
      "A wavefunction that gives only ln ψ serves lattice models: in space it has no kinetic energy.",
    );
  if (options.lanczos || options.parameters)
    throw new RequestError("The options lanczos and parameters do not go with a wavefunction of your own.");
  const model = wholeModel(run);
  requireWalkable(model);
  const layout = latticeLayout(model);
  const { observables, summarize } = latticeMeasurement(run, options);
  const state = new BatchedState(model, observables, wavefunctionStep(wavefunction, layout, task));
  const chains = chainCount({ chains: options.chains ?? LOCK_STEP_CHAINS });
  const sampler =
    options.method === "sum"
      ? new BatchedSum(state)
      : new LockStep(state, newChains(chains, task.seed), measurementPlan(options.samples ?? DEFAULT_SAMPLES, chains));
  const request: Request = { parameters: new Float64Array(0), observe: options.green };
  return measured(sampler, { request, layout, summarize }, options, task);
}

export async function variationalEnergy(
  run: AnyRun,
  options: VariationalOptions,
  task: Task,
): Promise<VariationalEnergy> {
  if (options.wavefunction) return batchedEnergy(run, options.wavefunction, options, task);
  const trial = await trialOf(run, options);
  return WalkerPool.use(trial.system, task.threads, (pool) =>
    measured(samplerFor(pool, options.method, { ...options, interval: trial.interval }, task), trial, options, task),
  );
}
