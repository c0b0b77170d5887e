import { NumericalError, OVERFLOW } from "../errors.js";
import { gershgorinBound, lowestEigenpair } from "../linalg/tridiagonal.js";
import type { Task } from "../task.js";
import type { Hamiltonian } from "./hamiltonian.js";
import type { Level } from "./level.js";

/** Sees the estimate of a level after each step, and may stop the run by throwing. */
export type StepWatcher = (level: number, step: number, estimate: Level) => void;

/**
 * The residual to reach, relative to ‖H‖. At strong coupling the levels lie far closer than ‖H‖, so this is as low as
 * it can be before ghost copies form.
 */
const TOLERANCE = 1e-14;
/** The largest true residual, relative to ‖H‖, that a finished vector may have. */
const ACCEPTED_RESIDUAL = 1e-11;
const MAX_STEPS = 10_000;

/**
 * Finds levels one at a time, each by a Lanczos run from a new random vector that is kept orthogonal to the vectors
 * found so far. A degenerate level is therefore found as often as it occurs. A run holds two vectors; a second pass
 * from the same start assembles the eigenvector.
 */
export class Lanczos {
  /** The eigenvectors found so far. */
  readonly vectors: Float64Array[] = [];
  private current: Float64Array;
  private previous: Float64Array;
  /** The norms of `current` and `previous`, which are never normalised in memory. */
  private norm = 0;
  private previousNorm = 0;
  /** An estimate of ‖H‖, kept between runs: what deflation leaves of H may be pure rounding. */
  private largestEnergy = 0;

  constructor(
    private readonly hamiltonian: Hamiltonian,
    private readonly task: Task,
    private readonly onStep?: StepWatcher,
  ) {
    this.current = hamiltonian.newLargeVector();
    this.previous = hamiltonian.newLargeVector();
  }

  /** The lowest level orthogonal to `vectors`. */
  async next(withVector: boolean, isEnough?: (estimate: Level) => boolean): Promise<Level> {
    const stage = `level ${this.vectors.length}`;
    const diagonal: number[] = [];
    const off: number[] = [];
    this.start();
    while (diagonal.length < MAX_STEPS) {
      diagonal.push(this.step());
      off.push(this.norm);
      if (!Number.isFinite(this.norm)) throw new NumericalError(OVERFLOW);
      const { value: energy, vector: weights } = lowestEigenpair(diagonal, off);
      const residual = this.norm * Math.abs(weights[weights.length - 1]);
      this.onStep?.(this.vectors.length, diagonal.length, { energy, residual });
      const scale = Math.max(gershgorinBound(diagonal, off), this.largestEnergy);
      if (!withVector && isEnough?.({ energy, residual })) return { energy, residual };
      if (residual <= TOLERANCE * scale) {
        this.largestEnergy = scale;
        return withVector ? this.assemble(weights, stage) : { energy, residual: TOLERANCE * scale };
      }
      await this.task.advance({ stage, step: diagonal.length, energy });
    }
    throw new NumericalError(`Lanczos did not converge for ${stage} in ${MAX_STEPS} steps.`);
  }

  private start(): void {
    const squares = this.hamiltonian.team.randomize(this.task.seed, this.vectors.length, this.current);
    this.norm = this.deflate(this.current, squares);
    this.previousNorm = Infinity;
  }

  /** One three-term step. Returns the diagonal element; the off-diagonal one is the new `norm`. */
  private step(): number {
    const { hamiltonian, current, previous, norm } = this;
    const diagonal = hamiltonian.multiply(1 / norm, current, -norm / this.previousNorm, previous) / norm;
    this.norm = this.deflate(previous, hamiltonian.team.combine(-diagonal / norm, current, 1, previous));
    this.previousNorm = norm;
    [this.current, this.previous] = [previous, current];
    return diagonal;
  }

  /** Returns the norm that is left. */
  private deflate(vector: Float64Array, squares: number): number {
    for (const found of this.vectors) squares = this.hamiltonian.projectOut(found, vector);
    return Math.sqrt(squares);
  }

  private async assemble(weights: Float64Array, stage: string): Promise<Level> {
    const { hamiltonian } = this;
    const vector = hamiltonian.newLargeVector();
    let squares = 0;
    this.start();
    for (let step = 0; step < weights.length; step++) {
      if (step > 0) this.step();
      squares = hamiltonian.team.combine(weights[step] / this.norm, this.current, 1, vector);
      await this.task.advance({ stage: `${stage}, vector`, step: step + 1, total: weights.length });
    }
    hamiltonian.team.combine(0, vector, 1 / this.deflate(vector, squares), vector);
    const { energy, residual } = hamiltonian.level(vector, this.current);
    if (!(residual <= ACCEPTED_RESIDUAL * this.largestEnergy)) {
      throw new NumericalError(`The vector of ${stage} did not converge: its residual is ${residual}.`);
    }
    this.vectors.push(vector);
    return { energy, residual };
  }
}
