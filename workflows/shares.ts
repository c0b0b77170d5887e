/** A sampled energy whose chains run in different processes. The result is that of `energy`, to the bit. */
import { fingerprint } from "../converters/checkpoint.js";
import { range } from "../src/arrays.js";
import { RequestError, requireInteger } from "../src/errors.js";
import { chainCount, conclude, gather } from "../src/montecarlo/measure.js";
import { WalkerPool } from "../src/montecarlo/pool.js";
import type { SavedSums } from "../src/montecarlo/projection/averages.js";
import { Reblocking, type SeriesState } from "../src/montecarlo/statistics/reblocking.js";
import { Tally } from "../src/montecarlo/tally.js";
import { Task, type TaskOptions } from "../src/task.js";
import { requireCpu } from "./backend-name.js";
import { DEFAULT_SAMPLES, samplerFor, type VariationalEnergy } from "./estimate.js";
import type { RunSource } from "./locate.js";
import type { ProjectionSettings } from "./projection/plan.js";
import type { ProjectedEnergy } from "./projection/summary.js";
import { loadWith, trialOf, type TrialOptions } from "./trial.js";

export interface ShareOptions extends TrialOptions, TaskOptions, ProjectionSettings {
  readonly method?: string;
}

/** Plain JSON. */
export interface Share {
  /** Of all that decides the result. */
  readonly identity: string;
  readonly chains: readonly number[];
  readonly series: readonly (readonly [chain: number, SeriesState])[];
  readonly tallies: readonly (readonly [block: number, number[]])[];
  /** Of a projection: for each step size, the sums of each chain. */
  readonly populations?: readonly (readonly SavedSums[])[];
}

/** How one method's chains are run and joined. */
export interface Sharing {
  readonly identity: string;
  readonly chains: number;
  run(only: readonly number[]): Promise<Omit<Share, "identity" | "chains">>;
  join(shares: readonly Share[]): Promise<VariationalEnergy | ProjectedEnergy>;
}

async function sharedSampling(source: RunSource, options: ShareOptions): Promise<Sharing> {
  const task = new Task(options);
  const trial = await trialOf(await loadWith(source, options), options);
  const { system, request, interval } = trial;
  const [samples, chains] = [options.samples ?? DEFAULT_SAMPLES, chainCount(options)];
  const sampling = { samples, chains, interval };
  return {
    identity: fingerprint([system, request.parameters, interval, samples, chains, task.seed]),
    chains,
    async run(only) {
      const { reblocking, tallies } = await WalkerPool.use(system, task.threads, (pool) =>
        gather(samplerFor(pool, "vmc", { ...sampling, only }, task), request, task),
      );
      return {
        series: reblocking.save(),
        tallies: tallies.flatMap((tally, block) => (tally ? [[block, tally.save()] as const] : [])),
      };
    },
    join(shares) {
      const tallies: (Tally | undefined)[] = [];
      for (const [block, saved] of shares.flatMap((share) => share.tallies)) tallies[block] = Tally.restored(saved);
      const reblocking = Reblocking.restored(shares.flatMap((share) => share.series));
      return WalkerPool.use(system, 1, (pool) => {
        const measurement = conclude({ reblocking, tallies }, samplerFor(pool, "vmc", sampling, task), request);
        return Promise.resolve(trial.summarize(measurement, task));
      });
    },
  };
}

async function sharing(source: RunSource, options: ShareOptions): Promise<Sharing> {
  const { method = "vmc" } = options;
  requireCpu(options, "A run that is shared out");
  if (method === "vmc") return sharedSampling(source, options);
  if (method !== "dmc" && method !== "lrdmc")
    throw new RequestError("Only the methods vmc, dmc and lrdmc have chains to share out.");
  return (await import("./projection/shares.js")).sharedProjection(source, { ...options, method });
}

/** Runs some of the chains. */
export async function energyShare(source: RunSource, options: ShareOptions, only: readonly number[]): Promise<Share> {
  const shared = await sharing(source, options);
  for (const chain of only) requireInteger("A chain's number", chain, 0, shared.chains - 1);
  return { identity: shared.identity, chains: only, ...(await shared.run(only)) };
}

/** Joins shares that hold every chain once, in any order. */
export async function energyOfShares(
  source: RunSource,
  options: ShareOptions,
  shares: readonly Share[],
): Promise<VariationalEnergy | ProjectedEnergy> {
  const shared = await sharing(source, options);
  if (shares.some(({ identity }) => identity !== shared.identity))
    throw new RequestError("A share comes from other files or options. Do all machines see the same input?");
  const found = shares.flatMap((share) => share.chains).sort((a, b) => a - b);
  if (found.join() !== range(shared.chains).join())
    throw new RequestError(`The shares must hold each of the ${shared.chains} chains once, not [${found.join(", ")}].`);
  return shared.join(shares);
}
