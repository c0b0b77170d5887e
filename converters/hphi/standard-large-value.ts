import { entry, sum } from "../../src/arrays.js";
import { magnitude } from "../../src/complex.js";
import { modelOf } from "../../src/lattice/model.js";
import { normalOrder } from "../../src/lattice/normal-order.js";
import type { Term } from "../../src/lattice/terms.js";
import type { Couplings } from "../standard/couplings.js";
import { largeValue } from "./write.js";

const sitesOf = ({ indices }: Term) => indices.filter((_, at) => at % 2 === 0);
const sizeOf = (terms: readonly Pick<Term, "value">[]) => sum(terms.map(({ value }) => magnitude(value)));

/** Σ|coefficient| over the rows that one bond or one on-site coupling becomes. */
function rowSizes(twoS: Uint8Array, terms: readonly Term[]): number {
  const sites = [...new Set(terms.flatMap(sitesOf))];
  const onOneSpin = terms.every((term) => sitesOf(term).every((site) => site === term.indices[0] && twoS[site] > 0));
  // Products on one spin are not multiplied out. Those of a spin ½ become Hund and CoulombInter rows.
  if (onOneSpin) return sizeOf(terms) * (twoS[sites[0]] === 1 ? 1.25 : 1);
  const places = new Map(sites.map((site, place) => [site, place]));
  const own = Uint8Array.from(sites, (site) => twoS[site]);
  const moved = terms.map(({ indices, value }) => ({
    indices: indices.map((index, at) => (at % 2 ? index : (places.get(index) ?? 0))),
    value,
  }));
  return largeValue(modelOf({ twoS: own, sector: {} }, normalOrder(own, moved))) * sites.length;
}

/**
 * Standard mode's default LargeValue, which sets TPQ's temperatures and a spectrum's window. It is Σ|coefficient| per
 * site before bonds that coincide are merged, and before terms that leave the sector are dropped.
 */
export function standardLargeValue({ twoS, groups, hops }: Couplings, withHopping: boolean): number {
  const isField = (terms: readonly Term[]) => terms.every(({ indices }) => indices.length === 4);
  // The fields on a site share their rows, except for the two transverse ones on electrons.
  const fields = new Map<boolean, Term[]>();
  for (const term of groups.filter(isField).flat())
    entry(fields, twoS[term.indices[0]] === 0 && term.value[1] !== 0, () => []).push(term);
  const sizes = [
    ...(withHopping ? hops : []).map(({ t }) => 4 * magnitude(t)),
    ...[...fields.values()].map((terms) => sizeOf(normalOrder(twoS, terms))),
    ...groups.filter((terms) => !isField(terms)).map((terms) => rowSizes(twoS, terms)),
  ];
  // Rounding must not take a whole number below itself: OmegaIm's default truncates it.
  return Number((sum(sizes) / twoS.length).toPrecision(14));
}
