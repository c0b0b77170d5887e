/** The derivatives of ln ψ and of the local energy at each sample, and the matrices that they make. */
import { sum } from "../../arrays.js";
import { NumericalError } from "../../errors.js";
import { Arena, requireMemory } from "../../linalg/wasm/arena.js";
import { Team } from "../../linalg/wasm/team.js";
import type { DerivativeTable } from "../batch.js";
import type { Step } from "./step.js";

/** Row-major. With X and Y as below, the overlap is XᵀX, and the curvature XᵀY is H − E·S. It is not symmetric. */
export interface Matrices {
  readonly overlap: Float64Array;
  readonly curvature: Float64Array;
}

const CHUNK_ROWS = 4096;
/** A variance this far below the mean square is rounding: the variable does nothing. */
const CONSTANT = 1e-20;
/** In hartree, for a change of a logarithm by 1. */
const NONLINEAR_DAMPING = 3e-3;

/**
 * A row holds X = √w·(g − ⟨g⟩) and Y = √w·∂E + (E − ⟨E⟩)·X. Imaginary parts are rows of their own. Each column is
 * multiplied by its entry of `scales`, and so is all that is made of them.
 */
export class Tangents {
  readonly table: DerivativeTable;
  readonly weights: Float64Array;
  readonly energies: Float64Array;
  readonly size: number;
  readonly scales: Float64Array;
  /** Half the gradient, and its estimate by the top row of H. */
  readonly gradient: Float64Array;
  readonly topRow: Float64Array;
  private readonly parts: number;
  private readonly width: number;
  private readonly arena: Arena;
  private readonly operand: Float64Array;
  private readonly images: Float64Array;
  private dense: { team: Team; packed: Float64Array; product: Float64Array } | undefined;

  constructor(private readonly step: Step) {
    const { variables } = step.stage;
    const { samples } = step.drawing.sampler;
    this.size = variables.length;
    this.parts = step.pool.walker.complex ? 2 : 1;
    const width = (this.width = 4 * Math.ceil(this.size / 4));
    const length = samples * this.parts * 2 * width;
    requireMemory(8 * length, `A step with ${this.size} variables and ${samples} samples, unless it is by amsgrad,`);
    const arena = (this.arena = Arena.acquire());
    this.table = { variables, stride: 2 * width, slopesAt: width, rows: arena.float64(length) };
    [this.operand, this.images] = [arena.float64(width), arena.float64(2 * width)];
    [this.weights, this.energies] = [new Float64Array(samples), new Float64Array(2 * samples)];
    [this.scales, this.gradient, this.topRow] = [0, 1, 2].map(() => new Float64Array(this.size));
  }

  static async use<T>(step: Step, work: (tangents: Tangents) => Promise<T>): Promise<T> {
    const tangents = new Tangents(step);
    try {
      return await work(tangents);
    } finally {
      await tangents.dense?.team.close();
      tangents.arena.release();
    }
  }

  /** Draws the step's samples. */
  async draw(): Promise<void> {
    await this.step.drawing.draw({ ...this.step.request, derivatives: this.table }, (batch) => {
      this.weights.set(batch.weights, batch.first);
      this.energies.set(batch.energies, 2 * batch.first);
    });
    this.centre("energy");
  }

