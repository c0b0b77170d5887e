/** Σ weight·Pf A over the terms of a projection, with A[a][b] = F[orbital of a][orbital of b] and W = A⁻¹. */
import { range } from "../../src/arrays.js";
import type { LatticeWavefunction } from "../../src/wavefunctions/lattice-wavefunction.js";
import { isDeterminant, type PairSpec } from "../../src/wavefunctions/pair/pair-ansatz.js";
import { each, matmul, minus, type Pair, plus, polar, reciprocal, scaled, sizeOf, times } from "../program/complex.js";
import { determinants, type Eliminated, pfaffians, SINGULAR } from "../program/elimination.js";
import { concat, constant, type Value, where } from "../program/expression.js";
import { type Factor, type Moves, pairNamed, partsNamed, type Ratios } from "./factor.js";
import { sumLinks } from "./links.js";
import { pairTables, type Projection, projectionsOf, sideOf } from "./pair-tables.js";

/** Equilibration hides a row that is zero to rounding. An inverse this large shows it, since F is of order 1. */
const NODE_INVERSE = 1e11;

const zerosOf = (...shape: number[]) => constant(new Float64Array(shape.reduce((a, b) => a * b)), shape);

/** @param rows F[orbital of a][·] as [batch, terms, particles, orbitals] */
function eliminate(rows: Pair, orbitals: Value, halves: boolean): Eliminated {
  const [, terms, particles] = rows.re.shape;
  const n = halves ? particles / 2 : particles;
  const columns = orbitals
    .slice(1, particles - n, particles)
    .reshape(-1, 1, 1, n)
    .add(zerosOf(terms, n, 1));
  const matrices = each(rows, (part) => (halves ? part.slice(2, 0, n) : part).takeAlong(columns, 3).reshape(-1, n, n));
  if (!halves) return pfaffians(matrices);
  // A = [[0, D], [−Dᵀ, 0]] has the Pfaffian (−1)^(n(n − 1)/2)·det D, and the inverse [[0, −D⁻ᵀ], [D⁻¹, 0]].
  const { unit, inverse, ...rest } = determinants(matrices);
  const blocks = (part: Value, none = part.mul(0)) =>
    concat([concat([none, part.transpose().apply("neg")], 2), concat([part, none], 2)], 1);
  return { ...rest, unit: scaled(unit, n % 4 < 2 ? 1 : -1), inverse: each(inverse, (part) => blocks(part)) };
}

/** Adds the terms, relative to the largest. `shares` are their parts of the sum, as [batch, terms]. */
function project(found: Eliminated, projections: readonly Projection[], complex: boolean) {
  const byTerm = (part: Value) => part.reshape(-1, projections.length);
  const [re, im] = [0, 1].map((part) => constant(projections.map(({ weight }) => weight[part])));
  const conditions = byTerm(found.condition);
  // A singular term adds nothing to the amplitude. It has no inverse, which ratios and derivatives need.
  const isRegular = conditions.less(SINGULAR / 2);
  const ifRegular = (values: Value, otherwise = 0) => where(isRegular, byTerm(values), otherwise);
  const logs = ifRegular(found.logAbs, -SINGULAR);
  const largest = logs.reduce("largest", 1);
  const weighted = times(
    each(found.unit, (part) => ifRegular(part)),
    { re, im: complex ? im : undefined },
  );
  const addends = scaled(weighted, logs.sub(largest.expand(1)).apply("exp"));
  const sum = each(addends, (part) => part.sum(1));
  const { magnitude, unit } = polar(sum);
  const shares = times(
    addends,
    each(reciprocal(sum), (part) => part.expand(1)),
  );
  const inverses = ifRegular(sizeOf(found.inverse).reduce("largest", 2).reduce("largest", 1));
  const isClear = sizeOf(shares).mul(inverses).sum(1).less(NODE_INVERSE);
  // A logarithm's rounding is the relative error of its term.
  const errors = sizeOf(shares).mul(conditions.add(logs.apply("abs")).add(1));
  const amplitudeRisk = where(constant(0).less(magnitude).mul(isClear), errors.sum(1), SINGULAR);
  const risk = where(conditions.reduce("largest", 1).less(SINGULAR / 2), amplitudeRisk, SINGULAR);
  return { logAbs: largest.add(magnitude.apply("log")), unit, risk, amplitudeRisk, shares, conditions };
}

interface Cached {
  /** F, F[orbital of a][·], W and W·F[orbital of a][·]. All but the first are [batch, terms, particles, ·]. */
  readonly table: Pair;
  readonly rows: Pair;
  readonly inverse: Pair;
  readonly single: Pair;
  readonly shares: Pair;
  readonly conditions: Value;
  /** [batch, orbitals]: the particle in each, or 0. */
  readonly labels: Value;
}

/** With S = `single`, the move a → r gives S[a][r]. */
function singleRatios({ single, shares, labels }: Cached, [from, to]: Moves): Ratios {
  const [batch, terms, , width] = single.re.shape;
  const summed = matmul(
    each(shares, (part) => part.expand(1)),
    each(single, (part) => part.reshape(batch, terms, -1)),
  );
  const places = labels.take(from, 1).mul(width).add(to);
  return { ratio: each(summed, (part) => part.reshape(batch, -1).takeAlong(places, 1)) };
}

