import type { RunArchive } from "../converters/arrow/run-file.js";
import type { CasinoRun } from "../converters/casino/run.js";
import type { Fcidump } from "../converters/fcidump/read.js";
import type { MoleculeRun } from "../converters/molecule-run.js";
import type { QmechaRun } from "../converters/qmecha/run.js";
import type { TrexioRun } from "../converters/trexio/run.js";
import type { LatticeRun } from "../converters/lattice-run.js";
import { diskFolder, type Folder, memoryFolder } from "../converters/text/folder.js";
import { InputError, RequestError } from "../src/errors.js";
import { type LatticeModel, sameModel } from "../src/lattice/model.js";
import {
  type ArrowInput,
  type Format,
  formatOf,
  isLatticeFormat,
  isLatticeInput,
  type LatticeInput,
  locate,
  type MainInput,
  requireFormat,
  type RunSource,
} from "./locate.js";

export interface ReadOptions {
  /** Settles a Standard-mode file that suits both HΦ and mVMC. */
  readonly from?: Format;
}

export interface Located {
  /** The folder of the main input. */
  readonly folder: Folder;
  /** One, or a Standard-mode file and its expansion. */
  readonly inputs: readonly MainInput[];
  /** Present if the files come from a run.arrow. `folder` is then not on disk. */
  readonly archive?: RunArchive & { readonly file: string };
  /** A folder that an option names: relative to the working directory, or for a run in memory to its files. */
  readonly userFolder: (path: string) => Folder;
}

export interface LoadedRun extends LatticeRun, Located {}

export type MolecularRun = CasinoRun | QmechaRun | TrexioRun | (MoleculeRun & { readonly format: "molden" });
export type AnyRun = LoadedRun | (Located & MolecularRun);

/** Integrals come without a wavefunction, so few workflows take them. */
export type AnyInput = AnyRun | (Located & Fcidump);

export const isLattice = (run: AnyInput): run is LoadedRun => isLatticeFormat(run.format);

/** Each reader is loaded only when it is needed, to keep start-up short. */
const READERS = {
  hphi: {
    standard: async () => (await import("../converters/hphi/read-standard.js")).readHphiStandard,
    expert: async () => (await import("../converters/hphi/read-expert.js")).readHphiExpert,
  },
  mvmc: {
    standard: async () => (await import("../converters/mvmc/read-standard.js")).readMvmcStandard,
    expert: async () => (await import("../converters/mvmc/read-expert.js")).readMvmcExpert,
  },
};

async function readLattice(input: LatticeInput, from: Format | undefined): Promise<LatticeRun> {
  if (from && !isLatticeFormat(from)) throw new InputError(input.text, `a ${from} input`, "a lattice model");
  const found = formatOf(input);
  const format = from ?? found;
  if (!format) {
    const advice = "The codes read it differently: say --from hphi or --from mvmc.";
    throw new InputError(
      input.text,
      "keywords that belong to one code, such as HΦ's method",
      "an input that suits both or neither",
      advice,
    );
  }
  if (input.mode === "expert" && format !== found) {
    const [expected, actual] =
      format === "hphi" ? ["a CalcMod line, as HΦ needs", "none"] : ["an mVMC namelist", "HΦ's CalcMod"];
    throw new InputError(input.text, expected, actual);
  }
  return (await READERS[format][input.mode]())(input.folder, input.text);
}

async function readMolecular(input: Exclude<MainInput, LatticeInput>): Promise<MolecularRun | Fcidump> {
  if (input.mode === "fcidump")
    return (await import("../converters/fcidump/read.js")).readFcidump(input.folder, input.name);
  if (input.mode === "trexio")
    return (await import("../converters/trexio/run.js")).readTrexioRun(input.folder, input.name);
  if (input.mode === "qmecha" || input.mode === "oscillators") {
    const { readOscillatorFolder, readQmechaRun } = await import("../converters/qmecha/run.js");
    return (input.mode === "qmecha" ? readQmechaRun : readOscillatorFolder)(input.folder, input.text);
  }
  if (input.mode === "molden") return (await import("../converters/molden/run.js")).readMoldenRun(input.text);
  const { readCasinoFiles, readCasinoRun } = await import("../converters/casino/run.js");
  return input.mode === "data" ? readCasinoFiles(input.folder, input.names) : readCasinoRun(input.folder, input.text);
}

