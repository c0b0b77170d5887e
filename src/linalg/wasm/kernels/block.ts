// Many long real vectors at once, a cache-sized piece at a time. The job is laid out in src/linalg/vector-block.ts.
// Both lists of vectors have an even length.
import { laneSum, madd, storeTile, zero, word } from "./inline";

const PIECE_BYTES: usize = 2048;

function addTo(at: usize, sums: v128): void {
  store<f64>(at, load<f64>(at) + laneSum(sums));
}

/** Adds the four dot products of two x with two y to a 2×2 tile of `out`. */
function addDots(x0: usize, x1: usize, y0: usize, y1: usize, bytes: usize, out: usize, rowBytes: usize): void {
  let s00 = zero(),
    s01 = zero(),
    s10 = zero(),
    s11 = zero(),
    t00 = zero(),
    t01 = zero(),
    t10 = zero(),
    t11 = zero();
  let at: usize = 0;
  for (; at + 32 <= bytes; at += 32) {
    let a = v128.load(x0 + at),
      b = v128.load(x1 + at),
      y = v128.load(y0 + at);
    s00 = madd(s00, a, y);
    s01 = madd(s01, b, y);
    y = v128.load(y1 + at);
    s10 = madd(s10, a, y);
    s11 = madd(s11, b, y);
    a = v128.load(x0 + at, 16);
    b = v128.load(x1 + at, 16);
    y = v128.load(y0 + at, 16);
    t00 = madd(t00, a, y);
    t01 = madd(t01, b, y);
    y = v128.load(y1 + at, 16);
    t10 = madd(t10, a, y);
    t11 = madd(t11, b, y);
  }
  for (; at < bytes; at += 8) {
    s00 = madd(s00, v128.load64_zero(x0 + at), v128.load64_zero(y0 + at));
    s01 = madd(s01, v128.load64_zero(x1 + at), v128.load64_zero(y0 + at));
    s10 = madd(s10, v128.load64_zero(x0 + at), v128.load64_zero(y1 + at));
    s11 = madd(s11, v128.load64_zero(x1 + at), v128.load64_zero(y1 + at));
  }
  addTo(out, f64x2.add(s00, t00));
  addTo(out + 8, f64x2.add(s01, t01));
  addTo(out + rowBytes, f64x2.add(s10, t10));
  addTo(out + rowBytes + 8, f64x2.add(s11, t11));
}

/** One task's share of xₖ·yₙ, at [task][n][k]. */
export function blockDots(job: usize, task: u32): void {
  const inputs = word(job, 2);
  const outputs = word(job, 3);
  const xs = word(job, 4);
  const ys = xs + (inputs << 2);
  const out = word(job, 5) + ((<usize>task * inputs * outputs) << 3);
  const start = <usize>task * word(job, 1);
  const end = start + min(word(job, 1), word(job, 0) - start);
  for (let at: usize = 0; at < inputs * outputs; at++) store<f64>(out + (at << 3), 0);
  for (let at = start; at < end; at += PIECE_BYTES) {
    const bytes = min(PIECE_BYTES, end - at);
    for (let n: usize = 0; n < outputs; n += 2) {
      for (let k: usize = 0; k < inputs; k += 2) {
        const tile = out + ((n * inputs + k) << 3);
        addDots(
          word(xs, k) + at,
          word(xs, k + 1) + at,
          word(ys, n) + at,
          word(ys, n + 1) + at,
          bytes,
          tile,
          inputs << 3,
        );
      }
    }
  }
}

/** Two sums of the packed inputs, 64 bytes at a time. Their weights alternate. */
function mixTiles(packed: usize, inputs: usize, pairs: usize, first: usize, second: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 64) {
    let s0 = zero(),
      s1 = zero(),
      s2 = zero(),
      s3 = zero(),
      t0 = zero(),
      t1 = zero(),
      t2 = zero(),
      t3 = zero();
    for (let weights = pairs, end = pairs + (inputs << 4); weights < end; weights += 16, packed += 64) {
      const a = v128.load64_splat(weights);
      const b = v128.load64_splat(weights, 8);
      let x = v128.load(packed);
      s0 = madd(s0, a, x);
      t0 = madd(t0, b, x);
      x = v128.load(packed, 16);
      s1 = madd(s1, a, x);
      t1 = madd(t1, b, x);
      x = v128.load(packed, 32);
      s2 = madd(s2, a, x);
      t2 = madd(t2, b, x);
      x = v128.load(packed, 48);
      s3 = madd(s3, a, x);
      t3 = madd(t3, b, x);
    }
    storeTile(second + at, t0, t1, t2, t3);
    storeTile(first + at, s0, s1, s2, s3);
  }
}

/** Copies whole tiles of each input, so that the tiles of one position are adjacent. */
function packTiles(xs: usize, inputs: usize, at: usize, bytes: usize, packed: usize): void {
  for (let k: usize = 0; k < inputs; k++) {
    let to = packed + (k << 6);
    for (let x = word(xs, k) + at, end = x + bytes; x < end; x += 64, to += inputs << 6)
      storeTile(to, v128.load(x), v128.load(x, 16), v128.load(x, 32), v128.load(x, 48));
  }
}

/** The same sums for the last few numbers of a vector. */
function mixElement(xs: usize, inputs: usize, outputs: usize, weights: usize, at: usize, scratch: usize): void {
  for (let k: usize = 0; k < inputs; k++) store<f64>(scratch + (k << 3), load<f64>(word(xs, k) + at));
  for (let n = outputs; n-- > 0;) {
    const own = weights + (((n & ~1) * inputs + (n & 1)) << 3);
    let total: f64 = 0;
    for (let k: usize = 0; k < inputs; k++) total += load<f64>(own + (k << 4)) * load<f64>(scratch + (k << 3));
    store<f64>(word(xs, inputs + n) + at, total);
  }
}

/** One task's part of yₙ ← Σₖ weight·xₖ, where a y may be an x. The weights are at [n/2][k][n%2]. */
export function blockMix(job: usize, task: u32, scratch: usize): void {
  const inputs = word(job, 2);
  const outputs = word(job, 3);
  const xs = word(job, 4);
  const weights = word(job, 5);
  let at = <usize>task * word(job, 1);
  const end = at + min(word(job, 1), word(job, 0) - at);
  while (end - at >= 64) {
    const bytes = min(PIECE_BYTES, (end - at) & ~63);
    packTiles(xs, inputs, at, bytes, scratch);
    for (let n: usize = 0; n < outputs; n += 2)
      mixTiles(
        scratch,
        inputs,
        weights + ((n * inputs) << 3),
        word(xs, inputs + n) + at,
        word(xs, inputs + n + 1) + at,
        bytes,
      );
    at += bytes;
  }
  for (; at < end; at += 8) mixElement(xs, inputs, outputs, weights, at, scratch);
}
