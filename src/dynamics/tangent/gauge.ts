import { NumericalError } from "../../errors.js";
import { EnvelopeMatrix } from "../../linalg/envelope.js";
import type { HermitianAlgebra } from "../../linalg/hermitian.js";
import { rowOf, type SplitMatrix } from "../../linalg/split-matrix.js";
import type { Generator, TangentStructure } from "./peps-structure.js";

/** On the overlaps of unit vectors. It spares us deciding which of them are independent, which rank loss makes moot. */
const RIDGE = 1e-12;

/** For each generator, the first that shares a site with it. */
function envelopeOf(generators: readonly Generator[]): Int32Array {
  const firstAt: number[] = [];
  return Int32Array.from(generators, ({ sites }, k) =>
    sites.reduce((first, site) => Math.min(first, (firstAt[site] ??= k)), k),
  );
}

/**
 * P = 1 − V(V†V)⁻¹V†, where the columns of V are the changes that leave the state as it is. V is sparse and V†V banded,
 * so this costs far less than a basis of the other directions would.
 */
export class Gauge {
  private readonly generators: readonly Generator[];
  private readonly overlaps: EnvelopeMatrix;
  /** Of each column to length 1, or 0 for one that vanishes. */
  private readonly scales: Float64Array;
  private readonly components: Float64Array;
  private readonly column: Float64Array;
  private readonly theta: Float64Array;

  constructor(algebra: HermitianAlgebra, structure: TangentStructure) {
    this.generators = structure.generators();
    this.overlaps = new EnvelopeMatrix(algebra, envelopeOf(this.generators));
    this.scales = new Float64Array(this.generators.length);
    this.components = algebra.vector(this.generators.length);
    this.column = algebra.vector(structure.parameters);
    this.theta = new Float64Array(2 * structure.parameters);
  }

  /** @param parameters As (re, im) pairs. */
  rebuild(parameters: Float64Array): void {
    const { generators, overlaps, scales, components, column } = this;
    const half = components.length / 2;
    this.theta.set(parameters);
    for (const [k, { sites, from, factors }] of generators.entries()) {
      let squares = 0;
      for (let at = 0; at < from.length; at++)
        squares += factors[at] ** 2 * (parameters[2 * from[at]] ** 2 + parameters[2 * from[at] + 1] ** 2);
      scales[k] = squares === 0 ? 0 : 1 / Math.sqrt(squares);
      this.addColumn(k, 1, 0, column);
      for (let j = overlaps.starts[k]; j <= k; j++) {
        components[j] = components[half + j] = 0;
        if (generators[j].sites.some((site) => sites.includes(site))) this.findComponent(j, column);
        overlaps.set(k, j, components[j] + (j === k ? RIDGE : 0), -components[half + j]);
      }
      for (const to of generators[k].to) column[to] = column[column.length / 2 + to] = 0;
    }
    if (!overlaps.factorise()) throw new NumericalError("The gauge directions of the tensors are not finite.");
  }

  /** v ← P·v */
  project(v: Float64Array): void {
    const { components } = this;
    const [count, half] = [this.generators.length, components.length / 2];
    for (let k = 0; k < count; k++) this.findComponent(k, v);
    this.overlaps.substitute(components);
    for (let k = 0; k < count; k++) this.addColumn(k, -components[k], -components[half + k], v);
  }

  /** S ← PSP + lift·(1 − P), which is P(S − lift)P + lift. The lift keeps the matrix regular without any shift. */
  projectMatrix(s: SplitMatrix, lift: number): void {
    const { data, rows, stride } = s;
    for (let i = 0; i < rows; i++) {
      data[2 * i * stride + i] -= lift;
      data[(2 * i + 1) * stride + i] = 0;
      // Row i becomes column i.
      for (let j = i + 1; j < rows; j++) {
        data[2 * j * stride + i] = data[2 * i * stride + j];
        data[(2 * j + 1) * stride + i] = data[(2 * i + 1) * stride + j];
        data[(2 * i + 1) * stride + j] *= -1;
      }
      this.project(rowOf(s, i));
    }
    for (let i = 0; i < rows; i++) {
      // The columns of PS become those of SP.
      for (let j = i; j < rows; j++) {
        const [upper, lower] = [2 * i * stride + j, 2 * j * stride + i];
        const [re, im] = [data[upper], data[upper + stride]];
        data[upper] = data[lower];
        data[upper + stride] = -data[lower + stride];
        data[lower] = re;
        data[lower + stride] = -im;
      }
      const row = rowOf(s, i);
      this.project(row);
      for (let j = i; j < rows; j++) row[stride + j] *= -1;
      row[i] += lift;
      row[stride + i] = 0;
    }
  }

  /** components[k] ← (column k)†·v */
  private findComponent(k: number, v: Float64Array): void {
    const { theta, components } = this;
    const { to, from, factors } = this.generators[k];
    const half = v.length >> 1;
    let re = 0;
    let im = 0;
    for (let at = 0; at < to.length; at++) {
      const a = factors[at] * theta[2 * from[at]];
      const b = factors[at] * theta[2 * from[at] + 1];
      re += a * v[to[at]] + b * v[half + to[at]];
      im += a * v[half + to[at]] - b * v[to[at]];
    }
    components[k] = this.scales[k] * re;
    components[(components.length >> 1) + k] = this.scales[k] * im;
  }

  /** v += (re + i·im)·(column k) */
  private addColumn(k: number, re: number, im: number, v: Float64Array): void {
    const { theta } = this;
    const { to, from, factors } = this.generators[k];
    const half = v.length >> 1;
    const scale = this.scales[k];
    for (let at = 0; at < to.length; at++) {
      const a = scale * factors[at] * theta[2 * from[at]];
      const b = scale * factors[at] * theta[2 * from[at] + 1];
      v[to[at]] += re * a - im * b;
      v[half + to[at]] += re * b + im * a;
    }
  }
}
