/** The skew tables F of a projected pair state, one for each translation and rotation. */
import { largestMagnitude, range } from "../../src/arrays.js";
import type { Complex } from "../../src/complex.js";
import { type PairSpec, termOf } from "../../src/wavefunctions/pair/pair-ansatz.js";
import { partNumbers } from "./factor.js";

/** F[I][J] = left[I]·right[J]·B[keys[I]][keys[J]] − (I ↔ J) */
export interface Projection {
  readonly weight: Complex;
  readonly keys: readonly number[];
  readonly left: readonly number[];
  readonly right: readonly number[];
}

/** The side of B. */
export const sideOf = ({ parameter }: PairSpec): number => Math.round(Math.sqrt(parameter.length));

/** @param bordered Whether one more orbital, the last, holds a particle that never moves. */
export function projectionsOf(spec: PairSpec, sites: number, bordered: boolean): Projection[] {
  const places = range(2 * sites).map((orbital) => ({ site: orbital % sites, spin: Number(orbital >= sites) }));
  if (bordered) places.push({ site: sites, spin: 0 });
  const spinOffset = spec.general ? sideOf(spec) / 2 : 0;
  return spec.translations.flatMap((shift) =>
    spec.rotations.map((rotation) => {
      const term = termOf(spec, shift, rotation);
      const [left, right] = [term.left, term.right].map((own) =>
        places.map(({ site, spin }) => shift.signs[site] * own[spin]),
      );
      return {
        weight: term.weight,
        keys: places.map(({ site, spin }) => shift.images[site] + spin * spinOffset),
        left,
        right,
      };
    }),
  );
}

/** The real and imaginary parts of all tables, divided by `size`, the largest amplitude. */
export function pairTables(
  spec: PairSpec,
  projections: readonly Projection[],
  parameters: Float64Array,
  complex: boolean,
) {
  const side = sideOf(spec);
  const amplitudes = partNumbers(complex).map((part) =>
    Float64Array.from(spec.parameter, (k, at) => (k < 0 ? 0 : spec.factor[at] * parameters[2 * k + part])),
  );
  const size = Math.max(...amplitudes.map(largestMagnitude)) || 1;
  const parts = amplitudes.map((part) => {
    const table = new Float64Array(projections.length * projections[0].keys.length ** 2);
    let to = 0;
    for (const { keys, left, right } of projections) {
      for (let i = 0; i < keys.length; i++) {
        for (let j = 0; j < keys.length; j++) {
          const direct = left[i] * right[j] * part[keys[i] * side + keys[j]];
          table[to++] = (direct - left[j] * right[i] * part[keys[j] * side + keys[i]]) / size;
        }
      }
    }
    return table;
  });
  return { parts, size };
}
