// Complex matrices whose rows are real parts, then imaginary parts a `gap` of bytes later. Jobs: see ../../hermitian.ts.
import { addTile } from "./dense";
import { clearRow, laneSum, madd, msub, zero, word } from "./inline";

/** Panels of four columns in one task of `updateColumns`. Together they stay in the second-level cache. */
const PANELS: usize = 8;

/** y += (re + i·im)·x, with x conjugated if `sign` is −1. */
export function addComplex(
  re: f64,
  im: f64,
  sign: f64,
  x: usize,
  xGap: usize,
  y: usize,
  yGap: usize,
  length: usize,
): void {
  const a = f64x2.splat(re);
  const b = f64x2.splat(im);
  const c = f64x2.splat(sign * re);
  const d = f64x2.splat(sign * im);
  for (const end = x + ((length & ~1) << 3); x < end; x += 16, y += 16) {
    const xRe = v128.load(x);
    const xIm = v128.load(x + xGap);
    v128.store(y, msub(madd(v128.load(y), a, xRe), d, xIm));
    v128.store(y + yGap, madd(madd(v128.load(y + yGap), b, xRe), c, xIm));
  }
  if (length & 1) {
    const xRe = load<f64>(x);
    const xIm = sign * load<f64>(x + xGap);
    store<f64>(y, load<f64>(y) + re * xRe - im * xIm);
    store<f64>(y + yGap, load<f64>(y + yGap) + im * xRe + re * xIm);
  }
}

/** Stores Σ x·y at `out`, with x conjugated if `sign` is −1. */
export function dotComplex(sign: f64, x: usize, xGap: usize, y: usize, yGap: usize, length: usize, out: usize): void {
  let reRe = zero();
  let reIm = reRe;
  let imRe = reRe;
  let imIm = reRe;
  for (const end = x + ((length & ~1) << 3); x < end; x += 16, y += 16) {
    const xRe = v128.load(x);
    const xIm = v128.load(x + xGap);
    const yRe = v128.load(y);
    const yIm = v128.load(y + yGap);
    reRe = madd(reRe, xRe, yRe);
    reIm = madd(reIm, xRe, yIm);
    imRe = madd(imRe, xIm, yRe);
    imIm = madd(imIm, xIm, yIm);
  }
  let re = laneSum(reRe) - sign * laneSum(imIm);
  let im = laneSum(reIm) + sign * laneSum(imRe);
  if (length & 1) {
    const xIm = sign * load<f64>(x + xGap);
    re += load<f64>(x) * load<f64>(y) - xIm * load<f64>(y + yGap);
    im += load<f64>(x) * load<f64>(y + yGap) + xIm * load<f64>(y);
  }
  store<f64>(out, re);
  store<f64>(out, im, 8);
}

/** Copies a task's columns of A = a + ib into panels of four planes, each as `addTile` reads it: a, b, a − b, a + b. */
export function packPlanes(job: usize, task: usize, sign: f64): void {
  const size = word(job, 0);
  const depth = word(job, 1);
  const gap = word(job, 4);
  const columnStep = word(job, 5);
  const depthStep = word(job, 6);
  const plane = depth << 5;
  const end = min(PANELS * 4 * (task + 1), (size + 3) & ~3);
  for (let start: usize = 0; start < depth; start += 8) {
    for (let column = PANELS * 4 * task; column < end; column++) {
      let from = word(job, 3) + column * columnStep + start * depthStep;
      let to = word(job, 2) + (column & ~3) * plane + ((column & 3) << 3) + (start << 5);
      for (let left = min(8, depth - start); left > 0; left--, from += depthStep, to += 32) {
        const a = column < size ? load<f64>(from) : 0;
        const b = column < size ? sign * load<f64>(from + gap) : 0;
        store<f64>(to, a);
        store<f64>(to + plane, b);
        store<f64>(to + 2 * plane, a - b);
        store<f64>(to + 3 * plane, a + b);
      }
    }
  }
}

/**
 * Adds factor·A†A to a task's columns of the upper triangle, by three real products:
 * Re = aᵀa + bᵀb and Im = (a − b)ᵀ(a + b) − aᵀa + bᵀb.
 */
export function updateColumns(job: usize, task: usize, factor: f64, scratch: usize): void {
  const depth = word(job, 1);
  const packed = word(job, 2);
  const out = word(job, 3);
  const gap = word(job, 4);
  const plane = depth << 5;
  const scale = f64x2.splat(factor);
  const end = min(PANELS * (task + 1), (word(job, 0) + 3) >> 2);
  for (let row: usize = 0; row < end; row++) {
    const left = packed + 4 * row * plane;
    for (let column = max(row, PANELS * task); column < end; column++) {
      const right = packed + 4 * column * plane;
      clearRow(scratch, 384);
      addTile(left, right, depth, scratch, 32);
      addTile(left + plane, right + plane, depth, scratch + 128, 32);
      addTile(left + 2 * plane, right + 3 * plane, depth, scratch + 256, 32);
      const corner = out + 8 * row * gap + (column << 5);
      for (let at: usize = 0; at < 128; at += 16) {
        const aa = v128.load(scratch + at);
        const bb = v128.load(scratch + at, 128);
        const im = f64x2.add(f64x2.sub(v128.load(scratch + at, 256), aa), bb);
        const to = corner + 2 * (at >> 5) * gap + (at & 16);
        v128.store(to, madd(v128.load(to), scale, f64x2.add(aa, bb)));
        v128.store(to + gap, madd(v128.load(to + gap), scale, im));
      }
    }
  }
}

/** One task's rows' share of X†X·v, as a row of its own. */
export function multiplyNormal(job: usize, task: usize, scratch: usize): void {
  const size = word(job, 0);
  const rowsPerTask = word(job, 5);
  const gap = word(job, 4);
  const share = word(job, 2) + 2 * task * gap;
  clearRow(share, 2 * gap);
  for (let row = task * rowsPerTask; row < min((task + 1) * rowsPerTask, word(job, 1)); row++) {
    const x = word(job, 3) + 2 * row * gap;
    dotComplex(1, x, gap, word(job, 6), gap, size, scratch);
    addComplex(load<f64>(scratch), load<f64>(scratch, 8), -1, x, gap, share, gap, size);
  }
}

/** A ← A − u w† − w u† on the upper triangle from row `first` on, then p += A·v. `work` has the rows u, w, v, p. */
export function reflectRows(matrix: usize, gap: usize, first: usize, size: usize, work: usize, sum: usize): void {
  const w = work + 2 * gap;
  const v = work + 4 * gap;
  const p = work + 6 * gap;
  for (let i = first; i < size; i++) {
    const at = i << 3;
    const row = matrix + 2 * i * gap + at;
    addComplex(-load<f64>(work + at), -load<f64>(work + gap + at), -1, w + at, gap, row, gap, size - i);
    addComplex(-load<f64>(w + at), -load<f64>(w + gap + at), -1, work + at, gap, row, gap, size - i);
    store<f64>(row + gap, 0);
    dotComplex(1, row, gap, v + at, gap, size - i, sum);
    store<f64>(p + at, load<f64>(p + at) + load<f64>(sum));
    store<f64>(p + gap + at, load<f64>(p + gap + at) + load<f64>(sum, 8));
    addComplex(load<f64>(v + at), load<f64>(v + gap + at), -1, row + 8, gap, p + at + 8, gap, size - i - 1);
  }
}
