import { isPartOfWavefunction } from "../../converters/casino/file-kinds.js";
import type { MoleculeFormat } from "../../converters/molecule-run.js";
import { diskFolder } from "../../converters/text/folder.js";
import type { Writable } from "../../converters/text/write-folder.js";
import { LossError, NumericalError, RequestError } from "../../src/errors.js";
import { isPlainGaussian } from "../../src/molecule/basis.js";
import { DEFAULT_CUSP_CORRECTION, type Molecule } from "../../src/molecule/model.js";
import { describeLack, isPseudoAtom, lacksPotential } from "../../src/molecule/pseudo-atoms.js";
import { Task } from "../../src/task.js";
import type { Converted, ConvertOptions } from "../convert.js";
import { isLattice, loadAnyRun, type MolecularRun } from "../load.js";
import type { RunSource } from "../locate.js";
import { moleculeIfAny } from "./inspect.js";
import { requireDistinctNuclei } from "./system.js";
import { compareWavefunctions } from "./verify.js";

type Files = Map<string, Writable>;
type Writer = (molecule: Molecule, losses: string[], warnings: string[], options: ConvertOptions) => Promise<Files>;

const backEndOf = ({ trexioText }: ConvertOptions) => (trexioText ? "text" : "hdf5");

const WRITERS: Record<MoleculeFormat, Writer> = {
  casino: async (molecule, losses, warnings) =>
    (await import("../../converters/casino/write.js")).casinoFiles(molecule, losses, warnings),
  qmecha: async (molecule, _, warnings) =>
    (await import("../../converters/qmecha/write.js")).qmechaFiles(molecule, warnings),
  molden: async (molecule, losses) =>
    new Map([["orbitals.molden", (await import("../../converters/molden/write.js")).formatMolden(molecule, losses)]]),
  trexio: async (molecule, _, __, options) =>
    (await import("../../converters/trexio/write.js")).trexioFiles(molecule, backEndOf(options)),
};

/** Files that the target reads without being told to. Left over from another run, they would change this one. */
const IS_READ_ANYWAY: Partial<Record<MoleculeFormat, (name: string) => boolean>> = {
  casino: isPartOfWavefunction,
  qmecha: (name) => name === "wvfn.save/frmdst.sav" || name.startsWith(".qmc.save/"),
  trexio: (name) => /^(nucleus|ecp|jastrow|determinant|csf|pbc|cell)(_\w+)?\.txt$|\.h5$/.test(name),
};

function requireNoStrays(out: string, to: MoleculeFormat, files: Files, warnings: string[]): void {
  const folder = diskFolder(out);
  const nested = ["wvfn.save", ".qmc.save"].flatMap((inner) =>
    folder
      .subfolder(inner)
      .list()
      .map((name) => `${inner}/${name}`),
  );
  const others = [...folder.list(), ...nested].filter((name) => !files.has(name));
  const stray = others.find((name) => IS_READ_ANYWAY[to]?.(name));
  if (stray)
    throw new RequestError(
      `${out} holds ${stray}, which would become part of the new run. Remove it, or write elsewhere.`,
    );
  const result = others.find((name) => /^(out|[vd]mc\.hist|[vd]mc_eval\.dat)$/.test(name));
  if (result)
    warnings.push(`${folder.path(result)} is the result of an earlier run, and check would take it for this one's.`);
}

/** An exact conversion differs by the digits that the files hold, magnified near a node. */
const EXACT = 1e-3;

/** The wavefunction to carry over. Bare SCF orbitals get CASINO's default cusp correction. */
function sourceMolecule(run: MolecularRun, to: MoleculeFormat, options: ConvertOptions, warnings: string[]): Molecule {
  const molecule = run.molecule({ withUnoccupied: true });
  if (options.cuspCorrection === false) return { ...molecule, cuspCorrection: undefined };
  const isGaussian = molecule.basis.every(({ primitives }) => primitives.every(isPlainGaussian));
  const hasBareNuclei = molecule.nuclei.some((nucleus) => nucleus.element > 0 && !isPseudoAtom(nucleus));
  if (!["molden", "trexio"].includes(run.format) || to !== "casino" || !isGaussian || !hasBareNuclei) return molecule;
  warnings.push(
    "CASINO's cusp correction is switched on. It shifts the energy from the SCF value; --no-cusp-correction leaves it off.",
  );
  return { ...molecule, cuspCorrection: DEFAULT_CUSP_CORRECTION };
}

async function translated(
  run: MolecularRun,
  to: MoleculeFormat,
  options: ConvertOptions,
  losses: string[],
  warnings: string[],
) {
  const dialect = Object.values(run.summaries).at(0)?.dialect;
  if (dialect !== undefined) warnings.push(`${run.file} was read in this dialect: ${String(dialect)}.`);
  const source = sourceMolecule(run, to, options, warnings);
  const lacking = source.nuclei.find(lacksPotential);
  if (lacking && to !== "casino" && to !== "molden") {
    const message = describeLack(lacking, run.file);
    if (to === "qmecha") throw new RequestError(message);
    warnings.push(message);
  }
  const hasJastrow = (source.cuspJastrow ?? source.orbitalJastrow) !== undefined;
  if (
    run.format === "qmecha" &&
    run.determinantLocality &&
    hasJastrow &&
    source.nuclei.some(({ pseudopotential }) => pseudopotential)
  ) {
    losses.push(
      "Determinant locality (psd_int_mthd = 1) is not carried over: the non-local potentials will act on the Jastrow factor too.",
    );
  }
  requireDistinctNuclei(run, source);
  const recasting = (await import("../../src/molecule/recast/recast.js")).recast(
    source,
    to,
    options.allowLoss ?? false,
  );
  losses.push(...recasting.losses);
  warnings.push(...recasting.notes);
  const files =
    losses.length === 0 || options.allowLoss
      ? await WRITERS[to](recasting.molecule, losses, warnings, options)
      : undefined;
  if (!files || (losses.length > 0 && !options.allowLoss)) throw new LossError(losses);
  return { source, files };
}

export async function convertMolecule(
  run: MolecularRun,
  to: MoleculeFormat,
  options: ConvertOptions,
): Promise<Converted> {
  const task = new Task(options);
  const [losses, warnings]: string[][] = [[], []];
  const rewritten =
    run.format !== to ? undefined : run.format === "trexio" ? await run.rewriteAs(backEndOf(options)) : run.rewrite?.();
  if (rewritten && options.cuspCorrection === false) warnings.push("--no-cusp-correction has no effect on a rewrite.");
  const { source, files } = rewritten
    ? { source: moleculeIfAny(run), files: rewritten }
    : await translated(run, to, options, losses, warnings);
  if (options.out !== undefined) requireNoStrays(options.out, to, files, warnings);

  const verify = async (written: RunSource) => {
    const back = source && (await loadAnyRun(written, { from: to }));
    if (!source || !back || isLattice(back)) return undefined;
    const verification = await compareWavefunctions(source, back.molecule(), task);
    if (losses.length > 0 || (verification.largestDifference < EXACT && verification.signChanges === 0))
      return verification;
    throw new NumericalError(
      `Nothing was written: read back, ln|ψ| differs from the source's by ${verification.largestDifference.toPrecision(2)}, and its sign at ${verification.signChanges} configurations.`,
    );
  };
  return { files, losses, warnings: [...run.warnings.list(), ...warnings], verify };
}
