import { range } from "../arrays.js";
import { type Complex, conjugate, magnitude, multiply, scale } from "../complex.js";
import { spinStates, twoM } from "./space.js";

/**
 * value · c†(i,σ) c(j,τ) c†(k,ρ) c(l,υ) …, for indices [i, σ, j, τ, k, ρ, l, υ, …].
 * On a local spin, c†(i,σ) c(i,τ) is |σ⟩⟨τ|.
 */
export interface Term {
  readonly indices: readonly number[];
  readonly value: Complex;
}

export type Vector3 = readonly [number, number, number];
export type Matrix3 = readonly [Vector3, Vector3, Vector3];

export const term = (indices: readonly number[], re: number, im = 0): Term => ({ indices, value: [re, im] });

export function adjoint({ indices, value }: Term): Term {
  const reversed = indices.map((_, at) => indices[indices.length - 2 - at + 2 * (at % 2)]);
  return { indices: reversed, value: conjugate(value) };
}

export const withAdjoint = (original: Term): Term[] => [original, adjoint(original)];

export const largestCoefficient = (terms: readonly Pick<Term, "value">[]): number =>
  terms.reduce((most, { value }) => Math.max(most, magnitude(value)), 0);

export function scaled(terms: readonly Term[], factor: number): Term[] {
  return factor === 0 ? [] : terms.map(({ indices, value }) => ({ indices, value: scale(value, factor) }));
}

export function product(left: readonly Term[], right: readonly Term[]): Term[] {
  return left.flatMap((a) =>
    right.map((b) => ({ indices: [...a.indices, ...b.indices], value: multiply(a.value, b.value) })),
  );
}

/** Σσ value · c†(to,σ) c(from,σ) + h.c. */
export function hopping(to: number, from: number, value: Complex): Term[] {
  return [0, 1].flatMap((spin) => withAdjoint({ indices: [to, spin, from, spin], value }));
}

export const density = (site: number): Term[] => [0, 1].map((spin) => term([site, spin, site, spin], 1));

export const doublon = (site: number): Term[] => [term([site, 0, site, 0, site, 1, site, 1], 1)];

/** Sx, Sy and Sz of a site. */
export function spinComponents(site: number, twoS: number): [Term[], Term[], Term[]] {
  const top = spinStates(twoS) - 1;
  // ⟨σ|S⁺|σ+1⟩ = √((σ + 1)(2S − σ)); Sx = (S⁺ + S⁻)/2 and Sy = (S⁺ − S⁻)/2i.
  const transverse = (re: number, im: number) =>
    range(top).flatMap((sigma) => {
      const half = Math.sqrt((sigma + 1) * (top - sigma)) / 2;
      return withAdjoint(term([site, sigma, site, sigma + 1], re * half, im * half));
    });
  const z = range(top + 1).map((sigma) => term([site, sigma, site, sigma], twoM(twoS, sigma) / 2));
  return [transverse(1, 0), transverse(0, -1), z];
}

/** Σαβ coupling[α][β] · Sα(i) Sβ(j) */
export function spinCoupling(twoS: Uint8Array, i: number, j: number, coupling: Matrix3): Term[] {
  const [left, right] = [spinComponents(i, twoS[i]), spinComponents(j, twoS[j])];
  return coupling.flatMap((row, a) => row.flatMap((value, b) => product(scaled(left[a], value), right[b])));
}

export const isotropic = (value: number): Matrix3 => [
  [value, 0, 0],
  [0, value, 0],
  [0, 0, value],
];

/** −field · S(site) */
export function zeeman(twoS: Uint8Array, site: number, field: Vector3): Term[] {
  return spinComponents(site, twoS[site]).flatMap((component, axis) => scaled(component, -field[axis]));
}

export const totalDoublon = (twoS: Uint8Array): Term[] =>
  range(twoS.length).flatMap((i) => (twoS[i] ? [] : doublon(i)));

export const totalSz = (twoS: Uint8Array): Term[] => range(twoS.length).flatMap((i) => spinComponents(i, twoS[i])[2]);

export function totalSpinSquared(twoS: Uint8Array): Term[] {
  const sites = range(twoS.length);
  return sites.flatMap((i) => sites.flatMap((j) => spinCoupling(twoS, i, j, isotropic(1))));
}
