/** Where an optimisation of a network starts, and what it varies. */
import { range } from "../../arrays.js";
import type { Random } from "../../random.js";
import type { LatticeWavefunction } from "../lattice-wavefunction.js";
import {
  blocksOf,
  layoutOf,
  type NetworkForm,
  networkSize,
  type NetworkSpec,
  SITE_STATES,
  sizeOf,
  snake,
} from "./layout.js";

export interface NetworkValues {
  readonly form: NetworkForm;
  /** As (re, im) pairs. */
  readonly values: Float64Array;
}

/** The constant 1, at bond dimension 1. */
export function unitNetwork(given: NetworkForm): NetworkValues {
  const form = { ...given, bondDimension: 1 };
  return { form, values: new Float64Array(2 * networkSize(form)).map((_, at) => 1 - (at % 2)) };
}

/**
 * Exactly the same function at a larger bond dimension. The new bond states are fed with random numbers, but nothing
 * reads them yet: the matrices of an MPS are block triangular, and a tree's old outputs ignore its new inputs.
 * So the energy has a slope along the zeros, where padding with zeros alone would be a saddle point.
 */
export function grown({ form, values }: NetworkValues, d: number, random: Random): Float64Array {
  const old = form.bondDimension;
  const before = blocksOf(form);
  const result: number[] = [];
  let start = 0;
  blocksOf({ ...form, bondDimension: d }).forEach((block, k) => {
    const oldShape = before[k].shape;
    for (let element = 0; element < sizeOf(block); element++) {
      const index = digits(element, block.shape);
      if (index.every((i, axis) => i < oldShape[axis])) {
        const at = 2 * (start + index.reduce((place, i, axis) => place * oldShape[axis] + i, 0));
        result.push(values[at], values[at + 1]);
        continue;
      }
      const last = index[index.length - 1];
      let size = 0;
      if (block.name === "Mps" && index[2] >= old && last < index[2]) size = 1 / Math.sqrt(index[2]);
      if (block.name === "TreeLeaves") size = 1;
      if (block.name === "TreeNodes" && last >= old) size = 2 / d;
      result.push(size && size * random.symmetric(), 0);
    }
    start += sizeOf(before[k]);
  });
  return Float64Array.from(result);
}

function digits(place: number, shape: readonly number[]): number[] {
  const index = [...shape];
  for (let axis = shape.length - 1; axis >= 0; place = Math.floor(place / shape[axis--]))
    index[axis] = place % shape[axis];
  return index;
}

/** The shortest shift along the MPS under which the pairs and the Jastrow factor keep their parameters. */
export function periodOf(
  { pairs, jastrow }: Pick<LatticeWavefunction, "pairs" | "jastrow">,
  shape: NetworkForm["shape"],
): number {
  const order = snake(shape);
  const sites = order.length;
  const repeats = (period: number) => {
    const images = new Int32Array(2 * sites);
    order.forEach((site, at) => (images[site + sites] = sites + (images[site] = order[(at + period) % sites])));
    const keeps = (table: Int32Array, isTriangle = false) => {
      const side = Math.sqrt(table.length);
      const read = (k: number, l: number) => table[isTriangle && k > l ? l * side + k : k * side + l];
      return range(side).every((k) => range(side).every((l) => read(k, l) === read(images[k], images[l])));
    };
    return (!pairs || keeps(pairs.parameter, pairs.general)) && (!jastrow || keeps(jastrow.parameter));
  };
  return range(sites).find((period) => period > 0 && sites % period === 0 && repeats(period)) ?? sites;
}

/** All parameters of the network but those for an empty or doubly occupied local spin. */
export function reachableParameters(spec: NetworkSpec, twoS: Uint8Array): number[] {
  const { leaves, offsets, width } = layoutOf(spec);
  const shape = leaves[0].map(() => SITE_STATES);
  const rows = SITE_STATES ** shape.length;
  const isUsed = new Uint8Array(networkSize(spec)).fill(1, spec.period * rows * width);
  leaves.forEach((sites, leaf) => {
    for (let row = 0; row < rows; row++) {
      const states = digits(row, shape);
      const occurs = (images: Int32Array) => states.every((q, k) => q === 1 || q === 2 || twoS[images[sites[k]]] === 0);
      const start = offsets[leaf] + row * width;
      if (spec.translations.some(occurs)) isUsed.fill(1, start, start + width);
    }
  });
  return range(isUsed.length).flatMap((k) => (isUsed[k] ? [spec.first + k] : []));
}
