/** The LZ4 frame format (lz4.org), which pandas writes by default. It is decoded one block at a time. */
import { type Cursor, damaged, viewOf } from "./bytes.js";

const MAGIC = 0x184d2204;
/** How far back a match can reach. */
const WINDOW = 1 << 16;
const MAX_INFLATION = 255;

/** Appends to `output` at `at`, and returns the new end, or −1 if the block is damaged. */
function decodeBlock(block: Uint8Array, output: Uint8Array, at: number): number {
  let from = 0;
  const extended = (length: number) => {
    for (let more = length === 15; more && from < block.length; more = block[from++] === 255) length += block[from];
    return length;
  };
  while (from < block.length) {
    const token = block[from++];
    const literals = extended(token >> 4);
    if (from + literals > block.length || at + literals > output.length) return -1;
    for (const end = at + literals; at < end;) output[at++] = block[from++];
    if (from === block.length) return at;
    const distance = block[from++] | (block[from++] << 8);
    const end = at + extended(token & 15) + 4;
    if (distance === 0 || distance > at || end > output.length) return -1;
    for (; at < end; at++) output[at] = output[at - distance];
  }
  return -1;
}

function* blocks(file: string, stored: Cursor): Generator<Uint8Array, never> {
  const word = () => viewOf(stored(4)).getUint32(0, true);
  const [magic, [flags, sizeCode]] = [word(), stored(2)];
  if (magic !== MAGIC) throw damaged(file, "an LZ4 frame lacks its mark");
  // The content's size and a dictionary's number, if present, and the header's checksum.
  stored((flags & 8) + 4 * (flags & 1) + 1);
  const output = new Uint8Array(WINDOW + 4 ** (4 + ((sizeCode >> 4) & 7)));
  for (let end = 0, header; (header = word()) !== 0;) {
    const block = stored(header & 0x7fffffff);
    // The block's checksum.
    if (flags & 16) stored(4);
    const start = Math.min(end, WINDOW);
    output.copyWithin(0, end - start, end);
    if (header >>> 31 === 0) end = decodeBlock(block, output, start);
    else if ((end = start + block.length) <= output.length) output.set(block, start);
    if (end < 0 || end > output.length) throw damaged(file, "an LZ4 block cannot be decoded");
    yield output.subarray(start, end);
  }
  throw damaged(file, "an LZ4 frame ends early");
}

/** Reads a compressed Arrow buffer: its plain length, or −1 if it was left plain, and then the frame. */
export function lz4Cursor(file: string, stored: Cursor, storedSize: number): Cursor {
  let left = Number(viewOf(stored(8)).getBigInt64(0, true));
  if (left === -1) return stored;
  const frame = blocks(file, stored);
  let block: Uint8Array = new Uint8Array(0);
  return (length) => {
    if (length > left || left > MAX_INFLATION * storedSize) throw damaged(file, "a buffer has the wrong length");
    left -= length;
    const target = new Uint8Array(length);
    for (let done = 0; done < length;) {
      if (block.length === 0) block = frame.next().value;
      const part = block.subarray(0, length - done);
      target.set(part, done);
      done += part.length;
      block = block.subarray(part.length);
    }
    return target;
  };
}
