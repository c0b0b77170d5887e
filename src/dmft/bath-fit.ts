/** The least-squares fit of Δ(iω) by Σ V²/(iω − ε). The V² enter linearly, so only the ε are searched. */
import { range, sum } from "../arrays.js";
import type { Complex } from "../complex.js";
import { leastSquares } from "../linalg/least-squares.js";
import { norm } from "../linalg/rows.js";

export interface Pole {
  readonly energy: number;
  /** V² */
  readonly weight: number;
}

export function poleSum(poles: readonly Pole[], [x, y]: Complex): Complex {
  let [re, im] = [0, 0];
  for (const { energy, weight } of poles) {
    const factor = weight / ((x - energy) ** 2 + y * y);
    re += factor * (x - energy);
    im -= factor * y;
  }
  return [re, im];
}

/** The Matsubara frequencies of the fit. A function on it is a vector of its (re, im), each times its factor. */
export class FitGrid {
  readonly points: Complex[];
  private readonly factors: Float64Array;

  /** The squared misfit at ω counts with ω^−exponent. The weights add up to 1, so that a norm is a root mean square. */
  constructor(
    readonly frequencies: Float64Array,
    exponent: number,
  ) {
    this.points = Array.from(frequencies, (omega) => [0, omega]);
    const weights = frequencies.map((omega) => (omega / frequencies[0]) ** -exponent);
    const total = sum(weights);
    this.factors = weights.map((weight) => Math.sqrt(weight / total));
  }

  vector(values: readonly Complex[]): Float64Array {
    const vector = new Float64Array(2 * values.length);
    values.forEach(([re, im], n) => {
      vector[2 * n] = this.factors[n] * re;
      vector[2 * n + 1] = this.factors[n] * im;
    });
    return vector;
  }

  /** 1/(iω − ε), or its derivative by ε. `paired` adds a pole at −ε, which doubles Im and cancels Re. */
  pole(energy: number, paired: boolean, derivative = false): Float64Array {
    const { frequencies, factors } = this;
    const vector = new Float64Array(2 * frequencies.length);
    for (let n = 0; n < frequencies.length; n++) {
      const inverse = 1 / (energy * energy + frequencies[n] * frequencies[n]);
      const re = -energy * inverse;
      const im = -frequencies[n] * inverse;
      if (!paired) vector[2 * n] = factors[n] * (derivative ? re * re - im * im : re);
      vector[2 * n + 1] = (paired ? 2 : 1) * factors[n] * (derivative ? 2 * re * im : im);
    }
    return vector;
  }
}

export interface BathFit {
  /** The energies that were searched. A symmetric bath has one for each pair. */
  readonly energies: readonly number[];
  /** Their V², then that of the level at zero if there is one. */
  readonly weights: Float64Array;
  readonly residual: Float64Array;
  readonly misfit: number;
}

export interface BathShape {
  readonly levels: number;
  /** Pairs at ±ε, and one level at zero if their number is odd. */
  readonly symmetric: boolean;
  /** The hybridisation has no weight beyond this |ε|. */
  readonly reach: number;
  /** The width of the bare band, as a scale for first guesses. */
  readonly width: number;
}

const MAX_STEPS = 200;
const RIDGE = 1e-12;
/** The descent ends when a step promises to move the fitted function by less than this share of the target. */
const SETTLED = 1e-10;
/** A level with a smaller share of Σ V² is left out. */
const DECOUPLED = 1e-14;
const SCANNED_ENERGIES = 12;

export class BathFitter {
  private readonly searched: number;

  constructor(
    private readonly grid: FitGrid,
    private readonly shape: BathShape,
  ) {
    this.searched = shape.symmetric ? shape.levels >> 1 : shape.levels;
  }

  /** The local optimum next to an earlier fit. */
  refine(target: Float64Array, { energies }: Pick<BathFit, "energies">): BathFit {
    let fit = this.descend(target, this.weigh(target, energies));
    // A level without weight feels no force, so it is tried elsewhere.
    for (const k of range(this.searched)) {
      if (fit.weights[k] > 0 || fit.misfit <= SETTLED * norm(target)) continue;
      const moved = best(this.scan().map((energy) => this.weigh(target, fit.energies.with(k, energy))));
      if (moved.misfit < fit.misfit) fit = this.descend(target, moved);
    }
    return fit;
  }

