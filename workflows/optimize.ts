import { randomInt } from "node:crypto";
import type { FactoredState } from "../converters/arrow/state.js";
import { diskFolder } from "../converters/text/folder.js";
import { Warnings } from "../converters/text/text-file.js";
import { RequestError, requireChoice } from "../src/errors.js";
import type { LatticeModel } from "../src/lattice/model.js";
import type { Complex } from "../src/complex.js";
import type { SamplingOptions } from "../src/montecarlo/measure.js";
import { Task, type TaskOptions } from "../src/task.js";
import { backendName, type BackendOptions } from "./backend-name.js";
import type { VariationalEnergy } from "./estimate.js";
import { type LoadedRun, loadRun, type ReadOptions, wholeModel } from "./load.js";
import { isModel, type RunSource } from "./locate.js";
import { MvmcOptimizer } from "./mvmc/optimizer.js";
import { type FactorOptions, openState } from "./mvmc/open-state.js";
import type { ParameterOptions } from "./mvmc/trial-state.js";
import { type PepsOptions, storedPeps } from "./peps/state.js";
import type { LinearSolver } from "./steps.js";

export interface OptimizeOptions
  extends ReadOptions, TaskOptions, SamplingOptions, ParameterOptions, BackendOptions, FactorOptions, PepsOptions {
  /** In place of the input's wavefunction. It is implied by `parameters` that hold a PEPS. */
  readonly ansatz?: "peps";
  /** For a PEPS: how averages are taken (default: vmc), the optimiser (default: sr), and what is added to S. */
  readonly method?: "sum" | "vmc";
  readonly optimizer?: "sr" | "sign";
  readonly shift?: number;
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

const PEPS_OPTIONS = ["method", "optimizer", "shift", "update", "sampler", "boundaryDimension"] as const;

/** Optimises the input's wavefunction, and writes the parameters in the code's own format. A bare model needs `ansatz`. */
export async function optimize(source: RunSource | LatticeModel, options: OptimizeOptions = {}): Promise<Optimization> {
  backendName(options);
  const run = isModel(source) ? undefined : await loadRun(source, options);
  const stored = await storedPeps(options, run?.userFolder ?? diskFolder);
  if (stored || (options.ansatz !== undefined && requireChoice("ansatz", options.ansatz, ["peps"]))) {
    if (options.factor || (options.parameters !== undefined && !stored))
      throw new RequestError("A PEPS takes no --factor, and its --parameters must be a peps.arrow.");
    const warnings = run?.warnings ?? new Warnings();
    for (const name of ["samples", "chains", "sampler"] as const)
      if (options.method === "sum" && options[name] !== undefined)
        warnings.include(`--${name} has no effect with --method sum.`);
    if (options.optimizer === "sign" && options.shift !== undefined)
      warnings.include("--shift has no effect with --optimizer sign.");
    const { optimizePeps } = await import("./peps/optimize.js");
    return optimizePeps(run ? wholeModel(run) : (source as LatticeModel), stored, options, warnings);
  }
  if (!run)
    throw new RequestError('A model has no wavefunction of its own. Give ansatz: "peps", or convert it to mVMC.');
  const foreign = PEPS_OPTIONS.find((name) => options[name] !== undefined);
  if (foreign) throw new RequestError(`The option ${foreign} goes with --ansatz peps only.`);
  return new MvmcOptimizer(await openState(run, options, options), options, taskFor(run, options), false).optimize();
}
