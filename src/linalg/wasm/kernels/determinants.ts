// y ← H·x for full CI, one panel of rows at a time. src/orbitals/ci-hamiltonian.ts describes the table.
import { laneSum, madd, zero, word } from "./inline";
import { addRows, applyRight, interleave } from "./product";

const PANEL_ROWS: usize = 8;
const ENTRY: usize = 16;
const LINK: usize = 8;
/** Links of a row that are taken at once: their amplitudes fill eight registers. */
const GROUP: usize = 16;

// Words of the table.
const PAIRS: usize = 0;
const PAIR_MATRIX: usize = 1;
const ONE_BODY: usize = 2;
const COLUMN_STARTS: usize = 3;
const ROW_SPIN: usize = 4;
const COLUMN_SPIN: usize = 8;
// Words of each spin's part.
const STRINGS: usize = 0;
const LINKS: usize = 1;
const LINKS_PER_STRING: usize = 2;
const COUPLED_COUNTS: usize = 3;

function linksOf(spin: usize, string: usize): usize {
  return word(spin, LINKS) + string * word(spin, LINKS_PER_STRING) * LINK;
}

function signOf(link: usize): f64 {
  return 1 - 2 * <f64>(load<u32>(link, 4) & 1);
}

/** The element of a vector over pairs that belongs to the link, with the link's sign. */
function signed(vector: usize, link: usize): f64 {
  return signOf(link) * load<f64>(vector + ((word(link, 1) >> 1) << 3));
}

function pairRow(table: usize, link: usize): usize {
  return word(table, PAIR_MATRIX) + (((word(link, 1) >> 1) * word(table, PAIRS)) << 3);
}

/** Adds to a string's sum, and lists the string if the sum was zero. Returns the new end of the list. */
function accumulate(sums: usize, string: usize, value: f64, end: usize): usize {
  if (value == 0) return end;
  const before = load<f64>(sums + (string << 3));
  store<f64>(sums + (string << 3), before + value);
  if (before != 0) return end;
  store<u32>(end, <u32>string);
  return end + ENTRY;
}

/**
 * One row of Σ k(pq) Epq + ½ Σ (pq|rs) Epq Ers within one spin, as entries of string·stride and value. `sums` has a
 * zero for each string, and is left so. Returns the number of entries.
 */
export function sameSpinRow(table: usize, ofRows: bool, string: usize, stride: usize, sums: usize, out: usize): usize {
  const spin = table + ((ofRows ? ROW_SPIN : COLUMN_SPIN) << 2);
  const first = linksOf(spin, string);
  let end = out;
  for (let link = first; link < linksOf(spin, string + 1); link += LINK)
    end = accumulate(sums, word(link, 0), signed(word(table, ONE_BODY), link), end);
  const counts = word(spin, COUPLED_COUNTS);
  for (let link = first; link < first + word(counts, string) * LINK; link += LINK) {
    const half = 0.5 * signOf(link);
    const integrals = pairRow(table, link);
    let next = linksOf(spin, word(link, 0));
    for (const last = next + word(counts, word(link, 0)) * LINK; next < last; next += LINK)
      end = accumulate(sums, word(next, 0), half * signed(integrals, next), end);
  }
  let kept = out;
  for (let entry = out; entry < end; entry += ENTRY) {
    const target = word(entry, 0);
    const value = load<f64>(sums + (target << 3));
    if (value == 0) continue;
    store<f64>(sums + (target << 3), 0);
    store<u32>(kept, <u32>(target * stride));
    store<f64>(kept, value, 8);
    kept += ENTRY;
  }
  return (kept - out) / ENTRY;
}

/** For a group of a row's links: the rows that they lead to, and for each pair and sign their integrals with it. */
function prepareGroup(table: usize, first: usize, last: usize, x: usize, rowBytes: usize, sources: usize): void {
  const weights = sources + (GROUP << 2);
  const bytes = word(table, PAIRS) << 3;
  for (let k: usize = 0; k < GROUP; k++) {
    const isPadding = first + k * LINK >= last;
    const link = isPadding ? first : first + k * LINK;
    const sign = isPadding ? 0 : signOf(link);
    const integrals = pairRow(table, link);
    store<u32>(sources + (k << 2), <u32>(x + word(link, 0) * rowBytes));
    for (let at: usize = 0, to = weights + (k << 3); at < bytes; at += 8, to += GROUP << 4) {
      const value = sign * load<f64>(integrals + at);
      store<f64>(to, value);
      store<f64>(to, -value, 128);
    }
  }
}

