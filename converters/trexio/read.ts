/** From a TREXIO document to the model. */
import { InputError, UnsupportedInput } from "../../src/errors.js";
import { type Molecule, occupiedOrbitals } from "../../src/molecule/model.js";
import { orthonormalityError } from "../../src/molecule/overlap.js";
import { isPolynomialGaussian } from "../../src/molecule/shells.js";
import type { Warnings } from "../text/text-file.js";
import { fromOccupations, readExpansion } from "./determinants.js";
import { type FieldReader, groupOf, GROUPS } from "./document.js";
import { readNuclei } from "./nuclei.js";
import { readOrbitals } from "./orbitals.js";

/** Errors of orthonormality that need no warning. Overlaps of Slater functions come from a quadrature. */
const [GAUSSIAN_WITHIN, SLATER_WITHIN] = [1e-5, 1e-4];

const UNSUPPORTED_GROUPS = { jastrow: "a Jastrow factor", amplitude: "cluster amplitudes" };
const MUST_VANISH = {
  "mo.coefficient_im": "complex orbitals",
  "basis.exponent_im": "a complex basis",
  "basis.coefficient_im": "a complex basis",
  "basis.oscillation_arg": "an oscillating basis",
};

export const isPeriodic = (reader: FieldReader): boolean =>
  reader.has("pbc.periodic") ? reader.integer("pbc.periodic", 0, 1) === 1 : reader.has("cell.a");

function refuseUnsupported(reader: FieldReader, groups: ReadonlySet<string>): void {
  const refuse = (key: string, what: string) => {
    throw new UnsupportedInput(reader.at(key), "a molecule with real orbitals in determinants", `${what} (${key})`);
  };
  if (isPeriodic(reader)) refuse(reader.has("pbc.periodic") ? "pbc.periodic" : "cell.a", "a periodic system");
  for (const [group, what] of Object.entries(UNSUPPORTED_GROUPS)) if (groups.has(group)) refuse(group, what);
  for (const [key, what] of Object.entries(MUST_VANISH)) {
    const shape = reader.document.fields.get(key)?.shape;
    if (shape && reader.reals(key, ...shape).some((value) => value !== 0)) refuse(key, what);
  }
  if (groups.has("csf") && !reader.has("determinant.coefficient")) {
    refuse("csf", "configuration state functions without determinant.coefficient");
  }
}

export function readMolecule(reader: FieldReader, warnings: Warnings): Molecule {
  const { file, fields, unread } = reader.document;
  const groups = new Set([...fields.keys(), ...unread].map(groupOf));
  refuseUnsupported(reader, groups);
  const unknown = [...groups].filter(
    (group) => !GROUPS.includes(group) && !/^(aux(basis|ao)2?|densityfit)$/.test(group),
  );
  if (unknown.length > 0)
    warnings.add({ file }, `Unknown groups play no part in the wavefunction: ${unknown.join(", ")}.`);
  const nuclei = readNuclei(reader, warnings);
  const { basis, sets, members } = readOrbitals(reader, nuclei.length, warnings);
  const electrons = ["electron.up_num", "electron.dn_num"].map((key, spin) =>
    reader.integer(key, 0, sets[spin % sets.length].count),
  );
  const [up, down] = electrons;
  const total = reader.has("electron.num") ? reader.integer("electron.num", 0) : up + down;
  if (total !== up + down)
    throw new InputError(reader.at("electron.num"), `an electron.num of ${up} + ${down}`, String(total));
  if (total === 0) throw new InputError(reader.at("electron.up_num"), "electrons", "none");
  const determinants = groups.has("determinant")
    ? readExpansion(reader, electrons, members)
    : [fromOccupations(reader, electrons, sets, warnings)];
  const molecule = { nuclei, basis, sets, up, down, determinants };
  const error = orthonormalityError(molecule, occupiedOrbitals(molecule, determinants));
  const analytic = basis.every(({ primitives }) => primitives.every(isPolynomialGaussian));
  if (!(error <= (analytic ? GAUSSIAN_WITHIN : SLATER_WITHIN))) {
    const message = `The occupied orbitals are orthonormal only to ${error.toExponential(1)}. Unless they were optimised freely, the program that wrote them has another order or normalisation than TREXIO's.`;
    warnings.add(reader.at("mo.coefficient"), message);
  }
  return molecule;
}
