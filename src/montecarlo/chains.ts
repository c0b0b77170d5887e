import { range, sum } from "../arrays.js";
import { NumericalError } from "../errors.js";
import { Random } from "../random.js";
import type { ChainJob, ChainState, Request } from "./batch.js";
import type { WalkerPool } from "./pool.js";
import { batchLength, type Draw, evaluationCost, type Sampler, ZERO_AMPLITUDE } from "./sampler.js";

export const DEFAULT_CHAINS = 8;
export const MAX_CHAINS = 4096;
/** If none of this many moves in a row is accepted, the chains are stuck. */
const STUCK_AFTER = 100_000;
/** Every draw misses the far tail of a bell curve, and that does no harm. */
const TAIL_MARGIN = 2;
const PROBES = 200;
const PROBE_TOLERANCE = 1e-4;

export interface ChainPlan {
  /** The length of each block. Block k goes to chain k mod chains. */
  readonly blocks: readonly number[];
  /** Sweeps at the start of each draw, and from one sample to the next. */
  readonly warmUp: number;
  readonly interval: number;
  /** The chains to run, if not all. */
  readonly only?: readonly number[] | undefined;
}

/** Each chain has its own random stream. */
export const newChains = (count: number, seed: number): ChainState[] =>
  range(count).map((chain) => ({ random: [...Random.seeded(seed, 1 + chain).state] }));

/** `total` cut into at most `parts` lengths that differ by at most one. */
export function evenParts(total: number, parts: number): number[] {
  const count = Math.min(total, parts);
  return range(count).map((part) => Math.floor(total / count) + Number(part < total % count));
}

/** Metropolis sampling of |ψ|² by independent chains, or weighted draws from each chain's random stream. */
export class Chains implements Sampler {
  readonly exact = false;
  readonly samples: number;

  /** @param states Updated in place, so that the next draw, or another sampler, carries on from them. */
  constructor(
    private readonly pool: WalkerPool,
    readonly states: ChainState[],
    private readonly plan: ChainPlan,
  ) {
    if (pool.walker.independent) this.plan = { ...plan, warmUp: 0, interval: 1 };
    this.samples = sum(plan.blocks.filter((_, block) => plan.only?.includes(block % states.length) ?? true));
  }

  async *draw(request: Request): AsyncIterable<Draw> {
    const { pool, states } = this;
    const pieces = range(Math.min(states.length, this.plan.blocks.length)).map((chain) => this.pieces(chain, request));
    let [first, idle, everMoved] = [0, 0, false];
    for (;;) {
      const round = pieces.flatMap((list, chain) => {
        const { value, done } = list.next();
        return done ? [] : { ...value, chain };
      });
      if (round.length === 0) break;
      const jobs = round.map(({ chain, count, warmUp }): ChainJob => {
        first += count;
        return {
          kind: "chain",
          state: states[chain],
          first: first - count,
          count,
          warmUp,
          interval: this.plan.interval,
        };
      });
      for (const [at, batch] of (await pool.run(request, jobs)).entries()) {
        const { chain, block } = round[at];
        if (!batch.state) throw new NumericalError(ZERO_AMPLITUDE);
        states[chain] = batch.state;
        everMoved ||= batch.accepted > 0;
        idle = batch.accepted > 0 ? 0 : idle + batch.proposed;
        if (!everMoved && idle > STUCK_AFTER) {
          this.requireMovement(request);
          everMoved = true;
        }
        yield { batch, chain, block };
      }
    }
    if (!everMoved && first > 0) this.requireMovement(request);
  }

  isEverywhere(energy: number, request: Request): boolean {
    const { evaluator, walker } = this.pool;
    const [random, local] = [Random.seeded(0), new Float64Array(2)];
    evaluator.use(request);
    return range(PROBES).every(() => {
      walker.randomize(random);
      walker.localEnergy(local);
      return (
        walker.vanishes || Math.hypot(local[0] - energy, local[1]) < PROBE_TOLERANCE * Math.max(1, Math.abs(energy))
      );
    });
  }

  unseenVariance(mean: number, reach: number, request: Request): number {
    const { evaluator, walker } = this.pool;
    evaluator.use(request);
    let [total, weights] = [0, 0];
    for (const { configuration, weight = 1 } of this.states.slice(0, DEFAULT_CHAINS)) {
      if (!configuration || weight === 0) continue;
      walker.restore(configuration);
      total += weight * (walker.tailVariance?.(mean, TAIL_MARGIN * reach) ?? 0);
      weights += weight;
    }
    return Math.max(0, total / weights);
  }

  /** Tells a low acceptance from none, by trying on with a copy of the first chain. */
  private requireMovement(request: Request): void {
    const { evaluator, walker } = this.pool;
    const random = Random.seeded(0);
    if (walker.dimension === 1) return;
    evaluator.use(request);
    walker.restore(this.states.find((state) => state.configuration)?.configuration ?? []);
    for (walker.proposed = walker.accepted = 0; walker.accepted === 0 && walker.proposed < STUCK_AFTER;)
      walker.sweep(random);
    if (walker.accepted > 0) return;
    throw new NumericalError(
      `The sampler cannot move: none of ${walker.proposed} proposed moves was accepted. The wavefunction sits on isolated ` +
        "configurations; --method sum does not need to move.",
    );
  }

  /** One chain's work, cut into batches. */
  private *pieces(
    chain: number,
    { observe }: Request,
  ): Generator<{ block: number; count: number; warmUp: number }, void> {
    const { walker } = this.pool;
    const { blocks, interval, only } = this.plan;
    if (only?.includes(chain) === false) return;
    const longestWarmUp = batchLength(walker.costs.sweep);
    const longest = batchLength(interval * walker.costs.sweep + evaluationCost(walker, observe));
    let { warmUp } = this.plan;
    for (; warmUp > longestWarmUp; warmUp -= longestWarmUp) yield { block: chain, count: 0, warmUp: longestWarmUp };
    for (let block = chain; block < blocks.length; block += this.states.length) {
      const batches = Math.ceil(blocks[block] / longest);
      for (let left = blocks[block], batch = 0; batch < batches; batch++, warmUp = 0) {
        const count = Math.ceil(left / (batches - batch));
        left -= count;
        yield { block, count, warmUp };
      }
    }
  }
}