function severalRuns(inputs: readonly (MainInput | ArrowInput)[], cause = ""): RequestError {
  const names = inputs
    .flatMap((input) =>
      "text" in input ? input.text.file : "name" in input ? (input.name ?? "the text back end") : [],
    )
    .join(", ");
  return new RequestError(`The folder holds several runs${cause}: ${names}. Name the main input of one.`);
}

export async function readInputs(
  inputs: readonly MainInput[],
  from: Format | undefined,
  userFolder: Located["userFolder"],
): Promise<AnyInput> {
  const [first] = inputs;
  const located = { folder: first.folder, inputs, userFolder };
  if (inputs.length === 1 && isLatticeInput(first)) return { ...(await readLattice(first, from)), ...located };
  if (inputs.length === 1 && !isLatticeInput(first)) {
    const run = await readMolecular(first);
    if (from && from !== run.format) throw new InputError(run, `a ${from} input`, `one of ${run.format}`);
    return { ...run, ...located };
  }

  // Standard mode leaves its expansion beside it. The two are one run, unless the expansion was edited.
  const [standard, expert] = ["standard", "expert"].map((mode) =>
    inputs.filter(isLatticeInput).find((input) => input.mode === mode),
  );
  let cause = "";
  if (inputs.length === 2 && standard && expert) {
    const run = await readLattice(expert, from);
    const original = await readLattice(standard, run.format);
    for (const warning of original.warnings.list()) run.warnings.include(warning);
    if (sameModel(run.model, original.model)) return { ...run, ...located, periodicity: original.periodicity };
    cause = ", whose Hamiltonians differ";
  }
  throw severalRuns(inputs, cause);
}

export async function loadInput(source: RunSource, options: ReadOptions): Promise<AnyInput> {
  const from = options.from === undefined ? undefined : requireFormat(options.from);
  const found = locate(source);
  const named = found.filter(({ mode }) => mode === from);
  const candidates = named.length > 0 ? named : found;
  const userFolder = (path: string) =>
    typeof source === "string" ? diskFolder(path) : memoryFolder(source.files, path);
  const stored = candidates.find((input) => input.mode === "arrow");
  const inputs = candidates.filter((input) => input.mode !== "arrow");
  if (stored && inputs.length === 0)
    return (await import("./arrow/stored.js")).loadStoredRun(stored, options, userFolder);
  if (stored && !from) throw severalRuns(candidates);
  return readInputs(inputs, from, userFolder);
}

export function withoutIntegrals(input: AnyInput): AnyRun {
  if (input.format !== "fcidump") return input;
  throw new RequestError(
    `${input.file} holds integrals, and no wavefunction or calculation. Use energy or optimize, or convert it to hphi or mvmc.`,
  );
}

export const loadAnyRun = async (source: RunSource, options: ReadOptions): Promise<AnyRun> =>
  withoutIntegrals(await loadInput(source, options));

/** For what only lattice models can do. */
export function requireLattice(input: AnyInput): LoadedRun {
  const run = withoutIntegrals(input);
  if (!isLattice(run))
    throw new RequestError(`${run.file} holds particles in space, and this needs a lattice model of HΦ or mVMC.`);
  return run;
}

export function requireMolecule(input: AnyInput, method: string): Located & MolecularRun {
  if (isLattice(input) || input.format === "fcidump")
    throw new RequestError(`--method ${method} is for particles in space, which ${input.file} does not hold.`);
  return input;
}

export const loadRun = async (source: RunSource, options: ReadOptions): Promise<LoadedRun> =>
  requireLattice(await loadInput(source, options));

/** The run's model, for computing with: refused if a part of the Hamiltonian may be missing from it. */
export function wholeModel(run: LatticeRun): LatticeModel {
  if (run.unread.length > 0) throw new RequestError(`The Hamiltonian may be incomplete. ${run.unread.join(" ")}`);
  if (run.drives.length > 0) {
    const hopping =
      run.mode === "expert" && run.drives.includes("TEOneBody") ? " A laser run keeps all its hopping there." : "";
    run.warnings.add(run, `the time-dependent terms (${run.drives.join(", ")}) are left out.${hopping}`);
  }
  return run.model;
}
