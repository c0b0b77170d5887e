/** Reads a Molden file in whichever dialect makes its orbitals orthonormal. */
import { InputError } from "../../src/errors.js";
import { groundState, type Molecule } from "../../src/molecule/model.js";
import { orthonormalityError } from "../../src/molecule/overlap.js";
import type { TextFile, Warnings } from "../text/text-file.js";
import { type Dialect, interpret, possibleDialects } from "./dialects.js";
import { type MoldenDocument, parseMolden } from "./document.js";
import { type Filling, fillOrbitals } from "./occupations.js";
import { probedOrthonormalityError } from "./orthonormality.js";

/** Errors of orthonormality: one that ends the search, one that needs no warning, and the largest accepted. */
const [EXACT, GOOD, ROUGH] = [1e-7, 1e-4, 1e-2];
/** So many orbitals of each spin rule out most dialects at little cost. */
const SAMPLE = 16;

function misfit(document: MoldenDocument, { spins }: Filling, dialect: Dialect): number {
  const sample = spins.map((spin) => spin.filter((_, k) => k % Math.ceil(spin.length / SAMPLE) === 0));
  const first = orthonormalityError(interpret(document, sample, dialect));
  const error = first > ROUGH ? first : probedOrthonormalityError(interpret(document, spins, dialect), [GOOD, ROUGH]);
  return Number.isNaN(error) ? Infinity : error;
}

/** If all other orbitals list every coefficient, a short last one was cut off. */
function requireLastOrbital({ orbitals, highest, end }: MoldenDocument): void {
  const short = orbitals.filter(({ values }) => values.length < highest.number);
  if (short.length !== 1 || short[0] !== orbitals.at(-1)) return;
  throw new InputError(end, `${highest.number} coefficients of the last orbital`, `only ${short[0].values.length}`);
}

function bestDialect(document: MoldenDocument, filling: Filling): { dialect: Dialect; error: number } {
  const { highest, orbitalsAt } = document;
  const possible = possibleDialects(document);
  let best: { dialect: Dialect; error: number } | undefined;
  for (const dialect of possible.filter(({ size }) => size >= highest.number)) {
    const error = misfit(document, filling, dialect);
    // Dialects that fit about equally well are told apart by how likely they are, not by rounding errors.
    if (!best || error < best.error / 2) best = { dialect, error };
    if (error < EXACT) break;
  }
  if (!best) {
    const most = Math.max(...possible.map(({ size }) => size));
    throw new InputError(highest.at, `one of the at most ${most} basis functions of [GTO]`, String(highest.number));
  }
  if (best.error > GOOD) requireLastOrbital(document);
  if (best.error <= ROUGH) return best;
  const found = `overlaps that are off by at least ${best.error.toPrecision(2)} in the closest (${best.dialect.name})`;
  throw new InputError(orbitalsAt, "orbitals that are orthonormal in a known dialect", found);
}

export function readMolden(
  file: TextFile,
  warnings: Warnings,
): { molecule: Molecule; dialect: string; orthonormalityError: number } {
  const document = parseMolden(file, warnings);
  const filling = fillOrbitals(
    document,
    file.lines.slice(0, 3).some(({ text }) => /made by pyscf/i.test(text)),
    warnings,
  );
  const { spins, up, down } = filling;
  const { dialect, error } = bestDialect(document, filling);
  if (error > GOOD) {
    const message = `The orbitals are orthonormal only to ${error.toExponential(1)} in the closest dialect (${dialect.name}).`;
    warnings.add(document.orbitalsAt, message);
  }
  const orbitals = interpret(document, spins, dialect);
  const sets = orbitals.sets.map((set, spin) => {
    const energies = spins[spin].map(({ energy }) => energy);
    return {
      ...set,
      energies: energies.every((energy) => energy !== undefined) ? Float64Array.from(energies) : undefined,
      occupations: Float64Array.from(spins[spin], ({ occupation }) => occupation),
    };
  });
  const determinants = [groundState(up, down)];
  return { molecule: { ...orbitals, sets, up, down, determinants }, dialect: dialect.name, orthonormalityError: error };
}
