import type { Backend } from "../backend.js";
import { NumericalError } from "../errors.js";
import { dot } from "../linalg/rows.js";
import type { Tensor } from "../linalg/tensor.js";
import { Arena, requireMemory } from "../linalg/wasm/arena.js";
import { Team } from "../linalg/wasm/team.js";
import type { DerivativeTable } from "./batch.js";
import type { Tally } from "./tally.js";

export interface ReconfigurationSettings {
  /** Δx = −timeStep·S⁻¹·∇E */
  readonly timeStep: number;
  /** The diagonal of S is multiplied by 1 + shift. */
  readonly shift: number;
  /** A variable whose S_kk is below this share of the largest is left out of the step. */
  readonly cut: number;
  /** The variables from `first` on have this added to their diagonal, in place of the cut. */
  readonly damping?: { readonly first: number; readonly shift: number } | undefined;
  /** Conjugate gradients, which never form S. Without this, Cholesky. */
  readonly iterative?: { readonly tolerance: number; readonly iterations?: number | undefined } | undefined;
}

/** Solves a Hermitian system. The solution is real or complex as the vector is. */
export type ExternalSolver = (matrix: Tensor, vector: Tensor) => Promise<Float64Array>;

export interface ReconfigurationStep {
  /** For each variable. */
  readonly change: Float64Array;
  /** Of the change, in the metric of the shifted S. */
  readonly length: number;
  readonly cut: number;
  readonly largestDiagonal: number;
  readonly smallestDiagonal: number;
}

interface Workload {
  readonly samples: number;
  readonly complex: boolean;
  readonly threads: number;
  /** Forms XᵀX. */
  readonly backend?: Backend | undefined;
}

/** A variance this far below the squared mean is rounding: the variable only rescales ψ. */
const CONSTANT = 1e-22;

/**
 * One step of stochastic reconfiguration. With X the centred log-derivatives and e the centred local energies, both
 * times √weight and with real and imaginary parts as separate rows, S = XᵀX and ∇E = 2Xᵀe.
 * As in mVMC, imaginary parts of X are not centred: S also charges for a change of the global phase, so it is not the
 * metric that real time needs.
 */
export class Reconfiguration {
  /** For the sampler to fill. */
  readonly table: DerivativeTable;
  readonly weights: Float64Array;
  readonly energies: Float64Array;
  private readonly parts: number;
  private readonly vectors: Record<
    "means" | "diagonal" | "solution" | "residual" | "direction" | "image",
    Float64Array
  >;
  private readonly dense: { team: Team; packed: Float64Array; matrix: Float64Array } | undefined;
  private readonly arena: Arena;
  private readonly backend: Backend | undefined;

  constructor(
    variables: Int32Array,
    { samples, complex, threads, backend }: Workload,
    private readonly settings: ReconfigurationSettings,
    private readonly external?: ExternalSolver,
  ) {
    this.backend = backend;
    this.parts = complex ? 2 : 1;
    const stride = 4 * Math.ceil(variables.length / 4);
    const size = samples * this.parts * stride;
    const purpose = `Stochastic reconfiguration of ${variables.length} variables with ${samples} samples`;
    if (settings.iterative) requireMemory(8 * size, purpose);
    else requireMemory(8 * (2 * size + stride ** 2), `${purpose}, unless it uses conjugate gradients (NSRCG 1),`);
    const arena = (this.arena = Arena.acquire());
    this.table = { variables, stride, rows: arena.float64(size) };
    this.weights = new Float64Array(samples);
    this.energies = new Float64Array(2 * samples);
    const [diagonal, solution, residual, direction, image] = [0, 1, 2, 3, 4].map(() => arena.float64(stride));
    this.vectors = { means: arena.float64(2 * stride), diagonal, solution, residual, direction, image };
    if (settings.iterative) return;
    // A short product is over before the threads of the sampler have left their cores.
    const helpers = size * stride > 3e8 ? threads : 1;
    const team = new Team(arena, { threads: helpers, longestVector: 1, mostPanels: stride / 4, scratchBytes: 0 });
    this.dense = { team, packed: arena.float64(size), matrix: arena.float64(stride ** 2) };
  }

  async close(): Promise<void> {
    await this.dense?.team.close();
    this.arena.release();
  }

  /** Destroys the table. @param total The tally of the same samples. */
  async solve(total: Tally): Promise<ReconfigurationStep> {
    const { variables, stride, rows } = this.table;
    const { means, diagonal, solution } = this.vectors;
    this.centre(total);
    if (this.dense) {
      const { team, packed, matrix } = this.dense;
      if (this.backend) await realGram(this.backend, rows, stride, matrix);
      else team.gram(rows, stride, packed, matrix);
      for (let k = 0; k < stride; k++) diagonal[k] = matrix[k * (stride + 1)];
    } else {
      diagonal.fill(0);
      for (let row = 0; row < rows.length; row += stride)
        for (let k = 0; k < stride; k++) diagonal[k] += rows[row + k] ** 2;
    }
    const used = diagonal.subarray(0, variables.length);
    const largestDiagonal = used.reduce((a, b) => Math.max(a, b));
    const smallestDiagonal = used.reduce((a, b) => Math.min(a, b));
    if (!Number.isFinite(largestDiagonal)) throw new NumericalError("A log-derivative is not finite.");
    let cut = 0;
    for (let k = 0; k < variables.length; k++) {
      const floor = CONSTANT * (means[k] ** 2 + largestDiagonal);
      if (diagonal[k] > floor && (this.damping(k) > 0 || diagonal[k] >= this.settings.cut * largestDiagonal)) continue;
      diagonal[k] = solution[k] = 0;
      cut++;
    }
    const gradient = Float64Array.from(solution);
    if (this.dense) await this.solveDense(this.dense.matrix);
    else this.solveIteratively();
    const change = Float64Array.from(solution.subarray(0, variables.length), (x) => -this.settings.timeStep * x);
    const length = this.settings.timeStep * Math.sqrt(Math.abs(dot(gradient, solution)));
    return { change, length, cut, largestDiagonal, smallestDiagonal };
  }

