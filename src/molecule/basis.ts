/** Atom-centred basis functions and the orbitals made of them. Atomic units throughout. */
import type { Vector3 } from "../lattice/terms.js";
import type { Pseudopotential } from "./pseudopotential.js";

export interface Nucleus {
  /** The atomic number; 0 for a centre that only carries basis functions. */
  readonly element: number;
  /** What the electrons see from afar: less than the atomic number for a pseudo-atom. */
  readonly charge: number;
  readonly position: Vector3;
  readonly pseudopotential?: Pseudopotential | undefined;
}

export const isBare = ({ charge, pseudopotential }: Nucleus): boolean => charge > 0 && !pseudopotential;

/** With x = ζr: gaussian e^(−ζr²), slater e^(−x), pade e^(−x²/(1 + x)), cuspless (1 + x)·e^(−x). */
export type RadialForm = "gaussian" | "slater" | "pade" | "cuspless";

/** coefficient · r^power · form(ζ, r). Any normalisation is part of the coefficient. */
export interface Primitive {
  readonly form: RadialForm;
  readonly power: number;
  readonly exponent: number;
  readonly coefficient: number;
}

const FORMS: Record<RadialForm, (exponent: number, r: number) => number> = {
  gaussian: (exponent, r) => Math.exp(-exponent * r * r),
  slater: (exponent, r) => Math.exp(-exponent * r),
  pade: (exponent, r) => Math.exp(-((exponent * r) ** 2) / (1 + exponent * r)),
  cuspless: (exponent, r) => (1 + exponent * r) * Math.exp(-exponent * r),
};

/** The sum of the primitives at a distance. */
export function radialValue(primitives: readonly Primitive[], r: number): number {
  let value = 0;
  for (const { form, power, exponent, coefficient } of primitives)
    value += coefficient * (power === 0 ? 1 : r ** power) * FORMS[form](exponent, r);
  return value;
}

export const isPlainGaussian = ({ form, power }: Primitive): boolean => form === "gaussian" && power === 0;

/** The 2l + 1 functions Σ primitives · r^l·Y(l, m), in the order m = −l…l. See `solidHarmonic`. */
export interface Shell {
  /** The number of its nucleus. */
  readonly centre: number;
  readonly l: number;
  readonly primitives: readonly Primitive[];
}

export const MAX_L = 4;

export const basisSize = (basis: readonly Shell[]): number => basis.reduce((size, { l }) => size + 2 * l + 1, 0);

export interface OrbitalSet {
  readonly count: number;
  /** count × basis size, row-major. */
  readonly coefficients: Float64Array;
  readonly energies?: Float64Array | undefined;
  readonly occupations?: Float64Array | undefined;
}

export interface MolecularOrbitals {
  readonly nuclei: readonly Nucleus[];
  readonly basis: readonly Shell[];
  /** One set for both spins, or one for up and one for down. */
  readonly sets: readonly OrbitalSet[];
}
