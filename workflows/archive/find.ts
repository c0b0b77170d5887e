/** Every run under a folder. */
import { type Dirent, readdirSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { RUN_FILE } from "../../converters/arrow/recognise.js";
import { fingerprint } from "../../converters/checkpoint.js";
import { diskFolder, onDisk } from "../../converters/text/folder.js";
import { QmcBridgeError } from "../../src/errors.js";
import { type Format, formatOf, inputsIn, isLatticeInput, type MainInput } from "../locate.js";

export interface FoundRun {
  /** Relative to the root: a folder, or a main input where the folder holds several. */
  readonly path: string;
  readonly folder: string;
  /** Present if the run is read from `folder`, where this format tells it from its neighbours. */
  readonly whole?: Format | undefined;
  /** Why the folder could not be searched. */
  readonly problem?: string;
}

const MAX_DEPTH = 64;
/** Where the codes keep a run's own files. */
const INNER = ["output", "wvfn.save", "qmc.save"];

const entriesOf = (directory: string): Dirent[] =>
  (onDisk(directory, () => readdirSync(directory, { withFileTypes: true })) ?? [])
    .filter(({ name }) => !name.startsWith(".") && name !== "node_modules")
    .sort((a, b) => (a.name < b.name ? -1 : 1));

/** A packed file is named as it is on disk. */
function nameOf(input: MainInput): string {
  if ("text" in input) return basename(input.text.file);
  return basename(input.folder.path("names" in input ? input.names[0] : (input.name ?? "metadata.txt")));
}

/** The format of a run that only its whole folder describes. */
function folderFormat(input: MainInput): Format | undefined {
  if (input.mode === "data") return "casino";
  return input.mode === "trexio" && input.name === undefined ? "trexio" : undefined;
}

/** The runs of one folder. The name is empty if the folder is one run. */
function runsIn(directory: string, entries: readonly Dirent[]): { name: string; whole?: Format | undefined }[] {
  const files = entries.filter((entry) => !entry.isDirectory());
  const inputs = files.length === 0 ? [] : inputsIn(diskFolder(directory));
  const stored = files.filter(({ name }) => [RUN_FILE, `${RUN_FILE}.gz`].includes(name)).slice(0, 1);
  // A Standard-mode file and its expansion are read together, so that an edit of one is noticed.
  const isExpanded = inputs.length === 2 && inputs.every(isLatticeInput) && inputs[0].mode !== inputs[1].mode;
  const runs = isExpanded
    ? inputs.filter(({ mode }) => mode === "expert").map((input) => ({ name: nameOf(input), whole: formatOf(input) }))
    : inputs.map((input) => ({ name: nameOf(input), whole: folderFormat(input) }));
  const all = [...runs, ...stored.map(({ name }) => ({ name }))];
  return all.length === 1 ? [{ name: "" }] : all.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Hidden folders and links to folders are not entered, and neither is `excluded`. */
export function* findRuns(root: string, excluded: string | undefined, folder = ".", depth = 0): Generator<FoundRun> {
  const directory = join(root, folder);
  if (excluded !== undefined && resolve(directory) === resolve(excluded)) return;
  let entries: Dirent[] = [];
  try {
    entries = entriesOf(directory);
    yield* runsIn(directory, entries).map(({ name, whole }) => ({ path: join(folder, name), folder, whole }));
  } catch (error) {
    if (!(error instanceof QmcBridgeError)) throw error;
    yield { path: folder, folder, problem: error.message };
  }
  for (const { name } of entries.filter((entry) => entry.isDirectory())) {
    const inner = join(folder, name);
    if (depth < MAX_DEPTH) yield* findRuns(root, excluded, inner, depth + 1);
    else yield { path: inner, folder: inner, problem: `It lies more than ${MAX_DEPTH} folders deep.` };
  }
}

/** Of the names, sizes and times of a run's files. @param ignored A file that changes of itself. */
export function stampOf(directory: string, ignored: string | undefined): string {
  const files = [directory, ...INNER.map((name) => join(directory, name))].flatMap((place) =>
    entriesOf(place)
      .filter((entry) => !entry.isDirectory())
      .map(({ name }) => join(place, name)),
  );
  const counted = files.filter((file) => ignored === undefined || resolve(file) !== resolve(ignored));
  return fingerprint(
    counted.map((file) => {
      const stat = onDisk(file, () => statSync(file));
      return [basename(file), stat?.size, stat?.mtimeMs];
    }),
  );
}
