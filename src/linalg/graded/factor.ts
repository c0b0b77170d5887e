/** QR, SVD and linear systems. None mixes vectors of different parity, because those have no entry in common. */
import { range } from "../../arrays.js";
import { NumericalError } from "../../errors.js";
import { Arena } from "../wasm/arena.js";
import {
  adjoint,
  contract,
  dual,
  type Graded,
  jointParities,
  type Leg,
  namesOf,
  permuted,
  sizeOf,
  ungraded,
  weighted,
} from "./tensor.js";

/** tensor = isometry·rest. The rest has the legs `active`, and the new leg `name` is a bra of the isometry. */
export function qr(tensor: Graded, active: readonly string[], name: string): { isometry: Graded; rest: Graded } {
  const { legs, data } = permuted(tensor, active);
  const [own, others] = [legs.slice(0, active.length), legs.slice(active.length)];
  const [count, length] = [sizeOf(own), sizeOf(others)];
  return Arena.use((arena) => {
    const [x, q, conjugates] = range(3).map(() => arena.float64(data.length));
    x.set(data);
    q.set(data);
    arena.kernels.orthonormalise(q.byteOffset, count, length, conjugates.byteOffset, length, 1);
    const kept = range(count).filter((k) => q.subarray(2 * k * length, 2 * (k + 1) * length).some((v) => v !== 0));
    for (const [to, k] of kept.entries())
      for (const rows of [q, conjugates]) rows.copyWithin(2 * to * length, 2 * k * length, 2 * (k + 1) * length);
    const r = arena.float64(2 * count * kept.length);
    const [a, b] = [x.byteOffset, conjugates.byteOffset];
    arena.kernels.contract(1, count, kept.length, length, a, length, 1, b, 1, length, r.byteOffset, false);
    const parities = jointParities(own);
    const leg = { name, parities: kept.map((k) => parities[k]), bra: true };
    // In rest·isometry the ket stands before the bra, which costs its parity.
    for (let at = 0; at < r.length; at++) if (leg.parities[(at >> 1) % kept.length]) r[at] = -r[at];
    return {
      isometry: { legs: [leg, ...others], data: q.slice(0, 2 * kept.length * length) },
      rest: { legs: [...own, dual(leg)], data: r.slice() },
    };
  });
}

const MAX_SWEEPS = 60;
const ORTHOGONAL = 1e-11;
const NEGLIGIBLE = 1e-12;

/** Rotates the rows until they are orthogonal (one-sided Jacobi). Returns their squared norms. */
function orthogonaliseRows(m: Float64Array, count: number): Float64Array {
  const width = m.length / count;
  const squares = new Float64Array(count);
  for (let sweep = 0, settled = false; ; sweep++) {
    let total = 0;
    for (let i = 0; i < count; i++) {
      let own = 0;
      for (let at = i * width; at < (i + 1) * width; at++) own += m[at] * m[at];
      total += squares[i] = own;
    }
    if (settled) return squares;
    if (sweep === MAX_SWEEPS) throw new NumericalError("The singular value decomposition did not converge.");
    settled = true;
    const floor = NEGLIGIBLE * NEGLIGIBLE * total;
    for (let i = 0; i < count; i++) {
      for (let j = i + 1; j < count; j++) {
        if (squares[i] <= floor || squares[j] <= floor) continue;
        const end = (i + 1) * width;
        let re = 0;
        let im = 0;
        for (let x = i * width, y = j * width; x < end; x += 2, y += 2) {
          re += m[x] * m[y] + m[x + 1] * m[y + 1];
          im += m[x + 1] * m[y] - m[x] * m[y + 1];
        }
        const overlap = re * re + im * im;
        if (overlap <= ORTHOGONAL * ORTHOGONAL * squares[i] * squares[j]) continue;
        // Convergence is quadratic, so a rotation this small needs no further sweep.
        if (overlap > ORTHOGONAL * squares[i] * squares[j]) settled = false;
        const half = (squares[i] - squares[j]) / 2;
        const t = (half < 0 ? -1 : 1) / (Math.abs(half) + Math.sqrt(half * half + overlap));
        const cos = 1 / Math.sqrt(1 + t * t * overlap);
        const sinRe = cos * t * re;
        const sinIm = cos * t * im;
        for (let x = i * width, y = j * width; x < end; x += 2, y += 2) {
          const a = m[x];
          const b = m[x + 1];
          const c = m[y];
          const d = m[y + 1];
          m[x] = cos * a + sinRe * c - sinIm * d;
          m[x + 1] = cos * b + sinRe * d + sinIm * c;
          m[y] = cos * c - sinRe * a - sinIm * b;
          m[y + 1] = cos * d - sinRe * b + sinIm * a;
        }
        squares[i] += t * overlap;
        squares[j] -= t * overlap;
        if (squares[j] <= floor || squares[i] <= floor) settled = false;
      }
    }
  }
}

