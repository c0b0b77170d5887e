/** A molecule with its trial wavefunction, as code-neutral plain data in atomic units. Particles come in the order
 * up electrons, down electrons, up positrons, down positrons, drudons. */
import { range } from "../arrays.js";
import type { Vector3 } from "../lattice/terms.js";
import type { MolecularOrbitals, Nucleus } from "./basis.js";
import type { Backflow, PolynomialJastrow } from "./correlation.js";
import type { Oscillators } from "./oscillators.js";
import type { CuspJastrow, OrbitalJastrow } from "./pair-functions.js";
import type { Pairing, Positrons } from "./pairing.js";

/** coefficient · det(up) · det(down), with the orbitals in these column orders. */
export interface Determinant {
  readonly coefficient: number;
  readonly up: readonly number[];
  readonly down: readonly number[];
}

/** The scheme of Ma et al. (J. Chem. Phys. 122, 224322) for Gaussian orbitals at bare nuclei. */
export interface CuspCorrection {
  /** Its radius starts where the local energy strays by Z²/control. */
  readonly control: number;
  /** An s part below this is left alone. */
  readonly threshold: number;
}

export interface Molecule extends MolecularOrbitals {
  readonly up: number;
  readonly down: number;
  /** Empty, as is `sets`, if there is a `pairing` or there are no electrons. */
  readonly determinants: readonly Determinant[];
  readonly pairing?: Pairing | undefined;
  readonly cuspCorrection?: CuspCorrection | undefined;
  readonly jastrow?: PolynomialJastrow | undefined;
  readonly backflow?: Backflow | undefined;
  readonly cuspJastrow?: CuspJastrow | undefined;
  readonly orbitalJastrow?: OrbitalJastrow | undefined;
  readonly positrons?: Positrons | undefined;
  readonly oscillators?: Oscillators | undefined;
  /** Default: 1. */
  readonly electronMass?: number | undefined;
  /** A static electric field, which adds −field·Σ charge·position over the moving particles. As in QMeCha, the fixed charges' constant is left out. */
  readonly field?: Vector3 | undefined;
}

export function nuclearRepulsion(nuclei: readonly Nucleus[]): number {
  let energy = 0;
  nuclei.forEach((a, at) => {
    for (const b of nuclei.slice(0, at).filter(({ charge }) => charge * a.charge !== 0)) {
      energy += (a.charge * b.charge) / Math.hypot(...a.position.map((x, axis) => x - b.position[axis]));
    }
  });
  return energy;
}

export const DEFAULT_CUSP_CORRECTION: CuspCorrection = { control: 50, threshold: 1e-7 };

export const groundState = (up: number, down: number): Determinant => ({
  coefficient: 1,
  up: range(up),
  down: range(down),
});

/** For each set, the orbitals that some determinant holds. */
export function occupiedOrbitals({ sets }: MolecularOrbitals, determinants: readonly Determinant[]): number[][] {
  const [up, down] = [determinants.flatMap((product) => product.up), determinants.flatMap((product) => product.down)];
  return (sets.length === 1 ? [[...up, ...down]] : [up, down]).map((list) => [...new Set(list)]);
}

/** The parts of the wavefunction, in words. */
export function termsOf(molecule: Molecule): string[] {
  const {
    determinants,
    sets,
    pairing,
    cuspCorrection,
    jastrow,
    cuspJastrow,
    orbitalJastrow,
    backflow,
    positrons,
    oscillators,
  } = molecule;
  const count = determinants.length === 1 ? "one determinant" : `${determinants.length} determinants`;
  const terms = {
    [`${count} of ${sets.length > 1 ? "un" : ""}restricted orbitals`]: determinants.length > 0,
    [pairing?.parallel.some(Boolean) ? "a Pfaffian" : "a geminal power"]: pairing,
    "cusp correction": cuspCorrection,
    "Jastrow factor": jastrow ?? cuspJastrow,
    "dynamical Jastrow factor": orbitalJastrow,
    backflow,
    [`${(positrons?.up ?? 0) + (positrons?.down ?? 0)} positron(s)`]: positrons,
    [`${oscillators?.sites.length ?? 0} Drude oscillator(s)`]: oscillators,
  };
  return Object.keys(terms).filter((name) => terms[name]);
}

export const particleTotal = ({ up, down, positrons, oscillators }: Omit<Molecule, "determinants" | "sets">): number =>
  up + down + (positrons?.up ?? 0) + (positrons?.down ?? 0) + (oscillators?.sites.length ?? 0);
