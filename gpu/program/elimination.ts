/** Determinants and Pfaffians of batches [items, n, n], with their inverses, by pivoted Gauss–Jordan sweeps without swaps. */
import { range } from "../../src/arrays.js";
import { each, matmul, minus, type Pair, partsOf, plus, polar, reciprocal, scaled, sizeOf, times } from "./complex.js";
import { concat, constant, paritySign, repeat, type Value, where } from "./expression.js";

export interface Eliminated {
  /** [items]. Meaningless, as are the others, where `condition` is `SINGULAR`. */
  readonly logAbs: Value;
  /** (cos, sin) of the phase. */
  readonly unit: Pair;
  readonly inverse: Pair;
  /** The largest element of the inverse after equilibration. Errors are about this times the rounding. */
  readonly condition: Value;
}

/** Finite, because shaders need not know infinity. */
export const SINGULAR = 1e30;

interface Sweep {
  readonly matrix: Pair;
  readonly pivot: Pair;
  /** Whether the pivot counts negative, as a whole number whose parity tells. */
  readonly flips: Value;
  readonly extra: readonly Value[];
}

const orOne = (size: Value) => where(size.equal(0), 1, size);

/** Row `index` of each matrix, as [items, 1, n]. */
function rowAt(matrix: Pair, index: Value): Pair {
  const n = matrix.re.shape[2];
  const indices = index.reshape(-1, 1, 1).add(constant(new Float64Array(n)));
  return each(matrix, (part) => part.takeAlong(indices, 1));
}

const elementAt = (row: Pair, index: Value) => each(row, (part) => part.takeAlong(index.reshape(-1, 1, 1), 2));

function sweepAll(
  steps: number,
  matrix: Pair,
  extra: readonly Value[],
  sweep: (matrix: Pair, extra: readonly Value[], step: Value) => Sweep,
) {
  const parts = partsOf(matrix).length;
  const zeros = matrix.re.take(0, 1).take(0, 1).equal(0).mul(0);
  const unpack = ([logAbs, singular, ...rest]: readonly Value[]) => {
    const [unit, own] = [0, parts].map((first) => ({ re: rest[first], im: parts === 2 ? rest[first + 1] : undefined }));
    return { logAbs, singular, unit, matrix: own, extra: rest.slice(2 * parts) };
  };
  const start = [zeros, zeros, ...[zeros.add(1), zeros].slice(0, parts), ...partsOf(matrix), ...extra];
  return unpack(
    repeat(steps, start, (values, step) => {
      const state = unpack(values);
      const next = sweep(state.matrix, state.extra, step);
      const { magnitude, unit } = polar(each(next.pivot, (part) => part.reshape(-1)));

      return [
        state.logAbs.add(orOne(magnitude).apply("log")),
        state.singular.max(magnitude.equal(0)),
        ...partsOf(scaled(times(state.unit, unit), paritySign(next.flips))),
        ...partsOf(next.matrix),
        ...next.extra,
      ];
    }),
  );
}

const conditionOf = ({ matrix, singular }: ReturnType<typeof sweepAll>) =>
  where(singular, SINGULAR, sizeOf(matrix).reduce("largest", 2).reduce("largest", 1));

export function determinants(given: Pair): Eliminated {
  const n = given.re.shape[2];
  const places = constant(range(n));
  const rowSizes = orOne(sizeOf(given).reduce("largest", 2));
  const byRows = each(given, (part) => part.div(rowSizes.expand(2)));
  const columnSizes = orOne(sizeOf(byRows).reduce("largest", 1));
  const start = each(byRows, (part) => part.div(columnSizes.expand(1)));
  const none = rowSizes.equal(0);
  const swept = sweepAll(n, start, [none.add(1), none, none], (matrix, [free, rowOfStep, stepOfRow], step) => {
    const column = each(matrix, (part) => part.take(step, 2));
    const p = where(free, sizeOf(column), -1).reduce("argmax", 1);
    const [isRow, isColumn] = [places.equal(p.expand(1)), places.equal(step)];
    const row = rowAt(matrix, p);
    const pivot = each(row, (part) => part.take(step, 2).expand(2));
    // M − (column − eₚ)(row + eₖ)/pivot exchanges row p for column k.
    const left = each({ re: column.re.sub(isRow), im: column.im }, (part) => part.expand(2));
    const right = times({ re: row.re.add(isColumn), im: row.im }, reciprocal(pivot));
    return {
      matrix: minus(matrix, times(left, right)),
      pivot,
      flips: free.mul(places.less(p.expand(1))).sum(1),
      extra: [free.sub(isRow), rowOfStep.add(isColumn.mul(p.expand(1))), stepOfRow.add(isRow.mul(step))],
    };
  });
  const [, rowOfStep, stepOfRow] = swept.extra;
  const [rows, columns] = [rowOfStep.expand(2).add(none.expand(1)), stepOfRow.expand(1).add(none.expand(2))];
  const scale = (part: Value) => part.div(columnSizes.expand(2)).div(rowSizes.expand(1));
  return {
    logAbs: swept.logAbs.add(rowSizes.apply("log").add(columnSizes.apply("log")).sum(1)),
    unit: swept.unit,
    inverse: each(swept.matrix, (part) => scale(part.takeAlong(rows, 1).takeAlong(columns, 2))),
    condition: conditionOf(swept),
  };
}

/** The matrices must be skew-symmetric, and n even. */
export function pfaffians(given: Pair): Eliminated {
  const n = given.re.shape[2];
  const places = constant(range(n));
  const roots = orOne(sizeOf(given).reduce("largest", 2)).apply("sqrt");
  const scale = (part: Value) => part.div(roots.expand(2)).div(roots.expand(1));
  const swept = sweepAll(n / 2, each(given, scale), [roots.equal(0).add(1)], (matrix, [free]) => {
    const i = free.reduce("argmax", 1);
    const first = rowAt(matrix, i);
    const isFirst = places.equal(i.expand(1));
    const others = free.sub(isFirst);
    const j = where(others, sizeOf(first).reshape(-1, n), -1).reduce("argmax", 1);
    const [second, isSecond] = [rowAt(matrix, j), places.equal(j.expand(1))];
    const pivot = elementAt(first, j);
    // With u = rowᵢ + eᵢ and v = rowⱼ + eⱼ, M + (vuᵀ − uvᵀ)/pivot is swept on both indices, and stays skew.
    const u = times({ re: first.re.add(isFirst.expand(1)), im: first.im }, reciprocal(pivot));
    const v = { re: second.re.add(isSecond.expand(1)), im: second.im };
    const stack = (a: Pair, b: Pair) => ({ re: concat([a.re, b.re], 1), im: a.im && b.im && concat([a.im, b.im], 1) });
    const change = matmul(
      each(stack(v, u), (part) => part.transpose()),
      stack(u, scaled(v, -1)),
    );
    return {
      matrix: plus(matrix, change),
      pivot,
      flips: others.mul(places.less(j.expand(1))).sum(1),
      extra: [others.sub(isSecond)],
    };
  });
  return {
    logAbs: swept.logAbs.add(roots.apply("log").sum(1)),
    unit: swept.unit,
    inverse: each(swept.matrix, scale),
    condition: conditionOf(swept),
  };
}
