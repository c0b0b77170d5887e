/** The molecule and wavefunction that an `input` selects from the files beside it. */
import { describePosition, InputError, RequestError } from "../../src/errors.js";
import { isBare, type MolecularOrbitals, type Nucleus } from "../../src/molecule/basis.js";
import { ELEMENTS } from "../../src/molecule/elements.js";
import { type Determinant, groundState, type Molecule, occupiedOrbitals } from "../../src/molecule/model.js";
import { orthonormalityError } from "../../src/molecule/overlap.js";
import { isPseudoAtom } from "../../src/molecule/pseudo-atoms.js";
import type { MoleculeChoice } from "../molecule-run.js";
import type { Warnings } from "../text/text-file.js";
import { caslJastrow } from "./casl/jastrow.js";
import { caslBlockNames } from "./casl/casl-file.js";
import type { CorrelationContext } from "./correlation/context.js";
import type { CasinoDocuments } from "./documents.js";
import type { CasinoSettings } from "./input-settings.js";
import type { CasinoInput } from "./input.js";
import { PSEUDO_ATOM_OFFSET } from "./orbitals/contents.js";
import type { OrbitalFile, OrbitalKind } from "./orbitals/orbital-file.js";
import { pseudopotentialFileName } from "./pseudopotential.js";

export const ORBITAL_KINDS: Readonly<Partial<Record<string, OrbitalKind>>> = {
  gaussian: "gwfn",
  "slater-type": "stowfn",
  "plane-wave": "pwfn",
  blip: "bwfn",
};

export const NOT_PERIODIC = "Periodic systems are read and rewritten, but not evaluated yet.";
const ORTHONORMAL = 1e-4;
const LEAST_GAUTOL = 5;

export interface CasinoSource {
  readonly input: CasinoInput;
  readonly settings: CasinoSettings;
  readonly documents: CasinoDocuments;
  readonly warnings: Warnings;
}

/** Which parameters to take: those that the run starts from, or those after an optimisation cycle. */
export interface CycleChoice extends MoleculeChoice {
  readonly afterCycle?: number;
  readonly withoutJastrow?: boolean;
}

/** The presence of its file makes an atom a pseudo-atom. */
function withPseudopotentials(file: OrbitalFile, { documents, warnings, settings }: CasinoSource): Nucleus[] {
  const at = { file: documents.folder.path(file.name) };
  const nuclei = file.nuclei.map((nucleus, k): Nucleus => {
    const [raw, { element }] = [file.rawAtomicNumbers[k], nucleus];
    if (element === 0) return nucleus;
    const name = pseudopotentialFileName(raw);
    if (!documents.has(name)) {
      if (raw % 1000 >= PSEUDO_ATOM_OFFSET || isPseudoAtom(nucleus)) {
        warnings.add(
          at,
          `${ELEMENTS[element]} looks like a pseudo-atom, but there is no ${name}. It is taken with all its electrons.`,
        );
      }
      return { ...nucleus, charge: element };
    }
    const pseudo = documents.pseudopotential(name);
    const source = { file: documents.folder.path(name), line: 3 };
    if (pseudo.element !== element)
      throw new InputError(source, `the atomic number ${element}`, String(pseudo.element));
    if (pseudo.corePolarisation)
      throw new RequestError(`${source.file}: core-polarisation potentials are not implemented.`);
    if (![element, pseudo.charge].includes(nucleus.charge)) {
      warnings.add(
        at,
        `the orbitals were made for a valence charge of ${nucleus.charge}, but ${name} has ${pseudo.charge}.`,
      );
    }
    return { ...nucleus, charge: pseudo.charge, pseudopotential: pseudo.potential };
  });
  const charge = nuclei.reduce((total, nucleus) => total + nucleus.charge, -settings.up - settings.down);
  const heavy = nuclei.find(({ element, pseudopotential }) => element > 2 && !pseudopotential);
  if (heavy && charge >= 2) {
    warnings.add(
      at,
      `the system has the charge +${charge}. If ${ELEMENTS[heavy.element]} is a pseudo-atom, ${pseudopotentialFileName(heavy.element)} is missing.`,
    );
  } else if (charge <= -2)
    warnings.add(at, `the system has the charge ${charge}. Are neu, ned and the pseudopotentials right?`);
  return nuclei;
}

/** The files that hold the parameters after an optimisation cycle, or without one at the start. */
export const parameterFiles = (cycle = 0): [correlation: string, casl: string] =>
  cycle ? [`correlation.out.${cycle}`, `parameters.${cycle}.casl`] : ["correlation.data", "parameters.casl"];

/** Whether CASINO would look for the Jastrow factor in CASL. */
export function takesCaslJastrow({ settings, documents }: CasinoSource, cycle = 0): boolean {
  const [name, caslName] = parameterFiles(cycle);
  const hasBlock = documents.has(name) && documents.correlation(name).document.jastrow !== undefined;
  return settings.useGjastrow ?? (!hasBlock && documents.has(caslName));
}

