/**
 * The kernels of tVMC as tensor programs. Each vector is scaled to about 1 before it leaves, so float32 cannot overflow,
 * and lengths are padded with zeros, so that few programs serve while the number of distinct samples varies.
 */
import { entry, range } from "../src/arrays.js";
import type { Backend } from "../src/backend.js";
import type { GramOf, SplitMatrix } from "../src/linalg/split-matrix.js";
import { conjugate, each, matmul, type Pair, times } from "./program/complex.js";
import { type Executor, type Program, roundedUp } from "./program/executor.js";
import { input, type Shape, type Value } from "./program/expression.js";

/** Long sums go in runs of this length, which keeps their rounding small. */
const RUN = 32;
/** Numbers of X that are copied at a time. */
const CHUNK = 2 ** 19;

/** Complex vectors in one array: term t of vector v has its real part at v·step + t·termStep. */
interface Vectors {
  readonly data: Float64Array;
  readonly count: number;
  readonly terms: number;
  readonly step: number;
  readonly termStep: number;
  readonly toImaginary: number;
}

const vectorsOf = ({ data, rows, columns, stride }: SplitMatrix, of: GramOf): Vectors =>
  of === "columns"
    ? { data, count: columns, terms: rows, step: 1, termStep: 2 * stride, toImaginary: stride }
    : { data, count: rows, terms: columns, step: 2 * stride, termStep: 1, toImaginary: stride };

/** `count` vectors and `depth` terms, with zeros beyond the last. Vector v has been divided by scales[v]. */
function pack(vectors: Vectors, first: number, count: number, firstTerm: number, depth: number) {
  const { data, step, termStep, toImaginary } = vectors;
  const [re, im, scales] = [count * depth, count * depth, count].map((length) => new Float64Array(length));
  const terms = Math.min(depth, vectors.terms - firstTerm);
  for (let v = 0; v < Math.min(count, vectors.count - first); v++) {
    const [start, end] = [v * depth, v * depth + terms];
    let largest = 0;
    for (let to = start, from = (first + v) * step + firstTerm * termStep; to < end; to++, from += termStep)
      largest = Math.max(largest, Math.abs((re[to] = data[from])), Math.abs((im[to] = data[from + toImaginary])));
    const scale = (scales[v] = largest > 0 ? 2 ** Math.floor(Math.log2(largest)) : 1);
    for (let at = start; at < end; at++) {
      re[at] /= scale;
      im[at] /= scale;
    }
  }
  return { re, im, scales };
}

const pair = (re: string, im: string, shape: Shape, batched = true): Pair => ({
  re: input(re, shape, batched),
  im: input(im, shape, batched),
});
const named = ({ re, im }: Pair) => ({ outRe: re, ...(im && { outIm: im }) });
const sumOfTerms = (terms: Value) => terms.reshape(terms.shape[0], -1, RUN).sum(2).sum(1);

const PROGRAMS = {
  centre:
    (depth: number): Program =>
    (batch) => {
      const roots = input("roots", [depth], false);
      return named(each(pair("re", "im", [batch, depth]), (y) => y.sub(sumOfTerms(y.mul(roots)).expand(1).mul(roots))));
    },
  force:
    (depth: number): Program =>
    (batch) =>
      named(
        each(
          times(conjugate(pair("re", "im", [batch, depth])), pair("otherRe", "otherIm", [depth], false)),
          sumOfTerms,
        ),
      ),
  gram:
    (depth: number, width: number): Program =>
    (batch) => {
      const others = each(pair("otherRe", "otherIm", [width, depth], false), (part) => part.transpose());
      return named(matmul(conjugate(pair("re", "im", [batch, depth])), others));
    },
};

/** The length of equal tiles that cover `length`. */
const tileOf = (length: number, most: number) => roundedUp(Math.ceil(length / Math.ceil(length / most)));

/** Whole columns of X, a few at a time. */
function chunksOf(x: SplitMatrix) {
  const depth = RUN * roundedUp(Math.ceil(x.rows / RUN));
  const most = Math.ceil(x.columns / Math.ceil((x.columns * depth) / CHUNK));
  const firsts = range(Math.ceil(x.columns / most)).map((k) => k * most);
  return { depth, chunks: firsts.map((first) => ({ first, count: Math.min(most, x.columns - first) })) };
}

