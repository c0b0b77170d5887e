import type { MoleculeFormat, Summary } from "../../converters/molecule-run.js";
import { InputError, QmcBridgeError, UnsupportedInput } from "../../src/errors.js";
import type { Vector3 } from "../../src/lattice/terms.js";
import { ELEMENTS } from "../../src/molecule/elements.js";
import { type Molecule, nuclearRepulsion, termsOf } from "../../src/molecule/model.js";
import { isPseudoAtom } from "../../src/molecule/pseudo-atoms.js";
import type { MolecularRun } from "../load.js";

export interface MoleculeInspection {
  readonly format: MoleculeFormat;
  /** The main input. */
  readonly file: string;
  readonly periodic: boolean;
  /** What each file holds, by its name. */
  readonly files: Record<string, Summary>;
  /** The conventions of a Molden file. */
  readonly dialect?: string;
  readonly settings: Record<string, string>;
  /** These are absent if the wavefunction cannot be evaluated. A warning then says why. */
  readonly atoms?: { element: string; charge: number; position: Vector3; pseudopotential: boolean }[];
  readonly electrons?: { up: number; down: number };
  readonly nuclearRepulsion?: number;
  readonly wavefunction?: string[];
  readonly warnings: string[];
}

function describe(molecule: Molecule) {
  const { nuclei, up, down } = molecule;
  return {
    atoms: nuclei.map((nucleus) => ({
      element: ELEMENTS[nucleus.element],
      charge: nucleus.charge,
      position: nucleus.position,
      pseudopotential: isPseudoAtom(nucleus),
    })),
    electrons: { up, down },
    nuclearRepulsion: nuclearRepulsion(nuclei),
    wavefunction: termsOf(molecule),
  };
}

/** Damaged files are refused. What is only not implemented, or has no `input`, gets a warning. */
export function moleculeIfAny(run: MolecularRun): Molecule | undefined {
  try {
    return run.molecule();
  } catch (error) {
    const isDamaged = error instanceof InputError && !(error instanceof UnsupportedInput);
    if (isDamaged || !(error instanceof QmcBridgeError)) throw error;
    run.warnings.include(`The wavefunction cannot be evaluated. ${error.message}`);
    return undefined;
  }
}

export function inspectMolecule(run: MolecularRun): MoleculeInspection {
  const { format, file, periodic, summaries, settings, warnings } = run;
  const molecule = moleculeIfAny(run);
  const described = molecule && describe(molecule);
  const dialect = Object.values(summaries).at(0)?.dialect;
  return {
    format,
    file,
    periodic,
    ...(typeof dialect === "string" && { dialect }),
    ...described,
    files: summaries,
    settings,
    warnings: warnings.list(),
  };
}
