import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { sum } from "../arrays.js";
import { Arena } from "../linalg/wasm/arena.js";
import { kernelModule } from "../linalg/wasm/kernels.js";
import type { Batch, Job, JobResult, Request, SampleValues } from "./batch.js";
import type { Evaluator } from "./evaluator.js";
import type { Offload } from "./offload.js";
import { pollPorts } from "./poll.js";
import { createEvaluator, type AnySystem } from "./systems.js";
import type { Walker } from "./walker.js";

export interface PoolWorkerData {
  readonly system: AnySystem;
  readonly module: object;
  readonly port: MessagePort;
}

/** Jobs that every thread sees. A thread claims one by counting `next` up. */
export interface Round {
  readonly request: Request;
  readonly jobs: readonly Job[];
  readonly next: Int32Array;
  /** Shared, with three numbers for each sample of the round. Fresh arrays would pile up until a full collection. */
  readonly store: Float64Array;
}

export function valuesOf({ jobs, store }: Round, index: number): SampleValues {
  const { first, count } = jobs[index];
  const start = 3 * (first - jobs[0].first);
  return { weights: store.subarray(start, start + count), energies: store.subarray(start + count, start + 3 * count) };
}

export interface Finished {
  readonly index: number;
  readonly batch: JobResult;
}

/** Threads with a walker each. The caller works too, so a round never waits for a worker to start. */
export class WalkerPool {
  readonly evaluator: Evaluator;
  offload: Offload | undefined;
  private readonly workers: Worker[] = [];
  private readonly ports: MessagePort[] = [];
  private store: Float64Array = new Float64Array(0);
  private failure: Error | undefined;
  private onMessage: (finished?: Finished) => void = () => undefined;

  private readonly arena = Arena.acquire();

  /** An idle pool does not keep Node alive, but only `close` frees its threads and memory. */
  constructor(
    private readonly system: AnySystem,
    readonly threads: number,
  ) {
    try {
      this.evaluator = createEvaluator(system, this.arena);
    } catch (error) {
      this.arena.release();
      throw error;
    }
  }

  static async use<T>(system: AnySystem, threads: number, work: (pool: WalkerPool) => Promise<T>): Promise<T> {
    const pool = new WalkerPool(system, threads);
    try {
      return await work(pool);
    } finally {
      await pool.close();
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.terminate()));
    this.arena.release();
  }

  /** The caller's own walker. */
  get walker(): Walker {
    return this.evaluator.walker;
  }

  /** The jobs must number their samples consecutively. */
  async run(request: Request, jobs: readonly Job[]): Promise<Batch[]> {
    if (!this.offload) return this.runHere(request, jobs);
    const batches = await this.runHere({ ...request, derivatives: undefined, keep: true, deferred: true }, jobs);
    this.rest();
    await this.offload.complete(request, batches, this.evaluator);
    return batches;
  }

  private async runHere(request: Request, jobs: readonly Job[]): Promise<Batch[]> {
    while (this.workers.length < Math.min(this.threads, jobs.length) - 1) this.addWorker();
    const length = 3 * sum(jobs.map(({ count }) => count));
    if (length > this.store.length) this.store = new Float64Array(new SharedArrayBuffer(8 * length));
    const round: Round = { request, jobs, next: new Int32Array(new SharedArrayBuffer(4)), store: this.store };
    for (const port of this.ports) port.postMessage(round);
    const batches: JobResult[] = [];
    let missing = jobs.length;
    let thrown: Error | undefined;
    try {
      for (let index; (index = Atomics.add(round.next, 0, 1)) < jobs.length; missing--) {
        batches[index] = this.evaluator.run(request, jobs[index], valuesOf(round, index));
      }
    } catch (error) {
      // The jobs that other threads have begun are still awaited, or they would count as results of the next round.
      const unclaimed = Math.max(0, jobs.length - Atomics.exchange(round.next, 0, jobs.length));
      missing -= 1 + unclaimed;
      thrown = error as Error;
    }
    const collect = ({ index, batch }: Finished) => {
      batches[index] = batch;
      missing--;
    };
    for (let message; missing > 0 && (message = pollPorts(this.ports));) collect(message as Finished);
    this.workers.at(0)?.ref();
    await new Promise<void>((resolve, reject) => {
      this.onMessage = (finished) => {
        if (finished) collect(finished);
        if (this.failure) reject(thrown ?? this.failure);
        else if (missing === 0) resolve();
      };
      this.onMessage();
    }).finally(() => this.workers.at(0)?.unref());
    if (thrown) throw thrown;
    return batches.map((batch, index) => ({ ...batch, ...valuesOf(round, index) }));
  }

  /** Sends the threads to sleep now, because other work needs their cores. */
  rest(): void {
    for (const port of this.ports) port.postMessage(null);
  }

  private addWorker(): void {
    const { port1, port2 } = new MessageChannel();
    const workerData: PoolWorkerData = { system: this.system, module: kernelModule(), port: port2 };
    const worker = new Worker(new URL("./pool-worker.js", import.meta.url), {
      workerData,
      transferList: [port2],
      execArgv: [],
    });
    this.ports.push(port1.on("message", (finished: Finished) => this.onMessage(finished)));
    worker.on("error", (error) => {
      this.failure = error;
      this.onMessage();
    });
    port1.unref();
    worker.unref();
    this.workers.push(worker);
  }
}
