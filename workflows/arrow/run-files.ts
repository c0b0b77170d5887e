/** Which files belong to a run. */
import { basename, parse } from "node:path";
import { storedName } from "../../converters/arrow/run-file.js";
import { casinoFileKind } from "../../converters/casino/file-kinds.js";
import { MARKER } from "../../converters/marker.js";
import { samplingSettings } from "../../converters/mvmc/run-settings.js";
import { type Folder, plainName } from "../../converters/text/folder.js";
import { type AnyInput, isLattice, readInputs } from "../load.js";

/** Notes the name of every file that is read. */
function recording(folder: Folder, names: Set<string>, prefix = "."): Folder {
  return {
    ...folder,
    read(name) {
      const content = folder.read(name);
      if (content !== undefined) names.add(storedName(prefix, name));
      return content;
    },
    subfolder: (name) => recording(folder.subfolder(name), names, storedName(prefix, name)),
  };
}

export const mainNames = ({ inputs }: AnyInput): string[] =>
  inputs.flatMap((input) =>
    "text" in input ? plainName(input.folder, basename(input.text.file)) : "name" in input ? (input.name ?? []) : [],
  );

/** What the main input names, and what the code reads without being told to. */
async function namedFiles(run: AnyInput): Promise<string[]> {
  const [input] = run.inputs;
  if (run.format === "molden" || run.format === "fcidump") return [];
  if (run.format === "trexio") return mainNames(run).length > 0 ? [] : [...(await run.rewriteAs("text")).keys()];
  if (run.format === "casino")
    return [...Object.keys(run.summaries), ...run.folder.list().filter((name) => name === "config.in")];
  // Its basis file is found by opening every file in the folder.
  if (!isLattice(run) && input.mode === "oscillators") return Object.keys(run.summaries);
  const names = new Set<string>();
  const folder = recording(run.folder, names);
  const inputs = run.inputs.map((main) => ({ ...main, folder }));
  const again = await readInputs(inputs, run.format, run.userFolder);
  if (isLattice(again)) again.expertFiles();
  else if (again.format === "qmecha") again.rewrite();
  return [...names];
}

export const inputNames = async (run: AnyInput): Promise<string[]> => [
  ...new Set([...mainNames(run), ...(await namedFiles(run))].map((name) => storedName(".", name))),
];

/** What the code leaves behind, where it leaves it. */
export function resultNames(run: AnyInput): string[] {
  const inside = (inner: string) =>
    run.folder
      .subfolder(inner)
      .list()
      .flatMap((name) => (name.startsWith(".") ? [] : `${inner}/${name}`));
  const beside = (belongs: (name: string) => boolean) =>
    run.folder.list().filter((name) => name === MARKER || belongs(name));
  if (run.format === "hphi") return inside("output");
  if (run.format === "mvmc") {
    const { dataHead, parameterHead } = samplingSettings(run.settings);
    // Old versions wrote beside the input.
    const isResult = (name: string) =>
      name.endsWith(".dat") && [dataHead, parameterHead].some((head) => name.startsWith(`${head}_`));
    return [...inside("output"), ...beside(isResult)];
  }
  if (run.format === "qmecha") {
    const log = `${parse(basename(run.file, ".gz")).name}.out`;
    const isResult = (name: string) => name === log || /^[vd]mc_eval\.dat$/.test(name);
    return [...inside("qmc.save"), ...inside(".qmc.save"), ...beside(isResult)];
  }
  if (run.format !== "casino" || !run.source) return [];
  return beside((name) => name === "out" || (casinoFileKind(name) ?? "orbitals") !== "orbitals");
}
