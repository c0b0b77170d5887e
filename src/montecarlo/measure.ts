import { NumericalError, requireInteger } from "../errors.js";
import type { Task } from "../task.js";
import type { Request } from "./batch.js";
import { type ChainPlan, DEFAULT_CHAINS, evenParts, MAX_CHAINS } from "./chains.js";
import type { Draw, Sampler } from "./sampler.js";
import type { Estimate } from "./statistics/estimate.js";
import { type Reblocked, Reblocking } from "./statistics/reblocking.js";
import { Tally } from "./tally.js";

export interface SamplingOptions {
  /** Local energies in all, without those of the equilibration. */
  readonly samples?: number;
  /** Independent Markov chains. Default: 8. They, not the threads, decide the result. */
  readonly chains?: number;
}

export interface Measurement {
  readonly exact: boolean;
  readonly energy: Estimate;
  readonly autocorrelationTime: number;
  /** Of the energy's error bar. */
  readonly degreesOfFreedom: number;
  /** (Σw)²/Σw²: less than the samples only if their weights differ. For a full sum, its length. */
  readonly effectiveSamples: number;
  readonly reliable: boolean;
  readonly warnings: string[];
  readonly reblocked?: Reblocked;
  readonly total: Tally;
  readonly blocks: Tally[];
}

/** Enough blocks for error bars that are good to about an eighth. */
export const BLOCKS = 32;
export const LEAST_WARM_UP = 200;
const LOW_ACCEPTANCE = 0.002;
const LOW_EFFECTIVE_SHARE = 0.1;
/** With fewer, a handful of weights decide the error bar. */
const FEWEST_EFFECTIVE = 100;

export const chainCount = ({ chains = DEFAULT_CHAINS }: SamplingOptions): number =>
  requireInteger("chains", chains, 1, MAX_CHAINS);

/** An input's equilibration is for one walker with one step length. Ours tune and decorrelate faster, and share it out. */
export const sharedWarmUp = (sweeps: number, chains: number): number =>
  Math.max(LEAST_WARM_UP, Math.ceil(sweeps / chains));

/** Equal blocks, after an equilibration of a twentieth of each chain. */
export function measurementPlan(samples: number, chains: number, interval = 1): ChainPlan {
  const blocks = evenParts(requireInteger("samples", samples, 2), chains * Math.ceil(BLOCKS / chains));
  return { blocks, interval, warmUp: Math.max(LEAST_WARM_UP, Math.ceil((interval * samples) / chains / 20)) };
}

/** The sums over a sampler's batches. Memory does not grow with the number of samples. */
export class Gathering {
  readonly reblocking = new Reblocking();
  /** By block. */
  readonly tallies: (Tally | undefined)[] = [];
  private readonly running = new Tally(new Float64Array(0), new Float64Array(0));

  constructor(
    private readonly sampler: Sampler,
    private readonly task: Task,
  ) {}

  async add({ batch, chain, block }: Draw): Promise<void> {
    const { sampler, running, tallies } = this;
    const tally = Tally.of(batch);
    if (!Number.isFinite(tally.weight * tally.re * tally.im * (tally.weight && tally.variance))) {
      throw new NumericalError("An amplitude or a local energy is not finite. Are the parameters too large?");
    }
    running.add(tally);
    tallies[block] = tallies[block]?.add(tally) ?? tally;
    if (!sampler.exact) this.reblocking.add(batch.energies, batch.weights, chain, 2);
    const stage = sampler.exact ? "summing" : running.count > 0 ? "sampling" : "equilibrating";
    await this.task.advance({
      stage,
      step: running.count,
      total: sampler.samples,
      ...(running.count > 0 && { energy: running.re }),
    });
  }
}

export async function gather(sampler: Sampler, request: Request, task: Task): Promise<Gathering> {
  const gathering = new Gathering(sampler, task);
  for await (const draw of sampler.draw(request)) await gathering.add(draw);
  return gathering;
}

/** The energy and the observables at fixed parameters. */
export async function measure(sampler: Sampler, request: Request, task: Task): Promise<Measurement> {
  return conclude(await gather(sampler, request, task), sampler, request);
}

export function conclude(
  { reblocking, tallies }: Pick<Gathering, "reblocking" | "tallies">,
  sampler: Sampler,
  request: Request,
): Measurement {
  const blocks = tallies.filter((tally) => tally !== undefined);
  const total = Tally.pooled(blocks);
  const effectiveSamples = sampler.exact ? total.count : reblocking.effectiveSamples;
  const common = { exact: sampler.exact, total, blocks, effectiveSamples };
  if (sampler.exact) {
    const energy = { mean: total.re, error: 0 };
    return { ...common, energy, autocorrelationTime: 1, degreesOfFreedom: Infinity, reliable: true, warnings: [] };
  }
  const reblocked = reblocking.result();
  const { mean, error, autocorrelationTime, blocks: count, constant, doubts } = reblocked;
  if (constant && sampler.isEverywhere?.(mean, request) === false) {
    doubts.push(
      "All samples have the same local energy, but other configurations do not: the chains miss rare ones, so the energy may be wrong.",
    );
  }
  const worth = `The weights are so uneven that ${total.count} samples are worth only ${effectiveSamples.toFixed(0)}`;
  const advice = "Raise the boundary dimension, or sample sequentially.";
  const areTooFew = !(effectiveSamples >= Math.min(FEWEST_EFFECTIVE, total.count / 2));
  if (areTooFew) doubts.push(`${worth}, too few for a reliable error bar. ${advice}`);
  const reliable = doubts.length === 0;
  const acceptance = total.accepted / total.proposed;
  const warnings = [...doubts];
  if (!areTooFew && effectiveSamples < LOW_EFFECTIVE_SHARE * total.count)
    warnings.push(`${worth}; rare large weights may have been missed. ${advice}`);
  if (acceptance > 0 && acceptance < LOW_ACCEPTANCE) {
    warnings.push(
      `Only ${(100 * acceptance).toPrecision(1)}% of the moves were accepted; the chains may miss configurations.`,
    );
  }
  return {
    ...common,
    energy: { mean, error },
    autocorrelationTime,
    degreesOfFreedom: Math.min(count, Math.max(2, Math.ceil(effectiveSamples))) - 1,
    reblocked,
    reliable,
    warnings,
  };
}
