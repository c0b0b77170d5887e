import { RequestError } from "../src/errors.js";
import type { SamplingOptions } from "../src/montecarlo/measure.js";
import { Task, type TaskOptions } from "../src/task.js";
import type { Comparison, Verdict } from "./comparison.js";
import { type BackendOptions, requireCpu } from "./backend-name.js";
import { loadAnyRun } from "./load.js";
import type { MoleculeOptions } from "./molecule/system.js";
import type { RunSource } from "./locate.js";
import { type ResultOptions, resultsFolder } from "./read.js";
import type { ParameterOptions } from "./mvmc/trial-state.js";
import { noteIdleOnHphi, noteUnused } from "./unused-options.js";

export interface CheckOptions
  extends ResultOptions, TaskOptions, SamplingOptions, ParameterOptions, BackendOptions, MoleculeOptions {}

export interface CheckResult {
  readonly verdict: Verdict;
  /** The smallest difference in the first energy that would have been detected, or null if none was compared. */
  readonly resolution: number | null;
  readonly comparisons: Comparison[];
  /** How a trial wavefunction was evaluated, and at how many configurations. */
  readonly method?: "sum" | "vmc" | "dmc";
  readonly samples?: number;
  readonly warnings: string[];
}

/** Recomputes the results that a code left, and compares them quantity by quantity. */
export async function check(source: RunSource, options: CheckOptions = {}): Promise<CheckResult> {
  const task = new Task(options);
  requireCpu(options, "check");
  const run = await loadAnyRun(source, options);
  noteUnused(run, options);
  if (run.format === "hphi") noteIdleOnHphi(run.warnings, options, ["chains", "parameters"]);
  const folder = resultsFolder(run, options);
  if (run.format === "hphi") return (await import("./hphi/check.js")).checkHphi(run, folder, task, options.samples);
  if (run.format === "mvmc") return (await import("./mvmc/check.js")).checkMvmc(run, folder, options, task);
  if (run.format === "casino") return (await import("./casino/check.js")).checkCasino(run, folder, options, task);
  if (run.format === "qmecha") return (await import("./qmecha/check.js")).checkQmecha(run, folder, options, task);
  throw new RequestError(`${run.file} holds no results to check. energy --method vmc samples its wavefunction.`);
}
