import type { Peps } from "../../converters/arrow/peps.js";
import type { LatticeSystem } from "../../src/montecarlo/lattice/lattice-walker.js";
import { latticeLayout } from "../../src/montecarlo/layout.js";
import type { Measurement } from "../../src/montecarlo/measure.js";
import { truncationDoubt, truncationError } from "../../src/montecarlo/peps/truncation.js";
import { Task, type TaskOptions } from "../../src/task.js";
import type { VariationalEnergy } from "../estimate.js";
import { type LoadedRun, wholeModel } from "../load.js";
import { latticeMeasurement } from "../mvmc/energy.js";
import type { Trial, TrialOptions } from "../trial.js";
import { pepsState } from "./state.js";

export function withPepsErrors(
  result: VariationalEnergy,
  { effectiveSamples }: Measurement,
  system: LatticeSystem,
  parameters: Float64Array,
): VariationalEnergy {
  const error = truncationError(system, parameters);
  const doubt = truncationDoubt(error);
  return {
    ...result,
    truncationError: error,
    ...(result.method === "vmc" && system.wavefunction.peps?.sampler === "direct" && { effectiveSamples }),
    warnings: [...result.warnings, ...(doubt ? [`PEPS: ${doubt}`] : [])],
  };
}

/** A stored PEPS in place of the input's own wavefunction. */
export async function pepsTrial(run: LoadedRun, stored: Peps, options: TrialOptions & TaskOptions): Promise<Trial> {
  const model = wholeModel(run);
  const { boundaryDimension, sampler } = options;
  const { wavefunction, parameters } = await pepsState(
    model,
    { boundaryDimension, sampler },
    stored,
    new Task(options),
    run.warnings,
    false,
  );
  const { observables, summarize } = latticeMeasurement(run, options);
  const system: LatticeSystem = { kind: "lattice", model, wavefunction, observables, exchanges: true };
  return {
    system,
    request: { parameters, observe: options.green || options.lanczos },
    layout: latticeLayout(model),
    interval: 1,
    summarize: (measurement, task) => withPepsErrors(summarize(measurement, task), measurement, system, parameters),
  };
}
