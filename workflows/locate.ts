/** Finds the main input of a run, and tells its format from its content. */
import { statSync } from "node:fs";
import { basename, dirname, posix } from "node:path";
import { isArrow, RUN_FILE } from "../converters/arrow/recognise.js";
import { casinoFileKind } from "../converters/casino/file-kinds.js";
import { isCasinoInput } from "../converters/casino/recognise.js";
import { namesKeyword } from "../converters/expert/namelist.js";
import { isFcidump } from "../converters/fcidump/recognise.js";
import type { LatticeFormat } from "../converters/lattice-run.js";
import { isMolden } from "../converters/molden/recognise.js";
import type { MoleculeFormat } from "../converters/molecule-run.js";
import { isOscillatorSystem, isQmechaInput } from "../converters/qmecha/recognise.js";
import { firstBytes } from "../converters/text/stream.js";
import { isHdf5, isTrexioFolder } from "../converters/trexio/recognise.js";
import { keysOf } from "../converters/standard/keywords.js";
import { SOLVER_KEYS } from "../converters/standard/solver-keys.js";
import { diskFolder, type Folder, memoryFolder, onDisk, plainName, readText } from "../converters/text/folder.js";
import { type Content, quote, type TextFile } from "../converters/text/text-file.js";
import { InputError, requireChoice } from "../src/errors.js";
import type { LatticeModel } from "../src/lattice/model.js";

export type Format = LatticeFormat | MoleculeFormat | "fcidump" | "arrow";

const LATTICE_FORMATS: readonly LatticeFormat[] = ["hphi", "mvmc"];
const FORMATS: readonly Format[] = [...LATTICE_FORMATS, "casino", "qmecha", "molden", "trexio", "fcidump", "arrow"];

export const isLatticeFormat = (format: Format): format is LatticeFormat =>
  LATTICE_FORMATS.some((name) => name === format);

/** A run held in memory. Names are relative paths, such as `stan.in` or `output/zvo_energy.dat`. */
export interface RunFiles {
  readonly files: Readonly<Record<string, Content>>;
  /** The main input. Needed only if the files hold more than one run. */
  readonly main?: string;
}

/** The path of a main input or of a folder that holds one run, or the run's files. */
export type RunSource = string | RunFiles;

export interface LatticeInput {
  readonly folder: Folder;
  readonly text: TextFile;
  readonly mode: "standard" | "expert";
}

type TextMode = "casino" | "qmecha" | "oscillators" | "molden";

export type MainInput =
  | LatticeInput
  | { readonly folder: Folder; readonly text: TextFile; readonly mode: TextMode }
  /** Without a name, the folder is a directory of the text back end. */
  | { readonly folder: Folder; readonly name: string | undefined; readonly mode: "trexio" }
  | { readonly folder: Folder; readonly name: string; readonly mode: "fcidump" }
  /** CASINO's data files, without an `input`. They are known by name, and may be too large to read as text. */
  | { readonly folder: Folder; readonly names: readonly string[]; readonly mode: "data" };

/** An Arrow table, which may be a stored run. */
export interface ArrowInput {
  readonly folder: Folder;
  readonly name: string;
  readonly mode: "arrow";
}

export const isLatticeInput = (input: MainInput): input is LatticeInput =>
  input.mode === "standard" || input.mode === "expert";

/** A main input is a short list, so larger files in a folder are not opened. */
const LARGEST_MAIN_INPUT = 256 * 1024;
const CODES = "HΦ, mVMC, CASINO or QMeCha";

export const requireFormat = (name: string): Format => requireChoice("The format", name as Format, FORMATS);

function modeOf(text: TextFile): LatticeInput["mode"] | TextMode | undefined {
  if (isQmechaInput(text)) return "qmecha";
  if (isOscillatorSystem(text)) return "oscillators";
  if (isMolden(text)) return "molden";
  if (namesKeyword(text, "ModPara") || namesKeyword(text, "LocSpin")) return "expert";
  if (isCasinoInput(text)) return "casino";
  return keysOf(text).some((key) => key === "model" || key === "lattice") ? "standard" : undefined;
}

export const isArrowFile = (folder: Folder, name: string): boolean => isArrow(firstBytes(folder, name));

