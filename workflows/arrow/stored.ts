/** Reads a run from the files in its run.arrow. */
import {
  archiveFolder,
  readRunArchive,
  type RunArchive,
  type RunFile,
  sha256,
} from "../../converters/arrow/run-file.js";
import { withTable } from "../../converters/arrow/table.js";
import { readFamilies } from "../../converters/mvmc/families.js";
import { formatOptimized, parseParameterFile } from "../../converters/mvmc/parameter-files.js";
import type { Folder } from "../../converters/text/folder.js";
import { quote, textFile, type Warnings } from "../../converters/text/text-file.js";
import { InputError } from "../../src/errors.js";
import { type AnyInput, isLattice, type LoadedRun, type Located, readInputs, type ReadOptions } from "../load.js";
import { type ArrowInput, inputNamed, inputsIn, requireFormat } from "../locate.js";
import type { ParameterOptions } from "../mvmc/trial-state.js";

export const [HAMILTONIAN_FILE, WAVEFUNCTION_FILE] = ["hamiltonian.arrow", "wavefunction.arrow"];

export const storedParameters = (archive: RunArchive | undefined): RunFile | undefined =>
  archive?.files.find(({ role }) => role === "parameters");

/** The tables beside run.arrow are never read, so whoever edits one must hear that it has no effect. */
export function noteEditedTables(folder: Folder, { tables }: RunArchive, warnings: Warnings): void {
  for (const [name, hash] of Object.entries(tables)) {
    const [content, at] = [folder.read(name), { file: folder.path(name) }];
    if (content === undefined || sha256(content) === hash) continue;
    const advice = "Commands use only the files in run.arrow.";
    if (name === HAMILTONIAN_FILE || name === WAVEFUNCTION_FILE) {
      const remedy = "To change the run, convert it back and edit its input. To use it as it is, move this table away.";
      throw new InputError(at, "the table that was stored with the run", "a changed one", `${advice} ${remedy}`);
    }
    warnings.add(at, `it has changed since the run was stored. ${advice}`);
  }
}

/** The stored parameters take the place of the namelist's In… files, and so serve wherever none are given. */
function withParameters(run: LoadedRun, { name, content }: RunFile): LoadedRun {
  const families = readFamilies(run);
  const file = run.folder.path(name);
  const record = parseParameterFile(textFile(file, content), families, run.warnings);
  const [, ...texts] = formatOptimized("", families, record).values();
  const values = new Map(families.map(({ keyword }, at) => [`In${keyword}`, textFile(file, texts[at])]));
  const wavefunctionFile = (keyword: string) =>
    keyword.startsWith("In") ? values.get(keyword) : run.wavefunctionFile?.(keyword);
  return { ...run, wavefunctionFile };
}

export async function loadStoredRun(
  { folder, name }: ArrowInput,
  options: ReadOptions & ParameterOptions,
  userFolder: Located["userFolder"],
): Promise<AnyInput> {
  const file = folder.path(name);
  const archive = { ...withTable(folder, name, readRunArchive), file };
  const { from = "arrow" } = options;
  if (from !== "arrow" && from !== archive.format)
    throw new InputError({ file }, `a ${from} run`, `one stored from ${quote(archive.format)}`);
  const stored = archiveFolder(file, archive.files);
  const inputs = archive.main.length > 0 ? archive.main.map((main) => inputNamed(stored, main)) : inputsIn(stored);
  if (inputs.length === 0) throw new InputError({ file }, "the files of a run", "none");
  const run = { ...(await readInputs(inputs, requireFormat(archive.format), userFolder)), archive };
  noteEditedTables(folder, archive, run.warnings);
  const parameters = storedParameters(archive);
  return parameters && isLattice(run) && options.parameters === undefined ? withParameters(run, parameters) : run;
}
