import { closeSync, existsSync, openSync, readdirSync, readFileSync, readSync, statSync } from "node:fs";
import { isAbsolute, join, posix } from "node:path";
import { InputError, type Position } from "../../src/errors.js";
import { isReachable, requireReachable } from "./confine.js";
import { type Content, quote, type TextFile, textFile, unzipped } from "./text-file.js";

/** Where a run's files come from: a folder on disk, or strings and buffers. Names are relative to it. */
export interface Folder {
  /** The name to show in messages. */
  path(name: string): string;
  /** Undefined if there is no such file. */
  read(name: string): Content | undefined;
  /** An existing file piece by piece, each valid until the next. Absent where the files are in memory anyway. */
  chunks?(name: string): Iterable<Uint8Array>;
  size(name: string): number;
  /** The files directly inside, sorted. A broken link counts, so that it is not taken for an absent file. */
  list(): string[];
  subfolder(name: string): Folder;
}

export const errorCode = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? String(error);

/** Undefined where the path does not exist; any other failure is reported. */
export function onDisk<T>(file: string, access: () => T): T | undefined {
  requireReachable(file);
  try {
    return access();
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes(errorCode(error))) return undefined;
    throw new InputError({ file }, "something readable", `the error ${errorCode(error)}`);
  }
}

const CHUNK_BYTES = 1 << 18;

function* fileChunks(path: string): Generator<Uint8Array> {
  const descriptor = onDisk(path, () => openSync(path, "r"));
  if (descriptor === undefined) return;
  try {
    const buffer = new Uint8Array(CHUNK_BYTES);
    for (let size; (size = onDisk(path, () => readSync(descriptor, buffer)));) yield buffer.subarray(0, size);
  } finally {
    closeSync(descriptor);
  }
}

/** Lets `name.gz` stand for `name`, where that is absent. Only `chunks` and `size` show that it is packed. */
function unpacking(folder: Folder, exists: (name: string) => boolean): Folder {
  const stored = (name: string) => (name !== "" && !exists(name) && exists(`${name}.gz`) ? `${name}.gz` : name);
  return {
    ...folder,
    path: (name) => folder.path(stored(name)),
    size: (name) => folder.size(stored(name)),
    ...(folder.chunks && { chunks: (name: string) => folder.chunks?.(stored(name)) ?? [] }),
    read(name) {
      const real = stored(name);
      const content = folder.read(real);
      return real !== name && content instanceof Uint8Array ? unzipped(folder.path(real), content) : content;
    },
    list: () => [...new Set(folder.list().map((name) => name.replace(/(?<=.)\.gz$/, "")))].sort(),
  };
}

export function diskFolder(directory: string): Folder {
  const path = (name: string) => (isAbsolute(name) ? name : join(directory, name));
  // Only regular files are read: a pipe or a device could block for ever.
  const stat = (name: string) => onDisk(path(name), () => statSync(path(name)));
  const isFile = (name: string) => stat(name)?.isFile() === true;
  // A link that leads out of reach counts as broken.
  const isListed = (name: string) => !isReachable(path(name)) || (stat(name)?.isFile() ?? true);
  const folder: Folder = {
    path,
    read: (name) => (isFile(name) ? onDisk(path(name), () => readFileSync(path(name))) : undefined),
    chunks: (name) => (isFile(name) ? fileChunks(path(name)) : []),
    size: (name) => (isReachable(path(name)) ? (stat(name)?.size ?? 0) : 0),
    list: () => (onDisk(directory, () => readdirSync(directory)) ?? []).filter(isListed).sort(),
    subfolder: (name) => diskFolder(path(name)),
  };
  return unpacking(folder, (name) => isReachable(path(name)) && existsSync(path(name)));
}

export function memoryFolder(files: Readonly<Record<string, Content>>, directory = "."): Folder {
  const byPath = new Map(Object.entries(files).map(([name, content]) => [posix.normalize(name), content]));
  const path = (name: string) => posix.join(directory, name);
  const folder: Folder = {
    path,
    read: (name) => byPath.get(path(name)),
    size: (name) => byPath.get(path(name))?.length ?? 0,
    list: () =>
      [...byPath.keys()]
        .filter((name) => posix.dirname(name) === posix.join(directory, "."))
        .map((name) => posix.basename(name))
        .sort(),
    subfolder: (name) => memoryFolder(files, path(name)),
  };
  return unpacking(folder, (name) => byPath.has(path(name)));
}

export function tryReadText(folder: Folder, name: string): TextFile | undefined {
  const content = folder.read(name);
  return content === undefined ? undefined : textFile(folder.path(name), content);
}

/** @param namedAt The place that asks for this file. */
export function readText(folder: Folder, name: string, namedAt: Position = { file: folder.path(name) }): TextFile {
  const text = tryReadText(folder, name);
  if (!text) throw new InputError(namedAt, `the file ${quote(name)}`, "no such file");
  return text;
}

/** The name without `.gz`, unless that is another file's. */
export function plainName(folder: Folder, name: string): string {
  const plain = name.replace(/\.gz$/, "");
  return folder.path(plain) === folder.path(name) ? plain : name;
}
