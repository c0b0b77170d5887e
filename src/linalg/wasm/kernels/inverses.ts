// In-place Gauss-Jordan inverses of small matrices whose elements are at most about 1. Each multiplies `product` by
// its pivots and returns the smallest. A vanishing pivot is replaced by a tiny one: the product times the inverse,
// which is what a ratio needs, is then still right.
import {
  addRow,
  addTwoRows,
  get,
  put,
  real,
  reciprocal,
  rowProduct,
  scaleRow,
  size,
  swapElements,
  times,
  zero,
} from "./inline";
import { multiplyInto, startProduct } from "./skew";

const TINY_PIVOT: f64 = 1e-20;

/** For a skew matrix, by 2×2 pivots. The product gains Pf(−A). `done` is work space of n words. */
export function invertSkew<T>(matrix: usize, n: usize, stride: usize, done: usize, work: usize, product: usize): f64 {
  const e = <usize>sizeof<T>();
  let smallest = Infinity;
  for (let i: usize = 0; i < n; i++) store<u8>(done + i, 0);
  for (let i: usize = 0; i < n; i++) {
    if (load<u8>(done + i)) continue;
    const rowI = matrix + i * stride;
    let j = i;
    let largest: f64 = -1;
    let odd = false;
    for (let k = i + 1, passed = 0; k < n; k++) {
      if (load<u8>(done + k)) continue;
      const candidate = size<T>(get<T>(rowI + k * e));
      if (candidate > largest) {
        largest = candidate;
        j = k;
        odd = (passed & 1) == 1;
      }
      passed++;
    }
    const rowJ = matrix + j * stride;
    const pivot = largest > TINY_PIVOT ? get<T>(rowI + j * e) : real<T>(TINY_PIVOT);
    if (!(largest >= smallest)) smallest = largest;
    multiplyInto<T>(product, odd ? pivot : f64x2.neg(pivot));

    put<T>(rowI + i * e, real<T>(1));
    put<T>(rowI + j * e, zero());
    put<T>(rowJ + i * e, zero());
    put<T>(rowJ + j * e, real<T>(1));
    const newI = work;
    const newJ = work + stride;
    scaleRow<T>(newI, f64x2.neg(reciprocal<T>(pivot)), rowJ, stride);
    scaleRow<T>(newJ, reciprocal<T>(pivot), rowI, stride);
    for (let r: usize = 0, row = matrix; r < n; r++, row += stride) {
      if (r == i || r == j) continue;
      // The pivot columns are taken from the pivot rows, so that rounding cannot break the symmetry.
      addTwoRows<T>(row, get<T>(rowI + r * e), newI, get<T>(rowJ + r * e), newJ, stride);
    }
    store<u8>(done + i, 1);
    store<u8>(done + j, 1);
    for (let r: usize = 0, row = matrix; r < n; r++, row += stride) {
      const a = get<T>(newI + r * e);
      const b = get<T>(newJ + r * e);
      put<T>(row + i * e, f64x2.neg(a));
      put<T>(row + j * e, f64x2.neg(b));
      put<T>(rowI + r * e, a);
      put<T>(rowJ + r * e, b);
    }
  }
  return smallest;
}

/** For any matrix, by row pivoting. The product gains det A. `swaps` is work space of n words. */
export function invertGeneral<T>(matrix: usize, n: usize, stride: usize, swaps: usize, product: usize): f64 {
  const e = <usize>sizeof<T>();
  let smallest = Infinity;
  for (let k: usize = 0; k < n; k++) {
    let best = k;
    let largest: f64 = -1;
    for (let r = k; r < n; r++) {
      const candidate = size<T>(get<T>(matrix + r * stride + k * e));
      if (candidate > largest) {
        largest = candidate;
        best = r;
      }
    }
    store<u32>(swaps + (k << 2), <u32>best);
    const pivotRow = matrix + k * stride;
    if (best != k)
      for (let at: usize = 0; at < stride; at += 16) swapElements<v128>(pivotRow + at, matrix + best * stride + at);
    const pivot = largest > TINY_PIVOT ? get<T>(pivotRow + k * e) : real<T>(TINY_PIVOT);
    if (!(largest >= smallest)) smallest = largest;
    multiplyInto<T>(product, best == k ? pivot : f64x2.neg(pivot));
    put<T>(pivotRow + k * e, real<T>(1));
    scaleRow<T>(pivotRow, reciprocal<T>(pivot), pivotRow, stride);
    for (let row = matrix; row < matrix + n * stride; row += stride) {
      if (row == pivotRow) continue;
      const factor = f64x2.neg(get<T>(row + k * e));
      put<T>(row + k * e, zero());
      addRow<T>(row, factor, pivotRow, stride);
    }
  }
  for (let k = n; k-- > 0;) {
    const other = <usize>load<u32>(swaps + (k << 2));
    if (other != k)
      for (let row = matrix; row < matrix + n * stride; row += stride) swapElements<T>(row + k * e, row + other * e);
  }
  return smallest;
}

