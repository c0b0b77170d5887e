import { withBodies } from "../../converters/expert/green-files.js";
import { lanczosStep } from "../../src/montecarlo/lanczos-step.js";
import type { LatticeObservables } from "../../src/montecarlo/lattice/observables.js";
import { estimates } from "../../src/montecarlo/averages.js";
import { complexEstimates, greenIn, momentsIn } from "../../src/montecarlo/lattice/results.js";
import { latticeLayout } from "../../src/montecarlo/layout.js";
import type { Measurement } from "../../src/montecarlo/measure.js";
import { summary, type VariationalEnergy } from "../estimate.js";
import type { LoadedRun } from "../load.js";
import type { Trial, TrialOptions } from "../trial.js";
import { openState } from "./open-state.js";

export function lanczosResult(measurement: Measurement): Required<Pick<VariationalEnergy, "lanczos">> {
  const [energy, alpha, variance] = estimates(measurement, (averages) => {
    const step = lanczosStep(momentsIn(averages));
    return [step.energy, step.alpha, step.variance];
  });
  return { lanczos: { energy, alpha: alpha.mean, variance: variance.mean } };
}

const NODE_SIGMAS = 5;

/** ⟨|Hψ|²⟩ misses the configurations where ψ is zero, and ⟨ψ*H²ψ⟩ does not. */
export function nodeWarnings(measurement: Measurement): string[] {
  const [{ mean, error }] = estimates(measurement, (averages) => [momentsIn(averages)[2] - momentsIn(averages)[1]]);
  if (measurement.exact || !(mean > NODE_SIGMAS * error + 1e-9 * measurement.total.meanSquare)) return [];
  return [
    "H leads to configurations that the sampler never visits, so the variance and the Lanczos step are biased. --method sum includes them.",
  ];
}

function greenResult(
  measurement: Measurement,
  observables: LatticeObservables,
): Pick<VariationalEnergy, "oneBody" | "twoBody"> {
  const values = complexEstimates(estimates(measurement, (averages) => greenIn(averages, observables)));
  const rows = values.map((estimate, at) => ({ indices: observables.green[at], ...estimate }));
  const [oneBody, twoBody] = [4, 8].map((length) => rows.filter(({ indices }) => indices.length === length));
  return { oneBody, twoBody };
}

/** What to measure on a lattice, and how to report it. */
export function latticeMeasurement(run: LoadedRun, options: TrialOptions) {
  const green = options.green ? [1, 2].flatMap((bodies) => withBodies(run.greenRequests(), bodies)) : [];
  const observables: LatticeObservables = { green, lanczos: options.lanczos ? "energy" : "none" };
  const summarize: Trial["summarize"] = (measurement, task) => ({
    ...summary(measurement, task, [...run.warnings.list(), ...(options.lanczos ? nodeWarnings(measurement) : [])]),
    ...(options.lanczos && lanczosResult(measurement)),
    ...(options.green && greenResult(measurement, observables)),
  });
  return { observables, summarize };
}

export async function mvmcTrial(run: LoadedRun, options: TrialOptions): Promise<Trial> {
  const state = await openState(run, options);
  const parameters = state.values(options);
  const { observables, summarize } = latticeMeasurement(run, options);
  const request = { parameters, observe: options.green || options.lanczos };
  return {
    system: state.system(parameters, { observables }),
    request,
    layout: latticeLayout(run.model),
    interval: 1,
    summarize,
  };
}
