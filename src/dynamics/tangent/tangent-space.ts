import type { Backend } from "../../backend.js";
import { NumericalError, RequestError, requireInteger } from "../../errors.js";
import { HermitianAlgebra } from "../../linalg/hermitian.js";
import { fromPairs, type SplitMatrix, toPairs } from "../../linalg/split-matrix.js";
import { Arena } from "../../linalg/wasm/arena.js";
import type { DerivativeTable } from "../../montecarlo/batch.js";
import type { ExternalSolver } from "../../montecarlo/reconfiguration.js";
import { CentredSamples, type Solver } from "./centred-samples.js";
import { choleskySolver } from "./cholesky.js";
import { conjugateGradientSolver } from "./conjugate-gradients.js";
import { DenseRows } from "./dense-rows.js";
import { eigenSolver } from "./eigen.js";
import { externalSolver } from "./external.js";
import { Gauge } from "./gauge.js";
import { heldOutError } from "./held-out.js";
import { minsrSolver } from "./minsr.js";
import type { TangentStructure } from "./peps-structure.js";
import { SlicedRows } from "./sliced-rows.js";
import { formsS, orderOf, removesGauge, requireSolver, type SolverName } from "./solver-choice.js";

export { SOLVER_NAMES, type SolverName } from "./solver-choice.js";

export interface TangentSettings {
  readonly solver: SolverName | "auto";
  /** Absolute, on the normalised S. */
  readonly shift: number;
  /** For "eigen": the ratio of g to its error below which an eigenvector fades out. Default 1. Full sums have no noise. */
  readonly signalToNoise?: number | undefined;
  /** Takes the place of Cholesky's method, and gets the complex S + shift and g. */
  readonly external?: ExternalSolver | undefined;
  /** Forms X†X or XX†. The caller closes it. */
  readonly backend?: Backend | undefined;
  /** Of a PEPS. Then minsr and cg store only the slices that samples select, and all but minsr remove the gauge. */
  readonly structure?: TangentStructure | undefined;
}

export interface TangentSize {
  /** Complex and holomorphic. */
  readonly parameters: number;
  readonly samples: number;
  /** Whether the samples are a full sum. */
  readonly exact: boolean;
  readonly threads: number;
}

/** Vectors are (re, im) pairs. */
export interface TangentSolution {
  /** v = (S + shift)⁻¹g. The parameters move by −iv in real time, and by −v in imaginary time. */
  readonly direction: Float64Array;
  /** g */
  readonly force: Float64Array;
  /** ‖Sv − g‖²/‖g‖² */
  readonly residual: number;
  /** ‖Xv − e‖²/‖e‖² */
  readonly projectionError: number;
  /** √(v†Sv) */
  readonly speed: number;
  /** More than was asked for if rounding made S + shift indefinite. */
  readonly shift: number;
  /** Samples that have weight and differ in their log-derivatives. */
  readonly distinct: number;
  /** The projection error on samples that the fit has not seen. Only on request, and where samples are scarce. */
  readonly heldOutError?: number;
}

/** With this many distinct samples per parameter, the fit cannot hide much of the projection error. */
const AMPLE_SAMPLES = 3;
/** ‖g‖² ≤ tr S·‖e‖². A force this far below that bound is the rounding of a zero. */
const ZERO_FORCE = 1e-30;

/** Projects H|ψ⟩ on the tangent space of a holomorphic ansatz: S·v = g, with S = X†X and g = X†e. */
export class TangentSpace {
  readonly solver: SolverName;
  /** For the sampler to fill before each solve, which destroys it. */
  readonly table: DerivativeTable;
  /** Unnormalised. Samples of weight 0 are ignored, whatever else they hold. */
  readonly weights: Float64Array;
  /** As (re, im). */
  readonly energies: Float64Array;
  /** The number of each sample's block. Blocks should be nearly independent. */
  readonly blocks: Int32Array;
  private readonly samples: CentredSamples;
  private readonly method: Solver;
  private readonly direction: Float64Array;
  private readonly image: Float64Array;
  private readonly fitted: Float64Array;
  private readonly gauge: Gauge | undefined;
  private closed = false;

  constructor(
    private readonly size: TangentSize,
    private readonly settings: TangentSettings,
  ) {
    const parameters = requireInteger("The number of parameters", size.parameters, 1);
    const samples = requireInteger("The number of samples", size.samples, 1);
    requireInteger("The number of threads", size.threads, 1);
    for (const [name, value = 0] of [
      ["shift", settings.shift],
      ["signal-to-noise cut", settings.signalToNoise],
    ] as const) {
      if (!(value >= 0 && value < Infinity)) throw new RequestError(`The ${name} must be at least 0, not ${value}.`);
    }
    const { structure, backend } = settings;
    if (structure && structure.parameters !== parameters)
      throw new RequestError(`The PEPS has ${structure.parameters} parameters, not ${parameters}.`);
    const problem = { parameters, samples, structure };
    const solver = (this.solver = requireSolver(problem, settings.solver, settings.external !== undefined));

    const order = orderOf(solver, size);
    // A short product is over before a sleeping thread has woken.
    const threads = samples * parameters * (order || 20) > 1e7 ? size.threads : 1;
    const algebra = new HermitianAlgebra(Arena.acquire(), { order, columns: parameters, threads });
    const stored =
      structure && !formsS(solver)
        ? new SlicedRows(algebra, samples, structure.layout, order, backend)
        : new DenseRows(algebra, samples, parameters, backend);
    this.table = stored.table;
    this.gauge = structure && removesGauge(solver) ? new Gauge(algebra, structure) : undefined;
    this.weights = new Float64Array(samples);
    this.energies = new Float64Array(2 * samples);
    this.blocks = new Int32Array(samples);
    this.samples = new CentredSamples(
      algebra,
      stored,
      this.energies,
      backend?.epsilon ?? Number.EPSILON,
      settings.shift,
    );
    this.direction = algebra.vector(parameters);
    this.image = algebra.vector(parameters);
    this.fitted = this.samples.rowVector();
    this.method = this.createSolver(algebra.matrix(order, order));
  }