  private damping(k: number): number {
    const { damping } = this.settings;
    return damping && this.table.variables[k] >= damping.first ? damping.shift : 0;
  }

  /** Turns the table into X, and leaves ∇E in `solution`. */
  private centre({ weight, re, im }: Tally): void {
    const { weights, energies, parts } = this;
    const { kernels } = this.arena;
    const { rows, stride } = this.table;
    const { means, solution } = this.vectors;
    const rowsOf = (sample: number) => rows.byteOffset + 8 * sample * parts * stride;
    means.fill(0);
    solution.fill(0);
    for (let sample = 0; sample < weights.length; sample++) {
      kernels.axpy(weights[sample] / weight, rowsOf(sample), means.byteOffset, stride);
    }
    for (let sample = 0; sample < weights.length; sample++) {
      const root = Math.sqrt(weights[sample] / weight);
      kernels.combine(-root, means.byteOffset, root, rowsOf(sample), parts * stride);
      for (let part = 0; part < parts; part++) {
        const deviation = energies[2 * sample + part] - (part ? im : re);
        kernels.axpy(2 * root * deviation, rowsOf(sample) + 8 * part * stride, solution.byteOffset, stride);
      }
    }
  }

  private async solveDense(matrix: Float64Array): Promise<void> {
    const { stride, variables } = this.table;
    const { diagonal, solution } = this.vectors;
    for (let k = 0; k < stride; k++) {
      if (diagonal[k] === 0) {
        for (let row = 0; row < k; row++) matrix[row * stride + k] = 0;
        matrix.fill(0, k * (stride + 1), (k + 1) * stride);
      }
      matrix[k * (stride + 1)] = diagonal[k] * (1 + this.settings.shift) + this.damping(k) || 1;
    }
    if (this.external) {
      const size = variables.length;
      const data = new Float64Array(size * size);
      for (let i = 0; i < size; i++)
        for (let j = i; j < size; j++) data[i * size + j] = data[j * size + i] = matrix[i * stride + j];
      solution.set(
        await this.external(
          { shape: [size, size], data },
          { shape: [size], data: Float64Array.from(solution.subarray(0, size)) },
        ),
      );
    } else if (!this.arena.kernels.choleskySolve(matrix.byteOffset, stride, 8 * stride, solution.byteOffset)) {
      throw new NumericalError("The matrix S is singular, and needs a larger shift (DSROptStaDel).");
    }
  }

  /** Conjugate gradients, preconditioned with the diagonal. */
  private solveIteratively(): void {
    const { kernels } = this.arena;
    const { rows, stride, variables } = this.table;
    const { diagonal, solution, residual, direction, image } = this.vectors;
    const { tolerance = 0, iterations = variables.length } = this.settings.iterative ?? {};
    const shifts = Float64Array.from(diagonal, (value, k) => this.settings.shift * value + this.damping(k));
    for (let k = 0; k < stride; k++) if (diagonal[k] > 0) diagonal[k] += this.damping(k);
    residual.set(solution);
    solution.fill(0);
    direction.fill(0);
    let [previous, first] = [Infinity, 0];
    for (let iteration = 0; iteration < iterations; iteration++) {
      let size = 0;
      for (let k = 0; k < stride; k++) if (diagonal[k] > 0) size += residual[k] ** 2 / diagonal[k];
      first ||= size;
      if (size <= tolerance ** 2 * first) return;
      for (let k = 0; k < stride; k++) {
        if (diagonal[k] > 0) direction[k] = residual[k] / diagonal[k] + (size / previous) * direction[k];
        image[k] = shifts[k] * direction[k];
      }
      previous = size;
      for (let row = rows.byteOffset; row < rows.byteOffset + rows.byteLength; row += 8 * stride) {
        kernels.axpy(kernels.dot(row, direction.byteOffset, stride), row, image.byteOffset, stride);
      }
      const length = size / kernels.dot(direction.byteOffset, image.byteOffset, stride);
      kernels.axpy(length, direction.byteOffset, solution.byteOffset, stride);
      kernels.axpy(-length, image.byteOffset, residual.byteOffset, stride);
    }
  }
}

/** Takes the rows in pairs as complex ones: XᵀX is the real part of their X†X. */
async function realGram(backend: Backend, rows: Float64Array, stride: number, out: Float64Array): Promise<void> {
  const pairs = Math.ceil(rows.length / stride / 2);
  const [data, product] = [new Float64Array(2 * pairs * stride), new Float64Array(2 * stride ** 2)];
  data.set(rows);
  await backend.gram({ data, rows: pairs, columns: stride, stride }, "columns", {
    data: product,
    rows: stride,
    columns: stride,
    stride,
  });
  for (let row = 0; row < stride; row++)
    out.set(product.subarray(2 * row * stride, (2 * row + 1) * stride), row * stride);
}
