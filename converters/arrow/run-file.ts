/** run.arrow: a run's own files, byte for byte, one in each row. */
import type { RecordBatch } from "apache-arrow";
import { createHash } from "node:crypto";
import { posix } from "node:path";
import { InputError } from "../../src/errors.js";
import type { Folder } from "../text/folder.js";
import { type Content, quote } from "../text/text-file.js";
import { readBlobs, readTexts } from "./read-columns.js";
import { isTexts, jsonProperty, kindOf, tableMetadata } from "./schema.js";
import type { ArrowTable } from "./table.js";
import { blobColumn, recordBatch, textColumn } from "./write-columns.js";

export interface RunFile {
  /** As the input names it: usually relative to the main input, but it may lead anywhere. */
  readonly name: string;
  /** `input`, `result`, or `parameters` for mVMC's parameter file. */
  readonly role: string;
  readonly content: Uint8Array;
}

export interface RunArchive {
  readonly format: string;
  /** The main inputs. None where the files are known by their names. */
  readonly main: readonly string[];
  /** The SHA-256 of each table that was written beside it. */
  readonly tables: Readonly<Record<string, string>>;
  readonly files: readonly RunFile[];
}

export const sha256 = (content: Content): string => createHash("sha256").update(content).digest("hex");

/** Covers the names too: a damaged one would drop a file that the code reads without being told to. */
const checksum = ({ format, main, tables, files }: RunArchive) =>
  sha256(JSON.stringify([format, main, tables, files.map(({ name, role, content }) => [name, role, sha256(content)])]));

export function runBatches(archive: RunArchive): RecordBatch[] {
  const { format, main, tables, files } = archive;
  const metadata = tableMetadata("run", "input", { format, main, tables, sha256: checksum(archive) });
  return files.map(({ name, role, content }) =>
    recordBatch(
      [
        ["name", textColumn([name])],
        ["role", textColumn([role])],
        ["content", blobColumn(content)],
      ],
      metadata,
    ),
  );
}

const isText = (value: unknown) => typeof value === "string";
const isHashes = (value: unknown): value is Record<string, string> =>
  value instanceof Object &&
  Object.entries(value).every(([name, hash]) => /^[\w-]+\.arrow$/.test(name) && isText(hash));

export function readRunArchive(table: ArrowTable): RunArchive {
  const kind = kindOf(table);
  if (kind !== "run") {
    const found = kind === undefined ? "a table that names no kind" : `a table of the kind ${quote(kind)}`;
    throw new InputError(table, "a run that convert --to arrow stored", found);
  }
  const [names, roles, contents] = [readTexts(table, "name"), readTexts(table, "role"), readBlobs(table, "content")];
  const archive = {
    format: jsonProperty(table, "format", isText),
    main: jsonProperty(table, "main", isTexts),
    tables: jsonProperty(table, "tables", isHashes),
    files: names.map((name, at) => ({ name, role: roles[at], content: contents[at] })),
  };
  if (checksum(archive) === jsonProperty(table, "sha256", isText)) return archive;
  const advice = "To change a run, convert it back to its own format and edit that.";
  throw new InputError(table, "the files as they were stored", "damaged or edited ones", advice);
}

/** The name under which a file is stored, for a name given in the subfolder `prefix`. */
export const storedName = (prefix: string, name: string): string =>
  posix.isAbsolute(name) ? posix.normalize(name) : posix.join(prefix, name);

/** The stored files, shown as if `file` were their folder. No name reaches the disk. */
export function archiveFolder(file: string, files: readonly RunFile[], prefix = "."): Folder {
  const contents = new Map(files.map(({ name, content }) => [name, content]));
  const read = (name: string) => contents.get(storedName(prefix, name));
  return {
    path: (name) => `${file}/${storedName(prefix, name)}`,
    read,
    size: (name) => read(name)?.length ?? 0,
    list: () =>
      [...contents.keys()]
        .filter((name) => posix.dirname(name) === prefix)
        .map((name) => posix.basename(name))
        .sort(),
    subfolder: (name) => archiveFolder(file, files, storedName(prefix, name)),
  };
}
