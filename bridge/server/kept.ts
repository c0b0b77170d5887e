/** What handles stand for. */
import type { RecordBatch } from "apache-arrow";
import type { VariationalEnergy } from "../../workflows/estimate.js";
import type { OpenRun } from "../../workflows/open-run.js";
import type { Watch } from "./method.js";

export class KeptRun {
  constructor(readonly run: OpenRun) {}

  close(): Promise<void> {
    return this.run.close();
  }
}

/** A sampler that advances only while its client waits for a batch. */
export class KeptSampler {
  private readonly controller = new AbortController();
  private readonly batches: AsyncGenerator<RecordBatch, VariationalEnergy | undefined>;
  private watcher: Watch = {};

  constructor(start: (watch: Watch) => AsyncGenerator<RecordBatch, VariationalEnergy>) {
    const { signal } = this.controller;
    this.batches = start({ signal, onProgress: (progress) => this.watcher.onProgress?.(progress) });
  }

  /** A batch as an Arrow stream, or after the last one the energy. Cancelling ends the sampler. */
  async next(watch: Watch): Promise<{ batch: Uint8Array } | { energy: VariationalEnergy | undefined }> {
    const abort = () => this.controller.abort();
    this.watcher = watch;
    watch.signal?.addEventListener("abort", abort);
    const { done, value } = await this.batches.next().finally(() => watch.signal?.removeEventListener("abort", abort));
    if (done) return { energy: value };
    const { RecordBatchStreamWriter } = await import("apache-arrow");
    return { batch: RecordBatchStreamWriter.writeAll([value]).toUint8Array(true) };
  }

  close(): Promise<unknown> {
    this.controller.abort();
    return this.batches.return(undefined);
  }
}
