/** What the factors of a lattice wavefunction have in common on a back end. */
import { each, exponential, type Pair } from "../program/complex.js";
import type { Arrays } from "../program/executor.js";
import { constant, type Shape, type Value, where } from "../program/expression.js";

/** Gives the numbers that are the same for a whole batch: as an input, or as a constant. */
export type Tables = (name: string, shape: Shape) => Value;

/** A batch of configurations. Particles are labelled in the order of their orbitals. */
export interface Occupied {
  /** [batch, orbitals] */
  readonly occupations: Value;
  /** [batch, orbitals]: the number of particles in earlier orbitals. */
  readonly earlier: Value;
  /** [batch] */
  readonly zeros: Value;
}

/** Vectors of orbitals, with an element for each move: [from, to], or [from, to, from′, to′]. */
export type Moves = readonly Value[];

export interface Ratios {
  /** ψ(after the move)/ψ, which broadcasts to [batch, moves]. Anything where the move is impossible. */
  readonly ratio: Pair;
  /** The size of what was added up for it, if that can be much more than the ratio. */
  readonly spread?: Value;
}

export interface Amplitude {
  /** [batch] */
  readonly logAbs: Value;
  /** (cos, sin) of the phase. */
  readonly unit: Pair;
  /** The expected error of ln ψ, in units of the rounding. */
  readonly risk: Value;
  /** The same, where `risk` also stands for ratios that cannot be found. */
  readonly amplitudeRisk?: Value;
}

export interface FactorValues extends Amplitude {
  ratios(moves: Moves): Ratios;
  /** ∂ ln ψ/∂ Re p, as [batch, parameters]. */
  derivatives?(): Pair;
}

export interface Factor {
  /** What depends on the parameters alone, in float64. `logScale` is left out of `logAbs`. */
  prepare(parameters: Float64Array): { readonly tables: Arrays; readonly logScale?: number };
  at(occupied: Occupied, tables: Tables): FactorValues;
}

/** What the orbital at this place of a move gains. */
export const gainAt = (place: number): number => (place % 2 === 0 ? -1 : 1);

/** The change that the moves make in Σ n[I]·values[I], for I on this axis. */
export const changeOf = (values: Pair, moves: Moves, axis: number): Pair =>
  each(values, (part) =>
    moves
      .map((orbitals) => part.take(orbitals, axis))
      .reduce((sum, own, k) => (k === 1 ? own.sub(sum) : k === 2 ? sum.sub(own) : sum.add(own))),
  );

/** One or two tables of real numbers. */
export const partsNamed = (name: string, parts: readonly Float64Array[]): Arrays =>
  Object.fromEntries(parts.map((part, at) => [`${name}_${at}`, part]));

export const pairNamed = (tables: Tables, name: string, shape: Shape, complex: boolean): Pair => ({
  re: tables(`${name}_0`, shape),
  im: complex ? tables(`${name}_1`, shape) : undefined,
});

export const partNumbers = (complex: boolean): number[] => (complex ? [0, 1] : [0]);

/** The magnitude and phase of e^exponent. */
export function fromExponent({ re, im }: Pair, { zeros }: Occupied): Omit<Amplitude, "risk"> {
  return { logAbs: re, unit: im ? exponential({ re: zeros, im }) : { re: zeros.add(1) } };
}

export const siteAt = (orbitals: Value, sites: number): Value =>
  where(orbitals.less(sites), orbitals, orbitals.sub(constant(sites)));
