import type { Task } from "../task.js";
import type { PointsJob, Request } from "./batch.js";
import type { WalkerPool } from "./pool.js";
import { batchLength, evaluationCost } from "./sampler.js";

/** A back end wants large batches, and the same ones on any number of threads. */
const OFFLOADED_JOBS = 32;

/** (ln|ψ|, phase) and the local energy as (re, im), for `count` configurations that stand back to back. */
export async function evaluatePoints(
  pool: WalkerPool,
  request: Request,
  { configurations, count }: Pick<PointsJob, "configurations" | "count">,
  task: Pick<Task, "advance">,
): Promise<{ logs: Float64Array; energies: Float64Array }> {
  const [logs, energies] = [new Float64Array(2 * count), new Float64Array(2 * count)];
  const width = configurations.length / count;
  const length = batchLength(pool.walker.costs.restore + evaluationCost(pool.walker));
  for (let first = 0; first < count;) {
    const jobs: PointsJob[] = [];
    for (; first < count && jobs.length < (pool.offload ? OFFLOADED_JOBS : 4 * pool.threads); first += length) {
      const end = Math.min(count, first + length);
      jobs.push({
        kind: "points",
        first,
        count: end - first,
        configurations: configurations.slice(first * width, end * width),
      });
    }
    for (const batch of await pool.run(request, jobs)) {
      logs.set(batch.logs ?? [], 2 * batch.first);
      energies.set(batch.energies, 2 * batch.first);
    }
    await task.advance({ stage: "evaluating", step: Math.min(first, count), total: count });
  }
  return { logs, energies };
}
