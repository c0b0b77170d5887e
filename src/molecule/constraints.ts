/**
 * The linear conditions that keep Jastrow and backflow polynomials from spoiling the cusps of the wavefunction.
 * With lengths in units of the cutoff all weights are small integers, so the rank never depends on the cutoff.
 */
import { range } from "../arrays.js";

/** Σ weight·scales[index]·coefficient[index] = target. An index may occur more than once. */
interface Equation {
  readonly terms: readonly (readonly [index: number, weight: number])[];
  readonly target?: number;
}

export interface Constraints {
  /** For each coefficient, the cutoff to the power of its degree. */
  readonly scales: Float64Array;
  readonly equations: readonly Equation[];
  /** All coefficients; the earlier ones are eliminated first. */
  readonly order: readonly number[];
}

export interface Reduction {
  /** The coefficients that stay free, in the order given. */
  readonly free: readonly number[];
  /** All coefficients from the values of the free ones. Missing values are zero. */
  complete(values: readonly number[]): Float64Array;
}

export interface TripleShape {
  readonly truncation: number;
  readonly cutoff: number;
  readonly enOrder: number;
  readonly eeOrder: number;
}

type Powers = [k: number, l: number, m: number];

/** The place of r(i,I)^k·r(j,I)^l·r(i,j)^m in a `TriplePolynomial`. */
export const tripleIndex = (enOrder: number, k: number, l: number, m: number): number =>
  (m * (enOrder + 1) + l) * (enOrder + 1) + k;

export function triplePowers(enOrder: number, index: number): Powers {
  const side = enOrder + 1;
  return [index % side, Math.floor(index / side) % side, Math.floor(index / side ** 2)];
}

export const tripleSize = (enOrder: number, eeOrder: number): number => (enOrder + 1) ** 2 * (eeOrder + 1);

/** Gauss-Jordan elimination, with the columns taken in the given order. */
export function reduce({ scales, equations, order }: Constraints): Reduction {
  const size = scales.length;
  const open = equations.map(({ terms, target = 0 }) => {
    const row = new Float64Array(size + 1);
    for (const [index, weight] of terms) row[index] += weight;
    row[size] = target;
    return row;
  });
  const pivots = new Map<number, Float64Array>();
  const free: number[] = [];
  for (const column of order) {
    let [best, largest] = [-1, 1e-9];
    open.forEach((row, at) => {
      if (Math.abs(row[column]) > largest) [best, largest] = [at, Math.abs(row[column])];
    });
    if (best < 0) {
      free.push(column);
      continue;
    }
    const [chosen] = open.splice(best, 1);
    const pivot = chosen.map((weight) => weight / chosen[column]);
    for (const row of [...open, ...pivots.values()]) {
      const factor = row[column];
      if (factor !== 0) for (let at = 0; at <= size; at++) row[at] -= factor * pivot[at];
    }
    pivots.set(column, pivot);
  }
  const complete = (values: readonly number[]): Float64Array => {
    const all = new Float64Array(size);
    free.forEach((index, at) => (all[index] = values.at(at) ?? 0));
    for (const [column, row] of pivots)
      all[column] =
        free.reduce((sum, index) => sum - row[index] * scales[index] * all[index], row[size]) / scales[column];
    return all;
  };
  return { free, complete };
}

/** Whether two polynomials agree within the cutoff, up to rounding. */
export function agree({ scales }: Constraints, first: Float64Array, second: Float64Array): boolean {
  const largest = first.reduce((most, value, index) => Math.max(most, Math.abs(value) * scales[index]), 0);
  return first.every((value, index) => Math.abs(value - second[index]) * scales[index] <= 1e-10 * largest);
}

function radial(order: number, cutoff: number, equations: readonly Equation[]): Constraints {
  const powers = range(order + 1);
  return { scales: Float64Array.from(powers, (k) => cutoff ** k), equations, order: [1, 0, ...powers.slice(2)] };
}

export const unconstrained = (order: number, cutoff: number): Constraints => ({
  ...radial(order, cutoff, []),
  order: range(order + 1),
});

/** (r − L)^C·Σ c[k]·r^k has this slope at r = 0: c₁ = slope/(−L)^C + c₀·C/L. Slope 0 also serves (1 − r/L)^C. */
export function slopeConstraints(order: number, cutoff: number, truncation: number, slope: number): Constraints {
  const terms = [[1, 1] as const, [0, -truncation] as const];
  return radial(order, cutoff, [{ terms, target: (slope * cutoff) / (-cutoff) ** truncation }]);
}