/** a → r with b → s gives S[a][r]·S[b][s] − S[b][r]·S[a][s] + W[b][a]·(F − Sᵀ·rows)[r][s], by Wick's theorem. */
function doubleRatios(
  { table, rows, inverse, single, shares, conditions, labels }: Cached,
  [p, r, q, s]: Moves,
): Ratios {
  const [batch, terms, , width] = single.re.shape;
  const [a, b] = [labels.take(p, 1), labels.take(q, 1)];
  const element = (matrices: Pair, row: Value, column: Value) => {
    const places = row.mul(matrices.re.shape[3]).add(column).expand(1).add(zerosOf(terms, 1));
    return each(matrices, (part) => part.reshape(batch, terms, -1).takeAlong(places, 2));
  };
  const direct = times(element(single, a, r), element(single, b, s));
  const crossed = times(element(single, b, r), element(single, a, s));
  const [bare, screening] = [
    each(table, (part) => part.reshape(terms, -1)),
    each(
      matmul(
        each(single, (part) => part.transpose()),
        rows,
      ),
      (part) => part.reshape(batch, terms, -1),
    ),
  ].map((matrices) => each(matrices, (part) => part.take(r.mul(width).add(s), -1)));
  const link = element(inverse, b, a);
  const ratios = plus(minus(direct, crossed), times(link, minus(bare, screening)));
  const paired = sizeOf(link)
    .mul(sizeOf(bare).add(sizeOf(screening)))
    .mul(conditions.expand(2));
  const weights = each(shares, (part) => part.expand(1));
  return {
    ratio: each(matmul(weights, ratios), (part) => part.reshape(batch, -1)),
    spread: sizeOf(weights)
      .matmul(sizeOf(direct).add(sizeOf(crossed)).add(paired))
      .reshape(batch, -1),
  };
}

export function pairs(
  spec: PairSpec,
  { complex, parameterCount }: LatticeWavefunction,
  sites: number,
  particles: number,
): Factor {
  const bordered = particles % 2 === 1;
  const projections = projectionsOf(spec, sites, bordered);
  const [terms, width, n, side] = [
    projections.length,
    2 * sites + Number(bordered),
    particles + Number(bordered),
    sideOf(spec),
  ];
  return {
    prepare(parameters) {
      const { parts, size } = pairTables(spec, projections, parameters, complex);
      const tables = { ...partsNamed("pairs", parts), pairs_log_size: Float64Array.of(Math.log(size)) };
      return { tables, logScale: (n / 2) * Math.log(size) };
    },
    at({ occupations, earlier }, tables) {
      // Particle a comes after the orbitals that, with all before them, hold at most a. A border comes after all.
      const orbitals = earlier
        .add(occupations)
        .expand(1)
        .less(constant(range(n)).add(0.5).expand(1))
        .sum(2);
      const places = orbitals.expand(1).add(
        constant(
          range(terms).map((term) => term * width),
          [terms, 1],
        ),
      );
      const table = pairNamed(tables, "pairs", [terms * width, width], complex);
      const rows = each(table, (part) => part.take(places, 0));
      const found = eliminate(rows, orbitals, isDeterminant(spec) && !bordered);
      const { shares, conditions, ...amplitude } = project(found, projections, complex);
      const inverse = each(found.inverse, (part) => part.reshape(-1, terms, n, n));
      const cached = {
        table,
        rows,
        inverse,
        single: matmul(inverse, rows),
        shares,
        conditions,
        labels: earlier.mul(occupations),
      };
      return {
        ...amplitude,
        ratios: (moves) => (moves.length === 2 ? singleRatios : doubleRatios)(cached, moves),
        /** ∂ ln Pf/∂B[k][l] = Σ W[b][a]·left[a]·right[b] over the particles a with the key k, and b with l. */
        derivatives() {
          const keys = constant(projections.flatMap((own) => own.keys)).take(places, 0);
          const [left, right] = (["left", "right"] as const).map((name) =>
            keys
              .expand(3)
              .equal(constant(range(side)))
              .mul(
                constant(projections.flatMap((own) => own[name]))
                  .take(places, 0)
                  .expand(3),
              ),
          );
          const weights = scaled(shares, tables("pairs_log_size", [1]).apply("neg").apply("exp"));
          const weighted = times(
            inverse,
            each(weights, (part) => part.reshape(-1, terms, 1, 1)),
          );
          const stacked = (part: Value) => part.reshape(-1, terms * n, side);
          const gradient = each(weighted, (part) =>
            stacked(part.matmul(left))
              .transpose()
              .matmul(stacked(right))
              .reshape(-1, side ** 2),
          );
          const links = Array.from(spec.parameter, (parameter, feature) => ({
            feature,
            parameter,
            factor: spec.factor[feature],
          }));
          return sumLinks(gradient, links, parameterCount);
        },
      };
    },
  };
}
