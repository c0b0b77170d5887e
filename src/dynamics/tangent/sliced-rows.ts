import type { Backend } from "../../backend.js";
import { CONJUGATE, type HermitianAlgebra, PLAIN } from "../../linalg/hermitian.js";
import { type GramOf, padded, rowOf, type SplitMatrix } from "../../linalg/split-matrix.js";
import type { DerivativeTable, SliceLayout } from "../../montecarlo/batch.js";
import { mergeRepeats } from "./repeats.js";
import { roundingScale, type RowWeights, type StoredRows } from "./stored-rows.js";

const widthOf = ({ columns }: SliceLayout) => columns[columns.length - 1] + columns.length - 1;
const longestOf = ({ columns }: SliceLayout) =>
  columns.subarray(1).reduce((most, end, site) => Math.max(most, end - columns[site]), 0);

/**
 * The small-o storage of a PEPS: Y = √w·O, of which each row has one slice for each site. Centring would fill the other
 * slices, so it is left as a factor: X = (1 − r·rᵀ)·Y, with the unit vector r = √w.
 */
export class SlicedRows implements StoredRows {
  readonly table: DerivativeTable;
  readonly parameters: number;
  private readonly all: SplitMatrix;
  private readonly sites: number;
  private rows = 0;
  private roots: Float64Array = new Float64Array(0);
  /** tr YY† */
  private squares = 0;
  private readonly probe: Float64Array;
  /** conj ⟨O⟩ */
  private readonly mean: Float64Array;
  private readonly perRow: Float64Array;
  /** The rows that share a slice, their elements, and their products. */
  private readonly members: Int32Array;
  private readonly group: Float64Array;
  private readonly products: Float64Array;

  /** @param order Of XX†, or 0 if that is never formed. */
  static bytes(samples: number, layout: SliceLayout, order: number): number {
    const group = padded(order) * (padded(order) + padded(longestOf(layout)));
    return 16 * (padded(samples) * padded(widthOf(layout)) + group);
  }

  constructor(
    private readonly algebra: HermitianAlgebra,
    samples: number,
    private readonly layout: SliceLayout,
    order: number,
    private readonly backend: Backend | undefined,
  ) {
    const { data, stride } = (this.all = algebra.matrix(samples, widthOf(layout)));
    this.table = { variables: new Int32Array(0), slices: layout, stride, rows: data.subarray(0, 2 * samples * stride) };
    this.parameters = layout.firsts[layout.firsts.length - 1];
    this.sites = layout.columns.length - 1;
    this.probe = algebra.vector(stride);
    this.mean = algebra.vector(this.parameters);
    this.perRow = algebra.vector(samples);
    this.members = new Int32Array(order);
    this.group = algebra.matrix(order, longestOf(layout)).data;
    this.products = algebra.matrix(order, order).data;
  }

  merge(weights: Float64Array, places: Int32Array): number {
    return (this.rows = mergeRepeats(this.algebra, this.all, weights, this.probe, places));
  }

  centre({ roots }: RowWeights, before: Float64Array): number {
    const { algebra, all, mean, perRow } = this;
    const used = this.layout.columns[this.sites];
    this.roots = roots;
    this.squares = 0;
    for (let row = 0; row < this.rows; row++) {
      for (const start of [2 * row * all.stride, (2 * row + 1) * all.stride]) {
        const part = all.data.subarray(start, start + used);
        this.squares += algebra.combine(0, part, roots[row] / before[row], part);
      }
    }
    perRow.fill(0).set(roots);
    this.multiplyUncentredAdjoint(perRow, mean);
    return this.centredSquares();
  }

  async gram(of: GramOf, out: SplitMatrix): Promise<number> {
    if (of === "columns") throw new Error("Sliced rows do not form S.");
    const { states, firsts } = this.layout;
    out.data.fill(0, 0, 2 * out.rows * out.stride);
    for (let slice = 0; slice < firsts.length - 1; slice++) {
      const group = this.gather(Math.floor(slice / states), slice);
      if (group.rows === 0 || group.columns === 0) continue;
      const products = { data: this.products, rows: group.rows, columns: group.rows, stride: padded(group.rows) };
      if (this.backend) await this.backend.gram(group, "rows", products);
      else this.algebra.gram(group, "rows", products);
      this.scatter(products, out);
    }
    const scale = roundingScale(out, this.squares);
    this.centreGram(out);
    return scale;
  }

  multiply(v: Float64Array, out: Float64Array): void {
    const { data, stride } = this.all;
    const { firsts, columns } = this.layout;
    const { sum, arena } = this.algebra;
    out.fill(0);
    for (let row = 0, half = out.length / 2; row < this.rows; row++) {
      for (let site = 0; site < this.sites; site++) {
        const slice = this.sliceAt(row, site);
        const x = data.byteOffset + 8 * (2 * row * stride + columns[site]);
        const length = firsts[slice + 1] - firsts[slice];
        arena.kernels.dotComplex(
          PLAIN,
          x,
          8 * stride,
          v.byteOffset + 8 * firsts[slice],
          4 * v.length,
          length,
          sum.byteOffset,
        );
        out[row] += sum[0];
        out[half + row] += sum[1];
      }
    }
    this.removeMean(out);
  }

