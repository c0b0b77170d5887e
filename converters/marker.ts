/** Marks results as qmcbridge's own, so that `check` does not take them for another code's. */
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { InputError } from "../src/errors.js";
import { diskFolder, type Folder, tryReadText } from "./text/folder.js";
import type { Content } from "./text/text-file.js";
import { requireWritable, type StoredFile, writeFolder } from "./text/write-folder.js";

export const MARKER = "qmcbridge-run.json";
const VERSION = 1;

async function sha256(content: Content | StoredFile): Promise<string> {
  const hash = createHash("sha256");
  if (typeof content === "string" || content instanceof Uint8Array) hash.update(content);
  else for await (const chunk of createReadStream(content.path)) hash.update(chunk as Buffer);
  return hash.digest("hex");
}

function hashesIn(folder: Folder): Record<string, unknown> {
  const file = tryReadText(folder, MARKER);
  if (!file) return {};
  try {
    const { version, files } = JSON.parse(file.lines.map(({ text }) => text).join("\n")) as Record<string, unknown>;
    if (version === VERSION && files instanceof Object) return files as Record<string, unknown>;
  } catch {
    // Reported below.
  }
  throw new InputError(file, `a marker of version ${VERSION}`, "something else");
}

/** Writes results with a marker. Earlier files of ours in the folder stay marked. */
export async function writeResults(
  directory: string,
  files: Iterable<readonly [string, Content | StoredFile]>,
  force = false,
): Promise<string[]> {
  const contents = new Map(files);
  const names = [...contents.keys()];
  await requireWritable(directory, names, force);
  const hashes = hashesIn(diskFolder(directory));
  for (const [name, content] of contents) hashes[name] = await sha256(content);
  await writeFolder(
    directory,
    contents.set(MARKER, `${JSON.stringify({ version: VERSION, files: hashes }, null, 1)}\n`),
    true,
  );
  return names;
}

/** Whether one of these files is still as qmcbridge wrote it. */
export async function holdsOwnOutput(folder: Folder, names: readonly string[]): Promise<boolean> {
  const hashes = hashesIn(folder);
  // A file is still ours once it is packed.
  const unpacked = names.map((name) => name.replace(/\.gz$/, ""));
  for (const name of unpacked.filter((candidate) => Object.hasOwn(hashes, candidate))) {
    const content = folder.read(name);
    if (content !== undefined && (await sha256(content)) === hashes[name]) return true;
  }
  return false;
}