export interface Truncation {
  /** The most singular values to keep of even and of odd parity. */
  readonly most: readonly number[];
  /** Relative to the largest. */
  readonly cutoff: number;
}

/**
 * The leading part of left·values·right, for the matrix whose rows are the first `rowLegs` legs. The new leg `name` is
 * a bra of `left`, with its even indices first.
 */
export function svd(
  { legs, data }: Graded,
  rowLegs: number,
  name: string,
  { most, cutoff }: Truncation,
): { values: number[]; left: Graded; right: Graded } {
  const columnLegs = legs.slice(rowLegs);
  const [rowParities, columnParities] = [jointParities(legs.slice(0, rowLegs)), jointParities(columnLegs)];
  const width = columnParities.length;
  const found = most.flatMap((limit, parity) => {
    const [rows, columns] = [rowParities, columnParities].map((all) =>
      [...all.keys()].filter((k) => all[k] === parity),
    );
    const block = new Float64Array(2 * rows.length * columns.length);
    let to = 0;
    for (const i of rows) {
      for (const j of columns) {
        block[to++] = data[2 * (i * width + j)];
        block[to++] = data[2 * (i * width + j) + 1];
      }
    }
    return [...orthogonaliseRows(block, rows.length)]
      .map((square, row) => ({ value: Math.sqrt(square), parity, columns, block, row }))
      .sort((a, b) => b.value - a.value)
      .slice(0, limit);
  });
  const largest = Math.max(...found.map(({ value }) => value));
  if (!(largest > 0 && largest < Infinity)) throw new NumericalError("A tensor is zero or not finite.");
  const kept = found.filter(({ value }) => value > cutoff * largest);
  const right = new Float64Array(2 * kept.length * width);
  for (const [k, { value, columns, block, row }] of kept.entries())
    for (let at = 0; at < 2 * columns.length; at++)
      right[2 * (k * width + columns[at >> 1]) + (at & 1)] = block[2 * row * columns.length + at] / value;
  const leg: Leg = { name, parities: kept.map(({ parity }) => parity), bra: false };
  const values = kept.map(({ value }) => value);
  const factor = { legs: [leg, ...columnLegs], data: right };
  const product = contract(ungraded({ legs, data }), adjoint(ungraded(factor)));
  const left = { legs: [...legs.slice(0, rowLegs), dual(leg)], data: product.data };
  return {
    values,
    left: weighted(
      left,
      name,
      values.map((value) => 1 / value),
    ),
    right: factor,
  };
}

/** Solves matrix·x = sides for a positive definite matrix, whose rows are the legs `rows` of both. Ignores parity. */
export function solvePositive(
  matrix: Graded,
  rows: readonly string[],
  columns: readonly string[],
  sides: Graded,
): Graded {
  const { legs, data: a } = permuted(matrix, [...rows, ...columns]);
  const { legs: sideLegs, data: x } = permuted(sides, rows);
  const size = sizeOf(legs.slice(rows.length));
  const width = x.length / 2 / size;
  const subtract = (m: Float64Array, length: number, from: number, i: number, k: number) => {
    const re = a[2 * (i * size + k)] / a[2 * (k * size + k)];
    const im = a[2 * (i * size + k) + 1] / a[2 * (k * size + k)];
    if (re === 0 && im === 0) return;
    for (let to = 2 * (i * length + from), at = 2 * (k * length + from); at < 2 * (k + 1) * length; to += 2, at += 2) {
      m[to] -= re * m[at] - im * m[at + 1];
      m[to + 1] -= re * m[at + 1] + im * m[at];
    }
  };
  for (let k = 0; k < size; k++) {
    if (!(a[2 * (k * size + k)] > 0)) throw new NumericalError(`The matrix over ${namesOf(legs).join()} is singular.`);
    for (let i = k + 1; i < size; i++) {
      subtract(x, width, 0, i, k);
      subtract(a, size, k + 1, i, k);
    }
  }
  for (let k = size - 1; k >= 0; k--) {
    for (let i = 0; i < k; i++) subtract(x, width, 0, i, k);
    for (let at = 2 * k * width; at < 2 * (k + 1) * width; at++) x[at] /= a[2 * (k * size + k)];
  }
  return { legs: [...legs.slice(rows.length), ...sideLegs.slice(rows.length)], data: x };
}
