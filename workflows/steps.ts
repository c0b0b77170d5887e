/** Users' functions as steps of a run. What they return is checked before it is used. */
import { entry, range } from "../src/arrays.js";
import { RequestError } from "../src/errors.js";
import { elementCount, type Tensor } from "../src/linalg/tensor.js";
import type { LogAmplitudes } from "../src/montecarlo/lattice/batched-state.js";
import type { Layout } from "../src/montecarlo/layout.js";
import type { ExternalSolver } from "../src/montecarlo/reconfiguration.js";
import type { Draw, Sampler } from "../src/montecarlo/sampler.js";
import { type Estimate, jackknife } from "../src/montecarlo/statistics/estimate.js";
import type { Task } from "../src/task.js";

/** Takes positions [walkers, particles, 3] or occupations [walkers, 2, sites], and gives a row for each walker. */
export type WalkerFunction = (walkers: Tensor) => Tensor | Promise<Tensor>;

/** Gives x with matrix · x = vector. The matrix is Hermitian, and already holds the shift. */
export type LinearSolver = (matrix: Tensor, vector: Tensor) => Tensor | Promise<Tensor>;

export interface StepOptions {
  /** Real functions of the configuration, to be averaged over |ψ|². */
  readonly observables?: Readonly<Record<string, WalkerFunction>>;
  /** ln ψ of a lattice model, real or complex, in place of the input's wavefunction: a function, or an .onnx file. */
  readonly wavefunction?: WalkerFunction | string;
}

/** @param trailing The axes after the first, if they are fixed. */
function checked(name: string, value: unknown, rows: number, trailing?: readonly number[]): Required<Tensor> {
  const { shape, data, complex = false } = (value ?? {}) as Partial<Tensor>;
  const expected = `[${[rows, ...(trailing ?? ["…"])].join(", ")}]`;
  if (!Array.isArray(shape) || data?.length !== elementCount(shape) * (complex ? 2 : 1))
    throw new RequestError(`${name} must return a tensor { shape, data } of the shape ${expected}.`);
  if (shape[0] !== rows || (trailing && trailing.join() !== shape.slice(1).join()))
    throw new RequestError(`${name} must return the shape ${expected}, not [${shape.join(", ")}].`);
  return { shape, data, complex };
}

function asPairs({ data, complex }: Required<Tensor>): Float64Array {
  const pairs = new Float64Array(complex ? data.length : 2 * data.length);
  if (complex) pairs.set(data);
  else for (let at = 0; at < data.length; at++) pairs[2 * at] = data[at];
  return pairs;
}

export function wavefunctionStep(wavefunction: WalkerFunction, layout: Layout, task: Task): LogAmplitudes {
  return async (configurations, count) => {
    const result = await task.race(wavefunction(layout.toWalkers(configurations, count)));
    const logs = asPairs(checked("The wavefunction", result, count, []));
    for (let at = 0; at < logs.length; at += 2) {
      if (logs[at] === -Infinity) logs[at + 1] = 0;
      else if (!Number.isFinite(logs[at] + logs[at + 1]))
        throw new RequestError("The wavefunction returned NaN or infinity. ln ψ of a negative amplitude is complex.");
    }
    return logs;
  };
}

export function solverStep(solver: LinearSolver, task: Task): ExternalSolver {
  return async (matrix, vector) => {
    const result = checked("The solver", await task.race(solver(matrix, vector)), vector.shape[0], []);
    if (result.complex && !vector.complex)
      throw new RequestError("The solver returned complex numbers for a real system.");
    if (!result.data.every(Number.isFinite)) throw new RequestError("The solver returned NaN or infinity.");
    return vector.complex ? asPairs(result) : result.data;
  };
}

/** Passes a sampler's batches on, and averages functions of their configurations. */
export class ObservedSampler implements Sampler {
  readonly exact: boolean;
  readonly samples: number;
  readonly isEverywhere: Sampler["isEverywhere"];
  private readonly tallies = new Map<string, { shape: number[]; blocks: Map<number, Sums> }>();

  constructor(
    private readonly sampler: Sampler,
    private readonly observables: Readonly<Record<string, WalkerFunction>>,
    private readonly layout: Layout,
    private readonly task: Task,
  ) {
    ({ exact: this.exact, samples: this.samples } = sampler);
    this.isEverywhere = sampler.isEverywhere?.bind(sampler);
  }

  async *draw(...[request]: Parameters<Sampler["draw"]>): AsyncIterable<Draw> {
    for await (const draw of this.sampler.draw({ ...request, keep: true })) {
      if (draw.batch.weights.some((weight) => weight > 0))
        for (const name of Object.keys(this.observables)) await this.observe(name, draw);
      yield draw;
    }
  }

  /** For each observable, its columns in row-major order. */
  results(): Record<string, Estimate[]> {
    const entries = [...this.tallies].map(([name, { blocks }]) => {
      const estimates = jackknife([...blocks.values()], (averages) => averages);
      return [name, estimates.map(({ mean, error }) => ({ mean, error: this.exact ? 0 : error }))] as const;
    });
    return Object.fromEntries(entries);
  }

  private async observe(name: string, { batch, block }: Draw): Promise<void> {
    const { weights, configurations = new Float64Array(0) } = batch;
    const label = `The observable ${JSON.stringify(name)}`;
    const walkers = this.layout.toWalkers(configurations.slice(), weights.length);
    const returned = await this.task.race(this.observables[name](walkers));
    const { shape, data, complex } = checked(label, returned, weights.length, this.tallies.get(name)?.shape);
    if (complex) throw new RequestError(`${label} must be real. Return real and imaginary parts as two columns.`);
    const { blocks } = entry(this.tallies, name, () => ({ shape: shape.slice(1), blocks: new Map<number, Sums>() }));
    const width = data.length / weights.length;
    const total = entry(blocks, block, () => ({ weight: 0, sums: new Float64Array(width) }));
    for (const sample of range(weights.length).filter((at) => weights[at] > 0)) {
      total.weight += weights[sample];
      for (let k = 0; k < width; k++) total.sums[k] += weights[sample] * data[sample * width + k];
    }
    if (!total.sums.every(Number.isFinite)) throw new RequestError(`${label} returned NaN or infinity.`);
  }
}

interface Sums {
  weight: number;
  readonly sums: Float64Array;
}