/** y = √w (O − O₀), with the heaviest sample as the origin, keeps a large mean out of the device's rounding. */
function moveOrigin({ data, rows, stride }: SplitMatrix, roots: Float64Array): void {
  const heaviest = range(rows).reduce((best, row) => (roots[row] > roots[best] ? row : best));
  const origin = data.slice(2 * heaviest * stride, 2 * (heaviest + 1) * stride);
  for (let row = 0, at = 0; row < rows; row++)
    for (let k = 0; k < origin.length; k++, at++) data[at] = roots[row] * (data[at] - origin[k]);
}

/** @param tile The most vectors, and terms, in one product. A power of 2. */
export function tangentKernels(executor: Executor, tile = 256): Required<Pick<Backend, "centre" | "force" | "gram">> {
  const programs = new Map<string, Program>();
  const programOf = (kind: keyof typeof PROGRAMS, depth: number, width = 0) =>
    entry(programs, [kind, depth, width].join(), () => PROGRAMS[kind](depth, width));
  return {
    async centre(x, weightRoots) {
      const { data, rows, stride } = x;
      const { depth, chunks } = chunksOf(x);
      const roots = new Float64Array(depth);
      roots.set(weightRoots.subarray(0, rows));
      moveOrigin(x, roots);
      for (const { first, count } of chunks) {
        const { re, im, scales } = pack(vectorsOf(x, "columns"), first, count, 0, depth);
        const { outRe, outIm } = await executor.run(programOf("centre", depth), count, { re, im, roots });
        for (let row = 0; row < rows; row++) {
          for (let v = 0, to = 2 * row * stride + first; v < count; v++, to++) {
            data[to] = scales[v] * outRe[v * depth + row];
            data[to + stride] = scales[v] * outIm[v * depth + row];
          }
        }
      }
    },

    async force(x, e, out) {
      const { depth, chunks } = chunksOf(x);
      const other = pack(
        { data: e, count: 1, terms: x.rows, step: 0, termStep: 1, toImaginary: e.length / 2 },
        0,
        1,
        0,
        depth,
      );
      out.fill(0);
      for (const { first, count } of chunks) {
        const { re, im, scales } = pack(vectorsOf(x, "columns"), first, count, 0, depth);
        const feeds = { re, im, otherRe: other.re, otherIm: other.im };
        const { outRe, outIm } = await executor.run(programOf("force", depth), count, feeds);
        for (let v = 0; v < count; v++) {
          out[first + v] = outRe[v] * scales[v] * other.scales[0];
          out[out.length / 2 + first + v] = outIm[v] * scales[v] * other.scales[0];
        }
      }
    },

    async gram(x, of, { data, stride }) {
      const vectors = vectorsOf(x, of);
      const { count: order, terms } = vectors;
      const [width, depth] = [tileOf(order, tile), tileOf(terms, tile)];
      // The program conjugates its left factor, and XX† its right one.
      const sign = of === "columns" ? 1 : -1;
      data.fill(0, 0, 2 * order * stride);
      for (let term = 0; term < terms; term += depth) {
        const tiles = range(Math.ceil(order / width)).map((k) => pack(vectors, k * width, width, term, depth));
        for (const [a, left] of tiles.entries()) {
          for (let b = a; b < tiles.length; b++) {
            const right = tiles[b];
            const feeds = { re: left.re, im: left.im, otherRe: right.re, otherIm: right.im };
            const { outRe, outIm } = await executor.run(programOf("gram", depth, width), width, feeds);
            const [rows, columns] = [a, b].map((k) => Math.min(width, order - k * width));
            for (let i = 0; i < rows; i++) {
              for (let j = 0, to = 2 * (a * width + i) * stride + b * width; j < columns; j++, to++) {
                const scale = left.scales[i] * right.scales[j];
                data[to] += scale * outRe[i * width + j];
                data[to + stride] += sign * scale * outIm[i * width + j];
              }
            }
          }
        }
      }
    },
  };
}