/** V += x·yᵀ − y·xᵀ, two rows at a time so that they share their loads. */
export function addWedge<T>(matrix: usize, n: usize, stride: usize, x: usize, y: usize): void {
  const e = <usize>sizeof<T>();
  for (let r: usize = 0, row = matrix; r < n * e; r += 2 * e, row += 2 * stride) {
    const x0 = get<T>(x + r);
    const y0 = get<T>(y + r);
    const x1 = get<T>(x + r + e);
    const y1 = get<T>(y + r + e);
    for (let at: usize = 0; at < stride; at += 16) {
      const xs = v128.load(x + at);
      const ys = v128.load(y + at);
      const first = row + at;
      const second = first + stride;
      v128.store(first, f64x2.add(v128.load(first), f64x2.sub(times<T>(x0, ys), times<T>(y0, xs))));
      v128.store(second, f64x2.add(v128.load(second), f64x2.sub(times<T>(x1, ys), times<T>(y1, xs))));
    }
  }
}

/** `work` holds the product (32 bytes), n words and two rows. */
function invert<T>(skew: bool, matrix: usize, n: usize, stride: usize, work: usize): f64 {
  startProduct(work);
  const words = work + 32 + 2 * stride;
  return skew
    ? invertSkew<T>(matrix, n, stride, words, work + 32, work)
    : invertGeneral<T>(matrix, n, stride, words, work);
}

export function invertReal(skew: bool, matrix: usize, n: usize, stride: usize, work: usize): f64 {
  return invert<f64>(skew, matrix, n, stride, work);
}

export function invertComplex(skew: bool, matrix: usize, n: usize, stride: usize, work: usize): f64 {
  return invert<v128>(skew, matrix, n, stride, work);
}

/** V = A⁻ᵀ after row a of A becomes u, where u·V[a] is the ratio of the determinants. */
export function replaceRow(inverse: usize, n: usize, stride: usize, a: usize, u: usize): void {
  const own = inverse + a * stride;
  scaleRow<f64>(own, reciprocal<f64>(rowProduct<f64>(u, own, stride)), own, stride);
  for (let row = inverse; row < inverse + n * stride; row += stride) {
    if (row != own) addRow<f64>(row, f64x2.neg(rowProduct<f64>(u, row, stride)), own, stride);
  }
}

/** The same for a skew A, whose column a becomes −u. `work` holds two rows. */
export function replaceSkewRow(inverse: usize, n: usize, stride: usize, a: usize, u: usize, work: usize): void {
  const own = inverse + a * stride;
  const y = work + stride;
  scaleRow<f64>(work, reciprocal<f64>(rowProduct<f64>(u, own, stride)), own, stride);
  for (let r: usize = 0; r < n; r++) put<f64>(y + (r << 3), rowProduct<f64>(u, inverse + r * stride, stride));
  store<f64>(y + (a << 3), load<f64>(y + (a << 3)) - 1);
  addWedge<f64>(inverse, n, stride, work, y);
}

/** out[r] = matrix[r]·vector for `count` rows of `bytes`. */
export function multiplyRows(matrix: usize, count: usize, bytes: usize, vector: usize, out: usize): void {
  for (let r: usize = 0; r < count; r++) put<f64>(out + (r << 3), rowProduct<f64>(matrix + r * bytes, vector, bytes));
}
