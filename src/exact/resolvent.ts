/** G(z) = ⟨x|(z − H)⁻¹|x⟩ from one Lanczos recursion, as a continued fraction or as shifted linear systems. */
import type { Complex } from "../complex.js";
import { NumericalError, OVERFLOW } from "../errors.js";
import type { LatticeModel } from "../lattice/model.js";
import { halves } from "../linalg/split-vectors.js";
import type { Task } from "../task.js";
import { Hamiltonian } from "./hamiltonian.js";
import { fromPublicState, type LatticeState, publicOrder, toPublicState } from "./state.js";

/** weight / (z − a₀ − b₁² / (z − a₁ − …)). The coefficients are real, except where rounding has split a BiCG run. */
export interface Fraction {
  readonly weight: number;
  readonly diagonal: Complex[];
  /** b₁², b₂², …. The one that leads out of the Krylov space may be missing. */
  readonly couplings: Complex[];
}

/** Stands in for a pivot of zero, which only a real z can meet. */
const TINY_PIVOT = 1e-120;
/** For the error bound, a real z counts as this far from the spectrum, relative to the fraction's energies. */
const LEAST_DISTANCE = 1e-8;
/** A coupling this small, relative to ‖H‖, ends the recursion. */
const BREAKDOWN = 1e-13;
/** The bound on the error to reach, relative to the size of G. */
const TOLERANCE = 1e-10;

/** From the innermost level outwards, which is stable even on the real axis. */
export function fractionAt({ weight, diagonal, couplings }: Fraction, z: Complex): Complex {
  let [re, im] = [0, 0];
  for (let k = diagonal.length - 1; k >= 0; k--) {
    const coupling = couplings.at(k) ?? [0, 0];
    const y = z[1] - diagonal[k][1] - (coupling[0] * im + coupling[1] * re);
    const x = z[0] - diagonal[k][0] - (coupling[0] * re - coupling[1] * im) || (y === 0 ? TINY_PIVOT : 0);
    re = x / (x * x + y * y);
    im = -y / (x * x + y * y);
  }
  return [weight * re, weight * im];
}

/**
 * The conjugate-gradient solutions of (z − H)·y = x for many z. Their residuals are all parallel to the next Lanczos
 * vector, so each z costs a few scalars a step.
 */
export class ShiftedKrylov {
  steps = 0;
  /** For each z, as (re, im): the last step length α, the residual's square ρ = weight · Π α²b², and G = Σ ρα. */
  private readonly state: Float64Array;

  constructor(
    private readonly fraction: Fraction,
    readonly points: readonly Complex[],
  ) {
    this.state = new Float64Array(6 * points.length);
    for (let at = 2; at < this.state.length; at += 6) this.state[at] = fraction.weight;
  }

  /** Takes in the fraction's next level. */
  advance(): void {
    const { state, points, steps } = this;
    const { diagonal, couplings } = this.fraction;
    const [a, before, after] = [diagonal[steps], steps > 0 ? couplings[steps - 1] : [0, 0], couplings[steps]];
    for (let point = 0, at = 0; point < points.length; point++, at += 6) {
      const z = points[point];
      const y = z[1] - a[1] - (before[0] * state[at + 1] + before[1] * state[at]);
      const x = z[0] - a[0] - (before[0] * state[at] - before[1] * state[at + 1]) || (y === 0 ? TINY_PIVOT : 0);
      const re = (state[at] = x / (x * x + y * y));
      const im = (state[at + 1] = -y / (x * x + y * y));
      const addedRe = state[at + 2] * re - state[at + 3] * im;
      const addedIm = state[at + 2] * im + state[at + 3] * re;
      const ratioRe = after[0] * re - after[1] * im;
      const ratioIm = after[0] * im + after[1] * re;
      state[at + 2] = addedRe * ratioRe - addedIm * ratioIm;
      state[at + 3] = addedRe * ratioIm + addedIm * ratioRe;
      state[at + 4] += addedRe;
      state[at + 5] += addedIm;
    }
    this.steps++;
  }

  stepLength(point: number): Complex {
    return [this.state[6 * point], this.state[6 * point + 1]];
  }

  value(point: number): Complex {
    return [this.state[6 * point + 4], this.state[6 * point + 5]];
  }

  /** ‖x − (z − H)·y‖ */
  residual(point: number): number {
    return Math.sqrt(Math.hypot(this.state[6 * point + 2], this.state[6 * point + 3]));
  }

  /** The point with the largest residual. */
  slowest(): number {
    return this.points.reduce((worst, _, point) => (this.residual(point) > this.residual(worst) ? point : worst), 0);
  }

  /** How far z is from the spectrum at least. */
  distance(point: number): number {
    const { diagonal, couplings } = this.fraction;
    const size = Math.abs(diagonal.at(0)?.[0] ?? 0) + Math.sqrt(couplings.at(0)?.[0] ?? 0);
    return Math.abs(this.points[point][1]) || LEAST_DISTANCE * (size || 1);
  }

