/**
 * The term f of CASINO's Jastrow factor. For electron i it is Σ p(i)·Z(i) over nuclei and powers k, where p is the envelope
 * times r(i,I)^k, and Z(i) = Σ γ·p(j)·r(i,j)^m over j, l and m is a matrix product, as are its derivatives.
 */
import type { PolynomialJastrow } from "../../src/molecule/correlation.js";
import type { Particles } from "../../src/molecule/particles.js";
import { added, concat, constant, type Value } from "../program/expression.js";
import { type Factor, part, type Radial, radial, summed, table, total, totalSize } from "./factor.js";
import { envelope, type Separations } from "./pair-jastrow.js";

/** f·r^k for k below `count`, along a new axis. `start` is f with two derivatives by r. */
function timesPowers(start: readonly Value[], r: Value, overR: Value, count: number, axis: number): Radial {
  const powers = [start];
  for (let k = 1; k < count; k++) {
    const [value, first, second] = powers[k - 1];
    powers.push([value.mul(r), first.mul(r).add(value), second.mul(r).add(first.mul(2))]);
  }
  const parts = powers.map((own) => radial(own, overR));
  const stacked = (name: keyof Radial) =>
    concat(
      parts.map((own) => own[name].expand(axis)),
      axis,
    );
  return { value: stacked("value"), slope: stacked("slope"), laplacian: stacked("laplacian") };
}

/**
 * r(i,j)^m for `count` electrons i from `first` on, and zero for i = j. The axes are [batch, 5, (m, j), i], with the value,
 * ∂x, ∂y, ∂z and ∇² on the second.
 */
function pairPowers(all: Separations, first: number, count: number, depth: number): Value {
  const [batch, , electrons] = all.r.shape;
  const [r, offsets] = [all.r, all.offsets].map((own) => part(own.slice(-2, 0, electrons), first, count));
  const powers = [r.mul(0).add(table([electrons, count], (j, i) => Number(first + i !== j)))];
  for (let m = 1; m < depth; m++) powers.push(powers[m - 1].mul(r));
  const value = concat(
    powers.map((own) => own.reshape(batch, 1, 1, electrons, count)),
    2,
  );
  const overSquare = constant(1).div(r.mul(r)).reshape(batch, 1, 1, electrons, count);
  const slope = value.mul(overSquare).mul(table([depth, electrons, count], (m) => m));
  const laplacian = slope.mul(table([depth, electrons, count], (m) => m + 1));
  return concat([value, offsets.expand(2).mul(slope), laplacian], 1).reshape(batch, 5, -1, count);
}

export function tripleFactor({ truncation, f }: PolynomialJastrow, particles: Particles, all: Separations): Factor[] {
  const terms = f.flatMap((set) => set.nuclei.map((nucleus) => ({ ...set, nucleus })));
  const { count, up, down } = particles;
  if (terms.length === 0 || count < 2) return [];
  const [batch] = all.r.shape;
  const width = 1 + Math.max(...f.map(({ polynomial }) => polynomial.enOrder));
  const depth = 1 + Math.max(...f.map(({ polynomial }) => polynomial.eeOrder));
  const rows = terms.map(({ nucleus }) => count + nucleus);

  const cutoff = table([terms.length, count], (at) => terms[at].cutoff);
  const within = all.r.take(rows, 1).min(cutoff);
  const p = timesPowers(envelope(within, cutoff, truncation), within, all.overR.take(rows, 1), width, 2);
  const isSpin = (spin: number) =>
    table([terms.length, width, count], (_, __, j) => Number(particles.spinOf(j) === spin));
  const bySpin = concat([p.value.mul(isSpin(0)), p.value.mul(isSpin(1))], 2);

  const sums = [up, down].flatMap((own, spin) => {
    if (own === 0) return [];
    const gamma = table([terms.length, width, depth, 2, width], (at, k, m, other, l) => {
      const { enOrder, eeOrder, coefficients } = terms[at].polynomial;
      if (Math.max(k, l) > enOrder || m > eeOrder) return 0;
      return coefficients[spin + other][(m * (enOrder + 1) + l) * (enOrder + 1) + k];
    });
    const left = gamma.reshape(terms.length, width * depth, 2 * width).matmul(bySpin);
    return left.reshape(batch, 1, -1, depth * count).matmul(pairPowers(all, spin * up, own, depth));
  });
  const z = concat(sums, 3).reshape(batch, 5, terms.length, width, count);
  const [value, gradient, laplacian] = [z.take(0, 1), z.slice(1, 1, 4), z.take(4, 1)];
  const offsets = all.offsets.take(rows, 2);
  const mixed = summed(gradient.mul(p.slope.expand(1)), 3).mul(offsets);
  const values = value.mul(p.value);
  return [
    {
      log: total(values).mul(0.5),
      gradient: added([
        summed(gradient.mul(p.value.expand(1)), 2, 3),
        summed(offsets.mul(summed(value.mul(p.slope), 2).expand(1)), 2),
      ]),
      laplacian: summed(value.mul(p.laplacian).add(laplacian.mul(p.value)), 1, 2).add(summed(mixed, 1, 2).mul(2)),
      condition: totalSize(values),
    },
  ];
}
