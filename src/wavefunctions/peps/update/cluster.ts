/**
 * The cut of a bond that is best for a cluster around it. The double layer of the cluster is contracted exactly, with
 * the weights λ on the bonds that leave it, and gives the metric for a least-squares fit (Lubasch, Cirac and Bañuls,
 * Phys. Rev. B 90, 064425).
 */
import { range } from "../../../arrays.js";
import { solvePositive } from "../../../linalg/graded/factor.js";
import {
  adjoint,
  contract,
  doubled,
  type Graded,
  hasLeg,
  namesOf,
  permuted,
  primed,
  renamed,
  sizeOf,
  ungraded,
  weighted,
} from "../../../linalg/graded/tensor.js";
import type { PepsSpec } from "../spec.js";
import { bondName, neighboursOf, type WeightedPeps, withWeights } from "./state.js";

/** The legs that join the isometries of the two sites to what is left of them. */
export const ENDS = ["first", "second"] as const;

/** This much of the simple update's metric fixes the directions that the cluster does not see. */
const RIDGE = 1e-6;
const FITS = 3;

/** The sites around the bond i < j. A cluster that cannot be centred leans to the side `lean`, 0 or 1. */
export function clusterSites(
  { width, height }: PepsSpec,
  [i, j]: readonly number[],
  [along, across]: readonly number[],
  lean: number,
): number[] {
  const span = (first: number, own: number, wanted: number, length: number) => {
    const size = Math.min(wanted, length);
    const start = Math.max(0, Math.min(length - size, first - ((size - own + lean) >> 1)));
    return range(size).map((k) => start + k);
  };
  const [x, y] = [i % width, Math.floor(i / width)];
  const [xs, ys] =
    j === i + width
      ? [span(x, 1, across, width), span(y, 2, along, height)]
      : [span(x, 2, along, width), span(y, 1, across, height)];
  return ys.flatMap((row) => xs.map((column) => column + width * row));
}

/** Always joins the two neighbours whose product is smallest. */
function contractAll(tensors: readonly Graded[]): Graded {
  if (tensors.length === 1) return tensors[0];
  const pairs = tensors.flatMap((a, k) =>
    tensors.slice(0, k).map((b) => {
      const shared = a.legs.filter(({ name }) => hasLeg(b, name));
      return { a, b, apart: Number(shared.length === 0), size: (a.data.length * b.data.length) / sizeOf(shared) ** 2 };
    }),
  );
  const [{ a, b }] = pairs.sort((p, q) => p.apart - q.apart || p.size - q.size);
  return contractAll([...tensors.filter((tensor) => tensor !== a && tensor !== b), contract(a, b)]);
}

/**
 * The positive matrix N[first′, second′, first, second] that gives the cluster's norm from the entries of a pair
 * tensor with the legs (first, …, second).
 */
export function metricOf(
  state: WeightedPeps,
  sites: readonly number[],
  pair: readonly number[],
  isometries: readonly Graded[],
): Graded {
  const layers = sites.map((site) => {
    const end = pair.indexOf(site);
    const inner = neighboursOf(state.spec, site).flatMap((other) =>
      other !== undefined && sites.includes(other) && !(end >= 0 && pair.includes(other))
        ? [bondName(site, other)]
        : [],
    );
    const own = inner.reduce(
      (t, bond) => withWeights(state, t, bond, -0.5),
      end < 0 ? state.tensors[site] : isometries[end],
    );
    return doubled(own, end < 0 ? inner : [...inner, ENDS[end]]);
  });
  const [first, second] = ENDS;
  let metric = permuted(contractAll(layers), [primed(second), primed(first), first, second]);
  // That order acts on the legs (second, first, …), and `second` gets there past legs of its own total parity.
  const signs = metric.legs[0].parities.map((parity) => 1 - 2 * parity);
  metric = weighted(weighted(metric, second, signs), primed(second), signs);
  const { legs, data } = permuted(ungraded(metric), [primed(first), primed(second), first, second]);
  const size = sizeOf(legs.slice(2));
  const largest = Math.max(...range(size).map((k) => data[2 * k * (size + 1)]));
  for (let at = 0; at < data.length; at++) data[at] /= largest;
  for (let k = 0; k < size; k++) data[2 * k * (size + 1)] += RIDGE;
  return { legs, data };
}

/** The product over the leg `bond` that is nearest to `pair` in the metric, by alternating least squares from `right`. */
export function fitted(pair: Graded, right: Graded, bond: string, metric: Graded): Graded {
  const target = contract(metric, ungraded(pair));
  const solveOther = (fixed: Graded, fixedEnd: string, end: string) => {
    const bra = renamed(adjoint(fixed), (name) => (name === bond || name === fixedEnd ? primed(name) : name));
    const matrix = contract(metric, contract(bra, fixed));
    return solvePositive(matrix, [primed(end), primed(bond)], [end, bond], contract(bra, target));
  };
  let [a, b] = [pair, ungraded(right)];
  for (let fit = 0; fit < FITS; fit++) {
    a = solveOther(b, ENDS[1], ENDS[0]);
    b = solveOther(a, ENDS[0], ENDS[1]);
  }
  return { legs: pair.legs, data: permuted(contract(a, b), namesOf(pair.legs)).data };
}
