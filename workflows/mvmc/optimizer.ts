/** Stochastic reconfiguration as an mVMC input asks for it, with mVMC's output files. */
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { Checkpoint } from "../../converters/checkpoint.js";
import { writeResults } from "../../converters/marker.js";
import { binFile } from "../../converters/mvmc/output-layout.js";
import { formatOptimized, formatRecord, LEADING_VALUES, parametersIn } from "../../converters/mvmc/parameter-files.js";
import { rescaled } from "../../converters/mvmc/parameters.js";
import { optimizerSettings, samplingSettings } from "../../converters/mvmc/run-settings.js";
import * as output from "../../converters/mvmc/write-outputs.js";
import type { Content } from "../../converters/text/text-file.js";
import { requireWritable } from "../../converters/text/write-folder.js";
import { range } from "../../src/arrays.js";
import { NumericalError, RequestError, requireInteger } from "../../src/errors.js";
import type { ChainState } from "../../src/montecarlo/batch.js";
import { Chains, evenParts, newChains } from "../../src/montecarlo/chains.js";
import { descend, type DescentStep } from "../../src/montecarlo/descent.js";
import { FullSum, fullSumCost } from "../../src/montecarlo/full-sum.js";
import { chainCount, LEAST_WARM_UP, measure, measurementPlan } from "../../src/montecarlo/measure.js";
import { Reconfiguration } from "../../src/montecarlo/reconfiguration.js";
import { including, NO_AVERAGE, type RunningAverage, spreadsOf } from "../../src/montecarlo/running-average.js";
import { Random } from "../../src/random.js";
import type { Task } from "../../src/task.js";
import { backendName } from "../backend-name.js";
import { Placement } from "../backend.js";
import { summary } from "../estimate.js";
import type { Optimization, OptimizeOptions } from "../optimize.js";
import { solverStep } from "../steps.js";
import type { TrialState } from "./trial-state.js";

/** All that the next step depends on. This is stored in checkpoints. */
interface Progress {
  readonly step: number;
  readonly parameters: ArrayLike<number>;
  /** ⟨H⟩, ⟨H²⟩ and the parameters of the last step that succeeded. */
  readonly lastGood: readonly number[];
  readonly chains: readonly ChainState[];
  readonly average: RunningAverage;
}

/** The measurement of the result takes this share of the optimisation's samples, and at least this many. */
const MEASURED_SHARE = 0.03;
const LEAST_MEASURED = 4000;

const STATE_FILE = "state.arrow";
/** A factor can bring so many variables that S is better not formed, whatever the input says. */
const MOST_DENSE_VARIABLES = 3000;
const FACTOR_SOLVER = { tolerance: 1e-6 };
/** Elements of a tensor that hardly act yet would take steps of any size if S were only shifted in proportion. */
const FACTOR_DAMPING = 1e-3;

export class MvmcOptimizer {
  private readonly sampling;
  private readonly plan;
  private readonly variables: Int32Array;
  private readonly names;
  private checkpoint: Checkpoint<Progress> | undefined;
  private progress: Progress;

