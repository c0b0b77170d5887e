/** Ranges of a file's bytes, from disk or from memory. */
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { InputError } from "../../src/errors.js";
import { type Folder, onDisk } from "../text/folder.js";
import { isGzip, quote } from "../text/text-file.js";

export interface ByteSource {
  readonly file: string;
  readonly size: number;
  /** A copy with a buffer of its own, so that any typed array can view it. */
  read(start: number, length: number): Uint8Array;
  close(): void;
}

/** Gives the next bytes of one buffer, as a copy. */
export type Cursor = (length: number) => Uint8Array;

export const damaged = (file: string, cause: string): InputError =>
  new InputError({ file }, "a whole Arrow IPC file or stream", `one that is cut short or damaged (${cause})`);

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

const LARGEST_READ = 2 ** 30;

export function openBytes(folder: Folder, name: string): ByteSource {
  const file = folder.path(name);
  const source = (size: number, fill: (target: Uint8Array, start: number) => void, close: () => void): ByteSource => ({
    file,
    size,
    close,
    read(start, length) {
      if (!(start >= 0 && length >= 0 && start + length <= size)) throw damaged(file, "a part lies beyond its end");
      const target = new Uint8Array(length);
      fill(target, start);
      return target;
    },
  });
  // Only a regular file on disk gives a chunk. A packed one has to be read whole.
  const [chunk] = folder.chunks?.(name) ?? [];
  const isPlain = (chunk as Uint8Array | undefined) !== undefined && !isGzip(chunk);
  const descriptor = isPlain ? onDisk(file, () => openSync(file, "r")) : undefined;
  if (descriptor !== undefined) {
    const fill = (target: Uint8Array, start: number) => {
      for (let done = 0; done < target.length;) {
        const wanted = Math.min(target.length - done, LARGEST_READ);
        const got = onDisk(file, () => readSync(descriptor, target, done, wanted, start + done));
        if (!got) throw damaged(file, "it shrank while it was read");
        done += got;
      }
    };
    return source(fstatSync(descriptor).size, fill, () => closeSync(descriptor));
  }
  const content = folder.read(name);
  if (content === undefined) throw new InputError({ file }, `the file ${quote(name)}`, "no such file");
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  const fill = (target: Uint8Array, start: number) => target.set(bytes.subarray(start, start + target.length));
  return source(bytes.length, fill, () => undefined);
}

export function rangeCursor(source: ByteSource, start: number, size: number): Cursor {
  const end = start + size;
  return (length) => {
    if (start + length > end) throw damaged(source.file, "a buffer is too short");
    start += length;
    return source.read(start - length, length);
  };
}
