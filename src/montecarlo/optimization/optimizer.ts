/** Takes any problem through steps of any optimiser, and takes back those that did harm. */
import { NumericalError } from "../../errors.js";
import type { Task } from "../../task.js";
import type { Batch, ChainState, Request } from "../batch.js";
import { Chains, evenParts } from "../chains.js";
import { FullSum } from "../full-sum.js";
import { LEAST_WARM_UP } from "../measure.js";
import type { WalkerPool } from "../pool.js";
import type { Sampler } from "../sampler.js";
import type { Estimate } from "../statistics/estimate.js";
import { Reblocking } from "../statistics/reblocking.js";
import { Tally } from "../tally.js";
import { amsgradStep, reconfigurationStep } from "./first-order.js";
import { hessianStep, linearStep } from "./second-order.js";
import { type Memory, type OptimizerName, type Problem, type Stage, Step } from "./step.js";
import { varianceStep } from "./variance.js";

/** Measured before a step's change. */
export interface StepRecord {
  readonly optimizer: OptimizerName;
  readonly energy: Estimate;
  readonly variance: number;
}

/** All that the next step depends on. Plain data. */
export interface OptimizerState {
  readonly parameters: ArrayLike<number>;
  /** The last parameters that were measured and found sound. */
  readonly lastGood: ArrayLike<number>;
  readonly history: readonly StepRecord[];
  /** Steps taken back: since the last one that held, and in all. */
  readonly failures: number;
  readonly reverted: number;
  readonly chains: readonly ChainState[];
  readonly memory: Memory;
}

const STEPPERS: Record<OptimizerName, (step: Step) => Promise<Float64Array>> = {
  sr: reconfigurationStep,
  srh: hessianStep,
  amsgrad: amsgradStep,
  variance: varianceStep,
  linear: linearStep,
  davidson: linearStep,
};

const [RISE_SIGMAS, MOST_FAILURES, RECOVERY, WARM_UP] = [5, 4, 1.02, 20];
const WINDOW = 7;
/** Of the standard deviation of the local energy: steps with momentum overshoot a little. */
const RISE_SLACK = 0.02;
/** Of the energy. Next to a single determinant, samples can miss the rare events that hold all the variance. */
const LEAST_RISE = 1e-6;

export const startState = (parameters: Float64Array, chains: readonly ChainState[]): OptimizerState => ({
  parameters,
  lastGood: parameters,
  history: [],
  failures: 0,
  reverted: 0,
  chains,
  memory: { daring: 1 },
});

/** Why this measurement is worse than the steps so far, if it is. */
export function harm(
  history: readonly StepRecord[],
  { energy, variance }: Omit<StepRecord, "optimizer">,
): string | undefined {
  if (!Number.isFinite(energy.mean + variance)) return "The energy is not finite";
  const last = history.at(-1);
  if (!last) return undefined;
  // Minimising the variance may raise the energy, so the comparison starts after it.
  if (last.optimizer === "variance" && variance <= last.variance) return undefined;
  const since = history.slice(
    Math.min(history.length - 1, history.findLastIndex((record) => record.optimizer === "variance") + 1),
  );
  const bound = (record: StepRecord) =>
    record.energy.mean +
    RISE_SIGMAS * Math.hypot(record.energy.error, Math.min(energy.error, 3 * record.energy.error)) +
    RISE_SLACK * Math.sqrt(record.variance) +
    LEAST_RISE * Math.abs(record.energy.mean);
  // Among many steps some lie far too low by chance, so earlier ones count only as medians.
  const medians = since
    .slice(WINDOW - 1)
    .map((_, at) => since.slice(at, at + WINDOW).sort((a, b) => bound(a) - bound(b))[WINDOW >> 1]);
  const best = medians.reduce((a, b) => (bound(b) < bound(a) ? b : a), last);
  return energy.mean > bound(best)
    ? `The energy rose from ${best.energy.mean.toPrecision(7)} to ${energy.mean.toPrecision(7)}`
    : undefined;
}

export class Optimizer {
  constructor(
    private readonly pool: WalkerPool,
    private readonly problem: Problem,
    private readonly exact: boolean,
    private readonly task: Task,
    public state: OptimizerState,
  ) {}

  /** Takes a step, or goes back to the last good parameters. If it throws, the state is as it was. */
  async advance(stage: Stage, steps: number): Promise<void> {
    const { state, pool } = this;
    const { history, failures } = state;
    const report = { stage: "optimising", step: history.length, total: steps, energy: history.at(-1)?.energy.mean };
    const task = { threads: this.task.threads, advance: () => this.task.advance(report) };
    const [chains, memory] = [[...state.chains], structuredClone(state.memory)];
    if (history.at(-1)?.optimizer !== stage.optimizer) memory.moments = undefined;
    const samplerOf = (samples: number, warmUp: number): Sampler =>
      this.exact
        ? new FullSum(pool)
        : new Chains(pool, chains, {
            blocks: evenParts(Math.ceil(samples), chains.length),
            interval: stage.interval,
            warmUp,
          });
    const sampler = samplerOf(stage.samples, history.length < 2 ? LEAST_WARM_UP : WARM_UP);
    const records: StepRecord[] = [];
    const draw = async (request: Request, each: (batch: Batch) => void): Promise<Tally> => {
      const [total, reblocking] = [new Tally(new Float64Array(0), new Float64Array(0)), new Reblocking()];
      pool.evaluator.use(request);
      for await (const { batch, chain } of sampler.draw(request)) {
        each(batch);
        total.add(Tally.of(batch));
        if (!sampler.exact) reblocking.add(batch.energies, batch.weights, chain, 2);
        await task.advance();
      }
      const energy = { mean: total.re, error: sampler.exact ? 0 : reblocking.result().error || 0 };
      records.push({ optimizer: stage.optimizer, energy, variance: total.variance });
      const cause = harm(history, records[0]);
      if (cause) throw new NumericalError(`${cause}.`);
      return total;
    };
    const parameters = Float64Array.from(state.parameters);
    const further = (share: number) => samplerOf(share * stage.samples, 0);
    try {
      const next = await STEPPERS[stage.optimizer](
        new Step(pool, this.problem, stage, parameters, memory, { sampler, draw, further }, task),
      );
      if (!next.every(Number.isFinite)) throw new NumericalError("The new parameters are not finite.");
      memory.daring = Math.min(1, RECOVERY * memory.daring);
      // A failure is over only once a step from the last good parameters has held.
      const isRepeat = parameters.every((value, at) => value === state.lastGood[at]);
      this.state = {
        ...state,
        parameters: next,
        lastGood: parameters,
        history: [...history, ...records],
        failures: isRepeat ? failures : 0,
        chains,
        memory,
      };
    } catch (error) {
      if (!(error instanceof NumericalError) || history.length === 0) throw error;
      if (failures + 1 >= MOST_FAILURES)
        throw new NumericalError(`${error.message} ${MOST_FAILURES} ever shorter steps have failed.`, { cause: error });
      this.state = {
        ...state,
        parameters: state.lastGood,
        history: history.slice(0, -1),
        failures: failures + 1,
        reverted: state.reverted + 1,
        memory: {
          ...state.memory,
          daring: Math.min(state.memory.daring / 3, 3 ** -(failures + 1)),
          moments: undefined,
        },
      };
    }
  }
}