function correlationFactors(source: CasinoSource, context: CorrelationContext, choice: CycleChoice) {
  const { input, settings, documents, warnings } = source;
  const [name, caslName] = parameterFiles(choice.afterCycle);
  const file = documents.has(name) ? documents.correlation(name) : undefined;
  for (const { name: block, at } of file?.unsupportedBlocks ?? []) {
    throw new RequestError(
      `${describePosition(at)}: the block ${block} may change the wavefunction, and is not implemented.`,
    );
  }
  const missing = (key: string, block: string) =>
    new InputError(input.at(key), `a ${block} block in ${name}, because ${key} is T`, file ? "none" : "no such file");

  const isCasl = takesCaslJastrow(source, choice.afterCycle);
  let jastrow;
  if (settings.useJastrow && !choice.withoutJastrow) {
    if (isCasl) {
      const casl = documents.casl(caslName, input.at("use_gjastrow"));
      if (!caslBlockNames(casl).includes("JASTROW")) throw new InputError(casl.at, "a JASTROW block", "none");
      jastrow = caslJastrow(casl, context, warnings);
    } else jastrow = file?.jastrow(context);
    if (!jastrow) throw missing("use_jastrow", "JASTROW");
  } else if (file?.document.jastrow && !choice.withoutJastrow)
    warnings.add(input.at("use_jastrow"), `the Jastrow factor in ${name} is switched off.`);
  const backflow = settings.backflow ? file?.backflow(context) : undefined;
  if (!settings.backflow && file?.document.backflow)
    warnings.add(input.at("backflow"), `the backflow in ${name} is switched off.`);
  if (jastrow && file?.jastrowIsBlank && !isCasl)
    warnings.add(input.at("use_jastrow"), `${name} lists no Jastrow parameters, so only the bare cusp terms act.`);
  if (settings.backflow && !backflow) throw missing("backflow", "BACKFLOW");
  return { jastrow, backflow, determinants: file?.determinants(context) };
}

function noteOrthonormality(
  orbitals: MolecularOrbitals,
  determinants: readonly Determinant[],
  file: string,
  warnings: Warnings,
): void {
  const error = orthonormalityError(orbitals, occupiedOrbitals(orbitals, determinants));
  if (error > ORTHONORMAL)
    warnings.add({ file }, `the occupied orbitals are not orthonormal: max |CSCᵀ − 1| = ${error.toPrecision(2)}.`);
}

export function readCasinoMolecule(source: CasinoSource, choice: CycleChoice = {}): Molecule {
  const { input, settings, documents, warnings } = source;
  const { up, down, basisType } = settings;
  const refuse = (key: string, why: string) => new RequestError(`${describePosition(input.at(key))}: ${why}`);
  if (settings.periodic) throw refuse("periodic", NOT_PERIODIC);
  if (settings.unsupported.length > 0) throw new RequestError(settings.unsupported.join(" "));
  if (settings.psiS !== "slater")
    throw refuse("psi_s", `psi_s = ${settings.psiS} is read and rewritten, but not evaluated yet.`);
  const kind = ORBITAL_KINDS[basisType];
  if (!kind) throw refuse("atom_basis_type", `orbitals of the type ${basisType} are not implemented.`);
  if (up + down === 0) throw new InputError(input.at("neu"), "at least one electron", "none");
  for (const name of ["mdet.casl", "cmdet.casl"].filter((candidate) => documents.has(candidate))) {
    throw new RequestError(
      `${documents.folder.path(name)}: determinants in CASL are not implemented. Use an MDET block.`,
    );
  }

  if (kind === "gwfn" && settings.gautol < LEAST_GAUTOL) {
    warnings.add(
      input.at("gautol"),
      `CASINO drops Gaussians below 1e-${settings.gautol}, which changes its energy. They are kept here.`,
    );
  }
  const file = documents.orbitals(kind, input.at("atom_basis_type"));
  const path = documents.folder.path(file.name);
  if (!file.orbitals) throw new RequestError(`${path}: ${NOT_PERIODIC}`);
  const [nuclei, counts] = [withPseudopotentials(file, source), file.orbitalCounts ?? []];
  [up, down].forEach((electrons, spin) => {
    const count = counts.at(spin) ?? counts[0];
    if (electrons > count) {
      throw new InputError(
        input.at(spin ? "ned" : "neu"),
        `at most ${count} electrons, as ${describePosition(file.orbitalsAt)} has ${count} orbitals`,
        String(electrons),
      );
    }
  });
  if (file.electrons !== up + down)
    warnings.add(
      input.at("neu"),
      `neu + ned is ${up + down}, but ${file.name} was made for ${file.electrons} electrons.`,
    );

  const context = { nuclei, up, down, orbitalCount: Math.max(...counts) };
  const factors = correlationFactors(source, context, choice);
  const determinants = factors.determinants ?? file.determinants(up, down) ?? [groundState(up, down)];
  const needed = determinants.reduce((most, product) => Math.max(most, ...product.up, ...product.down), 0) + 1;
  const orbitals = { ...file.orbitals(choice.withUnoccupied ? Infinity : needed), nuclei };
  occupiedOrbitals(orbitals, determinants).forEach((used, set) => {
    const [count, highest] = [counts[set], Math.max(...used) + 1];
    if (highest > count)
      throw new InputError(
        file.orbitalsAt,
        `the orbital ${highest}, which a determinant holds`,
        `${count} orbitals of that spin`,
      );
  });
  noteOrthonormality(orbitals, determinants, path, warnings);
  const corrects = kind === "gwfn" && settings.cuspCorrection && orbitals.nuclei.some(isBare);
  const cuspCorrection = corrects ? { control: settings.cuspControl, threshold: settings.cuspThreshold } : undefined;
  return { ...orbitals, ...factors, up, down, determinants, cuspCorrection };
}
