import { RequestError } from "../../errors.js";
import { joinRows } from "../../linalg/rows.js";
import { groundState, type Molecule, occupiedOrbitals } from "../model.js";
import { orthonormalityError } from "../overlap.js";
import { orbitalRow } from "../shells.js";
import { Frame } from "./frame.js";
import type { Report } from "./report.js";

/** Orbitals that are this near were meant to be orthonormal, and are left as they are. */
const ORTHONORMAL = 5e-3;

/**
 * One determinant with orthonormal orbitals, as readers of orbital files expect. That changes only its scale.
 * @param all Whether the unoccupied orbitals must be orthonormal too.
 */
export function orthonormalised(molecule: Molecule, all: boolean, report: Report): Molecule {
  const { determinants, sets, up, down } = molecule;
  if (determinants.length !== 1) return molecule;
  if (orthonormalityError(molecule, all ? undefined : occupiedOrbitals(molecule, determinants)) <= ORTHONORMAL)
    return molecule;
  const [{ up: ups, down: downs }] = determinants;
  const [fewer, more] = [ups, downs].sort((a, b) => a.length - b.length);
  const isShared = sets.length === 1 && fewer.every((orbital) => more.includes(orbital));
  const lists = isShared ? [[...new Set([...fewer, ...more])]] : [ups, downs];
  const frame = new Frame(molecule);
  const orthonormal = lists.map((list, spin) => {
    const units = frame.orthonormal(
      list.map((orbital) => orbitalRow(sets.at(spin) ?? sets[0], orbital)),
      () => new RequestError("The occupied orbitals are linearly dependent, so the determinant is zero everywhere."),
    );
    return { count: list.length, coefficients: joinRows(units.map((unit) => frame.coefficients(unit))) };
  });
  report.notes.push("The occupied orbitals are made orthonormal, which only rescales ψ. Unoccupied ones are left out.");
  return { ...molecule, sets: orthonormal.filter(({ count }) => count > 0), determinants: [groundState(up, down)] };
}
