/** A run's wavefunction, or the user's own, with all that samples and evaluates it. */
import { basename, dirname } from "node:path";
import type { Points } from "../converters/walkers.js";
import { InputError, RequestError } from "../src/errors.js";
import { newChains } from "../src/montecarlo/chains.js";
import { BatchedState } from "../src/montecarlo/lattice/batched-state.js";
import { requireWalkable } from "../src/montecarlo/lattice/configurations.js";
import { BatchedSum, LockStep } from "../src/montecarlo/lattice/lock-step.js";
import { latticeLayout } from "../src/montecarlo/layout.js";
import { chainCount, measurementPlan } from "../src/montecarlo/measure.js";
import { evaluatePoints } from "../src/montecarlo/points.js";
import type { Sampler } from "../src/montecarlo/sampler.js";
import type { WalkerSpace } from "../src/montecarlo/systems.js";
import type { Task } from "../src/task.js";
import { backendName } from "./backend-name.js";
import { Placement, type Whereabouts } from "./backend.js";
import { DEFAULT_SAMPLES, samplerFor } from "./estimate.js";
import { type AnyRun, isLattice, wholeModel } from "./load.js";
import { type StepOptions, wavefunctionStep } from "./steps.js";
import { type Trial, trialOf, type TrialOptions } from "./trial.js";

export interface OpenWavefunction extends Pick<Trial, "request" | "layout" | "summarize"> {
  readonly space: WalkerSpace;
  sampler(method: "sum" | "vmc"): Sampler;
  /** (ln|ψ|, phase) and the local energy as (re, im). */
  points(points: Points, task: Task): Promise<{ logs: Float64Array; energies: Float64Array }>;
  /** Where the work so far has run. */
  whereabouts(): Whereabouts;
  close(): Promise<void>;
}

type Options = TrialOptions & Pick<StepOptions, "wavefunction">;

/** One call serves a move of every chain, so many chains make few calls. */
const LOCK_STEP_CHAINS = 128;

async function ownWavefunction(
  run: AnyRun,
  wavefunction: NonNullable<Options["wavefunction"]>,
  options: Options,
  task: Task,
): Promise<OpenWavefunction> {
  if (!isLattice(run))
    throw new RequestError(
      "A wavefunction that gives only ln ψ serves lattice models: in space it has no kinetic energy.",
    );
  if (options.lanczos || options.parameters)
    throw new RequestError("The options lanczos and parameters do not go with a wavefunction of your own.");
  const backend = backendName(options);
  if (backend === "gpujs" || (backend === "onnx" && typeof wavefunction !== "string"))
    throw new RequestError(`This wavefunction cannot run on the ${backend} back end.`);
  const model = wholeModel(run);
  requireWalkable(model);
  const layout = latticeLayout(model);
  const { observables, summarize } = (await import("./mvmc/energy.js")).latticeMeasurement(run, options);
  let own = {
    name: "cpu",
    isFloat32: false,
    logAmplitudes: wavefunction as Exclude<typeof wavefunction, string>,
    close: () => Promise.resolve(),
  };
  if (typeof wavefunction === "string") {
    const [folder, name] = [run.userFolder(dirname(wavefunction)), basename(wavefunction)];
    const bytes = folder.read(name);
    if (!(bytes instanceof Uint8Array))
      throw new InputError({ file: wavefunction }, "an ONNX model", bytes === undefined ? "no such file" : "text");
    const source = folder.chunks ? folder.path(name) : bytes;
    own = await (await import("../gpu/onnx/user-model.js")).openUserModel(wavefunction, source, model, task.threads);
    if (own.isFloat32)
      run.warnings.add(
        { file: wavefunction },
        "it computes in float32, so ratios of amplitudes have about five digits.",
      );
  }
  const state = new BatchedState(model, observables, wavefunctionStep(own.logAmplitudes, layout, task));
  return {
    request: { parameters: new Float64Array(0), observe: options.green },
    layout,
    summarize,
    space: { kind: "lattice", model },
    sampler(method) {
      if (method === "sum") return new BatchedSum(state);
      const chains = chainCount({ chains: options.chains ?? LOCK_STEP_CHAINS });
      return new LockStep(
        state,
        newChains(chains, task.seed),
        measurementPlan(options.samples ?? DEFAULT_SAMPLES, chains),
      );
    },
    async points({ configurations, count }) {
      const logs = await state.logs(configurations, count);
      const [{ energies }] = await state.complete([
        { first: 0, configurations, logs, weights: new Float64Array(count), proposed: 0, accepted: 0 },
      ]);
      return { logs, energies };
    },
    whereabouts: () => ({ backend: own.name }),
    close: () => own.close(),
  };
}

/** @param sampled If not, it is for given configurations. */
export async function openWavefunction(
  run: AnyRun,
  options: Options,
  task: Task,
  sampled = true,
): Promise<OpenWavefunction> {
  if (options.wavefunction !== undefined) return ownWavefunction(run, options.wavefunction, options, task);
  const trial = await trialOf(run, options, sampled);
  const placement = await Placement.open(trial.system, backendName(options), task.threads, { sampled });
  const { pool } = placement;
  return {
    request: trial.request,
    layout: trial.layout,
    summarize: (measurement, own) => trial.summarize(measurement, own),
    space: trial.system,
    sampler: (method) => samplerFor(pool, method, { ...options, interval: trial.interval }, task),
    async points(points, own) {
      await placement.expect(points.count);
      return evaluatePoints(pool, { parameters: trial.request.parameters }, points, own);
    },
    whereabouts: () => placement.whereabouts(),
    close: () => placement.close(),
  };
}
