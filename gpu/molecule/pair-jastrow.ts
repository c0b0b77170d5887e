/** Jastrow factors that are sums of functions of distances. */
import { range } from "../../src/arrays.js";
import type { CutPolynomial, PolynomialJastrow } from "../../src/molecule/correlation.js";
import { type CuspJastrow, KINDS, type PairFunction } from "../../src/molecule/pair-functions.js";
import type { Particles } from "../../src/molecule/particles.js";
import { added, constant, type Value } from "../program/expression.js";
import { type Factor, polynomial, radial, summed, table, total, totalSize } from "./factor.js";

/** Each particle as seen from its partners, which are the particles and then the nuclei. */
export interface Separations {
  /** [batch, 3, partners, particles] */
  readonly offsets: Value;
  /** [batch, partners, particles], and 1 between a particle and itself. */
  readonly r: Value;
  readonly overR: Value;
}

/** (r − L)^C with two derivatives by r, and zero from L on. `within` is r, but at most L. */
export function envelope(within: Value, cutoff: Value, truncation: number): Value[] {
  const gap = within.sub(cutoff);
  const powers = [within.less(cutoff)];
  for (let k = 0; k < truncation; k++) powers.push(powers[k].mul(gap));
  const factors = [1, truncation, truncation * (truncation - 1)];
  return factors.map((factor, order) => powers[Math.max(0, truncation - order)].mul(factor));
}

/** Leibniz's rule, for values with two derivatives. */
export const product = (a: readonly Value[], b: readonly Value[]): Value[] => [
  a[0].mul(b[0]),
  a[1].mul(b[0]).add(a[0].mul(b[1])),
  added([a[2].mul(b[0]), a[1].mul(b[1]).mul(2), a[0].mul(b[2])]),
];

/** @param functionOf By partner and particle. */
function pairFactor(
  functionOf: (partner: number, particle: number) => PairFunction | undefined,
  truncation: number,
  { offsets, r, overR }: Separations,
): Factor[] {
  const [, partners, particles] = r.shape;
  const all = range(partners).flatMap((j) => range(particles).map((i) => (i === j ? undefined : functionOf(j, i))));
  const of = (element: (own: PairFunction) => number | undefined) =>
    constant(
      all.map((own) => (own && element(own)) ?? 0),
      [partners, particles],
    );
  const most = (count: (own: PairFunction) => number | undefined) =>
    all.reduce((largest, own) => Math.max(largest, (own && count(own)) ?? 0), 0);
  const terms: Value[][] = [];

  const length = most((own) => own.polynomial?.coefficients.length);
  if (length > 0) {
    const cutoff = of((own) => own.polynomial?.cutoff);
    const within = r.min(cutoff);
    const series = polynomial(length, (k) => of((own) => own.polynomial?.coefficients.at(k)), within);
    terms.push(product(envelope(within, cutoff, truncation), series));
  }
  for (const form of ["exponential", "pade"].filter((name) => all.some((own) => own?.decay?.form === name))) {
    const rate = of(({ decay }) => (decay?.form === form ? -decay.rate : 0));
    const shape = form === "pade" ? constant(1).div(constant(1).sub(rate.mul(r))) : rate.mul(r).apply("exp");
    const value = shape.mul(of(({ decay }) => (decay?.form === form ? decay.amplitude : 0)));
    const logSlope = form === "pade" ? rate.mul(shape) : rate;
    const slope = value.mul(logSlope);
    terms.push([value, slope, slope.mul(logSlope).mul(form === "pade" ? 2 : 1)]);
  }
  for (const k of range(most(({ gaussians }) => gaussians.length))) {
    const rate = of(({ gaussians }) => gaussians.at(k)?.exponent).mul(-2);
    const logSlope = rate.mul(r);
    const value = logSlope
      .mul(r)
      .mul(0.5)
      .apply("exp")
      .mul(of(({ gaussians }) => gaussians.at(k)?.coefficient));
    terms.push([value, value.mul(logSlope), value.mul(logSlope.mul(logSlope).add(rate))]);
  }
  if (terms.length === 0) return [];

  const { value, slope, laplacian } = radial(
    range(3).map((order) => added(terms.map((term) => term[order]))),
    overR,
  );
  const once = value.mul(table([partners, particles], (j) => (j < particles ? 0.5 : 1)));
  const gradient = summed(offsets.mul(slope.expand(1)), 2);
  return [{ log: total(once), gradient, laplacian: summed(laplacian, 1), condition: totalSize(once) }];
}

/** The terms u and χ. */
export function polynomialFactor(
  { truncation, u, chi }: PolynomialJastrow,
  particles: Particles,
  separations: Separations,
): Factor[] {
  const { count } = particles;
  const cutOf = (j: number, i: number): CutPolynomial | undefined =>
    j < count
      ? u?.[particles.spinOf(i) + particles.spinOf(j)]
      : chi.find(({ nuclei }) => nuclei.includes(j - count))?.spins[particles.spinOf(i)];
  return pairFactor((j, i) => ({ gaussians: [], polynomial: cutOf(j, i) }), truncation, separations);
}

export function cuspFactor({ between, around }: CuspJastrow, particles: Particles, separations: Separations): Factor[] {
  const { count } = particles;
  const functionOf = (j: number, i: number) =>
    j < count
      ? between[particles.kindOf(i) * KINDS + particles.kindOf(j)]
      : around.at(particles.kindOf(i))?.at(j - count);
  return pairFactor(functionOf, 3, separations);
}
