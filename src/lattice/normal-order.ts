/**
 * The canonical form of an operator sum. A local spin S is treated as one fermion with 2S + 1 flavours, so the same
 * anticommutation rules serve electrons and spins.
 */
import { entry } from "../arrays.js";
import { type Complex, conjugate, distance, magnitude } from "../complex.js";
import { type LatticeSpace, MAX_TWO_S, twoM } from "./space.js";
import type { Term } from "./terms.js";

/** value · c†(p₁) c†(p₂) … c(r₂) c(r₁), with the modes p = `create` and r = `annihilate` ascending. */
export interface NormalTerm {
  readonly create: readonly number[];
  readonly annihilate: readonly number[];
  readonly value: Complex;
  /** The position, in the original sum, of the first term that contributed. */
  readonly origin: number;
}

const MODES_PER_SITE = MAX_TWO_S + 1;
export const modeOf = (site: number, sigma: number): number => site * MODES_PER_SITE + sigma;
export const siteOf = (mode: number): number => Math.floor(mode / MODES_PER_SITE);
export const sigmaOf = (mode: number): number => mode % MODES_PER_SITE;

/** A sum this small, relative to its largest addend, is rounding left by a cancellation. */
const CANCELLATION = 1e-14;
const HERMITIAN_TOLERANCE = 1e-12;

interface Monomial {
  readonly create: readonly number[];
  readonly annihilate: readonly number[];
  readonly sign: number;
}

const parity = (swaps: number): number => (swaps & 1 ? -1 : 1);
const countBelow = (modes: readonly number[], mode: number): number => modes.filter((other) => other < mode).length;

function timesCreator({ create, annihilate, sign }: Monomial, mode: number): Monomial[] {
  const result: Monomial[] = [];
  const partner = annihilate.indexOf(mode);
  if (partner >= 0) result.push({ create, annihilate: annihilate.toSpliced(partner, 1), sign: sign * parity(partner) });
  if (!create.includes(mode)) {
    const at = countBelow(create, mode);
    const swaps = annihilate.length + create.length - at;
    result.push({ create: create.toSpliced(at, 0, mode), annihilate, sign: sign * parity(swaps) });
  }
  return result;
}

function timesAnnihilator({ create, annihilate, sign }: Monomial, mode: number): Monomial[] {
  if (annihilate.includes(mode)) return [];
  const at = countBelow(annihilate, mode);
  return [{ create, annihilate: annihilate.toSpliced(at, 0, mode), sign: sign * parity(at) }];
}

function expand(indices: readonly number[]): Monomial[] {
  let monomials: Monomial[] = [{ create: [], annihilate: [], sign: 1 }];
  for (let at = 0; at < indices.length; at += 2) {
    const mode = modeOf(indices[at], indices[at + 1]);
    const times = at % 4 === 0 ? timesCreator : timesAnnihilator;
    monomials = monomials.flatMap((monomial) => times(monomial, mode));
  }
  return monomials;
}

const localSites = (twoS: Uint8Array, modes: readonly number[]) => modes.map(siteOf).filter((site) => twoS[site] > 0);
const hasRepeat = (sorted: readonly number[]) => sorted.some((value, at) => value === sorted[at + 1]);

export const termKey = (create: readonly number[], annihilate: readonly number[]): string =>
  `${create.join()};${annihilate.join()}`;

/** Normal-orders and merges the terms, dropping those that vanish on singly occupied local spins. */
export function normalOrder(twoS: Uint8Array, terms: Iterable<Term>): NormalTerm[] {
  const sums = new Map<string, Omit<NormalTerm, "value"> & { value: [number, number]; largest: number }>();
  let origin = 0;
  for (const { indices, value } of terms) {
    for (const { create, annihilate, sign } of expand(indices)) {
      if (hasRepeat(localSites(twoS, annihilate)) || hasRepeat(localSites(twoS, create))) continue;
      const total = entry(sums, termKey(create, annihilate), () => {
        return { create, annihilate, origin, value: [0, 0] as [number, number], largest: 0 };
      });
      total.value[0] += sign * value[0];
      total.value[1] += sign * value[1];
      total.largest = Math.max(total.largest, magnitude(value));
    }
    origin++;
  }
  return [...sums.values()].flatMap(({ largest, value, ...rest }) => {
    const [re, im] = value.map((part) => (Math.abs(part) > CANCELLATION * largest ? part : 0));
    return re === 0 && im === 0 ? [] : [{ ...rest, value: [re, im] as const }];
  });
}

/** Whether the term leaves every local spin with exactly one particle. */
export function keepsLocalSpins(twoS: Uint8Array, { create, annihilate }: NormalTerm): boolean {
  return localSites(twoS, create).join() === localSites(twoS, annihilate).join();
}

export function twoSzChange(twoS: Uint8Array, { create, annihilate }: NormalTerm): number {
  const total = (modes: readonly number[]) => modes.reduce((m, mode) => m + twoM(twoS[siteOf(mode)], sigmaOf(mode)), 0);
  return total(create) - total(annihilate);
}

export function staysInSector({ twoS, sector }: LatticeSpace, normal: NormalTerm): boolean {
  return keepsLocalSpins(twoS, normal) && (sector.twoSz === undefined || twoSzChange(twoS, normal) === 0);
}

/** The first term whose adjoint is missing from the sum or has another coefficient, with the coefficient found. */
export function findUnpaired(terms: readonly NormalTerm[]): { term: NormalTerm; partner: Complex } | undefined {
  const values = new Map(terms.map(({ create, annihilate, value }) => [termKey(create, annihilate), value]));
  for (const term of terms) {
    const partner = values.get(termKey(term.annihilate, term.create)) ?? [0, 0];
    const tolerance = HERMITIAN_TOLERANCE * Math.max(1, magnitude(partner));
    if (distance(conjugate(term.value), partner) > tolerance) return { term, partner };
  }
  return undefined;
}

/** The indices of c†(p₁) c(r₁) c†(p₂) c(r₂) …, which equals the normal-ordered product if no r equals a later p. */
function pairedIndices(create: readonly number[], annihilate: readonly number[]): number[] {
  return create.flatMap((p, at) => [siteOf(p), sigmaOf(p), siteOf(annihilate[at]), sigmaOf(annihilate[at])]);
}

/** A one- or two-body normal term as a product of pairs that needs no contraction term. */
export function asTerm({ create, annihilate, value }: NormalTerm): Term {
  const contracts = create.length === 2 && annihilate[0] === create[1];
  return {
    indices: contracts
      ? pairedIndices(create.toReversed(), annihilate.toReversed())
      : pairedIndices(create, annihilate),
    value,
  };
}