/** The value and the slope vanish at r = 0. */
export const flatConstraints = (order: number, cutoff: number): Constraints =>
  radial(order, cutoff, [{ terms: [[0, 1]] }, { terms: [[1, 1]] }]);

/** Kato's du/dr at the meeting of two electrons. */
export const electronCusp = (parallel: boolean): number => (parallel ? 0.25 : 0.5);

/** Sums over the terms that have the same degree once one distance is zero and the other two are equal. */
function coalescences({ enOrder, eeOrder, truncation, cutoff }: TripleShape, offset = 0) {
  const all = range(tripleSize(enOrder, eeOrder)).map((index) => triplePowers(enOrder, index));
  const sums = (axis: number, weight: (power: number, m: number) => number): Equation[] => {
    const byDegree = range(2 * enOrder + eeOrder + 1).map(() => ({ terms: [] as [number, number][] }));
    all.forEach((powers, index) => {
      const [k, l, m] = powers;
      byDegree[k + l + m - powers[axis]].terms.push([offset + index, weight(powers[axis], m)]);
    });
    return byDegree;
  };
  return {
    all,
    scales: all.map(([k, l, m]) => cutoff ** (k + l + m)),
    value: (axis: number) => sums(axis, (power) => Number(power === 0)),
    slope: (axis: number) => sums(axis, (power) => Number(power === 1)),
    /** The slope of the product with the envelope. */
    cutSlope: (axis: number) => sums(axis, (power) => (power === 0 ? truncation : -Number(power === 1))),
    /** The derivative by r(i,j). */
    pairSlope: (axis: number) => sums(axis, (power, m) => (power === 0 ? m : 0)),
  };
}

const [FIRST, SECOND, PAIR] = [0, 1, 2];

/** f is symmetric and has no cusps. It may also be kept free of terms like those of u or of χ. */
export function fConstraints(shape: TripleShape, withoutU = false, withoutChi = false): Constraints {
  const { all, scales, slope, cutSlope } = coalescences(shape);
  const equations = [...slope(PAIR), ...cutSlope(FIRST)];
  const [mirrored, own]: number[][] = [[], []];
  all.forEach(([k, l, m], index) => {
    (k < l ? mirrored : own).push(index);
    if (k < l) equations.push({ terms: [[index, 1] as const, [tripleIndex(shape.enOrder, l, k, m), -1] as const] });
    if (l === 0 && ((withoutU && k === 0) || (withoutChi && m === 0))) equations.push({ terms: [[index, 1]] });
  });
  return { scales: Float64Array.from(scales), equations, order: [...mirrored, ...own] };
}

/** The displacement is a gradient if r(i,j)·∂Φ/∂r(i,I) = r(i,I)·∂Θ/∂r(i,j), power by power. */
function noCurl({ enOrder, eeOrder, truncation }: TripleShape): Equation[] {
  const size = tripleSize(enOrder, eeOrder);
  const term = (offset: number, k: number, l: number, m: number, weight: number): [number, number][] =>
    k < 0 || k > enOrder || m < 0 || m > eeOrder ? [] : [[offset + tripleIndex(enOrder, k, l, m), weight]];
  return range(enOrder + 3).flatMap((k) =>
    range(enOrder + 1).flatMap((l) =>
      range(eeOrder + 2).map((m) => ({
        terms: [
          ...term(0, k + 1, l, m - 1, k + 1),
          ...term(0, k, l, m - 1, -truncation - k),
          ...term(size, k - 1, l, m + 1, -m - 1),
          ...term(size, k - 2, l, m + 1, m + 1),
        ],
      })),
    ),
  );
}

/** For all coefficients of Φ followed by those of Θ. `nuclearCusp` keeps the cusp of orbitals at a bare nucleus. */
export function phiConstraints(
  shape: TripleShape,
  options: { readonly parallel: boolean; readonly nuclearCusp: boolean; readonly irrotational: boolean },
): Constraints {
  const phi = coalescences(shape);
  const theta = coalescences(shape, phi.all.length);
  const groups = [theta.slope(PAIR), theta.cutSlope(SECOND)];
  if (options.parallel) groups.push(phi.slope(PAIR));
  if (options.nuclearCusp) {
    for (const { value, slope, pairSlope } of [phi, theta])
      groups.push(value(FIRST), slope(FIRST), pairSlope(FIRST), pairSlope(SECOND));
    groups.push(phi.value(SECOND), phi.slope(SECOND));
  } else groups.push(phi.cutSlope(FIRST), phi.cutSlope(SECOND));
  if (options.irrotational) groups.push(noCurl(shape));
  const scales = Float64Array.from([...phi.scales, ...theta.scales]);
  return { scales, equations: groups.flat(), order: range(scales.length) };
}