  constructor(
    private readonly state: TrialState,
    private readonly options: OptimizeOptions,
    private readonly task: Task,
    asMvmc: boolean,
  ) {
    const { settings, warnings } = state.run;
    const { dataHead, parameterHead, firstBin, samples, warmUp, interval } = (this.sampling =
      samplingSettings(settings));
    const asked = optimizerSettings(settings);
    const steps = requireInteger("steps", options.steps ?? asked.steps, 1);
    if (asked.averaged > asked.steps)
      warnings.add(settings.at("NSROptItrSmp"), "it is above NSROptItrStep, so all steps are averaged.");
    const perStep =
      options.samples === undefined ? samples : Math.floor(requireInteger("samples", options.samples, 1) / steps);
    if (perStep < 2)
      throw new RequestError(`An optimisation needs at least 2 samples in each of its ${steps} steps, not ${perStep}.`);
    this.variables = state.variables();
    const { network } = state.form;
    const isLarge = network && this.variables.length > MOST_DENSE_VARIABLES;
    this.plan = {
      steps,
      averaged: Math.min(steps, Math.ceil((asked.averaged * steps) / asked.steps)),
      samples: perStep,
      warmUp: Math.max(warmUp, LEAST_WARM_UP),
      interval,
      exchanges: state.inputExchanges,
      solver: {
        ...asked.solver,
        timeStep: options.timeStep ?? asked.solver.timeStep,
        ...(network && { damping: { first: 2 * network.first, shift: FACTOR_DAMPING } }),
        ...(isLarge && { iterative: asked.solver.iterative ?? FACTOR_SOLVER }),
        ...(options.solver && { iterative: undefined }),
      },
    };
    if (!(this.plan.solver.timeStep >= 0))
      throw new RequestError(`The time step must not be negative: ${this.plan.solver.timeStep}.`);
    if (this.variables.length === 0)
      throw new RequestError(`${state.run.file}: every parameter is fixed, so there is nothing to optimise.`);
    const [energies, parameters, time] = ["out", "var", "time"].map((stem) => binFile(dataHead, stem, firstBin));
    const lastGood = state.whole ? "last_good.arrow" : `${parameterHead}_last_good.dat`;
    this.names = {
      energies,
      parameters,
      time,
      solver: `${dataHead}_SRinfo.dat`,
      timer: `${dataHead}_CalcTimer.dat`,
      lastGood,
    };
    const start = rescaled(state.families, state.values(options, { asMvmc, random: Random.seeded(task.seed) }));
    const chains = newChains(Math.min(chainCount(options), perStep), task.seed);
    this.progress = { step: 0, parameters: start, lastGood: [0, 0, 0, 0, ...start], chains, average: NO_AVERAGE };
  }

  async optimize(): Promise<Optimization> {
    const { state, task, plan } = this;
    const started = performance.now();
    const system = state.system(Float64Array.from(this.progress.parameters), {
      optimizing: true,
      exchanges: plan.exchanges,
    });
    await this.openCheckpoint();
    const gram = plan.solver.iterative ? undefined : { samples: plan.samples, parameters: this.variables.length };
    const placement = await Placement.open(system, backendName(this.options), task.threads, {
      sampled: true,
      solves: true,
      gram,
    });
    try {
      const { pool } = placement;
      await this.descendAll(placement);
      const { average, chains } = this.progress;
      const record = { values: Float64Array.from(average.means), spreads: spreadsOf(average) };
      const parameters = parametersIn(record);
      const samples = Math.max(LEAST_MEASURED, Math.ceil(MEASURED_SHARE * plan.steps * plan.samples));
      const { sweep, energy } = pool.walker.costs;
      const sampler =
        fullSumCost(pool.walker) <= 2 * samples * (sweep + energy)
          ? new FullSum(pool)
          : new Chains(pool, [...chains], { ...measurementPlan(samples, chains.length, plan.interval), warmUp: 20 });
      const measurement = await measure(sampler, { parameters }, task);
      const whole = state.whole?.(parameters);
      // Without the factor, mVMC's parameters are another and worse state, so they get no files of their own.
      const files: Map<string, Content> = whole
        ? new Map([[STATE_FILE, whole.bytes()]])
        : formatOptimized(this.sampling.parameterHead, state.families, record);
      files.set(this.names.timer, output.formatTimer((performance.now() - started) / 1000));
      const written = await this.write(files);
      return {
        ...summary(measurement, task, state.run.warnings.list()),
        steps: plan.steps,
        parameters: range(parameters.length / 2).map((k) => [parameters[2 * k], parameters[2 * k + 1]] as const),
        ...(whole && { state: whole.state }),
        ...placement.whereabouts(),
        files: written,
      };
    } finally {
      await placement.close();
    }
  }

  private resultNames(): string[] {
    const { families, form } = this.state;
    const length = LEADING_VALUES + form.parameterCount;
    const blank = { values: new Float64Array(2 * length), spreads: new Float64Array(length) };
    const optimized = formatOptimized(this.sampling.parameterHead, families, blank).keys();
    return [...Object.values(this.names), ...optimized, ...(form.network ? [STATE_FILE] : [])];
  }

  private async openCheckpoint(): Promise<void> {
    const { out, force } = this.options;
    if (out === undefined) return;
    const { state, plan, names, progress } = this;
    const { model, warnings } = state.run;
    await requireWritable(out, this.resultNames(), force);
    const identity = [
      model,
      state.form,
      this.variables,
      plan,
      names,
      progress.parameters,
      progress.chains,
      ...(this.options.solver ? ["external solver"] : []),
      ...["onnx", "gpujs"].filter((name) => name === this.options.backend),
    ];
    const checkpoint = (this.checkpoint = await Checkpoint.open<Progress>(out, identity, warnings));
    if (checkpoint.resumed) {
      this.progress = checkpoint.resumed;
      warnings.add({ file: out }, `the run was resumed from its checkpoint after step ${this.progress.step}.`);
    } else {
      checkpoint.append(names.solver, output.RECONFIGURATION_HEADER);
      checkpoint.append(names.time, output.TIME_HEADER);
    }
    // Saving now finds a folder that cannot be written before any time is spent.
    await checkpoint.save(this.progress);
  }

