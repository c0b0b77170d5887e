/** The bytes of a text file, piece by piece if it is large. */
import { InputError, type Position } from "../../src/errors.js";
import type { Folder } from "./folder.js";
import { decodeText, isGzip, loadZlib, quote, utf16Encoding } from "./text-file.js";

const STREAMED_FROM_BYTES = 1 << 20;
const INFLATED_CHUNK_BYTES = 1 << 18;
const PACKED_START_BYTES = 1 << 12;
/** Deflate cannot compress by more. */
const MAX_INFLATION = 1032;

export interface ByteStream {
  /** In an encoding that extends ASCII. Each is valid until the next. */
  readonly chunks: Iterable<Uint8Array>;
  /** No smaller than their total length. */
  readonly maxBytes: number;
}

/** Node has no public call that inflates part of a stream synchronously; this is what its gunzipSync runs on. */
interface Inflater {
  readonly _handle?: { writeSync?(flush: number, ...inputThenOutput: (Uint8Array | number)[]): void };
  /** The room left in the output, and the input not yet used. */
  readonly _writeState: Uint32Array;
}

const canInflate = () => (loadZlib().createGunzip() as unknown as Inflater)._handle?.writeSync !== undefined;

function* inflate(file: string, chunks: Iterable<Uint8Array>): Generator<Uint8Array> {
  const { createGunzip, constants } = loadZlib();
  const stream = createGunzip().on("error", () => undefined);
  const { _handle: handle, _writeState: state } = stream as unknown as Inflater;
  const output = new Uint8Array(INFLATED_CHUNK_BYTES);
  function* feed(input: Uint8Array, flush: number) {
    let left = input.length;
    do {
      handle?.writeSync?.(flush, input, input.length - left, left, output, 0, output.length);
      if (stream.destroyed) throw new InputError({ file }, "a whole gzip stream", "one that is damaged");
      left = state[1];
      yield output.subarray(0, output.length - state[0]);
    } while (state[0] === 0);
  }
  try {
    for (const chunk of chunks) yield* feed(chunk, constants.Z_NO_FLUSH);
    yield* feed(new Uint8Array(0), constants.Z_FINISH);
  } finally {
    stream.destroy();
  }
}

function largeFile(folder: Folder, name: string): ByteStream | undefined {
  const size = folder.size(name);
  if (!folder.chunks || size < STREAMED_FROM_BYTES) return undefined;
  const stored = () => folder.chunks?.(name) ?? [];
  const [head = new Uint8Array(0)] = stored();
  const zipped = isGzip(head);
  if (head.length === 0 || (zipped && !canInflate())) return undefined;
  const plain = zipped ? () => inflate(folder.path(name), stored()) : stored;
  const [start] = plain();
  return utf16Encoding(start) ? undefined : { chunks: plain(), maxBytes: zipped ? size * MAX_INFLATION : size };
}

/** @param namedAt The place that asks for this file. */
export function streamText(folder: Folder, name: string, namedAt: Position = { file: folder.path(name) }): ByteStream {
  const large = largeFile(folder, name);
  if (large) return large;
  const content = folder.read(name);
  if (content === undefined) throw new InputError(namedAt, `the file ${quote(name)}`, "no such file");
  const bytes = Buffer.from(decodeText(folder.path(name), content));
  return { chunks: [bytes], maxBytes: bytes.length };
}

/** The first bytes of a file, unpacked, to tell a binary format by. None if it is absent, damaged or given as a string. */
export function firstBytes(folder: Folder, name: string): Uint8Array {
  const [start = folder.read(name)] = folder.chunks?.(name) ?? [];
  if (!(start instanceof Uint8Array)) return new Uint8Array(0);
  if (!isGzip(start)) return start;
  const { gunzipSync, constants } = loadZlib();
  try {
    return gunzipSync(start.subarray(0, PACKED_START_BYTES), { finishFlush: constants.Z_SYNC_FLUSH });
  } catch {
    return new Uint8Array(0);
  }
}

/** Lines as file content: joined into large pieces, and produced afresh each time that it is iterated. */
export function lazyText(lines: () => Iterable<string>): Iterable<string> {
  return {
    *[Symbol.iterator]() {
      let piece = "";
      for (const line of lines()) {
        piece += `${line}\n`;
        if (piece.length < 1 << 15) continue;
        yield piece;
        piece = "";
      }
      yield piece;
    },
  };
}
