/**
 * ψ = factor × Re det Θ[occupied rows], in spin orbitals P = p + M·σ. The parameters are real: those of the factor, then
 * those of Θ.
 */
import { range } from "../../arrays.js";
import { RequestError, requireChoice, requireInteger } from "../../errors.js";
import { type Integrals, type OrbitalSpace, pairCount } from "../integrals.js";

const DETERMINANTS = ["rhf", "uhf", "ghf"] as const;
const ORBITAL_FACTORS = ["jastrow", "correlators"] as const;

export interface OrbitalForm extends OrbitalSpace {
  readonly determinant: (typeof DETERMINANTS)[number];
  readonly factor: (typeof ORBITAL_FACTORS)[number];
  /** The orbitals of each correlator. */
  readonly correlators: readonly (readonly number[])[];
}

const CORRELATOR_SIZE = 5;
const LARGEST_CORRELATOR = 8;

export const upCount = ({ sector }: OrbitalSpace): number => (sector.electrons + sector.twoSz) / 2;

/** Each orbital with those that it is most strongly coupled to, directly or through them. */
export function neighbourhoods({ orbitals, oneElectron }: Integrals): number[][] {
  const groups = range(orbitals).map((centre) => {
    const group = [centre];
    const pull = (q: number) =>
      group.reduce((total, p) => total + Math.abs(oneElectron[p * orbitals + q]) * (p === centre ? 1 : 0.01), 0);
    while (group.length < Math.min(CORRELATOR_SIZE, orbitals))
      group.push(
        range(orbitals)
          .filter((q) => !group.includes(q))
          .reduce((best, q) => (pull(q) > pull(best) ? q : best)),
      );
    return group.sort((a, b) => a - b);
  });
  return [...new Map(groups.map((group) => [group.join(), group])).values()];
}

export function requireForm(form: OrbitalForm): OrbitalForm {
  requireChoice("determinant", form.determinant, DETERMINANTS);
  requireChoice("factor", form.factor, ORBITAL_FACTORS);
  requireInteger("The number of electrons", form.sector.electrons, 1, 2 * form.orbitals);
  for (const group of form.correlators) {
    for (const orbital of group) requireInteger("An orbital of a correlator", orbital, 0, form.orbitals - 1);
    if (group.length > LARGEST_CORRELATOR || new Set(group).size < group.length)
      throw new RequestError(`A correlator needs at most ${LARGEST_CORRELATOR} different orbitals.`);
  }
  return form;
}

export const factorCount = ({ factor, orbitals, correlators }: OrbitalForm): number =>
  factor === "jastrow" ? pairCount(2 * orbitals) : correlators.reduce((count, group) => count + 4 ** group.length, 0);

export function thetaCount(form: OrbitalForm): number {
  const [{ orbitals, sector }, up] = [form, upCount(form)];
  const columns = { rhf: Math.max(up, sector.electrons - up), uhf: sector.electrons, ghf: 4 * sector.electrons };
  return orbitals * columns[form.determinant];
}

/** For each element of Θ, row by row, and then of its imaginary part: its parameter of Θ's, or −1 if it is zero. */
export function thetaPlaces(form: OrbitalForm): Int32Array {
  const { orbitals, determinant } = form;
  const [{ electrons }, up] = [form.sector, upCount(form)];
  const [size, down] = [2 * orbitals * electrons, electrons - up];
  return Int32Array.from({ length: 2 * size }, (_, at) => {
    if (determinant === "ghf") return at;
    const [row, column] = [Math.floor(at / electrons), at % electrons];
    if (at >= size || row < orbitals !== column < up) return -1;
    const [p, k] = [row % orbitals, column < up ? column : column - up];
    if (determinant === "rhf") return p * Math.max(up, down) + k;
    return column < up ? p * up + k : orbitals * up + p * down + k;
  });
}