  private async descendAll({ pool, backend }: Placement): Promise<void> {
    const { plan, task, checkpoint } = this;
    const shape = { samples: plan.samples, complex: pool.walker.complex, threads: task.threads, backend };
    const external = this.options.solver && solverStep(this.options.solver, task);
    const solver = new Reconfiguration(this.variables, shape, plan.solver, external);
    const blocks = evenParts(plan.samples, this.progress.chains.length);
    try {
      while (this.progress.step < plan.steps) {
        const { step, parameters, chains, lastGood } = this.progress;
        const sampler = new Chains(pool, [...chains], {
          blocks,
          interval: plan.interval,
          warmUp: step === 0 ? plan.warmUp : plan.interval,
        });
        const report = { stage: "optimising", step, total: plan.steps, ...(step > 0 && { energy: lastGood[0] }) };
        this.record(
          await descend(Float64Array.from(parameters), sampler, solver, () => task.advance(report)),
          sampler.states,
        );
        if (checkpoint?.isDue) await checkpoint.save(this.progress);
      }
    } catch (error) {
      await checkpoint?.save(this.progress);
      throw error instanceof NumericalError ? await this.stopped(error) : error;
    } finally {
      await solver.close();
    }
    await checkpoint?.save(this.progress);
  }

  private record({ total, change, cut, ...result }: DescentStep, chains: readonly ChainState[]): void {
    const { plan, names, checkpoint, variables, state } = this;
    const { step, average } = this.progress;
    const leading = output.leadingValues(total);
    const lastGood = leading.concat(Array.from(this.progress.parameters));
    const parameters = rescaled(state.families, result.parameters);
    const isAveraged = step >= plan.steps - plan.averaged;
    this.progress = {
      step: step + 1,
      parameters,
      lastGood,
      chains,
      average: isAveraged ? including(average, [...leading, ...parameters]) : average,
    };
    if (!checkpoint) return;
    const largest = change.reduce((best, value, at) => (Math.abs(value) > Math.abs(change[best]) ? at : best), 0);
    checkpoint.append(names.energies, output.formatEnergyRow(total));
    if (!state.whole) checkpoint.append(names.parameters, formatRecord(lastGood));
    checkpoint.append(names.time, output.formatTimeRow(step + 1, total));
    const count = state.form.parameterCount;
    const counts = { parameters: count, solved: variables.length - cut, fixed: 2 * count - variables.length, cut };
    const row = { ...result, ...counts, largestChange: change[largest], largestChangeAt: variables[largest] };
    checkpoint.append(names.solver, output.formatReconfigurationRow(row));
  }

  /** Keeps the histories and the last good parameters, and returns the error to report. */
  private async stopped(cause: NumericalError): Promise<NumericalError> {
    const { step, lastGood } = this.progress;
    const { out } = this.options;
    let advice = "";
    if (step === 0) await this.checkpoint?.remove();
    else {
      const whole = this.state.whole?.(lastGood.slice(2 * LEADING_VALUES)).bytes();
      await this.write(new Map([[this.names.lastGood, whole ?? formatRecord(lastGood)]]));
      const kept = out === undefined ? "" : ` The last good parameters are in ${join(out, this.names.lastGood)}.`;
      advice = `${kept} A smaller DSROptStepDt or a larger DSROptStaDel may help.`;
    }
    return new NumericalError(`The optimisation stopped in step ${step + 1}. ${cause.message}${advice}`, { cause });
  }

  private async write(files: Map<string, Content>): Promise<string[]> {
    const { out, force } = this.options;
    if (out === undefined || !this.checkpoint) return [];
    const names = await writeResults(out, [...files, ...this.checkpoint.histories()], force);
    await this.checkpoint.remove();
    // Only --force gets here with these: results of an earlier run, which would pass for this one's.
    for (const stale of this.resultNames().filter((name) => force && !names.includes(name)))
      await rm(join(out, stale), { force });
    return names;
  }
}
