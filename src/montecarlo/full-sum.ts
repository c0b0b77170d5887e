import { NumericalError, RequestError } from "../errors.js";
import { describeDimension } from "../lattice/space.js";
import { Random } from "../random.js";
import type { Request, SumJob } from "./batch.js";
import { findStart } from "./chain-start.js";
import type { WalkerPool } from "./pool.js";
import { batchLength, type Draw, evaluationCost, type Sampler, ZERO_AMPLITUDE } from "./sampler.js";
import type { Walker } from "./walker.js";

const JOBS_PER_THREAD = 4;
const REFERENCE_SWEEPS = 20;
/** About a day on one thread. */
const LONGEST_SUM_NANOSECONDS = 1e14;

export const fullSumCost = (walker: Walker, observe = false): number =>
  walker.dimension * (walker.costs.restore + evaluationCost(walker, observe));

/** Every configuration once, with the weight |ψ|². */
export class FullSum implements Sampler {
  readonly exact = true;
  readonly samples: number;

  constructor(private readonly pool: WalkerPool) {
    this.samples = pool.walker.dimension;
    if (fullSumCost(pool.walker) > LONGEST_SUM_NANOSECONDS) {
      const size = describeDimension(this.samples);
      throw new RequestError(`A sum over ${size} configurations would take days or more. Use --method vmc.`);
    }
  }

  async *draw(request: Request): AsyncIterable<Draw> {
    const { pool, samples } = this;
    const reference = this.typicalLog(request);
    const length = batchLength(fullSumCost(pool.walker, request.observe) / samples);
    for (let first = 0; first < samples;) {
      const jobs: SumJob[] = [];
      for (; first < samples && jobs.length < JOBS_PER_THREAD * (pool.offload ? 2 : pool.threads); first += length) {
        jobs.push({ kind: "sum", first, count: Math.min(length, samples - first), reference });
      }
      for (const batch of await pool.run(request, jobs)) yield { batch, chain: 0, block: 0 };
    }
  }

  /** ln|ψ| at a likely configuration. Weights are relative to it, so that they do not overflow. */
  private typicalLog(request: Request): number {
    const { evaluator, walker } = this.pool;
    const random = Random.seeded(0);
    evaluator.use(request);
    if (!findStart(walker, random)) throw new NumericalError(ZERO_AMPLITUDE);
    for (let sweep = 0; sweep < REFERENCE_SWEEPS; sweep++) walker.sweep(random);
    const log = new Float64Array(2);
    walker.logAmplitude(log);
    return log[0];
  }
}
