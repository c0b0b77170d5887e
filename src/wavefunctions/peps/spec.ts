/**
 * The form of a PEPS on an open lattice, with site = x + width·y. A tensor has the axes (p, l, r, u, d): u joins y − 1.
 *
 * For fermions, index k of a bond has the parity k mod 2, and entries of odd total parity are zero. The state is
 * Π c† in the order of the sites, up before down, and the d leg of (x, y) carries (−1)^(d·particles in row y at x′ > x).
 */
import { range } from "../../arrays.js";
import { elementCount, newTensor, type Tensor } from "../../linalg/tensor.js";

export interface PepsSpec {
  readonly width: number;
  readonly height: number;
  /** D */
  readonly bond: number;
  /** For each physical index p, the occupied orbitals of a site: bit 0 is up, and bit 1 down. */
  readonly patterns: readonly number[];
  readonly fermionic: boolean;
  /** For an odd number of fermions, the last tensor is odd. */
  readonly odd: boolean;
}

export const siteCount = ({ width, height }: PepsSpec): number => width * height;

/** The lengths of l, r, u and d. */
export function legsOf({ width, height, bond }: PepsSpec, site: number): number[] {
  const [x, y] = [site % width, Math.floor(site / width)];
  return [x > 0, x < width - 1, y > 0, y < height - 1].map((inside) => (inside ? bond : 1));
}

export const parityOf = ({ fermionic, patterns }: PepsSpec, p: number): number =>
  fermionic ? (patterns[p] ^ (patterns[p] >> 1)) & 1 : 0;

/** (l, r, u, d) of a row-major place. */
export function indicesAt([, r, u, d]: readonly number[], at: number): number[] {
  return [Math.floor(at / (r * u * d)), Math.floor(at / (u * d)) % r, Math.floor(at / d) % u, at % d];
}

/** The entries of one tensor at one p that are parameters. */
export interface Slice {
  /** The number of the first. The others follow it. */
  readonly first: number;
  /** Their row-major places in (l, r, u, d). */
  readonly places: Int32Array;
}

/** By site, then p. Parameters are the tensors' entries in this order, without those that parity forbids. */
export function slicesOf(spec: PepsSpec): Slice[][] {
  let count = 0;
  return range(siteCount(spec)).map((site) => {
    const legs = legsOf(spec, site);
    const own = Number(spec.odd && site === siteCount(spec) - 1);
    return spec.patterns.map((_, p) => {
      const isEven = (at: number) => indicesAt(legs, at).reduce((a, b) => a + b, own + parityOf(spec, p)) % 2 === 0;
      const places = Int32Array.from(range(elementCount(legs)).filter((at) => !spec.fermionic || isEven(at)));
      count += places.length;
      return { first: count - places.length, places };
    });
  });
}

export const parameterCountOf = (spec: PepsSpec): number =>
  slicesOf(spec)
    .flat()
    .reduce((total, { places }) => total + places.length, 0);

/** Complex, with the shapes (p, l, r, u, d). */
export function tensorsOf(spec: PepsSpec, parameters: Float64Array): Tensor[] {
  return slicesOf(spec).map((slices, site) => {
    const legs = legsOf(spec, site);
    const tensor = newTensor([slices.length, ...legs], true);
    for (const [p, { first, places }] of slices.entries())
      for (const [k, place] of places.entries())
        tensor.data.set(
          parameters.subarray(2 * (first + k), 2 * (first + k + 1)),
          2 * (p * elementCount(legs) + place),
        );
    return tensor;
  });
}

/** Entries that parity forbids are dropped. */
export function parametersOf(spec: PepsSpec, tensors: readonly Tensor[]): Float64Array {
  const values = slicesOf(spec).flatMap((slices, site) => {
    const { data } = tensors[site];
    const size = data.length / slices.length;
    return slices.flatMap(({ places }, p) =>
      [...places].flatMap((at) => [data[p * size + 2 * at], data[p * size + 2 * at + 1]]),
    );
  });
  return Float64Array.from(values);
}
