/** The factors that are linear in each particle's orbitals: determinants, Pfaffians and electron-positron orbitals. */
import { range } from "../../src/arrays.js";
import { basisSize, type Shell } from "../../src/molecule/basis.js";
import type { Pairing } from "../../src/molecule/pairing.js";
import type { PreparedMolecule } from "../../src/wavefunctions/molecular-wavefunction.js";
import type { SlaterSpec } from "../../src/wavefunctions/slater/expansion.js";
import { determinants, pfaffians, SINGULAR } from "../program/elimination.js";
import { added, concat, constant, paritySign, type Value } from "../program/expression.js";
import { type Factor, padded, part, summed, table, total, totalSize } from "./factor.js";
import { bareFunctions, type Orbitals, orbitalsAt } from "./orbitals.js";

/** What underflow can take from a rescaled orbital, in units of the rounding, with a margin. */
const UNDERFLOW = 1e-25;

/** @param weights ∂ ln f/∂ values */
function linearFactor(orbitals: Orbitals, weights: Value, log: Value, sign: Value, condition: Value): Factor {
  const { gradient, laplacian, size } = orbitals.combine(weights);
  return {
    log: log.add(total(orbitals.shift)),
    sign,
    gradient,
    laplacian: laplacian.sub(gradient.mul(gradient).sum(1)),
    condition: added([condition, size, totalSize(weights.mul(orbitals.values.apply("abs").add(UNDERFLOW)))]),
  };
}

const ifSingular = (condition: Value) => condition.equal(SINGULAR).mul(SINGULAR);

/** The orbitals of both spins in one layout, and where those of each spin start. */
function joinSpins({ spins: [{ orbitals: up }, { orbitals: down }] }: SlaterSpec) {
  if (up === down) return { layout: up, starts: [0, 0] };
  const start = up.orbitals.length;
  const cusps = [...up.cusps, ...down.cusps.map((cusp) => ({ ...cusp, orbital: start + cusp.orbital }))];
  return { layout: { ...up, orbitals: [...up.orbitals, ...down.orbitals], cusps }, starts: [0, start] };
}

/** Of matrices [batch, count, n, n]. Those of one size are eliminated together, which halves the number of operators. */
function eliminate(all: readonly Value[]): { log: Value; sign: Value; inverse: Value; singular: Value }[] {
  const [batch, , n] = all[0].shape;
  if (all.some(({ shape }) => shape[2] !== n)) return all.flatMap((matrices) => eliminate([matrices]));
  const { logAbs, unit, inverse, condition } = determinants({ re: concat(all, 1).reshape(-1, n, n) });
  let end = 0;
  return all.map(({ shape: [, count] }) => {
    const first = (end += count) - count;
    const own = (value: Value) => value.reshape(batch, -1, ...value.shape.slice(1)).slice(1, first, first + count);
    const singular = own(ifSingular(condition)).reduce("largest", 1);
    return { log: own(logAbs), sign: own(unit.re), inverse: own(inverse.re), singular };
  });
}

/** @param points Of the particles in the determinants, [batch, 3, particles]. */
export function slaterFactor(spec: SlaterSpec, points: Value): Factor {
  const { layout, starts } = joinSpins(spec);
  const orbitals = orbitalsAt(layout, points);
  const products = spec.coefficients.length;
  const spins = spec.spins
    .map(({ columns }, spin) => ({
      count: columns[0].length,
      first: spin * spec.spins[0].columns[0].length,
      rows: columns.flatMap((own) => [...own].map((orbital) => starts[spin] + orbital)),
      factors: range(products).map((k) => spec.factors[2 * k + spin]),
    }))
    .filter(({ count }) => count > 0);
  const found = eliminate(
    spins.map(({ count, first, rows }) =>
      part(orbitals.values, first, count).take(constant(rows, [rows.length / count, count]), 1),
    ),
  );
  const logs = added(spins.map(({ factors }, at) => found[at].log.take(factors, 1)));
  const largest = logs.reduce("largest", 1);
  const terms = spins.reduce(
    (product, { factors }, at) => product.mul(found[at].sign.take(factors, 1)),
    logs.sub(largest.expand(1)).apply("exp").mul(constant(spec.coefficients)),
  );
  const sum = total(terms);
  const shares = terms.div(sum.expand(1));
  const weights = spins.map(({ count, rows, factors }, at) => {
    const own = shares.matmul(table([products, rows.length / count], (k, d) => Number(factors[k] === d)));
    const cofactors = found[at].inverse.transpose().mul(own.expand(2).expand(3));
    const scatter = table([layout.orbitals.length, rows.length], (orbital, row) => Number(rows[row] === orbital));
    return scatter.matmul(cofactors.reshape(-1, rows.length, count));
  });
  const size = sum.apply("abs");
  const condition = added([
    totalSize(shares),
    ifSingular(size.equal(0).mul(SINGULAR)),
    ...found.map(({ singular }) => singular),
  ]);
  return linearFactor(orbitals, concat(weights, 2), largest.add(size.apply("log")), sum.div(size), condition);
}