  /** g = X†e as (re, im) pairs, in place of a solve. No gauge is removed. */
  async force(): Promise<Float64Array> {
    await this.samples.load(this.weights);
    return toPairs(this.samples.force, this.size.parameters);
  }

  /**
   * `validate` asks for the held-out error, which costs a second solve where it is given. With a structure,
   * `parameters` must be those of the samples.
   */
  async solve({
    validate,
    parameters,
  }: { validate?: boolean; parameters?: Float64Array } = {}): Promise<TangentSolution> {
    const { samples, direction, fitted, size, gauge } = this;
    if (gauge) {
      if (parameters?.length !== 2 * size.parameters)
        throw new RequestError(
          `Gauge removal needs the parameters as ${2 * size.parameters} numbers, not ${parameters?.length ?? 0}.`,
        );
      gauge.rebuild(parameters);
    }
    await samples.load(this.weights, gauge);
    const shift = await this.fit(direction);
    const solution = {
      direction: toPairs(direction, size.parameters),
      force: toPairs(samples.force, size.parameters),
      ...this.assess(),
      shift,
      distinct: samples.rows,
    };
    if (!Number.isFinite(solution.speed)) throw new NumericalError("The solution of S·v = g is not finite.");
    if (!validate || size.exact || samples.rows >= AMPLE_SAMPLES * size.parameters) return solution;
    return { ...solution, heldOutError: await heldOutError(samples, this, (out) => this.fit(out), direction, fitted) };
  }

  /** √(δ†Sδ) with the samples of the last solve, as long as the table has not been filled again. */
  norm(change: Float64Array): number {
    const { samples, image, fitted } = this;
    if (change.length !== 2 * samples.parameters) {
      throw new RequestError(`A change needs ${2 * samples.parameters} numbers, not ${change.length}.`);
    }
    fromPairs(change, image);
    samples.multiply(image, fitted);
    let squares = 0;
    for (let row = 0; row < samples.rows; row++) squares += fitted[row] ** 2 + fitted[fitted.length / 2 + row] ** 2;
    return Math.sqrt(squares);
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    await this.samples.algebra.close();
    this.samples.algebra.arena.release();
  }

  private createSolver(matrix: SplitMatrix): Solver {
    const { samples, solver, blocks } = this;
    const { shift, external, signalToNoise = 1 } = this.settings;
    if (external) return externalSolver(samples, matrix, shift, external);
    if (solver === "cg") return conjugateGradientSolver(samples, shift);
    if (solver === "minsr") return minsrSolver(samples, matrix, shift);
    const noise = this.size.exact || signalToNoise === 0 ? undefined : { blocks, signalToNoise };
    if (solver === "eigen") return eigenSolver(samples, matrix, shift, noise);
    const cholesky = choleskySolver(samples, matrix, shift);
    if (this.settings.solver !== "auto" || this.gauge) return cholesky;
    // Merging repeats may leave fewer samples than parameters, and minSR then gives the same answer sooner.
    const minsr = minsrSolver(samples, matrix, shift);
    return (direction) => (samples.rows < samples.parameters ? minsr : cholesky)(direction);
  }

  private hasForce(): boolean {
    const { algebra, force, trace, variance } = this.samples;
    return algebra.realDot(force, force) > ZERO_FORCE * trace * variance;
  }

  private async fit(direction: Float64Array): Promise<number> {
    direction.fill(0);
    if (!this.hasForce()) return this.settings.shift;
    const shift = await this.method(direction);
    this.gauge?.project(direction);
    return shift + this.samples.addedShift;
  }

  /** From X itself, so that these also check the Gram product. */
  private assess(): Pick<TangentSolution, "residual" | "projectionError" | "speed"> {
    const { samples, direction, image, fitted } = this;
    const { algebra, deviations, force, variance } = samples;
    let [squares, missed] = [0, samples.scatter];
    samples.multiply(direction, fitted);
    for (let row = 0, im = fitted.length / 2; row < samples.rows; row++, im++) {
      squares += fitted[row] ** 2 + fitted[im] ** 2;
      fitted[row] -= deviations[row];
      fitted[im] -= deviations[im];
      missed += fitted[row] ** 2 + fitted[im] ** 2;
    }
    samples.multiplyAdjoint(fitted, image);
    return {
      residual: this.hasForce() ? algebra.realDot(image, image) / algebra.realDot(force, force) : 0,
      projectionError: variance > 0 ? missed / variance : 0,
      speed: Math.sqrt(squares),
    };
  }
}
