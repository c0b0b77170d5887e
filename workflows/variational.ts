/** `energy` by sampling or by the full sum. */
import { measure } from "../src/montecarlo/measure.js";
import type { Task } from "../src/task.js";
import type { VariationalOptions } from "./energy.js";
import type { VariationalEnergy } from "./estimate.js";
import { openWavefunction } from "./evaluation.js";
import type { AnyRun } from "./load.js";
import { ObservedSampler } from "./steps.js";

export async function variationalEnergy(
  run: AnyRun,
  options: VariationalOptions,
  task: Task,
): Promise<VariationalEnergy> {
  const wavefunction = await openWavefunction(run, options, task);
  try {
    const sampler = wavefunction.sampler(options.method);
    const observed =
      options.observables && new ObservedSampler(sampler, options.observables, wavefunction.layout, task);
    const measurement = await measure(observed ?? sampler, wavefunction.request, task);
    return {
      ...wavefunction.summarize(measurement, task),
      ...wavefunction.whereabouts(),
      ...(observed && { observables: observed.results() }),
    };
  } finally {
    await wavefunction.close();
  }
}