  /** Turns the filled table into X and Y. For a variance, X is the Jacobian of √w·(E − ⟨E⟩), with w fixed or not. */
  centre(aim: "energy" | "variance" | "reweighted variance"): void {
    const { weights, energies, parts, width, size, scales, gradient, topRow } = this;
    const { rows, stride } = this.table;

    const total = sum(weights);
    const [means, energy] = [new Float64Array(2 * stride), new Float64Array(2)];
    weights.forEach((weight, sample) => {
      for (let part = 0; part < parts && weight > 0; part++) {
        energy[part] += (weight / total) * energies[2 * sample + part];
        for (let k = 0, at = (sample * parts + part) * stride; k < stride; k++)
          means[part * stride + k] += (weight / total) * rows[at + k];
      }
    });
    for (const sums of [scales, gradient, topRow]) sums.fill(0);
    weights.forEach((weight, sample) => {
      const first = sample * parts * stride;
      if (!(weight > 0)) rows.fill(0, first, first + parts * stride);
      const root = Math.sqrt(weight / total);
      const [re, im] = [energies[2 * sample] - energy[0], parts > 1 ? energies[2 * sample + 1] - energy[1] : 0];
      for (let k = 0, at = first; k < size && weight > 0; k++, at++) {
        let x = root * (rows[at] - means[k]);
        let y = parts > 1 ? root * (rows[at + stride] - means[stride + k]) : 0;
        const turned = aim === "variance" ? 0 : re * x - im * y;
        const turnedIm = aim === "variance" ? 0 : re * y + im * x;
        if (aim !== "energy") {
          x = root * (rows[at + width] - means[width + k]) + turned;
          y = parts > 1 ? root * (rows[at + stride + width] - means[stride + width + k]) + turnedIm : 0;
        }
        rows[at] = x;
        rows[at + width] = root * rows[at + width] + turned;
        scales[k] += x * x + y * y;
        gradient[k] += root * (re * x + im * y);
        topRow[k] += root * rows[at + width];
        if (parts === 1) continue;
        rows[at + stride] = y;
        rows[at + stride + width] = root * rows[at + stride + width] + turnedIm;
      }
    });
    if (![...scales, ...topRow].every(Number.isFinite)) throw new NumericalError("A derivative is not finite.");
    const isScaled = this.step.problem.scaled;
    const largest = scales.reduce((a, b) => Math.max(a, b));
    for (let k = 0; k < size; k++) {
      const acts = scales[k] > CONSTANT * (means[k] ** 2 + 1e-4 * largest);
      scales[k] = !acts ? 0 : isScaled ? 1 / Math.sqrt(scales[k]) : 1;
      gradient[k] *= scales[k];
      topRow[k] *= scales[k];
    }
    for (let row = 0; row < rows.length; row += width) for (let k = 0; k < size; k++) rows[row + k] *= scales[k];
  }

  /** What is added to the diagonal. */
  diagonal(shift: number): Float64Array {
    const { firstNonlinear } = this.step.problem;
    const { variables } = this.table;
    return this.scales.map((scale, k) => shift + (variables[k] < firstNonlinear ? 0 : NONLINEAR_DAMPING * scale ** 2));
  }

  unscaled(change: Float64Array): Float64Array {
    return change.map((value, k) => value * this.scales[k]);
  }

  matrices(): Matrices {
    const { arena, size, width } = this;
    const { rows, stride } = this.table;
    requireMemory(
      8 * (rows.length + 3 * stride ** 2),
      `The matrices of ${size} variables, which davidson does not form,`,
    );
    const threads = rows.length * stride > 3e9 ? this.step.task.threads : 1;
    const { team, packed, product } = (this.dense ??= {
      team: new Team(arena, { threads, longestVector: 1, mostPanels: stride / 4, scratchBytes: 0 }),
      packed: arena.float64(CHUNK_ROWS * stride),
      product: arena.float64(stride ** 2),
    });
    const [overlap, curvature] = [new Float64Array(size ** 2), new Float64Array(size ** 2)];
    for (let first = 0; first < rows.length; first += packed.length) {
      team.gram(rows.subarray(first, first + packed.length), stride, packed, product);
      for (let i = 0; i < size; i++) {
        for (let j = 0; j < size; j++) {
          overlap[i * size + j] += i < j ? product[i * stride + j] : product[j * stride + i];
          curvature[i * size + j] += product[i * stride + width + j];
        }
      }
    }
    return { overlap, curvature };
  }

  /** S·v, and the curvature times v: its symmetric part, if asked. */
  multiply(vector: Float64Array, symmetric: boolean): [Float64Array, Float64Array] {
    const { operand, images, width, size } = this;
    const { kernels } = this.arena;
    const { rows } = this.table;
    const [overlap, curvature] = [images.byteOffset, images.byteOffset + 8 * width];
    operand.set(vector);
    images.fill(0);
    for (let x = rows.byteOffset; x < rows.byteOffset + rows.byteLength; x += 16 * width) {
      const alongX = kernels.dot(x, operand.byteOffset, width);
      const alongY = kernels.dot(x + 8 * width, operand.byteOffset, width);
      kernels.axpy(alongX, x, overlap, width);
      kernels.axpy(symmetric ? alongY / 2 : alongY, x, curvature, width);
      if (symmetric) kernels.axpy(alongX / 2, x + 8 * width, curvature, width);
    }
    return [Float64Array.from(images.subarray(0, size)), Float64Array.from(images.subarray(width, width + size))];
  }
}
