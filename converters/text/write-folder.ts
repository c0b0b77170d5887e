import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { copyFile, link, lstat, mkdir, open, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { RequestError } from "../../src/errors.js";
import { requireReachable } from "./confine.js";
import { errorCode } from "./folder.js";
import { type Content, quote } from "./text-file.js";

const NAMES_SHOWN = 12;

/** Content that is already on disk, and too large to hold in memory. */
export interface StoredFile {
  readonly path: string;
}

/** A file to be written. An iterable gives its text piece by piece, so that it is never in memory whole. */
export type Writable = Content | StoredFile | Iterable<string>;

export function toContent(file: Writable): Content {
  if (typeof file === "string" || file instanceof Uint8Array) return file;
  return "path" in file ? readFileSync(file.path) : [...file].join("");
}

export async function writeDurably(path: string, content: Content | Iterable<string>): Promise<void> {
  const handle = await open(path, "wx");
  try {
    await writeFile(handle, content);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Moves the staged files into a folder that exists, and puts the old ones back if that fails midway. */
async function mergeInto(target: string, stage: string, names: readonly string[], replaced: readonly string[]) {
  const backups = join(stage, randomUUID());
  await mkdir(backups);
  const moved: string[] = [];
  try {
    for (const name of names) {
      const [path, backup] = [join(target, name), join(backups, name)];
      for (const file of [path, backup]) await mkdir(dirname(file), { recursive: true });
      // A link keeps the old file in place until the new one replaces it; not every file system has links.
      if (replaced.includes(name)) await link(path, backup).catch(() => rename(path, backup));
      moved.push(name);
      await rename(join(stage, name), path);
    }
  } catch (error) {
    for (const name of moved) {
      const path = join(target, name);
      await (replaced.includes(name) ? rename(join(backups, name), path) : rm(path, { force: true }));
    }
    throw error;
  }
}

/** The files that writing these names would replace. Refuses that unless forced, so long runs can ask up front. */
export async function requireWritable(directory: string, names: readonly string[], force = false): Promise<string[]> {
  const unsafe = names.find((name) => name.split("/").some((part) => ["", ".", ".."].includes(part)));
  if (unsafe !== undefined) throw new RequestError(`${quote(unsafe)} is not a plain file name.`);
  for (const name of ["", ...names]) requireReachable(`${directory || "."}/${name}`);
  const existing = await stat(directory).catch(() => undefined);
  if (existing && !existing.isDirectory()) throw new RequestError(`${directory} exists and is not a folder.`);
  const replaced: string[] = [];
  for (const name of existing ? names : []) {
    const old = await lstat(join(directory, name)).catch(() => undefined);
    if (old?.isDirectory()) throw new RequestError(`${join(directory, name)} is a folder, and cannot be replaced.`);
    if (old) replaced.push(name);
  }
  if (replaced.length === 0 || force) return replaced;
  const more = replaced.length > NAMES_SHOWN ? ` and ${replaced.length - NAMES_SHOWN} more` : "";
  throw new RequestError(
    `${directory} already holds ${replaced.slice(0, NAMES_SHOWN).join(", ")}${more}. Use --force to overwrite.`,
  );
}

/**
 * Writes files into a folder. All are staged first. A new folder then appears whole, by one rename; in a folder that
 * exists each file is renamed in turn, and other files are left alone.
 * @param inspectStage Sees the staged folder, and may refuse it by throwing.
 */
export async function writeFolder<T>(
  directory: string,
  files: ReadonlyMap<string, Writable>,
  force = false,
  inspectStage?: (stage: string) => Promise<T>,
): Promise<T | undefined> {
  const target = resolve(directory);
  const names = [...files.keys()];
  const replaced = await requireWritable(directory, names, force);
  const existing = await stat(target).catch(() => undefined);
  const stage = join(existing ? target : dirname(target), `.qmcbridge-${randomUUID()}`);
  try {
    await mkdir(stage, { recursive: true });
    for (const [name, content] of files) {
      const path = join(stage, name);
      await mkdir(dirname(path), { recursive: true });
      if (typeof content === "string" || Symbol.iterator in content) await writeDurably(path, content);
      else await link(content.path, path).catch(() => copyFile(content.path, path));
    }
    const finding = await inspectStage?.(stage);
    await (existing ? mergeInto(target, stage, names, replaced) : rename(stage, target));
    return finding;
  } catch (cause) {
    if (!(cause instanceof Error && "syscall" in cause)) throw cause;
    throw new RequestError(`Could not write ${directory}: ${errorCode(cause)}.`, { cause });
  } finally {
    await rm(stage, { recursive: true, force: true }).catch(() => undefined);
  }
}

/** Lends a hidden file in the folder, for a result that grows too large for memory. */
export async function withScratchFile<T>(
  directory: string,
  work: (file: StoredFile & { append: (text: string) => Promise<void> }) => Promise<T>,
): Promise<T> {
  requireReachable(directory);
  const path = join(directory, `.qmcbridge-${randomUUID()}`);
  const refuse = (cause: unknown) =>
    Promise.reject(new RequestError(`Could not write ${directory}: ${errorCode(cause)}.`, { cause }));
  const handle = await mkdir(directory, { recursive: true })
    .then(() => open(path, "wx"))
    .catch(refuse);
  try {
    return await work({ path, append: (text) => handle.appendFile(text).catch(refuse) });
  } finally {
    await handle.close();
    await rm(path, { force: true });
  }
}
