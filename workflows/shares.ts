/** A sampled energy whose chains run in different processes. The result is that of `energy`, to the bit. */
import { fingerprint } from "../converters/checkpoint.js";
import { range } from "../src/arrays.js";
import { RequestError, requireInteger } from "../src/errors.js";
import { chainCount, conclude, gather } from "../src/montecarlo/measure.js";
import { WalkerPool } from "../src/montecarlo/pool.js";
import { Reblocking, type SeriesState } from "../src/montecarlo/statistics/reblocking.js";
import { Tally } from "../src/montecarlo/tally.js";
import { Task, type TaskOptions } from "../src/task.js";
import { requireCpu } from "./backend-name.js";
import { DEFAULT_SAMPLES, samplerFor, type VariationalEnergy } from "./estimate.js";
import type { RunSource } from "./locate.js";
import { loadWith, trialOf, type TrialOptions } from "./trial.js";

export interface ShareOptions extends TrialOptions, TaskOptions {
  readonly method?: string;
}

/** Plain JSON. */
export interface Share {
  /** Of all that decides the result. */
  readonly identity: string;
  readonly chains: readonly number[];
  readonly series: readonly (readonly [chain: number, SeriesState])[];
  readonly tallies: readonly (readonly [block: number, number[]])[];
}

async function prepare(source: RunSource, options: ShareOptions) {
  if ((options.method ?? "vmc") !== "vmc") throw new RequestError("Only the method vmc has chains to share out.");
  requireCpu(options, "A run that is shared out");
  const task = new Task(options);
  const trial = await trialOf(await loadWith(source, options), options);
  const { system, request, interval } = trial;
  const [samples, chains] = [options.samples ?? DEFAULT_SAMPLES, chainCount(options)];
  const identity = fingerprint([system, request.parameters, interval, samples, chains, task.seed]);
  return { task, trial, identity, chains, sampling: { samples, chains, interval } };
}

/** Runs some of the chains. */
export async function energyShare(source: RunSource, options: ShareOptions, only: readonly number[]): Promise<Share> {
  const { task, trial, identity, chains, sampling } = await prepare(source, options);
  for (const chain of only) requireInteger("A chain's number", chain, 0, chains - 1);
  const { reblocking, tallies } = await WalkerPool.use(trial.system, task.threads, (pool) =>
    gather(samplerFor(pool, "vmc", { ...sampling, only }, task), trial.request, task),
  );
  return {
    identity,
    chains: only,
    series: reblocking.save(),
    tallies: tallies.flatMap((tally, block) => (tally ? [[block, tally.save()] as const] : [])),
  };
}

/** Joins shares that hold every chain once, in any order. */
export async function energyOfShares(
  source: RunSource,
  options: ShareOptions,
  shares: readonly Share[],
): Promise<VariationalEnergy> {
  const { task, trial, identity, chains, sampling } = await prepare(source, options);
  if (shares.some((share) => share.identity !== identity))
    throw new RequestError("A share comes from other files or options. Do all machines see the same input?");
  const found = shares.flatMap((share) => share.chains).sort((a, b) => a - b);
  if (found.join() !== range(chains).join())
    throw new RequestError(`The shares must hold each of the ${chains} chains once, not [${found.join(", ")}].`);
  const tallies: (Tally | undefined)[] = [];
  for (const [block, saved] of shares.flatMap((share) => share.tallies)) tallies[block] = Tally.restored(saved);
  const reblocking = Reblocking.restored(shares.flatMap((share) => share.series));
  return WalkerPool.use(trial.system, 1, (pool) => {
    const measurement = conclude({ reblocking, tallies }, samplerFor(pool, "vmc", sampling, task), trial.request);
    return Promise.resolve(trial.summarize(measurement, task));
  });
}
