/** A CASINO folder for a molecule that comes from elsewhere. */
import { RequestError } from "../../src/errors.js";
import { ELEMENTS } from "../../src/molecule/elements.js";
import type { Molecule } from "../../src/molecule/model.js";
import { describeLack, lacksPotential } from "../../src/molecule/pseudo-atoms.js";
import type { Writable } from "../text/write-folder.js";
import { formatCorrelation } from "./correlation/write.js";
import { formatCasinoInput } from "./input.js";
import { orbitalFileFor } from "./orbitals/orbital-file.js";
import { formatPseudopotential, pseudopotentialFileName } from "./pseudopotential.js";

function pseudopotentialFiles({ nuclei }: Molecule, warnings: string[]): Map<string, string> {
  const files = new Map<string, string>();
  for (const element of new Set(nuclei.map((nucleus) => nucleus.element).filter(Boolean))) {
    const atoms = nuclei.filter((nucleus) => nucleus.element === element);
    const texts = atoms.map(({ charge, pseudopotential }) =>
      pseudopotential?.kind === "table" ? formatPseudopotential(element, charge, pseudopotential) : undefined,
    );
    if (texts.some((text, at) => text !== texts[0] || atoms[at].charge !== atoms[0].charge)) {
      throw new RequestError(
        `The ${ELEMENTS[element]} atoms have different pseudopotentials, which is not written for CASINO.`,
      );
    }
    const name = pseudopotentialFileName(element);
    if (texts[0]) files.set(name, texts[0]);
    else if (lacksPotential(atoms[0]))
      warnings.push(`${describeLack(atoms[0], "the source")} Add ${name} before running.`);
  }
  return files;
}

/** The molecule must be in forms that CASINO has. */
export function casinoFiles(molecule: Molecule, losses: string[], warnings: string[]): Map<string, Writable> {
  const { up, down, cuspCorrection, jastrow, backflow } = molecule;
  const orbitals = orbitalFileFor(molecule, losses);
  const correlation = formatCorrelation(molecule);
  const input = formatCasinoInput({
    neu: up,
    ned: down,
    periodic: false,
    atom_basis_type: orbitals.basisType,
    psi_s: "slater",
    runtype: "vmc",
    newrun: true,
    testrun: false,
    vmc_method: 1,
    vmc_equil_nstep: 5000,
    vmc_nstep: 1_000_000,
    vmc_nblock: 1,
    vmc_nconfig_write: 0,
    vmc_decorr_period: 3,
    use_jastrow: jastrow !== undefined,
    backflow: backflow !== undefined,
    cusp_correction: cuspCorrection !== undefined,
  });
  return new Map<string, Writable>([
    [orbitals.name, orbitals.content],
    ...(correlation === undefined ? [] : [["correlation.data", correlation] as const]),
    ...pseudopotentialFiles(molecule, warnings),
    ["input", input],
  ]);
}
