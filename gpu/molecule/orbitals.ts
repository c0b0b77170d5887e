/**
 * Orbitals at the particles. A factor needs their derivatives only in one combination for each particle, so the weights of
 * that combination are carried back to the primitives, and no orbital's own gradient is formed.
 */
import { range } from "../../src/arrays.js";
import { RequestError } from "../../src/errors.js";
import { basisSize } from "../../src/molecule/basis.js";
import type { Cusp } from "../../src/wavefunctions/slater/spin-orbitals.js";
import { added, concat, constant, type Value, where } from "../program/expression.js";
import { type Derivatives, offsetsFrom, polynomial, radial, summed, table, totalSize } from "./factor.js";
import { largestExponent, radialParts, Surroundings } from "./primitives.js";
import { type Block, type Layout, type Species, speciesOf } from "./species.js";

export interface Orbitals {
  /** [batch, orbitals, particles], each particle's divided by e^shift. */
  readonly values: Value;
  /** [batch, particles] */
  readonly shift: Value;
  /** Of Σ weights·values over the orbitals. `size` adds up the magnitudes of its terms, as [batch]. */
  combine(weights: Value): Derivatives & { readonly size: Value };
}

/** Some terms of the orbitals. Their derivatives are still by centre: ∇ is slope·offset + angular. */
interface Share {
  readonly values: Value;
  combine(weights: Value): { slope: Value; laplacian: Value; angular?: Value | undefined; size: Value };
}

const S_HARMONIC = Math.sqrt(1 / (4 * Math.PI));

/** @param outside [batch, centres, orbitals, particles]: 0 where a cusp correction replaces the s part. */
function blockShare(block: Block, around: Surroundings, shift: Value | undefined, outside: Value | undefined): Share {
  const { l, terms } = block;
  const [batch, , centres, particles] = around.r.shape;
  const [width, count] = [2 * l + 1, terms[0].length];
  const orbitals = terms[0][0].coefficients.length / width;
  const parts = radialParts(block, around, shift);
  const coefficient = (orbital: number, m: number, k: number, centre: number) =>
    terms[centre][k].coefficients[orbital * width + m] * (l === 0 ? S_HARMONIC : 1);
  const radialDerivatives = (weighted: Value) => ({
    slope: summed(weighted.mul(parts.slope), 1),
    laplacian: summed(weighted.mul(parts.laplacian), 1),
    size: totalSize(weighted),
  });
  if (l === 0 && outside) {
    const matrices = table([centres, orbitals, count], (centre, orbital, k) => coefficient(orbital, 0, k, centre));
    const swap = (value: Value) => value.transpose(0, 2, 1, 3);
    return {
      values: summed(matrices.matmul(swap(parts.value)).mul(outside), 1),
      combine: (weights) =>
        radialDerivatives(swap(matrices.transpose().matmul(outside.mul(weights.expand(1)))).mul(parts.value)),
    };
  }
  const matrix = table([orbitals, width, count, centres], coefficient).reshape(orbitals, -1);
  const functions = l === 0 ? parts.value.expand(1) : parts.value.expand(1).mul(around.harmonics(l).expand(2));
  return {
    values: matrix.matmul(functions.reshape(batch, -1, particles)),
    combine(weights) {
      const own = matrix
        .transpose()
        .matmul(weights)
        .reshape(...functions.shape);
      const angular = l > 0 ? around.harmonicGradient(l, summed(own.mul(parts.value.expand(1)), 2)) : undefined;
      return { ...radialDerivatives(summed(own.mul(functions), 1)), angular };
    },
  };
}

