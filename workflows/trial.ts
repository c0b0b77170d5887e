/** The trial wavefunction of any run, ready to be sampled or evaluated. */
import type { Request } from "../src/montecarlo/batch.js";
import type { Layout } from "../src/montecarlo/layout.js";
import type { Measurement, SamplingOptions } from "../src/montecarlo/measure.js";
import type { System } from "../src/montecarlo/systems.js";
import type { Task } from "../src/task.js";
import { backendName, type BackendOptions, requireCpu } from "./backend-name.js";
import type { VariationalEnergy } from "./estimate.js";
import { type AnyInput, type AnyRun, isLattice, loadInput, type ReadOptions, withoutIntegrals } from "./load.js";
import type { RunSource } from "./locate.js";
import type { MoleculeOptions } from "./molecule/system.js";
import type { ParameterOptions } from "./mvmc/trial-state.js";
import type { ContractionOptions } from "./peps/state.js";
import { noteUnused } from "./unused-options.js";

export interface WavefunctionOptions
  extends ReadOptions, BackendOptions, ParameterOptions, MoleculeOptions, ContractionOptions {}

export interface TrialOptions extends WavefunctionOptions, SamplingOptions {
  /** Whether to measure the input's one- and two-body Green functions. */
  readonly green?: boolean;
  /** Whether to take a Lanczos step, too. */
  readonly lanczos?: boolean;
}

export interface Trial {
  readonly system: System;
  readonly request: Request;
  readonly layout: Layout;
  /** Sweeps from one sample to the next. */
  readonly interval: number;
  summarize(measurement: Measurement, task: Task): VariationalEnergy;
}

export async function loadInputWith(source: RunSource, options: TrialOptions): Promise<AnyInput> {
  backendName(options);
  if (options.lanczos) requireCpu(options, "A Lanczos step");
  const run = await loadInput(source, options);
  noteUnused(run, options);
  return run;
}

export const loadWith = async (source: RunSource, options: TrialOptions): Promise<AnyRun> =>
  withoutIntegrals(await loadInputWith(source, options));

/** @param sampled If not, it is for given configurations, and nothing about it is random or cut off. */
export async function trialOf(run: AnyRun, options: TrialOptions, sampled = true): Promise<Trial> {
  const peps = isLattice(run) && (await (await import("./peps/state.js")).storedPeps(options, run.userFolder));
  if (peps) return (await import("./peps/trial.js")).pepsTrial(run, peps, options);
  if (options.boundaryDimension ?? options.sampler)
    run.warnings.include("--boundary-dimension and --sampler have an effect on a PEPS only.");
  if (isLattice(run)) return (await import("./mvmc/energy.js")).mvmcTrial(run, options);
  return (await import("./molecule/energy.js")).moleculeTrial(run, options, sampled);
}
