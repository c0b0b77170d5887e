/** What a tangent space can use of a PEPS: which log-derivatives are zero, and which changes leave the state as it is. */
import { range } from "../../arrays.js";
import type { Sector } from "../../lattice/space.js";
import type { SliceLayout } from "../../montecarlo/batch.js";
import { indicesAt, legsOf, type PepsSpec, siteCount, type Slice, slicesOf } from "../../wavefunctions/peps/spec.js";

/** The change δθ[to] = factor·θ[from] of some tensors, which multiplies all amplitudes of the sector alike. */
export interface Generator {
  readonly sites: readonly number[];
  readonly to: Int32Array;
  readonly from: Int32Array;
  readonly factors: Int8Array;
}

export interface TangentStructure {
  readonly parameters: number;
  readonly layout: SliceLayout;
  /** The dimension of the generators' span, for tensors of full rank. */
  readonly nullCount: number;
  /** At most this much memory holds the generators and their overlaps. */
  readonly gaugeBytes: number;
  /** They need not be independent. Those that share a site are close in the list, or at its end. */
  generators(): Generator[];
}

type Entry = readonly [to: number, from: number, factor: number];

const generatorOf = (sites: readonly number[], entries: readonly Entry[]): Generator => ({
  sites,
  to: Int32Array.from(entries, (entry) => entry[0]),
  from: Int32Array.from(entries, (entry) => entry[1]),
  factors: Int8Array.from(entries, (entry) => entry[2]),
});

/** By physical index: the values whose sum over the sites is fixed. The first gives the overall scale. */
function chargesOf({ patterns, fermionic }: PepsSpec, { electrons, twoSz }: Sector): number[][] {
  const charges = [patterns.map(() => 1)];
  if (fermionic && electrons !== undefined) charges.push(patterns.map((own) => (own & 1) + (own >> 1)));
  const hasBothSpins = patterns.includes(1) && patterns.includes(2);
  if (hasBothSpins && twoSz !== undefined) charges.push(patterns.map((own) => (own & 1) - (own >> 1)));
  return charges;
}

/** For each index of a leg, the parameters that have it. Indices of equal parity list the other legs in the same order. */
function parametersByIndex(spec: PepsSpec, slices: readonly Slice[], site: number, leg: number): number[][] {
  const legs = legsOf(spec, site);
  const lists = range(spec.bond).map((): number[] => []);
  for (const { first, places } of slices)
    for (const [k, place] of places.entries()) lists[indicesAt(legs, place)[leg]].push(first + k);
  return lists;
}

/** A matrix unit on one end of a bond, less its transpose on the other. Swap gates commute with those that keep parity. */
function bondGenerators(spec: PepsSpec, slices: readonly Slice[][], units: readonly number[][]): Generator[] {
  return range(siteCount(spec)).flatMap((site) => {
    const bonds = [
      { other: site + 1, leg: 1, inside: (site + 1) % spec.width > 0 },
      { other: site + spec.width, leg: 3, inside: site + spec.width < siteCount(spec) },
    ].filter(({ inside }) => inside);
    return bonds.flatMap(({ other, leg }) => {
      const near = parametersByIndex(spec, slices[site], site, leg);
      const far = parametersByIndex(spec, slices[other], other, leg - 1);
      return units.map(([i, j]) =>
        generatorOf(
          [site, other],
          [...near[j].map((to, k): Entry => [to, near[i][k], 1]), ...far[i].map((to, k): Entry => [to, far[j][k], -1])],
        ),
      );
    });
  });
}

function chargeGenerator(slices: readonly Slice[][], charge: readonly number[]): Generator {
  const entries = slices.flatMap((own) =>
    own.flatMap(({ first, places }, p) => range(places.length).map((k): Entry => [first + k, first + k, charge[p]])),
  );
  return generatorOf(range(slices.length), entries);
}

/** @param sector That of the samples. */
export function pepsStructure(spec: PepsSpec, sector: Sector): TangentStructure {
  const { width, height, bond, fermionic } = spec;
  const slices = slicesOf(spec);
  const firsts = new Int32Array(siteCount(spec) * spec.patterns.length + 1);
  for (const [at, { first, places }] of slices.flat().entries()) firsts[at + 1] = first + places.length;
  const columns = new Int32Array(siteCount(spec) + 1);
  for (const [site, own] of slices.entries())
    columns[site + 1] = columns[site] + Math.max(...own.map(({ places }) => places.length));

  const parameters = firsts[firsts.length - 1];
  const charges = chargesOf(spec, sector);
  const units = range(bond)
    .flatMap((i) => range(bond).map((j) => [i, j]))
    .filter(([i, j]) => !fermionic || (i + j) % 2 === 0);
  const count = (2 * width * height - width - height) * units.length + charges.length;
  const band = Math.min(count, (2 * width + 2) * units.length + charges.length);
  return {
    parameters,
    layout: { states: spec.patterns.length, firsts, columns },
    // Around each plaquette the identities on the bonds cancel.
    nullCount: count - (width - 1) * (height - 1),
    gaugeBytes: 16 * count * band + 9 * (4 * bond + charges.length) * parameters,
    generators: () => [...bondGenerators(spec, slices, units), ...charges.map((own) => chargeGenerator(slices, own))],
  };
}
