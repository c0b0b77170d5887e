import { availableParallelism } from "node:os";
import { requireInteger } from "./errors.js";

export interface Progress {
  /** What is being computed. */
  readonly stage: string;
  readonly step: number;
  /** The number of steps in this stage, where known. */
  readonly total?: number;
  /** The current estimate of the energy, where there is one. */
  readonly energy?: number | undefined;
  /** Given with a result that is final for its stage. */
  readonly variance?: number;
}

export interface TaskOptions {
  /** Default: all cores. Results do not depend on it. */
  readonly threads?: number;
  /** Default: 1. */
  readonly seed?: number;
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

const YIELD_INTERVAL_MS = 25;
const MAX_THREADS = 1024;

/** The settings of one long computation, and its link to the event loop. */
export class Task {
  readonly threads: number;
  readonly seed: number;
  private lastYield = performance.now();

  constructor(private readonly options: TaskOptions = {}) {
    this.threads = requireInteger("threads", options.threads ?? availableParallelism(), 1, MAX_THREADS);
    this.seed = requireInteger("seed", options.seed ?? 1, 0, 2 ** 32 - 1);
    options.signal?.throwIfAborted();
  }

  /** Waits for work that knows nothing of the signal, but no longer than until that aborts. */
  async race<T>(work: T | Promise<T>): Promise<T> {
    const { signal } = this.options;
    let stop = (): void => undefined;
    const aborted = new Promise<never>((_, reject) => (stop = () => reject(signal?.reason as Error)));
    signal?.addEventListener("abort", stop);
    if (signal?.aborted) stop();
    const result = await Promise.race([aborted, work]).finally(() => signal?.removeEventListener("abort", stop));
    await this.breathe();
    return result;
  }

  /** Reports progress, lets timers and signal handlers run, and throws if the task was aborted. */
  async advance(progress: Progress): Promise<void> {
    this.options.onProgress?.(progress);
    await this.breathe();
  }

  private async breathe(): Promise<void> {
    if (performance.now() - this.lastYield > YIELD_INTERVAL_MS) {
      await new Promise((resolve) => setImmediate(resolve));
      this.lastYield = performance.now();
    }
    this.options.signal?.throwIfAborted();
  }
}
