/** An optimisation from start to end, with its checkpoint, its last measurement and its files. */
import { join } from "node:path";
import { Checkpoint } from "../../converters/checkpoint.js";
import { writeResults } from "../../converters/marker.js";
import type { Content, Warnings } from "../../converters/text/text-file.js";
import { requireWritable } from "../../converters/text/write-folder.js";
import { range, sum } from "../../src/arrays.js";
import { NumericalError, RequestError, requireChoice, requireInteger, requirePositive } from "../../src/errors.js";
import type { Request } from "../../src/montecarlo/batch.js";
import { Chains, newChains } from "../../src/montecarlo/chains.js";
import { FullSum } from "../../src/montecarlo/full-sum.js";
import { chainCount, measure, type Measurement, measurementPlan } from "../../src/montecarlo/measure.js";
import { harm, Optimizer, type OptimizerState, startState } from "../../src/montecarlo/optimization/optimizer.js";
import { type OptimizerName, OPTIMIZERS, type Problem, type Stage } from "../../src/montecarlo/optimization/step.js";
import { WalkerPool } from "../../src/montecarlo/pool.js";
import type { AnySystem } from "../../src/montecarlo/systems.js";
import type { Task } from "../../src/task.js";
import { requireCpu } from "../backend-name.js";
import { summary } from "../estimate.js";
import type { Optimization, OptimizeOptions } from "../optimize.js";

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
  readonly keepsTrail?: boolean;
  files(
    parameters: Float64Array,
    trail: readonly Float64Array[],
    measurement?: Measurement,
  ): Map<string, Content> | Promise<Map<string, Content>>;
}

interface Saved extends OptimizerState {
  /** Of the last steps, or of all. */
  readonly trail: readonly ArrayLike<number>[];
}

const HISTORY = "optimization.csv";
const LAST_GOOD = "last-good";
/** The result of a noisy first-order descent is the mean of its last steps. */
const [AVERAGED_SHARE, MOST_AVERAGED] = [0.1, 20];
const [MEASURED_SHARE, LEAST_MEASURED] = [0.1, 4000];

/** The options that all optimisers share, checked. */
export function optimizerOptions(options: OptimizeOptions) {
  requireCpu(options, "This optimiser");
  if (options.solver)
    throw new RequestError(
      "A solver of your own serves only the stochastic reconfiguration of an mVMC input, without --optimizer.",
    );
  const { optimizer, steps, timeStep, shift } = options;
  return {
    optimizer: optimizer && requireChoice("optimizer", optimizer as OptimizerName, OPTIMIZERS),
    steps: steps === undefined ? undefined : requireInteger("steps", steps, 1, 1e7),
    timeStep: timeStep === undefined ? undefined : requirePositive("The time step", timeStep),
    shift: shift === undefined ? undefined : requirePositive("The shift", shift),
    exact: requireChoice("method", options.method ?? "vmc", ["sum", "vmc"]) === "sum",
  };
}

export const isFirstOrder = (optimizer: OptimizerName): boolean => optimizer === "sr" || optimizer === "amsgrad";

