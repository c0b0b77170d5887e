import { RequestError, requireInteger } from "../errors.js";
import { requireSpace } from "../lattice/model.js";
import type { LatticeSpace } from "../lattice/space.js";

/**
 * H = core + Σ h(p,q) c†(p,σ) c(q,σ) + ½ Σ (pq|rs) c†(p,σ) c†(r,τ) c(s,τ) c(q,σ), in real orthonormal orbitals that both
 * spins share. Plain data, so it can be cloned and sent to a worker.
 */
export interface Integrals {
  readonly orbitals: number;
  readonly sector: { readonly electrons: number; readonly twoSz: number };
  readonly coreEnergy: number;
  /** h(p,q) at p·orbitals + q. Symmetric. */
  readonly oneElectron: Float64Array;
  /** The chemists' (pq|rs) at pair(pair(p, q), pair(r, s)), where pair(a, b) = a(a + 1)/2 + b for a ≥ b. */
  readonly twoElectron: Float64Array;
}

export type OrbitalSpace = Pick<Integrals, "orbitals" | "sector">;

/** The two-electron integrals take orbitals⁴ bytes: 1.6 GB at this size. */
export const MAX_ORBITALS = 200;

export const pairCount = (count: number): number => (count * (count + 1)) / 2;

export const pairIndex = (a: number, b: number): number => (a > b ? pairCount(a) + b : pairCount(b) + a);

export const integralIndex = (p: number, q: number, r: number, s: number): number =>
  pairIndex(pairIndex(p, q), pairIndex(r, s));

export const isIntegrals = (value: unknown): value is Integrals => value instanceof Object && "twoElectron" in value;

/** One itinerant site for each orbital. */
export const spaceOf = ({ orbitals, sector }: OrbitalSpace): LatticeSpace => ({
  twoS: new Uint8Array(orbitals),
  sector: { ...sector },
});

function requireOrbitalSpace(space: OrbitalSpace): void {
  requireInteger("The number of orbitals", space.orbitals, 1, MAX_ORBITALS);
  requireInteger("electrons", space.sector.electrons, 0);
  requireInteger("twoSz", space.sector.twoSz, -space.orbitals, space.orbitals);
  requireSpace(spaceOf(space));
}

export function zeroIntegrals({ orbitals, sector }: OrbitalSpace): Integrals {
  requireOrbitalSpace({ orbitals, sector });
  const [oneElectron, twoElectron] = [orbitals ** 2, pairCount(pairCount(orbitals))].map((n) => new Float64Array(n));
  return { orbitals, sector, coreEnergy: 0, oneElectron, twoElectron };
}

const SYMMETRY_TOLERANCE = 1e-10;

/** For integrals that a caller made. */
export function requireIntegrals(integrals: Integrals): Integrals {
  requireOrbitalSpace(integrals);
  const { orbitals, oneElectron, coreEnergy } = integrals;
  const lengths = { oneElectron: orbitals ** 2, twoElectron: pairCount(pairCount(orbitals)) };
  for (const name of ["oneElectron", "twoElectron"] as const) {
    const values = integrals[name];
    if (values.length !== lengths[name])
      throw new RequestError(`${name} needs ${lengths[name]} numbers for ${orbitals} orbitals, not ${values.length}.`);
    if (!values.every(Number.isFinite)) throw new RequestError(`${name} holds a number that is not finite.`);
  }
  if (!Number.isFinite(coreEnergy)) throw new RequestError(`coreEnergy must be a finite number, not ${coreEnergy}.`);
  oneElectron.forEach((value, at) => {
    const [p, q] = [Math.floor(at / orbitals), at % orbitals];
    if (Math.abs(value - oneElectron[q * orbitals + p]) > SYMMETRY_TOLERANCE * Math.max(1, Math.abs(value)))
      throw new RequestError(`oneElectron is not symmetric: its elements (${p}, ${q}) and (${q}, ${p}) differ.`);
  });
  return integrals;
}

export interface Integral {
  readonly value: number;
  readonly p: number;
  readonly q: number;
  /** −1 for h(p,q), as is `s`. */
  readonly r: number;
  readonly s: number;
}

/** Each distinct integral that is not zero: (pq|rs) with p ≥ q, r ≥ s and pq ≥ rs, and then h(p,q) with p ≥ q. */
export function* nonZeroIntegrals({ orbitals, oneElectron, twoElectron }: Integrals): Generator<Integral> {
  let at = 0;
  for (let p = 0; p < orbitals; p++)
    for (let q = 0; q <= p; q++)
      for (let r = 0; r <= p; r++)
        for (let s = 0, last = r < p ? r : q; s <= last; s++, at++)
          if (twoElectron[at] !== 0) yield { value: twoElectron[at], p, q, r, s };
  for (let p = 0; p < orbitals; p++) {
    for (let q = 0; q <= p; q++) {
      const value = oneElectron[p * orbitals + q];
      if (value !== 0) yield { value, p, q, r: -1, s: -1 };
    }
  }
}

/** How many of the distinct one- and two-electron integrals are not zero. */
export function integralCounts({ orbitals, oneElectron, twoElectron }: Integrals): { one: number; two: number } {
  const one = oneElectron.filter((value, at) => value !== 0 && at % orbitals <= at / orbitals).length;
  let two = 0;
  for (let at = 0; at < twoElectron.length; at++) if (twoElectron[at] !== 0) two++;
  return { one, two };
}

/** Sets an integral, and with it those that symmetry makes equal. */
export function setIntegral({ orbitals, oneElectron, twoElectron }: Integrals, { value, p, q, r, s }: Integral): void {
  if (r >= 0) twoElectron[integralIndex(p, q, r, s)] = value;
  else oneElectron[p * orbitals + q] = oneElectron[q * orbitals + p] = value;
}
