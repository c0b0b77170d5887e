/**
 * Node's end of the memory that it shares with one Python process: a file for each direction. The writer divides its
 * file into regions, and reuses one only after the reader has released it. The other end is qmcbridge/_shared.py.
 */
import { randomUUID } from "node:crypto";
import { accessSync, closeSync, constants, fstatSync, openSync, read, readSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { errorCode } from "../converters/text/folder.js";
import { RequestError } from "../src/errors.js";

export type Place = readonly [offset: number, size: number];

/** A multiple of every page size, so that Python can map a region. */
const SMALLEST_REGION = 1 << 16;
const LARGEST_TRANSFER = 1 << 30;
const TWO_THREADS_FROM = 1 << 22;

const readAsync = promisify(read);
const fresh = (bytes: number): Uint8Array => Buffer.allocUnsafeSlow(bytes);

export const totalLength = (parts: readonly Uint8Array[]): number => parts.reduce((sum, part) => sum + part.length, 0);

/** macOS has no /dev/shm. There the page cache of an ordinary file serves. */
function sharedFolder(): string {
  try {
    accessSync("/dev/shm", constants.W_OK);
    return "/dev/shm";
  } catch {
    return tmpdir();
  }
}

export class SharedFiles {
  /** To Python, and from it. Python unlinks them as it opens them. */
  readonly paths: readonly string[];
  private readonly descriptors: number[] = [];
  /** Capacities by offset. */
  private readonly lent = new Map<number, number>();
  /** Offsets by capacity. */
  private readonly free = new Map<number, number[]>();
  private end = 0;

  constructor(folder = sharedFolder()) {
    this.paths = ["to", "from"].map((way) => join(folder, `qmcbridge-${randomUUID()}-${way}`));
    try {
      for (const path of this.paths) this.descriptors.push(openSync(path, "wx+", 0o600));
    } catch (cause) {
      this.close();
      throw new RequestError(`Could not make shared memory in ${folder}: ${errorCode(cause)}.`, { cause });
    }
  }

  /** Writes the parts back to back into a region, which is lent until `release`. */
  write(parts: readonly Uint8Array[]): Place {
    const size = totalLength(parts);
    let capacity = SMALLEST_REGION;
    while (capacity < size) capacity *= 2;
    const offset = this.free.get(capacity)?.pop() ?? (this.end += capacity) - capacity;
    this.lent.set(offset, capacity);
    try {
      let position = offset;
      for (const part of parts) {
        for (let done = 0; done < part.length;) {
          const length = Math.min(part.length - done, LARGEST_TRANSFER);
          done += writeSync(this.descriptors[0], part, done, length, position + done);
        }
        position += part.length;
      }
    } catch (cause) {
      this.release([offset]);
      throw new RequestError(`Could not write ${size} bytes of shared memory: ${errorCode(cause)}.`, { cause });
    }
    return [offset, size];
  }

  /** Takes the offsets that Python's `released()` gave. */
  release(offsets: readonly number[]): void {
    for (const offset of offsets) {
      const capacity = this.lent.get(offset);
      if (capacity === undefined) continue;
      this.lent.delete(offset);
      if (!this.free.get(capacity)?.push(offset)) this.free.set(capacity, [offset]);
    }
  }

  /**
   * Copies out what Python wrote, after which Python may `release` the place.
   * @param allocate Gives a buffer of at least that size. One that was used before is several times faster to fill.
   */
  read(place: Place, allocate = fresh): Uint8Array {
    const target = this.targetFor(place, allocate);
    this.fill(target, place[0]);
    return target;
  }

  /** Like `read`, but a second thread copies half of a large place. Do not `close` before it has settled. */
  async readOnTwoThreads(place: Place, allocate = fresh): Promise<Uint8Array> {
    const [offset, size] = place;
    if (size < TWO_THREADS_FROM) return this.read(place, allocate);
    const target = this.targetFor(place, allocate);
    const half = Math.min(Math.floor(size / 2), LARGEST_TRANSFER);
    const first = readAsync(this.descriptors[1], target, 0, half, offset);
    try {
      this.fill(target.subarray(half), offset + half);
    } finally {
      await first;
    }
    const { bytesRead } = await first;
    this.fill(target.subarray(bytesRead, half), offset + bytesRead);
    return target;
  }

  private targetFor([offset, size]: Place, allocate: typeof fresh): Uint8Array {
    const isCount = (value: number) => Number.isSafeInteger(value) && value >= 0;
    if (!isCount(offset) || !isCount(size) || offset + size > fstatSync(this.descriptors[1]).size)
      throw new RequestError(`The shared memory has no ${size} bytes at ${offset}.`);
    const { buffer, byteOffset } = allocate(size);
    return new Uint8Array(buffer, byteOffset, size);
  }

  private fill(target: Uint8Array, offset: number): void {
    for (let done = 0; done < target.length;) {
      const length = Math.min(target.length - done, LARGEST_TRANSFER);
      const count = readSync(this.descriptors[1], target, done, length, offset + done);
      if (count === 0) throw new RequestError("The shared memory was cut short while it was read.");
      done += count;
    }
  }

  /** For when Python may have failed to open them. */
  unlink(): void {
    for (const path of this.paths) rmSync(path, { force: true });
  }

  close(): void {
    for (const descriptor of this.descriptors.splice(0)) closeSync(descriptor);
    this.unlink();
  }
}