/** The samples of one step, if the user gave those of all. */
export function samplesEach({ samples }: OptimizeOptions, steps: number): number | undefined {
  return samples === undefined
    ? undefined
    : requireInteger(`The samples in each of ${steps} steps`, Math.floor(samples / steps), 16);
}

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
  private trail: Float64Array[] = [];
  private readonly exact: boolean;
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
    const last = this.trail.slice(-this.averaged);
    let parameters: Float64Array = job.start.map((_, k) => sum(last.map((values) => values[k])) / last.length);
    let measurement = await this.measure(job.problem.request(parameters), state).catch((error: unknown) => {
      if (error instanceof NumericalError) return undefined;
      throw error;
    });
    const cause = measurement
      ? harm(state.history, { energy: measurement.energy, variance: measurement.total.variance })
      : "The energy is not finite";
    if (cause) {
      job.warnings.include(`${cause} in the last step, which is taken back.`);
      this.trail[this.trail.length - 1] = parameters = Float64Array.from(state.lastGood);
    }
    if (cause ?? job.measured) measurement = undefined;
    measurement ??= await this.measure(job.measured?.(parameters) ?? job.problem.request(parameters), state);
    // Steps that lower the variance may raise the energy, and a flaw can hide from one step's few samples.
    const loss = harm([{ ...state.history[0], optimizer: "sr" }], {
      energy: measurement.energy,
      variance: measurement.total.variance,
    });
    if (loss) job.warnings.include(`${loss} over the whole run: it ended above its start. More --samples may help.`);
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

  private async open(): Promise<OptimizerState> {
    const { job, options } = this;
    const fresh = startState(job.start, newChains(chainCount(options), this.task.seed));
    if (options.out === undefined) return fresh;
    const planned = await job.files(job.start, job.keepsTrail ? job.stages.map(() => job.start) : []);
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
    try {
      for (let done; (done = optimizer.state.history.length) < stages.length;) {
        await optimizer.advance(stages[done], stages.length);
        const { history, parameters } = optimizer.state;
        if (history.length <= done) this.trail.pop();
        else if (keepsTrail ?? history.length > stages.length - this.averaged)
          this.trail.push(Float64Array.from(parameters));
        if (this.checkpoint?.isDue) await this.save(optimizer.state);
      }
    } catch (error) {
      const { state } = optimizer;
      await (error instanceof RequestError && state.history.length === 0
        ? this.checkpoint?.remove()
        : this.save(state));
      if (!(error instanceof NumericalError)) throw error;
      const lastGood = Float64Array.from(state.lastGood);
      this.trail.splice(-1, 1, lastGood);
      const files = await this.write(`${LAST_GOOD}/`, lastGood, state);
      const kept =
        files.length > 0 ? ` The last good wavefunction is in ${join(this.options.out ?? "", LAST_GOOD)}.` : "";
      throw new NumericalError(
        `The optimisation stopped in step ${state.history.length + 1}. ${error.message}${kept} More --samples or a larger --shift may help.`,
        { cause: error },
      );
    }
    await this.save(optimizer.state);
  }

  private measure(request: Request, { chains }: OptimizerState): Promise<Measurement> {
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
    const files = (await this.job.files(parameters, this.trail, measurement)).set(HISTORY, historyText(state));
    const names = await writeResults(
      out,
      [...files].map(([name, content]) => [prefix + name, content]),
      force === true || prefix !== "",
    );
    await this.checkpoint?.remove();
    return names;
  }
}

function noteIdleOptions(
  { stages, warnings }: Job,
  { timeStep, shift, method, samples, chains }: OptimizeOptions,
): void {
  const names = [...new Set(stages.map(({ optimizer }) => optimizer))];
  if (timeStep !== undefined && !names.some((name) => isFirstOrder(name) || name === "srh"))
    warnings.include(`--time-step has no effect with the optimiser ${names.join(" or ")}.`);
  if (shift !== undefined && names.every((name) => name === "amsgrad"))
    warnings.include("--shift has no effect with the optimiser amsgrad.");
  for (const [name, value] of Object.entries({ samples, chains }))
    if (method === "sum" && value !== undefined) warnings.include(`--${name} has no effect with --method sum.`);
}

export function drive(job: Job, options: OptimizeOptions, task: Task): Promise<Optimization> {
  const idle = job.stages.findIndex(({ variables }) => variables.length === 0);
  if (idle >= 0)
    throw new RequestError(
      `${job.file}: every parameter is fixed in step ${idle + 1}, so there is nothing to optimise.`,
    );
  noteIdleOptions(job, options);
  return WalkerPool.use(job.system, task.threads, (pool) => new Drive(job, options, task, pool).run());
}
