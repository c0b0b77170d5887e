/** Sorts a basis into dense blocks of primitives. Contractions become part of the orbitals' coefficients. */
import { entry, range } from "../../src/arrays.js";
import type { RadialForm } from "../../src/molecule/basis.js";
import type { OrbitalLayout } from "../../src/molecule/orbital-values.js";
import { placeShells } from "../../src/molecule/shells.js";

export interface Term {
  readonly exponent: number;
  /** By orbital, then by m. */
  readonly coefficients: Float64Array;
}

export interface Block {
  readonly l: number;
  readonly form: RadialForm;
  readonly power: number;
  /** Equally many for each centre, by ascending exponent. */
  readonly terms: readonly (readonly Term[])[];
}

/** Centres whose primitives differ only in their exponents. */
export interface Species {
  readonly centres: readonly number[];
  readonly blocks: readonly Block[];
}

export type Layout = Omit<OrbitalLayout, "screening">;

/** The primitives of one centre that some orbital uses. */
function blocksAt({ basis, orbitals }: Layout, centre: number): Block[] {
  const kinds = new Map<string, Omit<Block, "terms"> & { byExponent: Map<number, Float64Array> }>();
  for (const { l, offset, primitives } of placeShells(basis).filter((shell) => shell.centre === centre)) {
    const width = 2 * l + 1;
    const own = orbitals.flatMap((row) => [...row.subarray(offset, offset + width)]);
    for (const { form, power, exponent, coefficient } of primitives) {
      if (coefficient === 0 || own.every((value) => value === 0)) continue;
      const { byExponent } = entry(kinds, `${l} ${form} ${power}`, () => ({
        l,
        form,
        power,
        byExponent: new Map<number, Float64Array>(),
      }));
      const sums = entry(byExponent, exponent, () => new Float64Array(own.length));
      own.forEach((value, at) => (sums[at] += coefficient * value));
    }
  }
  return [...kinds]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, { byExponent, ...kind }]) => ({
      ...kind,
      terms: [
        [...byExponent].sort(([a], [b]) => a - b).map(([exponent, coefficients]) => ({ exponent, coefficients })),
      ],
    }));
}

export function speciesOf(layout: Layout): Species[] {
  const all = range(layout.nuclei.length).map((centre) => blocksAt(layout, centre));
  const alike = new Map<string, number[]>();
  all.forEach((blocks, centre) => {
    const key = blocks.map(({ l, form, power, terms }) => [l, form, power, terms[0].length]).join();
    if (blocks.length > 0) entry(alike, key, () => []).push(centre);
  });
  return [...alike.values()].map((centres) => ({
    centres,
    blocks: all[centres[0]].map((block, at) => ({ ...block, terms: centres.map((own) => all[own][at].terms[0]) })),
  }));
}
