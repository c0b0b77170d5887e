/** Sampled walkers, as Arrow record batches. */
import type { RecordBatch } from "apache-arrow";
import { amplitudesOf } from "../src/montecarlo/layout.js";
import { conclude, Gathering } from "../src/montecarlo/measure.js";
import { Task, type TaskOptions } from "../src/task.js";
import type { VariationalEnergy } from "./estimate.js";
import { openWavefunction } from "./evaluation.js";
import type { RunSource } from "./locate.js";
import type { StepOptions } from "./steps.js";
import { loadWith, type TrialOptions } from "./trial.js";

export interface SampleOptions extends TrialOptions, TaskOptions, Pick<StepOptions, "wavefunction"> {}

export interface SampleFileOptions extends SampleOptions {
  /** The Arrow file to write. */
  readonly out: string;
  readonly force?: boolean;
}

export interface Sampling extends VariationalEnergy {
  readonly files: string[];
}

/**
 * The walkers that `energy` samples with the same options. Each batch is of one chain, and a chain's batches come in
 * order. The chains advance only as batches are asked for. The generator returns the energy.
 */
export async function* sampleBatches(
  source: RunSource,
  options: SampleOptions = {},
): AsyncGenerator<RecordBatch, VariationalEnergy, undefined> {
  const task = new Task(options);
  const { walkerBatch } = await import("../converters/arrow/walkers.js");
  const wavefunction = await openWavefunction(await loadWith(source, options), options, task);
  const { layout, request } = wavefunction;
  try {
    const sampler = wavefunction.sampler("vmc");
    const gathering = new Gathering(sampler, task);
    for await (const draw of sampler.draw({ ...request, keep: true })) {
      await gathering.add(draw);
      const { weights, energies, configurations, logs } = draw.batch;
      if (!configurations || !logs || weights.length === 0) continue;
      yield walkerBatch({
        kind: layout.kind,
        walkers: layout.toWalkers(configurations, weights.length),
        chain: new Int32Array(weights.length).fill(draw.chain),
        weight: Float64Array.from(weights),
        ...amplitudesOf(layout, configurations, logs, energies),
      });
    }
    return { ...wavefunction.summarize(conclude(gathering, sampler, request), task), ...wavefunction.whereabouts() };
  } finally {
    await wavefunction.close();
  }
}

/** Writes sampled walkers with their local energies. Memory does not grow with their number. */
export async function sample(source: RunSource, options: SampleFileOptions): Promise<Sampling> {
  const { writeArrowFile } = await import("../converters/arrow/ipc.js");
  let result!: VariationalEnergy;
  async function* batches() {
    result = yield* sampleBatches(source, options);
  }
  await writeArrowFile(options.out, batches(), { force: options.force });
  return { ...result, files: [options.out] };
}
