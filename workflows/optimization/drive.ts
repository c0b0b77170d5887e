/** An optimisation from start to end, with its checkpoint, its last measurement and its files. */
import { join } from "node:path";
import { Checkpoint } from "../../converters/checkpoint.js";
import { writeResults } from "../../converters/marker.js";
import type { Content, Warnings } from "../../converters/text/text-file.js";
import { requireWritable } from "../../converters/text/write-folder.js";
import { range, sum } from "../../src/arrays.js";
import { NumericalError, RequestError } from "../../src/errors.js";
import type { ChainState, Request } from "../../src/montecarlo/batch.js";
import { Chains, newChains } from "../../src/montecarlo/chains.js";
import { FullSum } from "../../src/montecarlo/full-sum.js";
import { chainCount, measure, type Measurement, measurementPlan } from "../../src/montecarlo/measure.js";
import { harm, Optimizer, type OptimizerState, startState } from "../../src/montecarlo/optimization/optimizer.js";
import type { Problem, Stage } from "../../src/montecarlo/optimization/step.js";
import { WalkerPool } from "../../src/montecarlo/pool.js";
import type { AnySystem } from "../../src/montecarlo/systems.js";
import type { Task } from "../../src/task.js";
import { summary } from "../estimate.js";
import type { Optimization, OptimizeOptions } from "../optimize.js";
import { gainDoubt, hasClearGain, meanFieldDoubt } from "./doubts.js";
import { isFirstOrder, noteIdleOptions } from "./options.js";

export interface Job {
  readonly file: string;
  readonly warnings: Warnings;
  readonly system: AnySystem;
  readonly problem: Problem;
  /** (re, im) pairs. */
  readonly start: Float64Array;
  readonly stages: readonly Stage[];
  /** How the result is measured, if not as the problem is sampled. */
  readonly measured?: (parameters: Float64Array) => Request;
  /** Whether `files` needs the parameters after every step. */
  readonly keepsTrail?: boolean | undefined;
  files(parameters: Float64Array, trail: readonly Float64Array[], measurement?: Measurement): Map<string, Content>;
}

interface Saved extends OptimizerState {
  readonly trail: readonly ArrayLike<number>[];
}

const HISTORY = "optimization.csv";
const LAST_GOOD = "last-good";
/** The result of a noisy first-order descent is the mean of its last steps. */
const [AVERAGED_SHARE, MOST_AVERAGED] = [0.1, 20];
const [MEASURED_SHARE, LEAST_MEASURED] = [0.1, 4000];

const historyText = ({ history }: OptimizerState) =>
  [
    "step,optimizer,energy,error,variance",
    ...history.map(({ optimizer, energy, variance }, at) =>
      [at + 1, optimizer, energy.mean, energy.error, variance].join(),
    ),
    "",
  ].join("\n");

class Drive {
  private checkpoint: Checkpoint<Saved> | undefined;
  /** The parameters after each of the steps that are averaged, or after all. */
  private trail: Float64Array[] = [];
  private readonly exact: boolean;
  /** How many of the last steps make the result. */
  private readonly averaged: number;

  constructor(
    private readonly job: Job,
    private readonly options: OptimizeOptions,
    private readonly task: Task,
    private readonly pool: WalkerPool,
  ) {
    const { stages } = job;
    this.exact = options.method === "sum";
    const isNoisy = !this.exact && isFirstOrder(stages[stages.length - 1].optimizer);
    this.averaged = isNoisy ? Math.min(MOST_AVERAGED, Math.ceil(AVERAGED_SHARE * stages.length)) : 1;
  }

  async run(): Promise<Optimization> {
    const { job, task } = this;
    const optimizer = new Optimizer(this.pool, job.problem, this.exact, task, await this.open());
    await this.descend(optimizer);
    const { state } = optimizer;
    const { parameters, measurement } = await this.conclude(state);
    const doubts = [
      await this.compareWithStart(state, measurement),
      meanFieldDoubt(job.system, parameters, measurement.energy),
    ];
    for (const doubt of doubts) if (doubt) job.warnings.include(doubt);
    if (state.reverted > 0)
      job.warnings.include(`${state.reverted} step(s) raised the energy or failed, and were taken again shorter.`);
    const files = await this.write("", parameters, state, measurement);
    return {
      ...summary(measurement, task, job.warnings.list()),
      ...(job.system.kind !== "lattice" && { unit: "hartree" }),
      steps: job.stages.length,
      history: [...state.history],
      parameters: range(parameters.length / 2).map((k) => [parameters[2 * k], parameters[2 * k + 1]] as const),
      files,
    };
  }

  /** The mean of the last steps, or the last good parameters if that mean is worse than the steps before it. */
  private async conclude(state: OptimizerState): Promise<{ parameters: Float64Array; measurement: Measurement }> {
    const { job } = this;
    const judge = (request: Request) =>
      this.measure(request, state.chains).then(
        (measurement) => ({
          measurement,
          cause: harm(state.history, { energy: measurement.energy, variance: measurement.total.variance }),
        }),
        (error: unknown) => {
          if (error instanceof NumericalError) return { measurement: undefined, cause: "The energy is not finite" };
          throw error;
        },
      );
    const last = this.trail.slice(-this.averaged);
    const mean = job.start.map((_, k) => sum(last.map((values) => values[k])) / last.length);
    const { measurement, cause } = await judge(this.asResult(mean));
    // A rise may be only the difference between the two ways to measure, so the steps' own way must show it too.
    const isHarmed = cause && job.measured ? (await judge(job.problem.request(mean))).cause : cause;
    if (measurement && !isHarmed) return { parameters: mean, measurement };
    job.warnings.include(`${cause} in the last step, which is taken back.`);
    const parameters = Float64Array.from(state.lastGood);
    return { parameters, measurement: await this.measure(this.asResult(parameters), state.chains) };
  }

