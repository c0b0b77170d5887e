/** Reads gwfn.data: orbitals in a Gaussian basis. */
import { range, sum } from "../../../src/arrays.js";
import { InputError } from "../../../src/errors.js";
import type { MolecularOrbitals, Shell } from "../../../src/molecule/basis.js";
import { placeShells } from "../../../src/molecule/shells.js";
import { racahFactor } from "../../cartesian.js";
import { fixedColumns, tryReal } from "../../text/numbers.js";
import type { Line } from "../../text/text-file.js";
import {
  highestShell,
  nucleusAt,
  readExponents,
  readPositions,
  readShellCentres,
  readSystem,
  requireBasisSize,
  splitSets,
  type System,
  toModelOrder,
} from "./atom-centred.js";
import type { OrbitalContents } from "./contents.js";
import { gaussianColumns, MAX_SHELL_CODE, momentaOf, SP_CODE } from "./conventions.js";
import { type DocumentReader, isData, isHeading } from "./document.js";
import { excitedDeterminants, readExcitations } from "./excitations.js";

function readKPoints(reader: DocumentReader): { kPoints: number; realKPoints: number } {
  readPositions(reader, 3, "lattice vectors");
  reader.heading("K SPACE NET");
  const kPoints = reader.integer("number of k points", 1);
  const realKPoints = reader.integer("number of real k points", 0, kPoints);
  readPositions(reader, kPoints, "k points");
  return { kPoints, realKPoints };
}

function readBasis(reader: DocumentReader, system: System) {
  reader.heading("BASIS SET");
  const centres = reader.integer("number of centres", 1);
  const shells = reader.integer("number of shells", 1);
  const size = reader.integer("number of basis functions", 1);
  const sizeAt = reader.at;
  const primitives = reader.integer("number of primitives", 1);
  const primitivesAt = reader.at;
  reader.integer("highest angular momentum", 0, MAX_SHELL_CODE);
  const codes = reader.integers(shells, "shell codes", 1, MAX_SHELL_CODE);
  requireBasisSize(sizeAt, size, codes);
  const lengths = reader.integers(shells, "contraction lengths", 1, primitives);
  if (sum(lengths) !== primitives) {
    throw new InputError(primitivesAt, `the ${sum(lengths)} primitives that the shells hold`, String(primitives));
  }
  const centreOf = readShellCentres(reader, centres, shells, true);
  const exponents = readExponents(reader, primitives);
  const first = reader.array(primitives, "contraction coefficients");
  const second = codes.includes(SP_CODE) ? reader.array(primitives, "p coefficients of sp shells") : first;
  let end = 0;
  const basis = readPositions(reader, shells, "shells").flatMap((position, shell): Shell[] => {
    const own = range(lengths[shell]).map(() => end++);
    const centre = nucleusAt(system, position, centreOf(shell));
    return momentaOf(codes[shell]).map((l, part) => ({
      centre,
      l,
      primitives: own.map((k) => ({
        form: "gaussian",
        power: 0,
        exponent: exponents[k],
        coefficient: (part ? second : first)[k] * racahFactor(l),
      })),
    }));
  });
  const summary = { basisFunctions: size, shells, primitives, highestShell: highestShell(codes) };
  return { basis, size, sizeAt, summary };
}

/** The manual shows one label, which starts with k, for each list; spins may add their own. */
function passEigenvalues(reader: DocumentReader, lists: number, size: number): void {
  reader.heading("EIGENVALUES");
  for (let list = 0; list < lists; list++) {
    while (!/\bk\b/i.test(reader.label("eigenvalues of a k point").text));
    reader.values(size, "eigenvalues", "reals");
  }
}

/** A molecule needs no eigenvalues, so they count only if they are complete. */
function optionalEigenvalues(rest: readonly Line[], count: number): Float64Array | undefined {
  if (rest.length === 0 || !isHeading(rest[0], "EIGENVALUES")) return undefined;
  const values = rest.filter(isData).flatMap(({ text }) => fixedColumns(text).map(tryReal));
  return values.length === count && values.every((value) => value !== undefined)
    ? Float64Array.from(values)
    : undefined;
}

export function readGwfn(reader: DocumentReader): OrbitalContents {
  const code = reader.text("generating code");
  const method = reader.text("method");
  const functional = reader.text("functional");
  const system = readSystem(reader, 3);
  const { periodicity, unrestricted, nuclearRepulsion, electrons, nuclei, rawAtomicNumbers } = system;
  const net = periodicity > 0 ? readKPoints(reader) : undefined;
  const { basis, size, sizeAt, summary } = readBasis(reader, system);
  const excitations = readExcitations(reader);
  const counts = unrestricted ? [size, size] : [size];
  // Coefficients at a complex k point take two numbers.
  const blocks = net ? 2 * net.kPoints - net.realKPoints : 1;
  const coefficients = reader.values(sum(counts) * blocks * size, "orbital coefficients", "reals");
  if (net) passEigenvalues(reader, counts.length * net.kPoints, size);
  const energies = optionalEigenvalues(reader.rest(), sum(counts));
  const sets = splitSets(coefficients, counts, size);
  const orbitalCounts = sets.map(({ count }) => count);
  const orbitals = (most = Infinity): MolecularOrbitals => {
    const columns = placeShells(basis).flatMap(({ l, offset }) => gaussianColumns(l, offset));
    const converted = sets.map((set, spin) => ({
      ...toModelOrder(set, columns, most),
      energies: energies?.slice(spin * size, spin * size + Math.min(most, set.count)),
    }));
    return { nuclei, basis, sets: converted };
  };
  return {
    code,
    periodic: periodicity > 0,
    electrons,
    nuclei,
    rawAtomicNumbers,
    orbitalsAt: sizeAt,
    summary: {
      basis: "gaussian",
      ...(method && { method }),
      ...(functional && { functional }),
      periodicity,
      unrestricted,
      nuclearRepulsion,
      ...summary,
      ...net,
      determinants: excitations.coefficients.length,
    },
    orbitals: net ? undefined : orbitals,
    orbitalCounts,
    determinants: (up, down) => excitedDeterminants(excitations, [up, down], orbitalCounts),
  };
}
