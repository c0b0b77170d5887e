// A stored sparse matrix, and operations on many vectors at once. The jobs are laid out in src/exact/sparse/matrix.ts.
// A complex element is a (re, im) pair, and every vector is a whole number of such pairs long.
import { addRow, clearRow, laneSum, madd, scaled, swapLanes, zero, word } from "./inline";
import { axpy, dot } from "./vector";

/** One block of y ← a·M·x. Returns its share of Re ⟨x|y⟩. */
function multiplyBlock(job: usize, block: u32, a: f64): f64 {
  const complex = word(job, 0) != 0;
  const first = <usize>block * word(job, 2);
  const rows = min(word(job, 2), word(job, 1) - first);
  const lengths = word(word(job, 3), block);
  const diagonal = word(job, 4);
  const values = word(job, 5);
  const x = word(job, 6);
  const y = word(job, 7);
  let entry = lengths + (rows << 2);
  let total: f64 = 0;
  for (let row = first; row < first + rows; row++) {
    const end = entry + (word(lengths, row - first) << 3);
    if (complex) {
      const own = v128.load(x + (row << 4));
      let direct = f64x2.mul(v128.load64_splat(diagonal + (row << 3)), own);
      let cross = zero();
      for (; entry < end; entry += 8) {
        const other = v128.load(x + (word(entry, 0) << 4));
        const value = values + (word(entry, 1) << 4);
        direct = madd(direct, v128.load64_splat(value), other);
        cross = madd(cross, v128.load64_splat(value, 8), other);
      }
      const sum = scaled(madd(direct, swapLanes(cross), f64x2(-1, 1)), a);
      v128.store(y + (row << 4), sum);
      total += laneSum(f64x2.mul(own, sum));
    } else {
      const own = load<f64>(x + (row << 3));
      let sum = load<f64>(diagonal + (row << 3)) * own;
      for (; entry < end; entry += 8)
        sum += load<f64>(values + (word(entry, 1) << 4)) * load<f64>(x + (word(entry, 0) << 3));
      store<f64>(y + (row << 3), a * sum);
      total += own * a * sum;
    }
  }
  return total;
}

/** Σ conj(x)·y */
function overlap(x: usize, y: usize, bytes: usize): v128 {
  let direct = zero();
  let cross = zero();
  for (let at: usize = 0; at < bytes; at += 16) {
    const left = v128.load(x + at);
    const right = v128.load(y + at);
    direct = madd(direct, left, right);
    cross = madd(cross, left, swapLanes(right));
  }
  return f64x2(laneSum(direct), f64x2.extract_lane(cross, 0) - f64x2.extract_lane(cross, 1));
}

/** One chunk's share of the overlap of each input with the output. */
function overlapChunk(job: usize, chunk: u32): void {
  const offset = <usize>chunk * word(job, 2);
  const bytes = min(word(job, 2), word(job, 1) - offset);
  const inputs = word(job, 3);
  const vectors = word(job, 5);
  const y = word(vectors, inputs) + offset;
  for (let k: usize = 0; k < inputs; k++) {
    const x = word(vectors, k) + offset;
    const share = word(job, 0) ? overlap(x, y, bytes) : f64x2(dot(x, y, <u32>(bytes >> 3)), 0);
    v128.store(word(job, 6) + ((<usize>chunk * inputs + k) << 4), share);
  }
}

/** One chunk of each output as a sum of the inputs, which it may overwrite. Returns its share of the squared norms. */
function mixChunk(job: usize, chunk: u32, scratch: usize): f64 {
  const start = <usize>chunk * word(job, 2);
  const end = start + min(word(job, 2), word(job, 1) - start);
  const inputs = word(job, 3);
  const outputs = word(job, 4);
  const vectors = word(job, 5);
  const piece = word(job, 7);
  let squares: f64 = 0;
  for (let offset = start; offset < end; offset += piece) {
    const bytes = min(piece, end - offset);
    let weight = word(job, 6);
    for (let n: usize = 0; n < outputs; n++) {
      const sum = scratch + n * piece;
      clearRow(sum, bytes);
      for (let k: usize = 0; k < inputs; k++, weight += 16) {
        const x = word(vectors, k) + offset;
        if (load<f64>(weight, 8) == 0) axpy(load<f64>(weight), x, sum, <u32>(bytes >> 3));
        else addRow<v128>(sum, v128.load(weight), x, bytes);
      }
    }
    for (let n: usize = 0; n < outputs; n++) {
      const sum = scratch + n * piece;
      const y = word(vectors, inputs + n) + offset;
      for (let at: usize = 0; at < bytes; at += 16) v128.store(y + at, v128.load(sum + at));
      squares += dot(sum, sum, <u32>(bytes >> 3));
    }
  }
  return squares;
}

/** Kinds: as in ../team.ts. */
export function runSparse(kind: u32, job: usize, task: u32, a: f64, scratch: usize): f64 {
  if (kind == 0) return multiplyBlock(job, task, a);
  if (kind == 1) return mixChunk(job, task, scratch);
  overlapChunk(job, task);
  return 0;
}