  /** Steps that lower the variance may raise the energy, and a flaw can hide from one step's few samples. */
  private async compareWithStart({ history, chains }: OptimizerState, end: Measurement): Promise<string | undefined> {
    const { start, stages } = this.job;
    if ((this.exact || stages[0].samples >= LEAST_MEASURED) && hasClearGain(history[0].energy, end.energy))
      return undefined;
    const before = await this.measure(
      stages[0].guide ?? this.asResult(start),
      newChains(chains.length, this.task.seed),
    );
    return gainDoubt(before.energy, end.energy, this.exact);
  }

  private asResult(parameters: Float64Array): Request {
    return this.job.measured?.(parameters) ?? this.job.problem.request(parameters);
  }

  private async open(): Promise<OptimizerState> {
    const { job, options } = this;
    const fresh = startState(job.start, newChains(chainCount(options), this.task.seed));
    if (options.out === undefined) return fresh;
    const planned = job.files(job.start, job.keepsTrail ? job.stages.map(() => job.start) : []);
    await requireWritable(options.out, [...planned.keys(), HISTORY], options.force);
    const stages = job.stages.map(({ guide, variables, ...rest }) => [rest, guide !== undefined, variables.length]);
    const identity = [job.system, fresh, stages, this.exact, [...planned], job.stages[job.stages.length - 1].variables];
    const { resumed } = (this.checkpoint = await Checkpoint.open<Saved>(options.out, identity, job.warnings));
    if (resumed)
      job.warnings.add(
        { file: options.out },
        `the run was resumed from its checkpoint after step ${resumed.history.length}.`,
      );
    this.trail = resumed?.trail.map((values) => Float64Array.from(values)) ?? [];
    await this.save(resumed ?? fresh);
    return resumed ?? fresh;
  }

  private async save(state: OptimizerState): Promise<void> {
    await this.checkpoint?.save({ ...state, trail: this.trail });
  }

  private async descend(optimizer: Optimizer): Promise<void> {
    const { stages, keepsTrail } = this.job;
    const firstKept = keepsTrail ? 0 : stages.length - this.averaged;
    try {
      for (let done; (done = optimizer.state.history.length) < stages.length;) {
        await optimizer.advance(stages[done], stages.length);
        const { history, parameters } = optimizer.state;
        if (history.length <= done) this.trail.pop();
        else if (done >= firstKept) this.trail.push(Float64Array.from(parameters));
        if (this.checkpoint?.isDue) await this.save(optimizer.state);
      }
    } catch (error) {
      const { state } = optimizer;
      await (error instanceof RequestError && state.history.length === 0
        ? this.checkpoint?.remove()
        : this.save(state));
      if (!(error instanceof NumericalError)) throw error;
      const files = await this.write(`${LAST_GOOD}/`, Float64Array.from(state.lastGood), state);
      const kept =
        files.length > 0 ? ` The last good wavefunction is in ${join(this.options.out ?? "", LAST_GOOD)}.` : "";
      throw new NumericalError(
        `The optimisation stopped in step ${state.history.length + 1}. ${error.message}${kept} More --samples or a larger --shift may help.`,
        { cause: error },
      );
    }
    await this.save(optimizer.state);
  }

  private measure(request: Request, chains: readonly ChainState[]): Promise<Measurement> {
    const { pool, job } = this;
    const { samples, interval } = job.stages[job.stages.length - 1];
    const count = Math.max(LEAST_MEASURED, samples, Math.ceil(MEASURED_SHARE * samples * job.stages.length));
    pool.evaluator.use(request);
    return measure(
      this.exact ? new FullSum(pool) : new Chains(pool, [...chains], measurementPlan(count, chains.length, interval)),
      request,
      this.task,
    );
  }

  private async write(
    prefix: string,
    parameters: Float64Array,
    state: OptimizerState,
    measurement?: Measurement,
  ): Promise<string[]> {
    const { out, force } = this.options;
    if (out === undefined) return [];
    const trail = [...this.trail.slice(0, -1), parameters];
    const files = this.job.files(parameters, trail, measurement).set(HISTORY, historyText(state));
    const names = await writeResults(
      out,
      [...files].map(([name, content]) => [prefix + name, content]),
      force === true || prefix !== "",
    );
    await this.checkpoint?.remove();
    return names;
  }
}

export function drive(job: Job, options: OptimizeOptions, task: Task): Promise<Optimization> {
  const idle = job.stages.findIndex(({ variables }) => variables.length === 0);
  if (idle >= 0)
    throw new RequestError(
      `${job.file}: every parameter is fixed in step ${idle + 1}, so there is nothing to optimise.`,
    );
  noteIdleOptions(job.stages, options, job.warnings);
  return WalkerPool.use(job.system, task.threads, (pool) => new Drive(job, options, task, pool).run());
}
