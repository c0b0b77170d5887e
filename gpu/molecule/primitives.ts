/** The radial and angular parts of basis functions. The last two axes are centres and particles. */
import { range } from "../../src/arrays.js";
import type { RadialForm } from "../../src/molecule/basis.js";
import { solidHarmonic } from "../../src/molecule/harmonics.js";
import { constant, type Value } from "../program/expression.js";
import { summed, table } from "./factor.js";
import type { Block } from "./species.js";

/** Exponentials stop falling here, because underflow is slow. */
const LOWEST_EXPONENT = -300;

const powersOf = (l: number) =>
  range(l + 1).flatMap((rest) => range(rest + 1).map((z) => [l - rest, rest - z, z] as readonly number[]));
const placeOf = ([, y, z]: readonly number[]) => ((y + z) * (y + z + 1)) / 2 + z;

/** The particles as seen from some centres. */
export class Surroundings {
  /** [batch, 1, centres, particles] */
  readonly squared: Value;
  readonly r: Value;
  readonly overR: Value;
  private readonly levels: Value[] = [];

  /** @param offsets [batch, 3, centres, particles] */
  constructor(readonly offsets: Value) {
    this.squared = offsets.mul(offsets).sum(1).expand(1);
    this.r = this.squared.apply("sqrt");
    this.overR = constant(1).div(this.r);
  }

  /** r^l·Y(l, m) for l > 0: [batch, m, centres, particles]. */
  harmonics(l: number): Value {
    const matrix = new Float64Array((2 * l + 1) * powersOf(l).length);
    for (const m of range(2 * l + 1))
      for (const { powers, coefficient } of solidHarmonic(l, m - l))
        matrix[m * powersOf(l).length + placeOf(powers)] = coefficient;
    return this.transform(matrix, this.monomials(l));
  }

  /** Σ weights·∇(r^l·Y) over m: [batch, 3, centres, particles]. */
  harmonicGradient(l: number, weights: Value): Value {
    const [width, lower] = [2 * l + 1, powersOf(l - 1).length];
    const matrix = new Float64Array(3 * lower * width);
    for (const m of range(width))
      for (const { powers, coefficient } of solidHarmonic(l, m - l))
        for (const axis of range(3).filter((own) => powers[own] > 0))
          matrix[(axis * lower + placeOf(powers.with(axis, powers[axis] - 1))) * width + m] =
            coefficient * powers[axis];
    const factors = this.transform(matrix, weights);
    if (l === 1) return factors;
    const split = factors.reshape(-1, 3, lower, ...weights.shape.slice(2));
    return summed(split.mul(this.monomials(l - 1).expand(1)), 2);
  }

  private transform(matrix: Float64Array, value: Value): Value {
    const [batch, depth, ...rest] = value.shape;
    return constant(matrix, [matrix.length / depth, depth])
      .matmul(value.reshape(batch, depth, -1))
      .reshape(batch, -1, ...rest);
  }

  private monomials(l: number): Value {
    if (l === 1) return this.offsets;
    const axes = powersOf(l).map((powers) => powers.findIndex((power) => power > 0));
    const lower = powersOf(l).map((powers, at) => placeOf(powers.with(axes[at], powers[axes[at]] - 1)));
    return (this.levels[l] ??= this.monomials(l - 1)
      .take(lower, 1)
      .mul(this.offsets.take(axes, 1)));
  }
}

type ByExponent = (element: (zeta: number) => number) => Value;

/** Constants [primitives, centres, particles] of the first `count` primitives. */
const byExponent =
  ({ terms }: Block, { r }: Surroundings, count = terms[0].length): ByExponent =>
  (element) =>
    table([count, ...r.shape.slice(2)], (k, centre) => element(terms[centre][k].exponent));

function exponentOf(form: RadialForm, of: ByExponent, { r, squared }: Surroundings): Value {
  const linear = of((zeta) => -zeta).mul(form === "gaussian" ? squared : r);
  return form === "pade" ? linear.mul(linear).div(linear.sub(1)) : linear;
}

/** What the block's widest primitive has in its exponential. */
export const largestExponent = (block: Block, around: Surroundings): Value =>
  exponentOf(block.form, byExponent(block, around, 1), around);

/** The first two derivatives of the form's logarithm, and what multiplies its exponential. */
function logDerivatives(form: RadialForm, of: ByExponent, r: Value): { slope: Value; curvature: Value; front?: Value } {
  const zeta = of((own) => own);
  if (form === "gaussian") return { slope: zeta.mul(-2).mul(r), curvature: zeta.mul(-2) };
  if (form === "slater") return { slope: zeta.mul(-1), curvature: constant(0) };
  const x = zeta.mul(r);
  const front = x.add(1);
  const damped = zeta.div(front);
  const [slope, curvature] = [damped.mul(x).mul(-1), damped.mul(damped).mul(-1)];
  if (form === "cuspless") return { slope, curvature, front };
  return { slope: slope.mul(x.add(2)).div(front), curvature: curvature.mul(2).div(front) };
}

/**
 * R·e^−shift as [batch, primitives, centres, particles]. With S the solid harmonic, `slope` is R′/(rR) and `laplacian` is
 * ∇²(RS)/(RS).
 */
export function radialParts(block: Block, around: Surroundings, shift: Value | undefined) {
  const { l, form, power } = block;
  const { r, overR, squared } = around;
  const of = byExponent(block, around);
  const exponent = exponentOf(form, of, around);
  let value = (shift ? exponent.sub(shift) : exponent).max(LOWEST_EXPONENT).apply("exp");
  if (form === "gaussian" && power === 0) {
    const laplacian = of((zeta) => 4 * zeta ** 2).mul(squared);
    return { value, slope: of((zeta) => -2 * zeta), laplacian: laplacian.sub(of((zeta) => (4 * l + 6) * zeta)) };
  }
  const { slope, curvature, front } = logDerivatives(form, of, r);
  if (front) value = value.mul(front);
  for (let k = 0; k < power; k++) value = value.mul(r);
  const first = power > 0 ? slope.add(overR.mul(power)) : slope;
  const second = power > 0 ? curvature.sub(overR.mul(overR).mul(power)) : curvature;
  const overDistance = first.mul(overR);
  const laplacian = first.mul(first).add(second);
  return { value, slope: overDistance, laplacian: laplacian.add(overDistance.mul(2 * l + 2)) };
}
