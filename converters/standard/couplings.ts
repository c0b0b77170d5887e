/** The terms that Standard-mode keywords put on a built-in lattice. */
import { range } from "../../src/arrays.js";
import { type Complex, magnitude, multiply, scale } from "../../src/complex.js";
import type { Position } from "../../src/errors.js";
import type { SpaceKind } from "../../src/lattice/space.js";
import { mapMatrix } from "../../src/lattice/supercell.js";
import * as operators from "../../src/lattice/terms.js";
import type { Matrix3, Term, Vector3 } from "../../src/lattice/terms.js";
import { sourced, type SourcedTerm } from "../expert/assemble.js";
import type { Geometry, Link } from "./geometry.js";
import type { Keywords } from "./keywords.js";

/** −t c†(j) c(i) + h.c., with the displacement from i to j that a laser couples to. */
export interface Hop {
  readonly i: number;
  readonly j: number;
  readonly t: Complex;
  readonly displacement: Vector3;
  readonly at: Position;
}

/** A Standard-mode Hamiltonian while it is collected. The hopping stays apart, because a laser acts on it. */
export class Couplings {
  readonly hops: Hop[] = [];
  readonly terms: SourcedTerm[] = [];
  /** The same terms, by bond or on-site coupling. */
  readonly groups: (readonly Term[])[] = [];
  /** Kondo models put their local spins first, so the lattice's electrons start here. */
  readonly firstSite: number;

  constructor(
    readonly keywords: Keywords,
    readonly geometry: Geometry,
    readonly kind: SpaceKind,
    readonly twoS: Uint8Array,
  ) {
    this.firstSite = kind === "kondo" ? geometry.sites : 0;
  }

  add(at: Position, terms: readonly Term[]): void {
    this.groups.push(terms);
    for (const term of sourced(at, terms)) this.terms.push(term);
  }

  addHop(at: Position, { i, j, twist, displacement }: Link, t: Complex): void {
    this.hops.push({ i: i + this.firstSite, j: j + this.firstSite, t: multiply(t, twist), displacement, at });
  }

  addSpinBond(at: Position, { i, j }: Link, coupling: Matrix3): void {
    if (i === j) {
      const message = `the cell is so narrow that a site is bonded to itself. All of S·S is kept here; ${this.keywords.code} would lose its transverse part.`;
      this.keywords.warnings.add(at, message, "self-bond");
    }
    // The components of one spin do not commute, so only the symmetric part of its coupling to itself is Hermitian.
    const hermitian = i === j ? mapMatrix((a, b) => (coupling[a][b] + coupling[b][a]) / 2) : coupling;
    this.add(at, operators.spinCoupling(this.twoS, i, j, hermitian));
  }

  /** Adds value · operator(site) on the sites given, for the keyword's value. */
  addOnSites(key: string, sites: readonly number[], operator: (site: number) => Term[], sign = 1): void {
    const value = this.keywords.real(key) ?? 0;
    if (value !== 0) this.add(this.keywords.at(key), operators.scaled(sites.flatMap(operator), sign * value));
  }

  latticeSites(): number[] {
    return range(this.geometry.sites).map((site) => site + this.firstSite);
  }
}

export const hopTerms = (hops: readonly Hop[]): SourcedTerm[] =>
  hops.flatMap(({ i, j, t, at }) => sourced(at, operators.hopping(j, i, scale(t, -1))));

const firstSet = (keywords: Keywords, keys: readonly string[]): Position =>
  keywords.at(keys.find((key) => keywords.has(key)) ?? "");

/** The tensor that keys such as J0, J0x and J0xy set, or undefined if it is zero. */
function spinTensor(keywords: Keywords, stems: readonly string[]): { tensor: Matrix3; at: Position } | undefined {
  const keysFor = (a: number, b: number) =>
    a === b ? stems.flatMap((stem) => [stem, stem + "xyz"[a]]) : stems.map((stem) => stem + "xyz"[a] + "xyz"[b]);
  const tensor = mapMatrix((a, b) => keywords.real(...keysFor(a, b)) ?? 0);
  const keys = tensor.flatMap((row, a) => row.flatMap((value, b) => (value === 0 ? [] : keysFor(a, b))));
  return keys.length > 0 ? { tensor, at: firstSet(keywords, keys) } : undefined;
}

/** The chemical potential and the magnetic field, which Wannier90 lattices take too. */
export function addFields(couplings: Couplings): void {
  const { twoS } = couplings;
  if (couplings.kind !== "spin") couplings.addOnSites("mu", couplings.latticeSites(), operators.density, -1);
  ["Gamma", "Gamma_y", "h"].forEach((key, axis) => {
    couplings.addOnSites(key, range(twoS.length), (site) => operators.spinComponents(site, twoS[site])[axis], -1);
    const { keywords, geometry } = couplings;
    if (couplings.kind === "kondo" && geometry.lattice.name === "fcc" && keywords.real(key)) {
      keywords.warnings.add(
        keywords.at(key),
        `${key} acts on all sites here; on this lattice ${keywords.code} would leave out the local spins.`,
      );
    }
  });
}

function addOnSiteTerms(couplings: Couplings): void {
  const { keywords, geometry, kind, twoS } = couplings;
  const sites = couplings.latticeSites();
  const sz = (site: number) => operators.spinComponents(site, twoS[site])[2];
  if (kind === "spin") couplings.addOnSites("D", sites, (site) => operators.product(sz(site), sz(site)));
  else couplings.addOnSites("U", sites, operators.doublon);

  const kondo = kind === "kondo" ? spinTensor(keywords, ["J"]) : undefined;
  if (!kondo) return;
  for (const site of sites)
    couplings.add(kondo.at, operators.spinCoupling(twoS, site, site - geometry.sites, kondo.tensor));
  if (geometry.lattice.name === "pyrochlore") {
    const message = `each local spin is coupled to its own site here; ${keywords.code} would couple all four of a cell to one site.`;
    keywords.warnings.add(kondo.at, message);
  }
}

export function addLatticeTerms(couplings: Couplings): void {
  const { keywords, geometry, firstSite } = couplings;
  addOnSiteTerms(couplings);
  for (const [suffix, bonds] of Object.entries(geometry.lattice.bonds)) {
    const suffixes = [suffix, ...(geometry.lattice.simplified?.(suffix) ?? [suffix.replace(/\d/, "")])];
    const [tKeys, vKeys, jKeys] = ["t", "V", "J"].map((letter) => suffixes.map((ending) => letter + ending));
    const links = () => bonds.flatMap((bond) => geometry.links(bond));
    if (couplings.kind === "spin") {
      const exchange = spinTensor(keywords, jKeys);
      if (exchange) for (const link of links()) couplings.addSpinBond(exchange.at, link, exchange.tensor);
      continue;
    }
    const [t, V] = [keywords.complex(...tKeys) ?? ([0, 0] as const), keywords.real(...vKeys) ?? 0];
    for (const link of magnitude(t) > 0 ? links() : []) couplings.addHop(firstSet(keywords, tKeys), link, t);
    for (const { i, j } of V !== 0 ? links() : []) {
      const pair = operators.product(operators.density(i + firstSite), operators.density(j + firstSite));
      couplings.add(firstSet(keywords, vKeys), operators.scaled(pair, V));
    }
  }
}
