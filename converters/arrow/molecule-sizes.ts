import { RequestError, requireInteger } from "../../src/errors.js";
import { basisSize, MAX_L, type Shell } from "../../src/molecule/basis.js";
import { ELEMENTS } from "../../src/molecule/elements.js";
import type { Molecule } from "../../src/molecule/model.js";

function requireLength(name: string, length: number, ...lists: (ArrayLike<unknown> | undefined)[]): void {
  const bad = lists.find((list) => list && list.length !== length);
  if (bad) throw new RequestError(`${name} must have ${length} entries, not ${bad.length}.`);
}

function checkedSize(basis: readonly Shell[], centres: number): number {
  for (const { centre, l } of basis) {
    requireInteger("A shell's centre", centre, 0, centres - 1);
    requireInteger("A shell's l", l, 0, MAX_L);
  }
  return basisSize(basis);
}

function requireOrbitals({ sets, determinants, up, down, pairing }: Molecule, size: number): void {
  requireInteger("The number of orbital sets", sets.length, determinants.length > 0 ? 1 : 0, 2);
  if (up + down > 0 && !pairing) requireInteger("The number of determinants", determinants.length, 1);
  for (const { count, coefficients, energies, occupations } of sets) {
    requireLength("Orbital coefficients", count * size, coefficients);
    requireLength("Orbital energies and occupations", count, energies, occupations);
  }
  for (const determinant of determinants) {
    [determinant.up, determinant.down].forEach((orbitals, spin) => {
      requireLength("A determinant", spin === 0 ? up : down, orbitals);
      for (const orbital of orbitals) requireInteger("An orbital", orbital, 0, sets[spin % sets.length].count - 1);
    });
  }
  requireLength("A pairing matrix", size ** 2, pairing?.antiparallel, ...(pairing?.parallel ?? []));
  requireLength("An unpaired orbital", size, ...(pairing?.unpaired.flat() ?? []));
}

function requireCorrelation({ nuclei, jastrow, backflow, cuspJastrow, orbitalJastrow }: Molecule): void {
  for (const term of [jastrow?.chi, jastrow?.f, backflow?.mu, backflow?.phi].flat()) {
    for (const nucleus of term?.nuclei ?? []) requireInteger("A term's nucleus", nucleus, 0, nuclei.length - 1);
  }
  const polynomials = [
    ...(jastrow?.f.map(({ polynomial }) => polynomial) ?? []),
    ...(backflow?.phi.flatMap(({ phi, theta }) => [phi, theta]) ?? []),
  ];
  for (const { enOrder, eeOrder, coefficients } of polynomials)
    requireLength("A three-body polynomial", (enOrder + 1) ** 2 * (eeOrder + 1), ...coefficients);
  requireLength("A list by nucleus", nuclei.length, backflow?.fadeRadii, ...(cuspJastrow?.around ?? []));
  if (!orbitalJastrow) return;
  const size = checkedSize(orbitalJastrow.basis, nuclei.length);
  requireLength("A linear Jastrow term", size, ...orbitalJastrow.linear);
  requireLength("A quadratic Jastrow term", size ** 2, ...orbitalJastrow.quadratic);
}

/** Refuses a molecule whose sizes and indices do not fit one another. */
export function requireConsistent(molecule: Molecule): void {
  const { nuclei, basis, positrons, oscillators } = molecule;
  for (const { element, pseudopotential } of nuclei) {
    requireInteger("An atomic number", element, 0, ELEMENTS.length - 1);
    if (pseudopotential?.kind !== "table") continue;
    requireLength("A channel", pseudopotential.grid.length, ...pseudopotential.channels);
    requireInteger("The local channel", pseudopotential.local, 0, pseudopotential.channels.length - 1);
  }
  const size = checkedSize(basis, nuclei.length);
  requireOrbitals(molecule, size);
  requireCorrelation(molecule);
  if (positrons) {
    const { up, down, state } = positrons;
    if (state.kind === "pairs") {
      const length = (molecule.up + molecule.down) * checkedSize(state.basis, 1);
      requireLength("The positron's pair orbitals", length, state.coefficients);
    } else [up, down].forEach((count, spin) => requireLength("Positron orbitals", count * size, state.orbitals[spin]));
  }
  if (!oscillators) return;
  const { sites, matrix, shifts, pointCharges } = oscillators;
  requireLength("The oscillators' matrix", (3 * sites.length) ** 2, matrix);
  requireLength("The oscillators' shifts", 3 * sites.length, shifts);
  for (const { owner } of pointCharges) requireInteger("A point charge's owner", owner, 0, sites.length - 1);
}
