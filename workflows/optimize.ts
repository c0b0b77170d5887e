import { randomInt } from "node:crypto";
import type { FactoredState } from "../converters/arrow/state.js";
import type { Complex } from "../src/complex.js";
import type { SamplingOptions } from "../src/montecarlo/measure.js";
import { Task, type TaskOptions } from "../src/task.js";
import { backendName, type BackendOptions } from "./backend-name.js";
import type { VariationalEnergy } from "./estimate.js";
import { type LoadedRun, loadRun, type ReadOptions } from "./load.js";
import type { RunSource } from "./locate.js";
import { MvmcOptimizer } from "./mvmc/optimizer.js";
import { type FactorOptions, openState } from "./mvmc/open-state.js";
import type { ParameterOptions } from "./mvmc/trial-state.js";
import type { LinearSolver } from "./steps.js";

export interface OptimizeOptions
  extends ReadOptions, TaskOptions, SamplingOptions, ParameterOptions, BackendOptions, FactorOptions {
  /** The folder for the results and the checkpoint. Without it, nothing is written. */
  readonly out?: string;
  readonly force?: boolean;
  /** These replace the input's. */
  readonly steps?: number;
  readonly timeStep?: number;
  /** Solves S·x = ∇E in each step, in place of our own solver. */
  readonly solver?: LinearSolver;
}

/** The energy is measured afresh, with the final parameters. */
export interface Optimization extends VariationalEnergy {
  readonly steps: number;
  /** In the order of a parameter file. */
  readonly parameters: Complex[];
  /** With a factor, whose tensors then end `parameters`: the value of a table of the kind `state`. */
  readonly state?: FactoredState;
  readonly files: string[];
}

/** A calculation that the input describes takes its seed, too. To mVMC a negative one means any. */
export function taskFor({ settings }: LoadedRun, options: TaskOptions): Task {
  const seed = options.seed ?? settings.integer("RndSeed") ?? 1;
  return new Task({ ...options, seed: seed < 0 && options.seed === undefined ? randomInt(2 ** 31) : seed });
}

/** Optimises the input's wavefunction, and writes the parameters in the code's own format. */
export async function optimize(source: RunSource, options: OptimizeOptions = {}): Promise<Optimization> {
  backendName(options);
  const run = await loadRun(source, options);
  return new MvmcOptimizer(await openState(run, options, options), options, taskFor(run, options), false).optimize();
}
