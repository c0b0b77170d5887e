// Small complex tensors. An element is one v128, so any stride is as fast as any other. Strides count elements.
import { addRow, laneSum, madd, rowProduct, swapLanes, zero } from "./inline";

/** Joins Σ Re a·b and Σ Im a·b. */
function put(at: usize, direct: v128, cross: v128, add: bool): void {
  const value = madd(direct, swapLanes(cross), f64x2(-1, 1));
  v128.store(at, add ? f64x2.add(value, v128.load(at)) : value);
}

/** C[batch, i, j] = Σₖ A[i, k]·B[batch, k, j]. C is dense, and so is each batch of B, in any order. */
export function contract(
  batches: usize,
  rows: usize,
  columns: usize,
  depth: usize,
  a: usize,
  aRow: usize,
  aDepth: usize,
  b: usize,
  bDepth: usize,
  bColumn: usize,
  c: usize,
  add: bool,
): void {
  const aStep = aDepth << 4;
  const bStep = bDepth << 4;
  const line = columns << 4;
  for (let batch: usize = 0; batch < batches; batch++, b += depth * line, c += rows * line) {
    for (let i: usize = 0; i < rows; i += 2) {
      // An odd last row or column is computed twice, and stored once.
      const nextRow: usize = i + 1 < rows ? aRow << 4 : 0;
      for (let j: usize = 0; j < columns; j += 2) {
        const nextColumn: usize = j + 1 < columns ? bColumn << 4 : 0;
        let d00 = zero(),
          c00 = zero(),
          d01 = zero(),
          c01 = zero(),
          d10 = zero(),
          c10 = zero(),
          d11 = zero(),
          c11 = zero();
        let x = a + ((i * aRow) << 4);
        let y = b + ((j * bColumn) << 4);
        for (let k = depth; k > 0; k--, x += aStep, y += bStep) {
          const y0 = v128.load(y);
          const y1 = v128.load(y + nextColumn);
          let part = v128.load64_splat(x);
          d00 = madd(d00, part, y0);
          d01 = madd(d01, part, y1);
          part = v128.load64_splat(x, 8);
          c00 = madd(c00, part, y0);
          c01 = madd(c01, part, y1);
          part = v128.load64_splat(x + nextRow);
          d10 = madd(d10, part, y0);
          d11 = madd(d11, part, y1);
          part = v128.load64_splat(x + nextRow, 8);
          c10 = madd(c10, part, y0);
          c11 = madd(c11, part, y1);
        }
        const to = c + i * line + (j << 4);
        put(to, d00, c00, add);
        if (j + 1 < columns) put(to + 16, d01, c01, add);
        if (i + 1 == rows) continue;
        put(to + line, d10, c10, add);
        if (j + 1 < columns) put(to + line + 16, d11, c11, add);
      }
    }
  }
}

function normOf(x: usize, bytes: usize): f64 {
  let squares = zero();
  for (let at = x; at < x + bytes; at += 16) squares = madd(squares, v128.load(at), v128.load(at));
  return sqrt(laneSum(squares));
}

/** Multiplies the real and the imaginary parts each by their own factor. */
export function scaleParts(x: usize, length: usize, re: f64, im: f64): void {
  const factors = f64x2(re, im);
  for (let at = x; at < x + (length << 4); at += 16) v128.store(at, f64x2.mul(factors, v128.load(at)));
}

/** Returns the norm. Zero stays zero. */
export function normalise(x: usize, length: usize): f64 {
  const norm = normOf(x, length << 4);
  if (norm > 0) scaleParts(x, length, 1 / norm, 1 / norm);
  return norm;
}

export function dotPlain(x: usize, y: usize, length: usize, out: usize): void {
  v128.store(out, rowProduct<v128>(x, y, length << 4));
}

/**
 * Gram–Schmidt on dense rows, twice where much cancels. A row that depends on the earlier ones becomes zero.
 * The conjugates of the result go to `out`, with the given strides.
 */
export function orthonormalise(
  rows: usize,
  count: usize,
  length: usize,
  out: usize,
  outRow: usize,
  outColumn: usize,
): void {
  const bytes = length << 4;
  for (let i: usize = 0, row = rows; i < count; i++, row += bytes) {
    let left: f64 = normalise(row, length) > 0 ? 1 : 0;
    for (let pass = 0; pass < 2 && left > 0; pass++) {
      for (let other = rows; other < row; other += bytes) {
        let direct = zero();
        let cross = zero();
        for (let at: usize = 0; at < bytes; at += 16) {
          direct = madd(direct, v128.load(other + at), v128.load(row + at));
          cross = madd(cross, v128.load(other + at), swapLanes(v128.load(row + at)));
        }
        addRow<v128>(
          row,
          f64x2(-laneSum(direct), f64x2.extract_lane(cross, 1) - f64x2.extract_lane(cross, 0)),
          other,
          bytes,
        );
      }
      left = normalise(row, length);
      if (left > 0.5) break;
    }
    if (left <= 0.5) scaleParts(row, length, 0, 0);
    for (let k: usize = 0; k < length; k++)
      v128.store(out + ((i * outRow + k * outColumn) << 4), f64x2.mul(v128.load(row + (k << 4)), f64x2(1, -1)));
  }
}