  /** G is off by at most residual² / distance. This is the largest of those bounds. */
  errorBound(): number {
    return this.points.reduce((most, _, point) => Math.max(most, this.residual(point) ** 2 / this.distance(point)), 0);
  }

  /** The size of G that its first two moments imply, for a relative tolerance. */
  scale(): number {
    const { weight, diagonal, couplings } = this.fraction;
    const nearest = this.points.reduce(
      (least, [re, im]) => Math.min(least, Math.hypot(re - diagonal[0][0], im)),
      1e300,
    );
    return weight / (nearest + Math.sqrt(couplings[0][0]));
  }
}

/** The three-term recursion, without reorthogonalisation: ghost copies of a level share its weight. */
class Recursion {
  /** The last Lanczos vector. */
  last: Float64Array;
  /** What H makes of it outside the Krylov space: b times the next vector. Before the first step, x. */
  rest: Float64Array;
  private largest = 0;

  constructor(private readonly hamiltonian: Hamiltonian) {
    this.last = hamiltonian.newLargeVector();
    this.rest = hamiltonian.newLargeVector();
  }

  /** Whether the Krylov space is invariant, so that the fraction is exact. */
  exhausted({ weight, couplings }: Fraction): boolean {
    return weight === 0 || Math.sqrt(couplings.at(-1)?.[0] ?? Infinity) <= BREAKDOWN * this.largest;
  }

  /** Adds one level to the fraction. */
  extend({ weight, diagonal, couplings }: Fraction): void {
    const { hamiltonian, last, rest } = this;
    const norm = Math.sqrt(couplings.at(-1)?.[0] ?? weight);
    hamiltonian.team.combine(0, rest, 1 / norm, rest);
    const a = hamiltonian.multiply(1, rest, diagonal.length > 0 ? -norm : 0, last);
    const squares = hamiltonian.team.combine(-a, rest, 1, last);
    if (!Number.isFinite(squares)) throw new NumericalError(OVERFLOW);
    [this.last, this.rest] = [rest, last];
    this.largest = Math.max(this.largest, Math.abs(a) + Math.sqrt(squares));
    diagonal.push([a, 0]);
    couplings.push([squares, 0]);
  }
}

/** The two vectors of a `Recursion`, as public amplitudes. */
export interface RecursionVectors {
  readonly last: Float64Array;
  readonly rest: Float64Array;
}

/** The state x, or a fraction to go on with. Without its vectors, that stays as it is. */
export type ResolventStart =
  LatticeState | { readonly fraction: Fraction; readonly vectors: RecursionVectors | undefined };

export interface ResolventOptions {
  readonly mostSteps: number;
  readonly keepVectors?: boolean;
  readonly onStep?: (solutions: ShiftedKrylov) => unknown;
}

/** Extends the fraction until G has converged at all points, or the steps are used up. `error` bounds G's. */
export function resolvent(
  model: LatticeModel,
  start: ResolventStart,
  points: readonly Complex[],
  task: Task,
  options: ResolventOptions,
) {
  return new Hamiltonian(model, task.threads, true).during(async (hamiltonian) => {
    const { basis, team } = hamiltonian;
    const [recursion, order] = [new Recursion(hamiltonian), publicOrder(basis)];
    const given = "fraction" in start ? start.vectors : { rest: start.amplitudes, last: undefined };
    for (const name of ["rest", "last"] as const) {
      const amplitudes = given?.[name];
      if (amplitudes) fromPublicState({ ...model, amplitudes }, order, recursion[name]);
    }
    const squares = team.dot(recursion.rest, recursion.rest);
    const fraction = "fraction" in start ? start.fraction : { weight: squares, diagonal: [], couplings: [] };
    const { diagonal, couplings } = fraction;
    // The coupling out of the stored space is the norm of `rest`. Without that, the last known one stands in.
    if (diagonal.length > 0 && (given || couplings.length < diagonal.length))
      couplings[diagonal.length - 1] = given ? [squares, 0] : (couplings.at(-1) ?? [0, 0]);
    const solutions = new ShiftedKrylov(fraction, points);
    while (solutions.steps < diagonal.length) solutions.advance();
    const error = () => (recursion.exhausted(fraction) ? 0 : diagonal.length === 0 ? Infinity : solutions.errorBound());
    while (
      given &&
      diagonal.length < options.mostSteps &&
      error() > (diagonal.length > 0 ? TOLERANCE * solutions.scale() : 0)
    ) {
      recursion.extend(fraction);
      solutions.advance();
      options.onStep?.(solutions);
      await task.advance({ stage: "spectrum", step: diagonal.length });
    }
    const exported = (vector: Float64Array) => toPublicState(model, order, halves(vector, basis.dimension)).amplitudes;
    const vectors = options.keepVectors
      ? { last: exported(recursion.last), rest: exported(recursion.rest) }
      : undefined;
    return { fraction, solutions, vectors, error: error() };
  });
}
