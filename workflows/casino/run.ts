/** The VMC run that a CASINO input asks for, with its vmc.hist. */
import { formatHistoryRow } from "../../converters/casino/history.js";
import { casinoCalculation, casinoPlan } from "../../converters/casino/plans.js";
import { type CasinoRun, withoutInput } from "../../converters/casino/run.js";
import { writeResults } from "../../converters/marker.js";
import { requireWritable, withScratchFile } from "../../converters/text/write-folder.js";
import { requireInteger } from "../../src/errors.js";
import type { Request } from "../../src/montecarlo/batch.js";
import { Chains, evenParts, newChains } from "../../src/montecarlo/chains.js";
import { BLOCKS, chainCount, measure, sharedWarmUp } from "../../src/montecarlo/measure.js";
import { Component } from "../../src/montecarlo/molecule/molecule-walker.js";
import { WalkerPool } from "../../src/montecarlo/pool.js";
import type { Draw, Sampler } from "../../src/montecarlo/sampler.js";
import { Task } from "../../src/task.js";
import { moleculeSummary } from "../molecule/energy.js";
import { moleculeSystem, OBSERVED } from "../molecule/system.js";
import type { RunOptions, RunResult } from "../run.js";
import { historyHeader } from "./history-header.js";
import { noteIdleTimeStep } from "../unused-options.js";

const HISTORY = "vmc.hist";
const LABELS = ["ETOT", "KEI", "TI", "EWALD", "LOCAL", "NONLOCAL"];

/** Chains of equal length. A row of the history is their average at one step, as CASINO's is over its processes. */
class RecordedChains implements Sampler {
  readonly exact = false;
  readonly samples: number;

  constructor(
    private readonly chains: Chains,
    private readonly write: (text: string) => Promise<void>,
  ) {
    this.samples = chains.samples;
  }

  async *draw(request: Request): AsyncIterable<Draw> {
    const count = this.chains.states.length;
    let [rows, iteration] = [new Float64Array(0), 0];
    for await (const draw of this.chains.draw({ ...request, series: true })) {
      const { weights, energies, series = new Float64Array(0) } = draw.batch;
      if (draw.chain === 0) rows = new Float64Array(weights.length * LABELS.length);
      for (let step = 0, to = 0, at = 0; step < weights.length; step++, at += series.length / weights.length) {
        rows[to++] += energies[2 * step] / count;
        rows[to++] += series[at + Component.kinetic] / count;
        rows[to++] += (series[at + Component.kinetic] + series[at + Component.kineticByGradient]) / (2 * count);
        rows[to++] += series[at + Component.electronElectron] / count;
        rows[to++] += series[at + Component.electronNucleus] / count;
        rows[to++] += series[at + Component.nonLocal] / count;
      }
      if (draw.chain === count - 1) {
        await this.write(
          Array.from(weights, (_, step) =>
            formatHistoryRow(++iteration, rows.subarray(step * LABELS.length, (step + 1) * LABELS.length)),
          ).join(""),
        );
      }
      yield draw;
    }
  }
}

export async function runCasino(run: CasinoRun, options: RunOptions & { out: string }): Promise<RunResult> {
  const { out, force } = options;
  const { source } = run;
  if (!source) throw withoutInput(run);
  const task = new Task({ ...options, seed: options.seed ?? source.settings.seed ?? 1 });
  const calculation = casinoCalculation(source);
  if (calculation === "optimisation")
    return (await import("./optimize.js")).optimizeCasino(run, source, options, task, true);
  if (calculation === "dmc") return (await import("./run-dmc.js")).runCasinoDmc(run, source, options, task);
  noteIdleTimeStep(run.warnings, options);
  const [molecule, plan] = [run.molecule(), casinoPlan(source, options.samples)];
  await requireWritable(out, [HISTORY], force);

  const count = Math.min(chainCount(options), requireInteger("The number of samples", plan.samples, 2));
  const lengths = evenParts(Math.ceil(plan.samples / count), Math.ceil(BLOCKS / count));
  const blocks = lengths.flatMap((length) => Array<number>(count).fill(length));
  return withScratchFile(out, async (history) => {
    await history.append(historyHeader("VMC", source, molecule, LABELS));
    const measurement = await WalkerPool.use(moleculeSystem(run, molecule, options, true), task.threads, (pool) => {
      const chains = new Chains(pool, newChains(count, task.seed), {
        blocks,
        interval: plan.interval,
        warmUp: sharedWarmUp(plan.warmUp, count),
      });
      return measure(new RecordedChains(chains, history.append), OBSERVED, task);
    });
    const files = await writeResults(out, [[HISTORY, history]], force);
    return {
      ...moleculeSummary(run, molecule, measurement, task),
      files,
    };
  });
}
