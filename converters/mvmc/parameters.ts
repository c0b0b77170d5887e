/** What mVMC does with the values of parameters: which it varies, where it starts, and how it scales them. */
import { range } from "../../src/arrays.js";
import type { Complex } from "../../src/complex.js";
import type { Random } from "../../src/random.js";
import { type Family, type IndexRow, parameterCount } from "./families.js";
import { pairsOf } from "./wavefunction.js";

const LARGEST_PAIR_AMPLITUDE = 4;
const RBM_START = 0.005;

/** Only the real parts of the other families have an effect. */
export const hasPhase = ({ factor }: Family): boolean => factor === "pairs" || factor === "rbm";

export const placesOf = ({ first, count }: Family): number[] => range(count).map((index) => first + index);

/** What an optimisation varies: 2k for the real part of parameter k, and 2k + 1 for its imaginary part. */
export function freeVariables(families: readonly Family[]): Int32Array {
  const complexPairs = families.some(({ factor, complex }) => factor === "pairs" && complex);
  const variables = families.flatMap((family) => {
    const complex = family.factor === "pairs" ? complexPairs : hasPhase(family) && family.complex;
    return placesOf(family)
      .filter((k) => family.free[k - family.first])
      .flatMap((k) => (complex ? [2 * k, 2 * k + 1] : [2 * k]));
  });
  return Int32Array.from(variables);
}

/** Random pair amplitudes, a weak random RBM, and zero for all else and for whatever is fixed. */
export function randomStart(families: readonly Family[], random: Random): Float64Array {
  const sizes = families.flatMap((family) =>
    family.free.map(() => (family.factor === "pairs" ? 1 : hasPhase(family) ? RBM_START : 0)),
  );
  const values = new Float64Array(2 * parameterCount(families));
  for (const variable of freeVariables(families)) values[variable] = sizes[variable >> 1] * random.symmetric() + 0;
  return values;
}

/** The same state with mVMC's scale of the pair amplitudes, on which its cut of S depends. */
export function rescaled(families: readonly Family[], values: Float64Array): Float64Array {
  const start = 2 * (families.find(({ factor }) => factor === "pairs")?.first ?? 0);
  const end = 2 * parameterCount(families);
  let largest = 0;
  for (let at = start; at < end; at += 2) largest = Math.max(largest, Math.hypot(values[at], values[at + 1]));
  return values.map((value, at) =>
    at < start || at >= end || largest === 0 ? value : value * (LARGEST_PAIR_AMPLITUDE / largest),
  );
}

/** Where a parameter acts. */
export interface ParameterPlace {
  /** For a doublon-holon factor: the centre, then its neighbours. */
  readonly sites: readonly number[];
  readonly spins?: readonly number[];
  readonly neuron?: number;
  /** As the index file has it. It counts only if NMPTrans is negative. */
  readonly sign?: number;
}

export interface LabelledParameter {
  /** The namelist keyword of its index file. `Orbital` is given as `OrbitalAntiParallel`. */
  readonly family: string;
  /** Within the family. */
  readonly index: number;
  readonly value: Complex;
  readonly optimized: boolean;
  readonly places: readonly ParameterPlace[];
  /** For a doublon-holon factor: what is at the centre, and how many neighbours are of the opposite kind. */
  readonly centre?: "holon" | "doublon";
  readonly opposite?: number;
}

function placesOn(family: Family, row: IndexRow): { index: number; place: ParameterPlace }[] {
  if (family.factor === "pairs") {
    return pairsOf(family, row).map(({ pair: [i, s, j, t], index }) => ({
      index,
      place: { sites: [i, j], spins: [s, t], sign: row.sign ?? 1 },
    }));
  }
  const [sites, spins, neurons] = ["site", "spin", "neuron"].map((column) =>
    row.place.filter((_, at) => family.columns[at] === column),
  );
  if (family.keyword === "Jastrow" && sites[0] > sites[1]) return [];
  const place = { sites, ...(spins.length > 0 && { spins }), ...(neurons.length > 0 && { neuron: neurons[0] }) };
  return range(family.multiplicity).map((k) => ({ index: k * family.table.count + row.index, place }));
}

export function labelled(families: readonly Family[], values: Float64Array): LabelledParameter[] {
  return families.flatMap((family) => {
    const places = range(family.count).map((): ParameterPlace[] => []);
    for (const { index, place } of family.rows.flatMap((row) => placesOn(family, row))) places[index].push(place);
    return placesOf(family).map((k, index): LabelledParameter => {
      const pattern = Math.floor(index / family.table.count);
      return {
        family: family.keyword,
        index,
        value: [values[2 * k], values[2 * k + 1]],
        optimized: family.free[index],
        places: places[index],
        ...(family.factor === "doublonHolon" && { centre: pattern % 2 ? "doublon" : "holon", opposite: pattern >> 1 }),
      };
    });
  });
}
