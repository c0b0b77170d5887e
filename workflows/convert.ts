import { CODE_NAME } from "../converters/lattice-run.js";
import type { Content } from "../converters/text/text-file.js";
import { toContent, type Writable, writeFolder } from "../converters/text/write-folder.js";
import { RequestError } from "../src/errors.js";
import type { LatticeModel } from "../src/lattice/model.js";
import { type Integrals, isIntegrals } from "../src/orbitals/integrals.js";
import type { TaskOptions } from "../src/task.js";
import { type AnyInput, isLattice, loadInput, type ReadOptions } from "./load.js";
import { type Format, isLatticeFormat, isModel, requireFormat, type RunSource } from "./locate.js";
import type { MoleculeOptions } from "./molecule/system.js";
import type { Verification } from "./molecule/verify.js";
import type { ParameterOptions } from "./mvmc/trial-state.js";
import { noteUnused } from "./unused-options.js";

export interface ConvertOptions extends ReadOptions, TaskOptions, ParameterOptions, MoleculeOptions {
  readonly to: Format;
  /** The folder to write. Without it, the result holds the contents instead. */
  readonly out?: string;
  /** Go on where the physics has to change, and list the changes as `losses`. */
  readonly allowLoss?: boolean;
  /** Overwrite files of the same names in `out`. */
  readonly force?: boolean;
  /** Write TREXIO's text back end, and not HDF5. */
  readonly trexioText?: boolean;
}

export interface Conversion {
  readonly format: Format;
  readonly files: string[];
  /** By file name, if no `out` was given. */
  readonly contents?: Record<string, Content>;
  readonly losses: string[];
  /** How the wavefunction that was read back from the files compares with the source's. Only molecules have it. */
  readonly verification?: Verification;
  readonly warnings: string[];
}

export interface Converted extends Omit<Conversion, "format" | "files" | "contents"> {
  readonly files: ReadonlyMap<string, Writable>;
  /** Throws if the written files are not what they should be. */
  readonly verify?: (written: RunSource) => Promise<Verification | undefined>;
}

async function translated(
  input: AnyInput | LatticeModel | Integrals,
  to: Exclude<Format, "arrow">,
  options: ConvertOptions,
): Promise<Converted> {
  if (isIntegrals(input) || ("format" in input && input.format === "fcidump"))
    return (await import("./fcidump/convert.js")).convertIntegrals(input, to, options);
  if ("twoS" in input || isLattice(input)) {
    if (to === "fcidump") return (await import("./fcidump/convert.js")).latticeToFcidump(input, options);
    if (!isLatticeFormat(to))
      throw new RequestError(`A lattice model cannot be written for ${to}, which holds molecules.`);
    return (await import("./lattice/convert.js")).convertLattice(input, to, options);
  }
  if (isLatticeFormat(to))
    throw new RequestError(`${input.file} holds particles in space, and ${CODE_NAME[to]} holds lattice models.`);
  if (to === "fcidump")
    throw new RequestError(`${input.file} holds particles in space, and qmcbridge does not compute their integrals.`);
  return (await import("./molecule/convert.js")).convertMolecule(input, to, options);
}

async function converted(
  source: RunSource | LatticeModel | Integrals,
  to: Format,
  options: ConvertOptions,
): Promise<Converted> {
  if (to === "arrow") return (await import("./arrow/store.js")).convertToArrow(source, options);
  if (isIntegrals(source) || isModel(source)) return translated(source, to, options);
  const run = await loadInput(source, options);
  noteUnused(run, options);
  if (!run.archive || run.format !== to) return translated(run, to, options);
  const { restoreRun } = await import("./arrow/restore.js");
  return restoreRun(run, run.archive, options, (changes) => translated(run, to, { ...options, ...changes }));
}

/** Makes a folder that the target code runs as it stands. */
export async function convert(
  source: RunSource | LatticeModel | Integrals,
  options: ConvertOptions,
): Promise<Conversion> {
  const format = requireFormat(options.to);
  const { files, verify, ...rest } = await converted(source, format, options);
  const idle = options.trexioText && format !== "trexio" ? ["--trexio-text has no effect on this conversion."] : [];
  const result = { format, files: [...files.keys()], ...rest, warnings: [...rest.warnings, ...idle] };
  if (options.out === undefined) {
    const contents = Object.fromEntries([...files].map(([name, file]) => [name, toContent(file)]));
    const verification = await verify?.({ files: contents });
    return { ...result, contents, ...(verification && { verification }) };
  }
  options.signal?.throwIfAborted();
  const verification = await writeFolder(options.out, files, options.force, verify);
  return { ...result, ...(verification && { verification }) };
}
