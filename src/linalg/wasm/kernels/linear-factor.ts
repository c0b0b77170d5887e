// Factors of a wavefunction that are linear in the basis functions of each particle. All rows have `bytes`.
import { laneSum, madd, zero } from "./inline";

/** out ← Σ weights[r]·matrix[r], without the row `skipped`. */
export function combineRows(
  matrix: usize,
  count: usize,
  bytes: usize,
  weights: usize,
  skipped: usize,
  out: usize,
): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    let sum = zero();
    for (let r: usize = 0, from = matrix + at; r < count; r++, from += bytes)
      if (r != skipped) sum = madd(sum, v128.load64_splat(weights + (r << 3)), v128.load(from));
    v128.store(out + at, sum);
  }
}

/** out[r] ← rows[r]·(plus − minus) for five rows. */
export function weighFiveRows(rows: usize, bytes: usize, plus: usize, minus: usize, out: usize): void {
  let value = zero(),
    x = zero(),
    y = zero(),
    z = zero(),
    laplacian = zero();
  for (let at: usize = 0; at < bytes; at += 16) {
    const weight = f64x2.sub(v128.load(plus + at), v128.load(minus + at));
    let from = rows + at;
    value = madd(value, weight, v128.load(from));
    x = madd(x, weight, v128.load((from += bytes)));
    y = madd(y, weight, v128.load((from += bytes)));
    z = madd(z, weight, v128.load((from += bytes)));
    laplacian = madd(laplacian, weight, v128.load(from + bytes));
  }
  store<f64>(out, laneSum(value));
  store<f64>(out, laneSum(x), 8);
  store<f64>(out, laneSum(y), 16);
  store<f64>(out, laneSum(z), 24);
  store<f64>(out, laneSum(laplacian), 32);
}

/** share ← matrix·values for a square matrix, and `total` follows the change. */
export function replaceShare(matrix: usize, bytes: usize, values: usize, share: usize, total: usize): void {
  for (let to: usize = 0, row = matrix; to < bytes; to += 16, row += 2 * bytes) {
    let first = zero();
    let second = zero();
    for (let at: usize = 0; at < bytes; at += 16) {
      const pair = v128.load(values + at);
      first = madd(first, pair, v128.load(row + at));
      second = madd(second, pair, v128.load(row + bytes + at));
    }
    const product = f64x2(laneSum(first), laneSum(second));
    v128.store(total + to, f64x2.add(f64x2.sub(v128.load(total + to), v128.load(share + to)), product));
    v128.store(share + to, product);
  }
}