  /** The best of several optima: one for each way to share the levels between negative and positive energies. */
  search(target: Float64Array): BathFit {
    const { symmetric, width } = this.shape;
    const ladder = (count: number, top: number) => range(count).map((k) => top / 3 ** k);
    const starts = symmetric
      ? [width / 8, width].map((top) => ladder(this.searched, top))
      : range(this.searched + 1).map((below) => [
          ...ladder(below, -width / 2),
          ...ladder(this.searched - below, width / 2),
        ]);
    return best(starts.map((energies) => this.refine(target, { energies })));
  }

  /** By ascending energy. */
  poles({ energies, weights }: BathFit): Pole[] {
    const least = DECOUPLED * sum(weights);
    return [...weights]
      .flatMap((weight, k) => {
        const own = k === energies.length ? [0] : this.shape.symmetric ? [energies[k], -energies[k]] : [energies[k]];
        return weight > least ? own.map((energy) => ({ energy, weight })) : [];
      })
      .sort((a, b) => a.energy - b.energy);
  }

  private scan(): number[] {
    const { reach, symmetric } = this.shape;
    const ratio = this.grid.frequencies[0] / reach;
    const sizes = range(SCANNED_ENERGIES).map((k) => reach * Math.min(1, ratio) ** ((k + 0.5) / SCANNED_ENERGIES));
    return symmetric ? sizes : sizes.flatMap((size) => [size, -size]);
  }

  private columns(energies: readonly number[]): Float64Array[] {
    const { levels, symmetric } = this.shape;
    const columns = energies.map((energy) => this.grid.pole(energy, symmetric));
    return symmetric && levels % 2 === 1 ? [...columns, this.grid.pole(0, false)] : columns;
  }

  /** The best weights for these energies. Levels that want a negative one get none. */
  private weigh(target: Float64Array, energies: readonly number[]): BathFit {
    const all = this.columns(energies);
    for (let active = range(all.length); ;) {
      const { coefficients, residual } = leastSquares({ columns: active.map((k) => all[k]), target }, RIDGE);
      const lowest = Math.min(...coefficients);
      if (lowest < 0) {
        active = active.toSpliced(coefficients.indexOf(lowest), 1);
        continue;
      }
      const weights = new Float64Array(all.length);
      active.forEach((k, at) => (weights[k] = coefficients[at]));
      return { energies, weights, residual: residual.subarray(0, target.length), misfit: norm(residual) };
    }
  }

  /** Gauss-Newton steps in the energies and weights together, of which the energies are kept and shortened at need. */
  private descend(target: Float64Array, fit: BathFit): BathFit {
    const { symmetric, reach } = this.shape;
    const floor = SETTLED * norm(target);
    for (let step = 0, length = 1; step < MAX_STEPS; step++) {
      const { energies, weights, residual, misfit } = fit;
      const moving = range(this.searched).filter((k) => weights[k] > 0);
      const columns = [
        ...moving.map((k) => this.grid.pole(energies[k], symmetric, true)),
        ...this.columns(energies).filter((_, k) => weights[k] > 0),
      ];
      const linear = leastSquares({ columns, target: residual }, RIDGE);
      const promised = norm(residual.map((value, at) => value - linear.residual[at]));
      // Below the second bound, the gain is lost in the rounding of the misfit.
      if (promised <= floor || promised ** 2 <= Number.EPSILON * misfit * norm(target)) break;
      const change = new Float64Array(this.searched);
      moving.forEach((k, at) => (change[k] = linear.coefficients[at] / weights[k]));
      // A pole's shape changes on the scale of its distance from the grid.
      const largest = Math.max(
        ...energies.map((e, k) => Math.abs(change[k]) / (Math.abs(e) + this.grid.frequencies[0])),
      );
      const start = Math.min(1, 4 * length, 0.7 / largest);
      for (length = start; ; length /= 3) {
        if (!(length > 1e-3 * start)) return fit;
        const moved = energies.map((energy, k) => Math.max(-reach, Math.min(reach, energy + length * change[k])));
        const trial = this.weigh(target, moved);
        if (!(trial.misfit < misfit)) continue;
        fit = trial;
        break;
      }
    }
    return fit;
  }
}

const best = (fits: readonly BathFit[]): BathFit => fits.reduce((a, b) => (b.misfit < a.misfit ? b : a));
