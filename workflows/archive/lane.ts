import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { failure, type Outcome, type Work } from "./work.js";

/** A thread that takes one run at a time. If it dies, as it does when memory runs out, that run fails and another thread starts. */
export class Lane {
  private worker: Worker | undefined;

  async run(work: Work, signal: AbortSignal): Promise<Outcome> {
    const worker = (this.worker ??= new Worker(new URL("./archive-worker.js", import.meta.url), { execArgv: [] }));
    worker.postMessage(work);
    try {
      return ((await once(worker, "message", { signal })) as [Outcome])[0];
    } catch (error) {
      await this.close();
      signal.throwIfAborted();
      return failure(`Its thread ended: ${String(error)}`);
    }
  }

  async close(): Promise<void> {
    await this.worker?.terminate();
    this.worker = undefined;
  }
}