/** @param points Of the electrons. */
export function pairingFactor(
  { antiparallel, parallel, unpaired }: Pairing,
  { nuclei, basis, up, down }: PreparedMolecule,
  points: Value,
): Factor {
  const orbitals = orbitalsAt(bareFunctions(nuclei, basis), points);
  const [functions, electrons] = [basisSize(basis), up + down];
  const size = electrons + unpaired.length;
  const square = (matrix: Float64Array | undefined) => matrix && constant(matrix, [functions, functions]);
  const reversed = antiparallel && table([functions, functions], (k, l) => -antiparallel[l * functions + k]);
  const blocks = [square(parallel[0]), square(antiparallel), reversed, square(parallel[1])];
  const spins = [up, down].flatMap((count, spin) =>
    count > 0 ? { spin, count, first: spin * up, values: part(orbitals.values, spin * up, count) } : [],
  );
  // Element (a, b) is φ(a)·partners[spin of a][b].
  const partners = spins.map(({ spin }) =>
    added([
      table([functions, size], (k, b) => (b < electrons ? 0 : (unpaired[b - electrons][spin]?.[k] ?? 0))),
      ...spins.flatMap((other) => {
        const block = blocks[2 * spin + other.spin];
        return block ? padded(block.matmul(other.values), other.first, size) : [];
      }),
    ]),
  );
  const rows = concat(
    spins.map(({ values }, at) => values.transpose().matmul(partners[at])),
    1,
  );
  const lower = padded(rows.transpose(), 0, size).mul(table([size, size], (b, a) => Number(a < b)));
  const matrix = lower.transpose().sub(lower);
  const { logAbs, unit, inverse, condition } = pfaffians({ re: matrix });
  const offDiagonal = inverse.re.mul(table([size, size], (b, a) => Number(a !== b)));
  const weights = spins.map(({ first, count }, at) => partners[at].matmul(part(offDiagonal, first, count)));
  const doubt = totalSize(offDiagonal.mul(matrix)).add(ifSingular(condition));
  return linearFactor(orbitals, concat(weights, 2), logAbs, unit.re, doubt);
}

/** Π φi(ri − rp). @param points Of the electrons and then the positron. */
export function pairOrbitalFactor(
  { basis, coefficients }: { readonly basis: readonly Shell[]; readonly coefficients: Float64Array },
  points: Value,
): Factor {
  const [electrons, size] = [points.shape[2] - 1, basisSize(basis)];
  const rows = range(electrons).map((i) => coefficients.subarray(i * size, (i + 1) * size));
  const orbitals = orbitalsAt(
    { nuclei: [{ element: 0, charge: 0, position: [0, 0, 0] }], basis, orbitals: rows },
    part(points, 0, electrons).sub(part(points, electrons, 1)),
  );
  const identity = table([electrons, electrons], (i, j) => Number(i === j));
  const own = summed(orbitals.values.mul(identity), 1);
  const sign = paritySign(total(own.less(0)));
  const singular = own.equal(0).reduce("largest", 1).mul(SINGULAR);
  const log = total(own.apply("abs").apply("log"));
  const factor = linearFactor(orbitals, identity.div(own.expand(1)), log, sign, singular);
  return {
    ...factor,
    gradient: concat([factor.gradient, summed(factor.gradient, 2).apply("neg").expand(2)], 2),
    laplacian: concat([factor.laplacian, total(factor.laplacian).expand(1)], 1),
  };
}
