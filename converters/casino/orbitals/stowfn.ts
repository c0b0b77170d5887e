/** Reads stowfn.data: orbitals in a Slater-type basis. */
import { range, sum } from "../../../src/arrays.js";
import { UnsupportedInput } from "../../../src/errors.js";
import type { MolecularOrbitals, Shell } from "../../../src/molecule/basis.js";
import { placeShells } from "../../../src/molecule/shells.js";
import { parseInRange } from "../../text/numbers.js";
import {
  highestShell,
  nucleusAt,
  readExponents,
  readPositions,
  readShellCentres,
  readSystem,
  requireBasisSize,
  splitSets,
  toModelOrder,
} from "./atom-centred.js";
import type { OrbitalContents } from "./contents.js";
import { MAX_SHELL_CODE, momentaOf, slaterColumns, slaterNormaliser, SP_CODE } from "./conventions.js";
import { type DocumentReader, MAX_COUNT } from "./document.js";
import { excitedDeterminants, readExcitations } from "./excitations.js";

export const MAX_RADIAL_ORDER = 30;

export function readStowfn(reader: DocumentReader): OrbitalContents {
  const code = reader.text("generating code");
  // No layout is published for periodic files.
  const system = readSystem(reader, 0);
  const { periodicity, unrestricted, nuclearRepulsion, electrons, nuclei, rawAtomicNumbers } = system;
  reader.heading("BASIS SET");
  const centres = reader.integer("number of centres", 1);
  const nucleusOf = readPositions(reader, centres, "centres").map((position, k) => nucleusAt(system, position, k));
  const shells = reader.integer("number of shells", 1);
  const centreOf = readShellCentres(reader, centres, shells, false);
  const codes = reader.integers(shells, "shell codes", 1, MAX_SHELL_CODE);
  const codesAt = reader.at;
  const powers = reader.integers(shells, "orders of radial prefactors", 0, MAX_RADIAL_ORDER);
  const exponents = readExponents(reader, shells);
  const size = reader.integer("number of basis functions", 1);
  requireBasisSize(reader.at, size, codes);
  const stated = reader.fields("number of orbitals");
  const orbitalsAt = reader.at;
  const counts = range(unrestricted ? 2 : 1).map((spin) =>
    parseInRange(orbitalsAt, stated.at(spin), "the number of orbitals of each spin", 0, MAX_COUNT),
  );
  const excitations = readExcitations(reader);
  const sets = splitSets(reader.values(sum(counts) * size, "orbital coefficients", "reals"), counts, size);
  reader.rest();
  const orbitalCounts = sets.map(({ count }) => count);
  const orbitals = (most = Infinity): MolecularOrbitals => {
    if (codes.includes(SP_CODE)) {
      const advice = "The functions of a Slater-type sp shell are not documented.";
      throw new UnsupportedInput(codesAt, "separate s and p shells below", "an sp shell", advice);
    }
    const basis = codes.flatMap(momentaOf).map((l, k): Shell => {
      const [power, exponent] = [powers[k], exponents[k]];
      const coefficient = slaterNormaliser(l, power, exponent);
      return { centre: nucleusOf[centreOf(k)], l, primitives: [{ form: "slater", power, exponent, coefficient }] };
    });
    const columns = placeShells(basis).flatMap(({ l, offset }) => slaterColumns(l, offset));
    return { nuclei, basis, sets: sets.map((set) => toModelOrder(set, columns, most)) };
  };
  return {
    code,
    periodic: false,
    electrons,
    nuclei,
    rawAtomicNumbers,
    orbitalsAt,
    summary: {
      basis: "slater-type",
      periodicity,
      unrestricted,
      nuclearRepulsion,
      basisFunctions: size,
      shells,
      highestShell: highestShell(codes),
      orbitals: sum(counts),
      determinants: excitations.coefficients.length,
    },
    orbitals,
    orbitalCounts,
    determinants: (up, down) => excitedDeterminants(excitations, [up, down], orbitalCounts),
  };
}
