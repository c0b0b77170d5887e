/** A wavefunction that stays ready, with its threads, for one batch of walkers after another. */
import { type Points, tensorPoints } from "../converters/walkers.js";
import { NumericalError, RequestError } from "../src/errors.js";
import type { Tensor } from "../src/linalg/tensor.js";
import { type Amplitudes, amplitudesOf } from "../src/montecarlo/layout.js";
import { Task, type TaskOptions } from "../src/task.js";
import type { Whereabouts } from "./backend.js";
import { openWavefunction, type OpenWavefunction } from "./evaluation.js";
import type { RunSource } from "./locate.js";
import type { StepOptions } from "./steps.js";
import { loadWith, type WavefunctionOptions } from "./trial.js";

export interface OpenOptions extends WavefunctionOptions, TaskOptions, Pick<StepOptions, "wavefunction"> {}

/** One entry for each walker. At a node, ln|ψ| is −Infinity and the others are NaN. `recomputed` counts all calls so far. */
export interface Evaluation extends Whereabouts {
  readonly logAbsPsi: Float64Array;
  readonly phase: Float64Array;
  /** Complex, of the shape [walkers]. */
  readonly localEnergy: Tensor;
  readonly warnings: string[];
}

export interface OpenRun {
  /** [particles, 3] for positions in bohr, or [2, sites] for occupations. */
  readonly walkerShape: readonly number[];
  /** What reading the input gave. */
  readonly warnings: string[];
  /** @param walkers Of the shape [walkers, ...walkerShape]. */
  evaluate(walkers: Tensor, options?: Pick<TaskOptions, "signal" | "onProgress">): Promise<Evaluation>;
  close(): Promise<void>;
}

/** Evaluates the parts of one list of walkers, and keeps count of the nodes among them. */
export class PointEvaluator {
  count = 0;
  private nodes = 0;
  private firstNode = 0;

  constructor(
    private readonly wavefunction: OpenWavefunction,
    private readonly task: Task,
  ) {}

  get warnings(): string[] {
    const { nodes, firstNode } = this;
    return nodes ? [`ψ is zero at ${nodes} walker(s), first at number ${firstNode}. They have no local energy.`] : [];
  }

  async evaluate(points: Points): Promise<Amplitudes> {
    const { logs, energies } = await this.wavefunction.points(points, this.task);
    for (let at = 0; at < logs.length; at += 2, this.count++) {
      if (logs[at] === -Infinity) {
        if (this.nodes++ === 0) this.firstNode = this.count;
      } else if (!Number.isFinite(logs[at] + energies[at] + energies[at + 1])) {
        throw new NumericalError(
          `The amplitude or the local energy of walker ${this.count} is not finite. Is a particle exactly on a nucleus, or do two coincide?`,
        );
      }
    }
    return amplitudesOf(this.wavefunction.layout, points.configurations, logs, energies);
  }
}

/** Reads a run once, for many evaluations. */
export async function openRun(source: RunSource, options: OpenOptions = {}): Promise<OpenRun> {
  const task = new Task(options);
  const run = await loadWith(source, options);
  const wavefunction = await openWavefunction(run, options, task, false);
  let isOpen = true;
  // The pool does one round at a time.
  let last: Promise<unknown> = Promise.resolve();
  const inTurn = <T>(work: () => Promise<T>) => (last = last.then(work, work));
  return {
    walkerShape: wavefunction.layout.shape,
    warnings: run.warnings.list(),
    evaluate: async (walkers, callOptions) => {
      const points = tensorPoints(walkers, { file: "walkers" }, wavefunction.space);
      return inTurn(async () => {
        if (!isOpen) throw new RequestError("The run has been closed.");
        const evaluator = new PointEvaluator(wavefunction, new Task(callOptions));
        const { localEnergy: data, ...rest } = await evaluator.evaluate(points);
        return {
          ...rest,
          ...wavefunction.whereabouts(),
          localEnergy: { shape: [points.count], complex: true, data },
          warnings: evaluator.warnings,
        };
      });
    },
    close: () =>
      inTurn(async () => {
        if (isOpen) await wavefunction.close();
        isOpen = false;
      }),
  };
}
