import type { Warnings } from "../../converters/text/text-file.js";
import { RequestError, requireChoice, requireInteger, requirePositive } from "../../src/errors.js";
import { type OptimizerName, OPTIMIZERS, type Stage } from "../../src/montecarlo/optimization/step.js";
import { requireCpu } from "../backend-name.js";
import type { OptimizeOptions } from "../optimize.js";
import { givenFlags } from "../unused-options.js";

/** The options that all optimisers share, checked. */
export function optimizerOptions(options: OptimizeOptions) {
  requireCpu(options, "This optimiser");
  if (options.solver)
    throw new RequestError(
      "A solver of your own serves only the stochastic reconfiguration of an mVMC input, without --optimizer.",
    );
  const { optimizer, steps, timeStep, shift } = options;
  return {
    optimizer: optimizer && requireChoice("optimizer", optimizer as OptimizerName, OPTIMIZERS),
    steps: steps === undefined ? undefined : requireInteger("steps", steps, 1, 1e7),
    timeStep: timeStep === undefined ? undefined : requirePositive("The time step", timeStep),
    shift: shift === undefined ? undefined : requirePositive("The shift", shift),
    exact: requireChoice("method", options.method ?? "vmc", ["sum", "vmc"]) === "sum",
  };
}

export const isFirstOrder = (optimizer: OptimizerName): boolean => optimizer === "sr" || optimizer === "amsgrad";

/** The samples of one step, if the user gave those of all. */
export function samplesEach({ samples }: OptimizeOptions, steps: number): number | undefined {
  return samples === undefined
    ? undefined
    : requireInteger(`The samples in each of ${steps} steps`, Math.floor(samples / steps), 16);
}

export function noteIdleSampling(options: OptimizeOptions, warnings: Warnings): void {
  if (options.method !== "sum") return;
  for (const flag of givenFlags(options, ["samples", "chains", "sampler"]))
    warnings.include(`${flag} has no effect with --method sum.`);
}

export function noteIdleOptions(stages: readonly Stage[], options: OptimizeOptions, warnings: Warnings): void {
  const { timeStep, shift } = options;
  const names = [...new Set(stages.map(({ optimizer }) => optimizer))];
  if (timeStep !== undefined && !names.some((name) => isFirstOrder(name) || name === "srh"))
    warnings.include(`--time-step has no effect with the optimiser ${names.join(" or ")}.`);
  if (shift !== undefined && names.every((name) => name === "amsgrad"))
    warnings.include("--shift has no effect with the optimiser amsgrad.");
  noteIdleSampling(options, warnings);
}
