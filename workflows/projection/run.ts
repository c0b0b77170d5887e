import type { DmcPlan } from "../../converters/molecule-run.js";
import { DEFAULT_CHAINS } from "../../src/montecarlo/chains.js";
import type { RunOptions } from "../run.js";
import { FEWEST_WALKERS } from "./plan.js";
import type { ProjectionRequest } from "./projection.js";

/** The DMC run that an input asks for. Its population is shared among as many chains as it can fill. */
export function requestOf({ weight, equilibration, steps, timeStep }: DmcPlan, options: RunOptions): ProjectionRequest {
  const chains = options.chains ?? Math.max(1, Math.min(DEFAULT_CHAINS, Math.floor(weight / FEWEST_WALKERS)));
  const population = chains * Math.max(FEWEST_WALKERS, Math.round(weight / chains));
  const samples = options.samples ?? population * steps;
  return {
    ...options,
    method: "dmc",
    chains,
    population,
    samples,
    equilibration,
    timeStep: options.timeStep ?? timeStep,
  };
}
