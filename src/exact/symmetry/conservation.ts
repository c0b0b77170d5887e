/** Refuses a symmetry that the Hamiltonian lacks. */
import { type Complex, distance, magnitude, scale } from "../../complex.js";
import { RequestError } from "../../errors.js";
import { asTerm, type NormalTerm, normalOrder, siteOf, termKey } from "../../lattice/normal-order.js";
import { largestCoefficient, totalSz } from "../../lattice/terms.js";
import type { UnitTerm } from "../units.js";
import type { Layout } from "./layout.js";
import { excitationTerms } from "./moves.js";

/** Coefficients must agree to this, relative to their size or to a hundredth of the largest. */
const TOLERANCE = 1e-12;

interface Breach {
  readonly term: NormalTerm;
  readonly image: NormalTerm;
  /** The coefficient that the image has in the Hamiltonian. */
  readonly found: Complex;
}

const times = (terms: readonly NormalTerm[], factor: number) =>
  terms.map((term) => ({ ...term, value: scale(term.value, factor) }));

/** H − gHg⁻¹ in its unique form. At Sz = 0 a uniform field does nothing, so that is left out. */
function difference(layout: Layout, terms: readonly NormalTerm[], images: readonly NormalTerm[]): UnitTerm[] {
  const { twoS, sector } = layout.space;
  const both = [...terms, ...times(images, -1)];
  const whole = excitationTerms(layout, both);
  if (sector.twoSz !== 0) return [...whole.values()];
  const sz = normalOrder(twoS, totalSz(twoS));
  const [[key, { value }]] = [...excitationTerms(layout, sz)].filter(([, { factors }]) => factors.length > 0);
  const field = (whole.get(key)?.value[0] ?? 0) / value[0];
  return [...excitationTerms(layout, [...both, ...times(sz, -field)]).values()];
}

function findBreach(layout: Layout, terms: readonly NormalTerm[], element: number): Breach | undefined {
  const values = new Map(terms.map(({ create, annihilate, value }) => [termKey(create, annihilate), value]));
  const largest = largestCoefficient(terms);
  const images = terms.map((term) => layout.imageOfTerm(element, term));
  const breaches = images
    .map((image, at): Breach => ({
      term: terms[at],
      image,
      found: values.get(termKey(image.create, image.annihilate)) ?? [0, 0],
    }))
    .filter(({ image, found }) => distance(image.value, found) > TOLERANCE * Math.max(magnitude(found), largest / 100));
  if (breaches.length === 0) return undefined;

  // A spin's projectors add up to one, so terms that differ may still be the same operator.
  const left = difference(layout, terms, images).filter(({ value }) => magnitude(value) > TOLERANCE * largest);
  if (left.length === 0) return undefined;
  const longest = left.reduce((best, term) => (term.factors.length > best.factors.length ? term : best));
  const sites = longest.factors.map(({ position }) => layout.units[position].site);
  const actsThere = ({ create, annihilate }: NormalTerm) =>
    sites.every((site) => [...create, ...annihilate].some((mode) => siteOf(mode) === site));
  return breaches.find(({ term, image }) => actsThere(term) || actsThere(image)) ?? breaches[0];
}

function describeValue(value: Complex): string {
  const [re, im] = value.map((part) => (Math.abs(part) > 1e-14 * magnitude(value) ? Number(part.toPrecision(13)) : 0));
  return im === 0 ? String(re) : `${re}${im < 0 ? "" : "+"}${im}i`;
}

function describeBreach(layout: Layout, { term, image, found }: Breach): string {
  const [from, to, actual] = [term, image, { ...image, value: found }].map((each) => asTerm(layout.gauged(each, -1)));
  const [source, target] = [from, to].map(({ indices }) => `[${indices.join(" ")}]`);
  return `takes the term ${source} with coefficient ${describeValue(from.value)} to ${target}, whose coefficient is ${describeValue(actual.value)} instead of ${describeValue(to.value)}.`;
}

/** @param terms In the periodic gauge. */
export function requireConserved(layout: Layout, terms: readonly NormalTerm[]): void {
  const { cells, steps } = layout.translations;
  steps.forEach((step, axis) => {
    const breach = step === 0 ? undefined : findBreach(layout, terms, step);
    if (!breach) return;
    const direction = steps.length > 1 ? `axis ${axis + 1}` : `the ring of ${cells} cells`;
    const advice = "If the lattice is not as assumed, give its --supercell, --site-order or --twist.";
    throw new RequestError(
      `The Hamiltonian does not conserve momentum: a step along ${direction} ${describeBreach(layout, breach)} ${advice}`,
    );
  });
  const breach = layout.inverts ? findBreach(layout, terms, cells) : undefined;
  if (breach)
    throw new RequestError(`The Hamiltonian does not conserve spin inversion, which ${describeBreach(layout, breach)}`);
}
