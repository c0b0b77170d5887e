/** What every optimiser is given for one step. Parameters are (re, im) pairs, and a variable is a place among them. */
import { sum } from "../../arrays.js";
import { dot } from "../../linalg/rows.js";
import type { Task } from "../../task.js";
import type { Batch, DerivativeTable, Request } from "../batch.js";
import { evaluatePoints } from "../points.js";
import type { WalkerPool } from "../pool.js";
import type { Sampler } from "../sampler.js";
import type { Tally } from "../tally.js";

export const OPTIMIZERS = ["sr", "srh", "amsgrad", "variance", "linear", "davidson"] as const;
export type OptimizerName = (typeof OPTIMIZERS)[number];

export interface Problem {
  /** @param differentiated The variables whose derivatives will be asked for. */
  request(parameters: Float64Array, differentiated?: Int32Array): Request;
  /** Whether the variables differ so much in scale that shifts must go by the diagonal of S. */
  readonly scaled: boolean;
  /** Variables from here on are logarithms of lengths and exponents, whose steps are damped. */
  readonly firstNonlinear: number;
}

export interface Stage {
  readonly optimizer: OptimizerName;
  readonly variables: Int32Array;
  readonly samples: number;
  /** Sweeps from one sample to the next. */
  readonly interval: number;
  readonly timeStep?: number | undefined;
  readonly shift?: number | undefined;
  /** Of SR: whether the shift is added as it is, and the longest step in the metric S. */
  readonly absolute?: boolean;
  readonly longest?: number | undefined;
  /** Sampled in place of a wavefunction that is still too poor. Only variance minimisation can use it. */
  readonly guide?: Request | undefined;
}

/** What an optimiser carries from step to step. Plain data. */
export interface Memory {
  /** 1, and less after steps that failed. */
  daring: number;
  shift?: number;
  moments?: [number[], number[]] | undefined;
}

/** Configurations with their weights, and ln|ψ| of the wavefunction that they were drawn from. */
export interface Kept {
  readonly configurations: Float64Array;
  readonly count: number;
  readonly weights: Float64Array;
  readonly logs: Float64Array;
}

export interface Drawing {
  readonly sampler: Sampler;
  /** Draws the step's samples. It throws if they show that the last step did harm. */
  draw(request: Request, each: (batch: Batch) => void): Promise<Tally>;
  /** A sampler of this share of the samples, which carries on from the same chains. */
  further(share: number): Sampler;
}

/** In a logarithm. */
const LONGEST_NONLINEAR = 0.4;

export class Step {
  constructor(
    readonly pool: WalkerPool,
    readonly problem: Problem,
    readonly stage: Stage,
    readonly parameters: Float64Array,
    readonly memory: Memory,
    readonly drawing: Drawing,
    /** Whatever it is told, it reports the progress of the optimisation. */
    readonly task: Pick<Task, "threads" | "advance">,
  ) {}

  get request(): Request {
    return this.problem.request(this.parameters, this.stage.variables);
  }

  /** The parameters after a change of each variable. */
  moved(change: ArrayLike<number>, factor = 1, from = this.parameters): Float64Array {
    const { variables } = this.stage;
    const largest = variables.reduce(
      (most, variable, at) => (variable < this.problem.firstNonlinear ? most : Math.max(most, Math.abs(change[at]))),
      0,
    );
    const length = Math.min(factor, LONGEST_NONLINEAR / largest);
    const next = from.slice();
    variables.forEach((variable, at) => (next[variable] += length * change[at]));
    return next;
  }

  /** Room for kept samples, and how to store a batch there. */
  keeper(count: number): [Kept, (batch: Batch) => void] {
    const width = this.pool.walker.configuration.length;
    const [configurations, weights, logs] = [width * count, count, 2 * count].map((length) => new Float64Array(length));
    const store = (batch: Batch) => {
      configurations.set(batch.configurations ?? [], width * batch.first);
      weights.set(batch.weights, batch.first);
      logs.set(batch.logs ?? [], 2 * batch.first);
    };
    return [{ configurations, count, weights, logs }, store];
  }

  evaluate(parameters: Float64Array, kept: Kept, derivatives?: DerivativeTable) {
    const request = { ...this.problem.request(parameters, derivatives?.variables), derivatives, turned: true };
    return evaluatePoints(this.pool, request, kept, this.task);
  }
}

/** The weights of kept samples for a wavefunction with these amplitudes, up to a factor. */
export function reweighted(kept: Kept, logs: Float64Array): Float64Array {
  const gains = kept.weights.map((weight, at) => (weight > 0 ? 2 * (logs[2 * at] - kept.logs[2 * at]) : -Infinity));
  const top = gains.reduce((most, gain) => (gain > most && gain < Infinity ? gain : most), -Infinity);
  return gains.map((gain, at) => (Number.isFinite(gain) ? kept.weights[at] * Math.exp(gain - top) : 0));
}

const LEAST_OVERLAP = 0.3;

/** Whether enough of the samples still count to judge that wavefunction. */
export function overlaps(kept: Kept, weights: Float64Array): boolean {
  const worth = (values: Float64Array) => sum(values) ** 2 / dot(values, values);
  return worth(weights) >= LEAST_OVERLAP * worth(kept.weights);
}
