/** Converts a stored run back to its own format. */
import type { RunArchive, RunFile } from "../../converters/arrow/run-file.js";
import { MAIN_INPUT } from "../../converters/expert/expert-files.js";
import { FCIDUMP_FILE } from "../../converters/fcidump/write.js";
import { MAIN_NAME } from "../../converters/qmecha/input.js";
import { quote } from "../../converters/text/text-file.js";
import type { Writable } from "../../converters/text/write-folder.js";
import { InputError } from "../../src/errors.js";
import type { Converted, ConvertOptions } from "../convert.js";
import type { AnyInput } from "../load.js";
import { mainNames } from "./run-files.js";
import { storedParameters } from "./stored.js";

type Rewrite = (changes: Partial<ConvertOptions>) => Promise<Converted>;

/** What every conversion calls the main input, by its mode. */
const MAIN_NAMES: Partial<Record<string, string>> = {
  expert: MAIN_INPUT,
  casino: "input",
  qmecha: MAIN_NAME,
  molden: "orbitals.molden",
  fcidump: FCIDUMP_FILE,
};

const isInside = ({ name }: RunFile) => name.split("/").every((part) => !/^\.{0,2}$|\0/.test(part));

/** The inputs as they were, unless they would not run in the new folder. */
async function restoredInputs(
  run: AnyInput,
  inputs: RunFile[],
  options: ConvertOptions,
  rewrite: Rewrite,
): Promise<Converted> {
  const mains = mainNames(run);
  // This copies the files too, unless the other back end is asked for.
  if (run.format === "trexio") return rewrite({ trexioText: options.trexioText ?? mains.length === 0 });
  const renamed = new Map(mains.map((name, at) => [name, MAIN_NAMES[run.inputs[at].mode] ?? name]));
  const files = new Map<string, Writable>(inputs.map(({ name, content }) => [renamed.get(name) ?? name, content]));
  const isOneFile = run.format === "molden" || run.format === "fcidump";
  const rewritten = isOneFile ? { files, losses: [], warnings: run.warnings.list() } : await rewrite({});
  if (run.format === "mvmc" && options.parameters !== undefined) return rewritten;
  const outside = inputs.find((file) => !isInside(file));
  if (outside || files.size < inputs.length) {
    const cause = outside ? `${quote(outside.name)} lies outside the run's folder` : "The main input's name is taken";
    return { ...rewritten, warnings: [...rewritten.warnings, `${cause}, so the inputs are rewritten, not copied.`] };
  }
  const notes = [...renamed].flatMap(([old, name]) => (old === name ? [] : `${old} is written as ${name}.`));
  // Standard mode and a bare oscillator system also get the main input that the code runs.
  const isWhole = run.inputs.some(({ mode }) => mode === "data" || MAIN_NAMES[mode]);
  const all = isWhole ? files : new Map([...rewritten.files, ...files]);
  return { ...rewritten, files: all, warnings: [...rewritten.warnings, ...notes] };
}

/** @param rewrite The ordinary conversion of the run to its own format. */
export async function restoreRun(
  run: AnyInput,
  archive: RunArchive & { readonly file: string },
  options: ConvertOptions,
  rewrite: Rewrite,
): Promise<Converted> {
  const withRole = (wanted: string) => archive.files.filter(({ role }) => role === wanted);
  const restored = await restoredInputs(run, withRole("input"), options, rewrite);
  const parameters = options.parameters === undefined ? storedParameters(archive) : undefined;
  const others = [withRole("result"), parameters ?? []].flat();
  const outside = others.find((file) => !isInside(file));
  if (outside) throw new InputError(archive, "results inside the run's folder", quote(outside.name));
  const files = new Map([...others.map(({ name, content }) => [name, content] as const), ...restored.files]);
  const notes = parameters
    ? [`The stored parameters are in ${parameters.name}, which is read only if it is named.`]
    : [];
  return { ...restored, files, warnings: [...restored.warnings, ...notes] };
}