export function inputNamed(folder: Folder, name: string): MainInput {
  if (casinoFileKind(name)) return { folder, names: [name], mode: "data" };
  if (isHdf5(firstBytes(folder, name))) return { folder, name, mode: "trexio" };
  if (isFcidump(folder, name)) return { folder, name, mode: "fcidump" };
  const text = readText(folder, name);
  const mode = modeOf(text);
  if (mode) return { folder, text, mode };
  const first = text.lines.find((line) => line.text.trim());
  throw new InputError(
    text,
    `the main input of ${CODES}, or a file of orbitals or integrals`,
    first ? quote(first.text) : "an empty file",
  );
}

/** Logs and scripts quote inputs, so in a folder a file counts only if most of its lines have the right shape. */
function looksWhole(input: MainInput): boolean {
  if (!isLatticeInput(input)) return true;
  const { text, mode } = input;
  const lines = text.lines.filter((line) => !/^\s*(#|\/\/|$)/.test(line.text));
  const shape = mode === "standard" ? /^[\w\s'":]+=[^=$(]*$/ : /^\s*\S+\s+\S+\s*(#.*)?$/;
  return lines.filter((line) => shape.test(line.text.replace(/\/\/.*/, ""))).length >= 0.8 * lines.length;
}

export function inputsIn(folder: Folder): MainInput[] {
  const names = folder.list().filter((name) => !/^\.|~$/.test(name));

  const among = (candidates: string[], isWanted?: typeof isFcidump) =>
    candidates.flatMap((name) => {
      try {
        return (isWanted?.(folder, name) ?? true) ? [inputNamed(folder, name)].filter(looksWhole) : [];
      } catch (error) {
        if (error instanceof InputError) return [];
        throw error;
      }
    });
  const isOrbitals = (name: string) => /\.(mold|h5$|hdf5$|trexio$)/i.test(name);
  if (isTrexioFolder(names)) return [{ folder, name: undefined, mode: "trexio" }, ...among(names.filter(isOrbitals))];
  const data = names.filter((name) => casinoFileKind(name));
  const small = among(
    names.filter((name) => !data.includes(name) && !isOrbitals(name) && folder.size(name) <= LARGEST_MAIN_INPUT),
  ).filter(({ mode }) => mode !== "fcidump");
  // Files of orbitals often lie beside the run that was made from them.
  const runs = small.filter(({ mode }) => !["molden", "trexio", "oscillators"].includes(mode));
  if (runs.length > 0) return runs;
  const orbitals = [...small, ...among(names.filter(isOrbitals))];
  if (orbitals.length > 0) return orbitals;
  return data.length > 0 ? [{ folder, names: data, mode: "data" }] : among(names, isFcidump);
}

/** The file that a source names, or without a name its folder. */
export function placeOf(source: RunSource): { folder: Folder; name?: string } {
  if (typeof source !== "string") {
    const { files, main } = source;
    if (main === undefined) return { folder: memoryFolder(files) };
    return { folder: memoryFolder(files, posix.dirname(main)), name: posix.basename(main) };
  }
  const isFolder = onDisk(source, () => statSync(source).isDirectory());
  if (isFolder === undefined) throw new InputError({ file: source }, "a file or a folder", "nothing at this path");
  if (isFolder) return { folder: diskFolder(source) };
  const folder = diskFolder(dirname(source));
  return { folder, name: plainName(folder, basename(source)) };
}

/** The main inputs that the source could mean. */
export function locate(source: RunSource): (MainInput | ArrowInput)[] {
  const { folder, name } = placeOf(source);
  if (name !== undefined)
    return [isArrowFile(folder, name) ? { folder, name, mode: "arrow" } : inputNamed(folder, name)];
  const stored: ArrowInput[] = folder.size(RUN_FILE) > 0 ? [{ folder, name: RUN_FILE, mode: "arrow" }] : [];
  const inputs = [...inputsIn(folder), ...stored];
  if (inputs.length > 0) return inputs;
  throw new InputError({ file: folder.path("") }, `a folder with an input of ${CODES}`, "none in it");
}

/** Undefined for a Standard-mode file that suits both codes. */
export function formatOf({ text, mode }: LatticeInput): LatticeFormat | undefined {
  if (mode === "expert") return namesKeyword(text, "CalcMod") ? "hphi" : "mvmc";
  const keys = keysOf(text);
  const fitting = LATTICE_FORMATS.filter((format) =>
    SOLVER_KEYS[format].some((key) => keys.includes(key.toLowerCase())),
  );
  return fitting.length === 1 ? fitting[0] : undefined;
}

export const isModel = (source: RunSource | LatticeModel): source is LatticeModel =>
  source instanceof Object && "twoS" in source;