  multiplyAdjoint(y: Float64Array, out: Float64Array): void {
    this.perRow.set(y);
    this.removeMean(this.perRow);
    this.multiplyUncentredAdjoint(this.perRow, out);
  }

  multiplyNormal(v: Float64Array, out: Float64Array): void {
    this.multiply(v, this.perRow);
    this.multiplyUncentredAdjoint(this.perRow, out);
  }

  private sliceAt(row: number, site: number): number {
    return (
      this.all.data[2 * row * this.all.stride + this.layout.columns[this.sites] + site] + site * this.layout.states
    );
  }

  /** out ← Y†·y */
  private multiplyUncentredAdjoint(y: Float64Array, out: Float64Array): void {
    const { data, stride } = this.all;
    const { firsts, columns } = this.layout;
    const { kernels } = this.algebra.arena;
    out.fill(0);
    for (let row = 0, half = y.length / 2; row < this.rows; row++) {
      for (let site = 0; site < this.sites; site++) {
        const slice = this.sliceAt(row, site);
        const x = data.byteOffset + 8 * (2 * row * stride + columns[site]);
        const to = out.byteOffset + 8 * firsts[slice];
        const length = firsts[slice + 1] - firsts[slice];
        kernels.addComplex(y[row], y[half + row], CONJUGATE, x, 8 * stride, to, 4 * out.length, length);
      }
    }
  }

  /** y ← (1 − r·rᵀ)·y */
  private removeMean(y: Float64Array): void {
    const { roots, rows } = this;
    for (let start = 0; start < y.length; start += y.length / 2) {
      let mean = 0;
      for (let row = 0; row < rows; row++) mean += roots[row] * y[start + row];
      for (let row = 0; row < rows; row++) y[start + row] -= roots[row] * mean;
    }
  }

  /** Σ |X|², term by term: tr YY† − |⟨O⟩|² would cancel where the samples are much alike. */
  private centredSquares(): number {
    const { roots, mean } = this;
    const { data, stride } = this.all;
    const { firsts, columns, states } = this.layout;
    const half = mean.length / 2;
    const meanSquares = new Float64Array(firsts.length - 1);
    for (let slice = 0; slice < meanSquares.length; slice++)
      for (let k = firsts[slice]; k < firsts[slice + 1]; k++) meanSquares[slice] += mean[k] ** 2 + mean[half + k] ** 2;
    let total = 0;
    for (let row = 0; row < this.rows; row++) {
      const root = roots[row];
      for (let site = 0; site < this.sites; site++) {
        const own = this.sliceAt(row, site);
        for (let k = firsts[own], at = 2 * row * stride + columns[site]; k < firsts[own + 1]; k++, at++)
          total += (data[at] - root * mean[k]) ** 2 + (data[at + stride] + root * mean[half + k]) ** 2;
        for (let slice = site * states; slice < (site + 1) * states; slice++)
          if (slice !== own) total += root * root * meanSquares[slice];
      }
    }
    return total;
  }

  /** Copies a slice from the rows that have it, and notes these in `members`. */
  private gather(site: number, slice: number): SplitMatrix {
    const { group: data, all } = this;
    const columns = this.layout.firsts[slice + 1] - this.layout.firsts[slice];
    const stride = padded(columns);
    let rows = 0;
    for (let row = 0; row < this.rows; row++) {
      if (this.sliceAt(row, site) !== slice) continue;
      const from = 2 * row * all.stride + this.layout.columns[site];
      for (let k = 0, to = 2 * rows * stride; k < columns; k++, to++) {
        data[to] = all.data[from + k];
        data[to + stride] = all.data[from + all.stride + k];
      }
      this.members[rows++] = row;
    }
    return { data, rows, columns, stride };
  }

  private scatter({ data, rows, stride }: SplitMatrix, { data: out, stride: gap }: SplitMatrix): void {
    const { members } = this;
    for (let i = 0; i < rows; i++) {
      for (let j = i, from = 2 * i * stride, to = 2 * members[i] * gap; j < rows; j++) {
        out[to + members[j]] += data[from + j];
        out[to + gap + members[j]] += data[from + stride + j];
      }
    }
  }

  /** G ← G − m·rᵀ − r·m†, with m = G·r − ½(rᵀG·r)·r: the weighted means of rows and columns, and the grand mean. */
  private centreGram(gram: SplitMatrix): void {
    const { roots, rows, perRow: m } = this;
    const [half, { stride }] = [m.length / 2, gram];
    m.fill(0);
    let grand = 0;
    for (let i = 0; i < rows; i++) {
      const row = rowOf(gram, i);
      m[i] += row[i] * roots[i];
      for (let j = i + 1; j < rows; j++) {
        m[i] += row[j] * roots[j];
        m[j] += row[j] * roots[i];
        m[half + i] += row[stride + j] * roots[j];
        m[half + j] -= row[stride + j] * roots[i];
      }
      grand += roots[i] * m[i];
    }
    for (let i = 0; i < rows; i++) m[i] -= (grand / 2) * roots[i];
    for (let i = 0; i < rows; i++) {
      const row = rowOf(gram, i);
      for (let j = i; j < rows; j++) {
        row[j] -= m[i] * roots[j] + roots[i] * m[j];
        row[stride + j] -= m[half + i] * roots[j] - roots[i] * m[half + j];
      }
    }
  }
}
