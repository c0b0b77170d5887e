import { samplingSettings } from "../../converters/mvmc/run-settings.js";
import type { LoadedRun } from "../load.js";
import { taskFor } from "../optimize.js";
import type { RunOptions, RunResult } from "../run.js";
import { measureBins } from "./measure-bins.js";
import { MvmcOptimizer } from "./optimizer.js";
import { TrialState } from "./trial-state.js";
import { noteIdleTimeStep } from "../unused-options.js";

export function runMvmc(run: LoadedRun, options: RunOptions & { out: string }): Promise<RunResult> {
  const [state, task] = [new TrialState(run), taskFor(run, options)];
  if (samplingSettings(run.settings).optimizes) return new MvmcOptimizer(state, options, task, true).optimize();
  noteIdleTimeStep(run.warnings, options);
  return measureBins(state, options, task);
}