/** What replaces the s parts near the nuclei. Its values are [batch, centres, orbitals, particles]. */
function cuspShare(cusps: readonly (Cusp | undefined)[][], around: Surroundings, shift: Value | undefined) {
  const [batch, , centres, particles] = around.r.shape;
  const of = (element: (cusp: Cusp) => number) =>
    table([centres, cusps[0].length, particles], (centre, orbital) => {
      const cusp = cusps[centre][orbital];
      return cusp ? element(cusp) : 0;
    });
  const byCentre = (value: Value) => value.reshape(batch, centres, 1, particles);
  const [radius, overR] = [of((cusp) => cusp.radius), byCentre(around.overR)];
  const r = byCentre(around.r).min(radius);
  const inside = r.less(radius);
  const [log, first, second] = polynomial(5, (k) => of((cusp) => cusp.polynomial[k]), r);
  const scale = shift ? where(inside, byCentre(shift.apply("neg").apply("exp")), 0) : inside;
  const exponential = log
    .apply("exp")
    .mul(scale)
    .mul(of((cusp) => cusp.sign));
  const share: Share = {
    values: summed(exponential.add(scale.mul(of((cusp) => cusp.shift))), 1),
    combine(weights) {
      const weighted = exponential.mul(weights.expand(1));
      const sums = [first, first.mul(first).add(second)].map((own) => summed(weighted.mul(own), 2));
      const { slope, laplacian } = radial([weighted, ...sums], overR.reshape(batch, centres, particles));
      return { slope, laplacian, size: totalSize(weighted) };
    },
  };
  return { share, outside: constant(1).sub(inside) };
}

function sharesOf(
  { centres, blocks }: Species,
  { orbitals, cusps = [] }: Layout & { readonly cusps?: readonly Cusp[] },
  around: Surroundings,
  shift: Value | undefined,
): Share[] {
  const own = centres.map((centre) =>
    orbitals.map((_, k) => cusps.find(({ nucleus, orbital }) => nucleus === centre && orbital === k)),
  );
  const corrected = own.flat().some(Boolean) ? cuspShare(own, around, shift) : undefined;
  const shares = blocks.map((block) => blockShare(block, around, shift, corrected?.outside));
  return corrected ? [...shares, corrected.share] : shares;
}

/**
 * @param points [batch, 3, particles]
 * @param rescale Whether to divide by each particle's largest exponential, so that far particles do not underflow.
 */
export function orbitalsAt(
  layout: Layout & { readonly cusps?: readonly Cusp[] },
  points: Value,
  rescale = true,
): Orbitals {
  const species = speciesOf(layout);
  if (species.length === 0) throw new RequestError("All coefficients of the orbitals are zero.");
  const [batch, , particles] = points.shape;
  const arounds = species.map(({ centres }) => {
    const positions = centres.map((centre) => layout.nuclei[centre].position);
    return new Surroundings(offsetsFrom(points, positions));
  });
  const exponents = species.map(({ blocks }, at) =>
    blocks.map((block) => largestExponent(block, arounds[at])).reduce((a, b) => a.max(b)),
  );
  const shift = concat(exponents, 2).reshape(batch, -1, particles).reduce("largest", 1);
  const shares = species.map((own, at) => {
    const repeated = shift.reshape(batch, 1, 1, particles).take(new Int32Array(own.centres.length), 2);
    return sharesOf(own, layout, arounds[at], rescale ? repeated : undefined);
  });
  return {
    values: added(shares.flat().map(({ values }) => values)),
    shift: rescale ? shift : shift.mul(0),
    combine(weights) {
      const parts = shares.map((own) => own.map((share) => share.combine(weights)));
      const gradients = parts.map((own, at) => {
        const outward = arounds[at].offsets.mul(added(own.map(({ slope }) => slope)).expand(1));
        return summed(added([outward, ...own.flatMap(({ angular }) => angular ?? [])]), 2);
      });
      return {
        gradient: added(gradients),
        laplacian: added(parts.map((own) => summed(added(own.map(({ laplacian }) => laplacian)), 1))),
        size: added(parts.flat().map(({ size }) => size)),
      };
    },
  };
}

/** The layout whose orbitals are the basis functions themselves. */
export function bareFunctions(nuclei: Layout["nuclei"], basis: Layout["basis"]): Layout {
  const size = basisSize(basis);
  return { nuclei, basis, orbitals: range(size).map((k) => new Float64Array(size).fill(1, k, k + 1)) };
}