function amplitudes(sources: usize, k: usize, at: usize): v128 {
  return v128.load64_lane(word(sources, k + 1) + at, v128.load64_zero(word(sources, k) + at), 1);
}

/** Σ (pq|rs) Epq Ers across the spins, for one group. `lanes` holds two partial sums for each column. */
function addGroup(spin: usize, sources: usize, lanes: usize): void {
  const weights = sources + (GROUP << 2);
  const columns = word(spin, STRINGS);
  for (let column: usize = 0; column < columns; column++) {
    const at = column << 3;
    const c0 = amplitudes(sources, 0, at);
    const c1 = amplitudes(sources, 2, at);
    const c2 = amplitudes(sources, 4, at);
    const c3 = amplitudes(sources, 6, at);
    const c4 = amplitudes(sources, 8, at);
    const c5 = amplitudes(sources, 10, at);
    const c6 = amplitudes(sources, 12, at);
    const c7 = amplitudes(sources, 14, at);
    let link = linksOf(spin, column);
    for (const last = link + word(word(spin, COUPLED_COUNTS), column) * LINK; link < last; link += LINK) {
      const to = lanes + ((<usize>load<u32>(link)) << 4);
      const from = weights + ((<usize>load<u32>(link, 4)) << 7);
      let even = f64x2.mul(c0, v128.load(from));
      let odd = f64x2.mul(c1, v128.load(from, 16));
      even = madd(even, c2, v128.load(from, 32));
      odd = madd(odd, c3, v128.load(from, 48));
      even = madd(even, c4, v128.load(from, 64));
      odd = madd(odd, c5, v128.load(from, 80));
      even = madd(even, c6, v128.load(from, 96));
      odd = madd(odd, c7, v128.load(from, 112));
      v128.store(to, f64x2.add(v128.load(to), f64x2.add(even, odd)));
    }
  }
}

export function multiplyDeterminants(table: usize, task: u32, x: usize, y: usize, scratch: usize): void {
  const rowSpin = table + (ROW_SPIN << 2);
  const columnSpin = table + (COLUMN_SPIN << 2);
  const rowBytes = word(columnSpin, STRINGS) << 3;
  const firstRow = <usize>task * PANEL_ROWS;
  const rows = min(PANEL_ROWS, word(rowSpin, STRINGS) - firstRow);
  // As counted in scratchBytes.
  const sums = scratch + PANEL_ROWS * rowBytes;
  const lanes = sums + PANEL_ROWS * rowBytes;
  const sources = (lanes + 2 * rowBytes + 63) & ~63;
  const stringSums = sources + (GROUP << 2) + word(table, PAIRS) * (GROUP << 4);
  const entries = stringSums + (word(rowSpin, STRINGS) << 3);

  interleave(x + firstRow * rowBytes, rows, rowBytes, scratch);
  applyRight(0, word(table, COLUMN_STARTS), scratch, rowBytes, sums);
  for (let row = firstRow, sum = sums; row < firstRow + rows; row++, sum += rowBytes) {
    addRows(entries, entries + sameSpinRow(table, true, row, rowBytes, stringSums, entries) * ENTRY, x, rowBytes, sum);
    let link = linksOf(rowSpin, row);
    const coupled = word(columnSpin, LINKS_PER_STRING) > 0 ? word(word(rowSpin, COUPLED_COUNTS), row) : 0;
    for (const last = link + coupled * LINK; link < last; link += GROUP * LINK) {
      prepareGroup(table, link, last, x, rowBytes, sources);
      addGroup(columnSpin, sources, lanes);
    }
    for (let at: usize = 0; at < rowBytes; at += 8) {
      store<f64>(y + row * rowBytes + at, load<f64>(sum + at) + laneSum(v128.load(lanes + 2 * at)));
      v128.store(lanes + 2 * at, zero());
    }
  }
}
