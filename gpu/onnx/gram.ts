import type { GramOf, SplitMatrix } from "../../src/linalg/split-matrix.js";
import { Graph } from "./graph.js";
import type { Feeds, OnnxRuntime } from "./runtime.js";

/** Columns of the result in one call. Only the corner of such a strip lies below the diagonal. */
const STRIP = 64;
/** Terms that are copied and summed at a time. */
const DEPTH = 520;

/**
 * conj(L)·Rᵀ by three real products. With L = a + ib and R = c + id:
 * Re = acᵀ + bdᵀ and Im = (a − b)(c + d)ᵀ − acᵀ + bdᵀ. L is long, so its a − b comes ready-made.
 */
function stripGraph(): Graph {
  const graph = new Graph("strip");
  const [a, b, difference] = ["a", "b", "difference"].map((name) => graph.input(name, "float64", ["rows", "depth"]));
  const [c, d] = ["c", "d"].map((name) => graph.input(name, "float64", ["columns", "depth"]));
  const pairs = [
    [a, c],
    [b, d],
    [difference, graph.op("Add", [c, d])],
  ];
  const [ac, bd, mixed] = pairs.map(([left, right]) => graph.op("Gemm", [left, right], { transB: 1 }));
  graph.output("re", graph.op("Add", [ac, bd]), ["rows", "columns"]);
  graph.output("im", graph.op("Add", [graph.op("Sub", [mixed, ac]), bd]), ["rows", "columns"]);
  return graph;
}

/** Copies `depth` terms, from `first` on, of each vector that is paired into a row of the planes a, b and a − b. */
function pack(x: SplitMatrix, of: GramOf, first: number, depth: number, planes: Float64Array): void {
  const { data, stride } = x;
  const [order, step, termStep, sign] = of === "columns" ? [x.columns, 1, 2 * stride, 1] : [x.rows, 2 * stride, 1, -1];
  const plane = order * depth;
  // A transposition goes in bands, which stay in the cache.
  const band = of === "columns" ? 32 : depth;
  for (let start = 0; start < depth; start += band) {
    const length = Math.min(band, depth - start);
    for (let vector = 0; vector < order; vector++) {
      let from = vector * step + (first + start) * termStep;
      for (let to = vector * depth + start, end = to + length; to < end; to++, from += termStep) {
        const a = (planes[to] = data[from]);
        const b = (planes[plane + to] = sign * data[from + stride]);
        planes[2 * plane + to] = a - b;
      }
    }
  }
}

function addStrip(strip: Float64Array, width: number, out: Float64Array, corner: number, rowStep: number): void {
  for (let from = 0; from < strip.length; corner += rowStep) {
    for (let to = corner; to < corner + width; to++) out[to] += strip[from++];
  }
}

/** Hermitian products, strip by strip. All lengths are symbolic, so one session serves as the number of samples changes. */
export class OnnxGram {
  private planes = new Float64Array(0);

  constructor(private readonly runtime: OnnxRuntime) {}

  async multiply(x: SplitMatrix, of: GramOf, out: SplitMatrix): Promise<void> {
    const [order, terms] = of === "columns" ? [x.columns, x.rows] : [x.rows, x.columns];
    const most = Math.ceil(terms / Math.ceil(terms / DEPTH));
    if (this.planes.length < 3 * order * DEPTH) this.planes = new Float64Array(3 * order * DEPTH);
    out.data.fill(0, 0, 2 * order * out.stride);
    for (let first = 0; first < terms; first += most) {
      const depth = Math.min(most, terms - first);
      pack(x, of, first, depth, this.planes);
      const part = (plane: number, from: number, to: number): Feeds[string] => ({
        data: this.planes.subarray((plane * order + from) * depth, (plane * order + to) * depth),
        shape: [to - from, depth],
      });
      for (let start = 0; start < order; start += STRIP) {
        const end = Math.min(start + STRIP, order);
        const left = { a: part(0, 0, end), b: part(1, 0, end), difference: part(2, 0, end) };
        const { re, im } = await this.runtime.run("strip", stripGraph, {
          ...left,
          c: part(0, start, end),
          d: part(1, start, end),
        });
        addStrip(re, end - start, out.data, start, 2 * out.stride);
        addStrip(im, end - start, out.data, out.stride + start, 2 * out.stride);
      }
    }
  }
}
