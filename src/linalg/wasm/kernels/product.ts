// y ← a·H·x + b·y for one panel of rows. src/exact/product-table.ts describes the table.
import { madd, word } from "./inline";
import { combine, dot } from "./vector";

const PANEL_ROWS: usize = 8;
const ENTRY: usize = 16;

/** Returns the panel's share of x·y. */
export function multiplyPanel(table: usize, task: u32, a: f64, x: usize, b: f64, y: usize, scratch: usize): f64 {
  const panel = table + word(table, 0) + <usize>task * 20;
  const rows = word(panel, 0);
  const columns = <u32>word(panel, 1);
  const rowBytes = (<usize>columns) << 3;
  const offset = word(panel, 2);
  const columnStarts = word(panel, 3);
  const sums = scratch + PANEL_ROWS * rowBytes;

  if (columnStarts != 0) {
    interleave(x + offset, rows, rowBytes, scratch);
    applyRight(table, table + columnStarts, scratch, rowBytes, sums);
  } else {
    for (let at: usize = 0; at < rows * rowBytes; at += 16) v128.store(sums + at, f64x2.splat(0));
  }

  let total: f64 = 0;
  for (let row: usize = 0; row < rows; row++) {
    const bounds = table + word(panel, 4) + row * 12;
    const diagonal = table + word(bounds, 0);
    const left = table + word(bounds, 1);
    const cross = table + word(bounds, 2);
    const own = offset + row * rowBytes;
    const sum = sums + row * rowBytes;
    addCross(table, cross, table + word(bounds, 3), x, sum);
    if (diagonal < left) addDiagonal(table, diagonal, left, x + own, rowBytes, sum);
    if (left < cross) addRows(left, cross, x, rowBytes, sum);
    combine(a, sum, b, y + own, columns);
    total += dot(x + own, y + own, columns);
  }
  return total;
}

/** Transposes the panel, so that the eight values of a column are adjacent. Missing rows repeat the last one. */
export function interleave(panel: usize, rows: usize, rowBytes: usize, out: usize): void {
  for (let row: usize = 0; row < PANEL_ROWS; row += 2) {
    const upper = panel + min(row, rows - 1) * rowBytes;
    const lower = panel + min(row + 1, rows - 1) * rowBytes;
    let to = out + (row << 3);
    for (let at: usize = 0; at < rowBytes; at += 8, to += 64) {
      v128.store(to, v128.load64_lane(lower + at, v128.load64_zero(upper + at), 1));
    }
  }
}

function storeColumnPair(at: usize, rowBytes: usize, pair: v128): void {
  v128.store64_lane(at, pair, 0);
  v128.store64_lane(at + rowBytes, pair, 1);
}

/** The terms that act on the column index alone, for all rows of the panel at once. */
export function applyRight(table: usize, starts: usize, interleaved: usize, rowBytes: usize, sums: usize): void {
  let entry = table + word(starts, 0);
  for (let at: usize = 0; at < rowBytes; at += 8) {
    starts += 4;
    const end = table + word(starts, 0);
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (; entry < end; entry += ENTRY) {
      const from = interleaved + word(entry, 0);
      const value = v128.load64_splat(entry, 8);
      s0 = madd(s0, value, v128.load(from));
      s1 = madd(s1, value, v128.load(from, 16));
      s2 = madd(s2, value, v128.load(from, 32));
      s3 = madd(s3, value, v128.load(from, 48));
    }
    storeColumnPair(sums + at, rowBytes, s0);
    storeColumnPair(sums + at + 2 * rowBytes, rowBytes, s1);
    storeColumnPair(sums + at + 4 * rowBytes, rowBytes, s2);
    storeColumnPair(sums + at + 6 * rowBytes, rowBytes, s3);
  }
}

/** Off-diagonal terms that act on both indices: a sparse matrix applied to another row. */
function addCross(table: usize, first: usize, last: usize, x: usize, sum: usize): void {
  for (let link = first; link < last; link += ENTRY) {
    const source = x + word(link, 0);
    const factor = load<f64>(link, 8);
    const list = table + word(link, 1);
    const end = list + (word(list, 0) + 1) * ENTRY;
    for (let entry = list + ENTRY; entry < end; entry += ENTRY) {
      const to = sum + word(entry, 0);
      store<f64>(to, load<f64>(to) + factor * load<f64>(entry, 8) * load<f64>(source + word(entry, 1)));
    }
  }
}

/** sum += (Σ value · weights) ∘ own row */
function addDiagonal(table: usize, first: usize, last: usize, own: usize, rowBytes: usize, sum: usize): void {
  let at: usize = 0;
  for (; at + 64 <= rowBytes; at += 64) {
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (let entry = first; entry < last; entry += ENTRY) {
      const from = table + word(entry, 0) + at;
      const value = v128.load64_splat(entry, 8);
      s0 = madd(s0, value, v128.load(from));
      s1 = madd(s1, value, v128.load(from, 16));
      s2 = madd(s2, value, v128.load(from, 32));
      s3 = madd(s3, value, v128.load(from, 48));
    }
    const to = sum + at;
    v128.store(to, madd(v128.load(to), s0, v128.load(own + at)));
    v128.store(to, madd(v128.load(to, 16), s1, v128.load(own + at, 16)), 16);
    v128.store(to, madd(v128.load(to, 32), s2, v128.load(own + at, 32)), 32);
    v128.store(to, madd(v128.load(to, 48), s3, v128.load(own + at, 48)), 48);
  }
  for (; at < rowBytes; at += 8) {
    store<f64>(sum + at, load<f64>(sum + at) + gather(first, last, table + at) * load<f64>(own + at));
  }
}

/** sum += Σ value · row: the terms that act on the row index alone. */
export function addRows(first: usize, last: usize, x: usize, rowBytes: usize, sum: usize): void {
  let at: usize = 0;
  for (; at + 128 <= rowBytes; at += 128) {
    const to = sum + at;
    let s0 = v128.load(to);
    let s1 = v128.load(to, 16);
    let s2 = v128.load(to, 32);
    let s3 = v128.load(to, 48);
    let s4 = v128.load(to, 64);
    let s5 = v128.load(to, 80);
    let s6 = v128.load(to, 96);
    let s7 = v128.load(to, 112);
    for (let entry = first; entry < last; entry += ENTRY) {
      const from = x + word(entry, 0) + at;
      const value = v128.load64_splat(entry, 8);
      s0 = madd(s0, value, v128.load(from));
      s1 = madd(s1, value, v128.load(from, 16));
      s2 = madd(s2, value, v128.load(from, 32));
      s3 = madd(s3, value, v128.load(from, 48));
      s4 = madd(s4, value, v128.load(from, 64));
      s5 = madd(s5, value, v128.load(from, 80));
      s6 = madd(s6, value, v128.load(from, 96));
      s7 = madd(s7, value, v128.load(from, 112));
    }
    v128.store(to, s0);
    v128.store(to, s1, 16);
    v128.store(to, s2, 32);
    v128.store(to, s3, 48);
    v128.store(to, s4, 64);
    v128.store(to, s5, 80);
    v128.store(to, s6, 96);
    v128.store(to, s7, 112);
  }
  for (; at < rowBytes; at += 8) store<f64>(sum + at, load<f64>(sum + at) + gather(first, last, x + at));
}

function gather(first: usize, last: usize, base: usize): f64 {
  let total: f64 = 0;
  for (let entry = first; entry < last; entry += ENTRY) total += load<f64>(entry, 8) * load<f64>(base + word(entry, 0));
  return total;
}
