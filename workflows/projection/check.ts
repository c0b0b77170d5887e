/** Holds a DMC energy that a code left against a projection of ours, at the same time step. */
import { type Molecule, particleTotal } from "../../src/molecule/model.js";
import { WalkerPool } from "../../src/montecarlo/pool.js";
import type { Estimate } from "../../src/montecarlo/statistics/estimate.js";
import type { Task } from "../../src/task.js";
import type { CheckOptions, CheckResult } from "../check.js";
import { compare, listedOnly } from "../comparison.js";
import type { MolecularRun } from "../load.js";
import { moleculeSystem, OBSERVED } from "../molecule/system.js";
import { affordableSamples, FALSE_ALARMS, pilot, tolerance, verdictOf, weakness } from "../statistical-check.js";
import { Projection } from "./projection.js";

export interface LoggedDmc {
  readonly file: string;
  readonly energy: Estimate;
  readonly reliable: boolean;
  readonly timeStep: number | undefined;
}

const DEGREES = 30;
/** In 1/hartree: a generous correlation time of the local energy. */
const CORRELATION_TIME = 1;
/** In 1/hartree, over all walkers: less gives no error bar. */
const SHORTEST_RUN = 1600 * 16;

export async function checkDmc(
  run: MolecularRun,
  molecule: Molecule,
  { file, energy, reliable, timeStep }: LoggedDmc,
  options: CheckOptions,
  task: Task,
): Promise<CheckResult> {
  const request = { chains: options.chains, cuspCorrection: options.cuspCorrection, method: "dmc" as const, timeStep };
  const { step } = new Projection(run, molecule, request, task).plans[0].rule;
  const samples =
    options.samples ??
    (await WalkerPool.use(moleculeSystem(run, molecule, options, true), task.threads, async (pool) => {
      const { variance } = (await pilot(pool, OBSERVED, options, task)).total;
      const wanted = Math.max(SHORTEST_RUN, (variance * CORRELATION_TIME) / energy.error ** 2 || 0) / step;
      return Math.ceil(Math.min(wanted, affordableSamples(3 * pool.walker.costs.sweep + pool.walker.costs.energy)));
    }));
  const ours = await new Projection(run, molecule, { ...request, samples }, task).measure();
  // Algorithms differ in their first-order bias, whose scale is the time step times the variance.
  const bias = step * Math.min(ours.variance, particleTotal(molecule));
  const bars = [energy, ours.energy].map(({ error }) => ({ error, degreesOfFreedom: DEGREES }));
  const limit = tolerance(bars, FALSE_ALARMS, Math.abs(energy.mean)) + bias;
  const held = compare({ quantity: "DMC energy", file }, [
    {
      theirs: energy.mean,
      ours: ours.energy.mean,
      theirError: energy.error,
      ourError: ours.energy.error,
      tolerance: limit,
    },
  ]);
  const comparison = reliable
    ? { ...held, note: `${bias.toPrecision(2)} of the tolerance allows for the bias of the time step ${step}.` }
    : listedOnly(held, "the code left no reliable error bar.");
  const doubt = reliable ? weakness(ours, energy.error) : `${file}: the energy has no reliable reblocked error bar.`;
  return {
    verdict: verdictOf([comparison], reliable && ours.reliable, doubt === undefined),
    resolution: limit,
    comparisons: [comparison],
    method: "dmc",
    samples: ours.samples,
    warnings: [...ours.warnings, ...(doubt ? [doubt] : [])],
  };
}
