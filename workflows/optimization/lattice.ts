/** An mVMC state by an optimiser that mVMC does not have. */
import { formatOptimized, LEADING_VALUES } from "../../converters/mvmc/parameter-files.js";
import { rescaled } from "../../converters/mvmc/parameters.js";
import { samplingSettings } from "../../converters/mvmc/run-settings.js";
import { leadingValues } from "../../converters/mvmc/write-outputs.js";
import type { Content } from "../../converters/text/text-file.js";
import { Random } from "../../src/random.js";
import type { Task } from "../../src/task.js";
import type { TrialState } from "../mvmc/trial-state.js";
import type { Optimization, OptimizeOptions } from "../optimize.js";
import { discreteStages, PLAIN_PROBLEM } from "./discrete.js";
import { drive, type Job } from "./drive.js";

export async function optimizeLattice(state: TrialState, options: OptimizeOptions, task: Task): Promise<Optimization> {
  const { file, warnings, settings } = state.run;
  const { parameterHead, interval } = samplingSettings(settings);
  const start = rescaled(state.families, state.values(options, { random: Random.seeded(task.seed) }));
  const files: Job["files"] = (parameters, _, measurement) => {
    const whole = state.whole?.(parameters);
    if (whole) return new Map([["state.arrow", whole.bytes()]]);
    const leading = measurement ? leadingValues(measurement.total) : Array<number>(2 * LEADING_VALUES).fill(0);
    const values = Float64Array.from([...leading, ...parameters]);
    return new Map<string, Content>(
      formatOptimized(parameterHead, state.families, { values, spreads: new Float64Array(values.length / 2) }),
    );
  };
  const system = state.system(start, { optimizing: true });
  const stages = discreteStages(options, "sr", state.variables(), interval);
  const result = await drive({ file, warnings, system, problem: PLAIN_PROBLEM, start, stages, files }, options, task);
  const whole = state.whole?.(result.parameters.flat());
  return { ...result, ...(whole && { state: whole.state }) };
}
