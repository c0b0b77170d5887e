/** How a molecule's wavefunction depends on some parameters, as plain data. */
import { isDeepStrictEqual } from "node:util";
import type { Molecule } from "../../molecule/model.js";
import { type PreparedMolecule, prepareMolecule } from "../molecular-wavefunction.js";
import { coefficientArrays } from "./linear-terms.js";

/**
 * A `linear` parameter acts only on `coefficientArrays`. A `copied` one is moreover added to, or subtracted from, entries
 * that no other parameter touches.
 */
export type Dependence = "copied" | "linear" | "other";

export interface MoleculeFamily {
  readonly dependences: readonly Dependence[];
  molecule(values: Float64Array): Molecule;
}

/** The factors that some parameters change, before and after a small step of each. */
export interface Neighbours {
  readonly before: PreparedMolecule;
  readonly after: { readonly parameter: number; readonly molecule: PreparedMolecule }[];
}

export interface Variation {
  /** A sparse Jacobian, of the coefficient arrays laid end to end. */
  readonly coefficients: Int32Array;
  readonly parameters: Int32Array;
  readonly weights: Float64Array;
  readonly neighbours: readonly Neighbours[];
}

export const DIFFERENCE_STEP = 1e-6;

/** The parts that make up each factor. */
const FACTORS = [
  ["slater", "backflow"],
  ["pairing"],
  ["positrons"],
  ["jastrow"],
  ["cuspJastrow"],
  ["orbitalJastrow"],
] as const;
const ON_BASIS: readonly string[] = ["pairing", "positrons"];

/** A family, ready to be sampled. Cusps are fitted again only if the orbitals change. */
export class PreparedFamily {
  constructor(
    private readonly family: MoleculeFamily,
    private readonly first: Molecule,
    private readonly prepared: PreparedMolecule,
  ) {}

  at(values: Float64Array): PreparedMolecule {
    const molecule = this.family.molecule(values);
    const { slater } = this.prepared;
    if (!slater || !isDeepStrictEqual([molecule.sets, molecule.basis], [this.first.sets, this.first.basis]))
      return prepareMolecule(molecule, true);
    const coefficients = Float64Array.from(molecule.determinants, ({ coefficient }) => coefficient);
    return { ...prepareMolecule({ ...molecule, determinants: [] }, true), slater: { ...slater, coefficients } };
  }

  variation(values: Float64Array, wanted: readonly number[]): Variation {
    const { dependences } = this.family;
    const base = this.at(values);
    const moved = (steps: ReadonlyMap<number, number>) =>
      this.at(values.map((value, k) => value + (steps.get(k) ?? 0)));
    const before = coefficientArrays(base);
    const [coefficients, parameters, weights]: number[][] = [[], [], []];
    const compare = (molecule: PreparedMolecule, link: (difference: number) => [number, number]) => {
      let at = 0;
      coefficientArrays(molecule).forEach((array, number) => {
        array.forEach((value, k) => {
          if (value === before[number][k]) return;
          const [parameter, weight] = link(value - before[number][k]);
          coefficients.push(at + k);
          parameters.push(parameter);
          weights.push(weight);
        });
        at += array.length;
      });
    };
    const having = (dependence: Dependence) => wanted.filter((k) => dependences[k] === dependence);
    // One build finds them all: each moves by its own number.
    const labels = new Map(having("copied").map((k) => [k, k + 1]));
    if (labels.size > 0)
      compare(moved(labels), (difference) => [Math.round(Math.abs(difference)) - 1, Math.sign(difference)]);
    for (const k of having("linear")) compare(moved(new Map([[k, 1]])), (difference) => [k, difference]);

    const neighbours = new Map<string, Neighbours>();
    for (const parameter of having("other")) {
      const molecule = moved(new Map([[parameter, DIFFERENCE_STEP]]));
      const differs = (key: keyof PreparedMolecule) => !isDeepStrictEqual(molecule[key], base[key]);
      const same = FACTORS.filter(
        (parts) => !parts.some(differs) && !(ON_BASIS.includes(parts[0]) && differs("basis")),
      ).flat();
      const only = (whole: PreparedMolecule): PreparedMolecule => ({
        ...whole,
        oscillators: undefined,
        ...Object.fromEntries(same.map((key) => [key, undefined])),
      });
      const group = neighbours.get(same.join()) ?? { before: only(base), after: [] };
      neighbours.set(same.join(), group);
      group.after.push({ parameter, molecule: only(molecule) });
    }
    return {
      coefficients: Int32Array.from(coefficients),
      parameters: Int32Array.from(parameters),
      weights: Float64Array.from(weights),
      neighbours: [...neighbours.values()],
    };
  }
}
