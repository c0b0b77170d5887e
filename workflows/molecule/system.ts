import { InputError, RequestError } from "../../src/errors.js";
import type { Molecule } from "../../src/molecule/model.js";
import { describeLack, lacksPotential } from "../../src/molecule/pseudo-atoms.js";
import type { Request } from "../../src/montecarlo/batch.js";
import type { MoleculeSystem } from "../../src/montecarlo/molecule/molecule-walker.js";
import { prepareMolecule } from "../../src/wavefunctions/molecular-wavefunction.js";
import type { MolecularRun } from "../load.js";

export interface MoleculeOptions {
  /** If false, Gaussian orbitals are taken exactly as in the files: without CASINO's cusp correction, and unscreened. */
  readonly cuspCorrection?: boolean;
}

const SAMPLED_NON_LOCAL = { degree: 5, negligible: 1e-7 };
const CONVERGED_NON_LOCAL = { degree: 79, negligible: 1e-12 };

/** A molecule has no parameters to vary. */
export const OBSERVED: Request = { parameters: new Float64Array(0), observe: true };

export function requireDistinctNuclei({ file }: MolecularRun, { nuclei }: Molecule): void {
  const places = nuclei.map(({ charge, position }, at) => (charge > 0 ? position.join() : at));
  const second = places.findIndex((place, at) => places.indexOf(place) < at);
  if (second >= 0)
    throw new InputError(
      { file },
      "nuclei at different places",
      `atoms ${places.indexOf(places[second]) + 1} and ${second + 1} at one`,
    );
}

function reviewOscillators({ warnings, file }: MolecularRun, molecule: Molecule): void {
  const { oscillators, nuclei } = molecule;
  if (!oscillators) return;
  const isEmbedding = nuclei.length > 0 || oscillators.pointCharges.length > 0;
  if (isEmbedding && oscillators.coupling === "dipole")
    throw new RequestError(`${file}: dipole coupling is implemented between oscillators only.`);
  if (
    oscillators.coupling === "coulomb" &&
    (isEmbedding || oscillators.sites.some((site) => site.centreWidth > 0 || site.drudonWidth > 0))
  ) {
    warnings.add(
      { file },
      "QMeCha's manual does not define its damping. Charges are taken as Gaussian clouds of these widths, and nuclei as points.",
    );
  }
}

/** @param sampled If not, the system is for given configurations, and nothing about it is random or cut off. */
export function moleculeSystem(
  run: MolecularRun,
  molecule: Molecule,
  options: MoleculeOptions,
  sampled: boolean,
): MoleculeSystem {
  const lacking = molecule.nuclei.find(lacksPotential);
  if (lacking) throw new RequestError(`${run.file}: ${describeLack(lacking, "the file")}`);
  requireDistinctNuclei(run, molecule);
  reviewOscillators(run, molecule);
  const asWritten = options.cuspCorrection === false;
  const rule = sampled ? (run.nonLocal ?? SAMPLED_NON_LOCAL) : CONVERGED_NON_LOCAL;
  return {
    kind: "molecule",
    molecule: prepareMolecule(asWritten ? { ...molecule, cuspCorrection: undefined } : molecule, sampled && !asWritten),
    nonLocal: { ...rule, withoutJastrow: run.format === "qmecha" && run.determinantLocality },
  };
}

/** Sweeps between samples. A local energy costs a few sweeps, unless backflow makes those dear. */
export const sweepsPerSample = ({ backflow }: Molecule): number => (backflow ? 1 : 3);
