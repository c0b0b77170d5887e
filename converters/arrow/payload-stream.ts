/** An Arrow IPC stream of one row, with a fixed_shape_tensor column for each array. The bodies are never copied. */
import { RequestError } from "../../src/errors.js";
import { elementCount } from "../../src/linalg/tensor.js";
import { type Column, type ColumnLayout, metadataLength, padding, readLayout, writeLayout } from "./payload-layout.js";

const END_OF_STREAM = Uint8Array.of(255, 255, 255, 255, 0, 0, 0, 0);
const CACHED_LAYOUTS = 256;
const LONGEST_CACHED_KEY = 1 << 14;
const MAX_ELEMENTS = 2 ** 31 - 1;

export const malformed = (why: string): RequestError => new RequestError(`The message is malformed: ${why}.`);

/** Arrow's metadata takes longer than the rest of a small call, and calls repeat their shapes. */
function cache<T>(): (key: string, make: () => T) => T {
  const known = new Map<string, T>();
  return (key, make) => {
    let value = known.get(key);
    if (value !== undefined) return value;
    if (known.size === CACHED_LAYOUTS) known.clear();
    value = make();
    if (key.length <= LONGEST_CACHED_KEY) known.set(key, value);
    return value;
  };
}

const written = cache<Uint8Array>();

export function writeColumns(columns: readonly Column[]): Uint8Array[] {
  const key = columns.map(({ shape, data }) => `${data.BYTES_PER_ELEMENT}:${shape.join()}`).join(" ");
  const parts = [written(key, () => writeLayout(columns))];
  for (const { data } of columns) {
    if (data.length > MAX_ELEMENTS) throw new RequestError(`An array can have at most ${MAX_ELEMENTS} numbers.`);
    parts.push(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
    if (padding(data.byteLength) > 0) parts.push(new Uint8Array(padding(data.byteLength)));
  }
  parts.push(END_OF_STREAM);
  return parts;
}

const read = cache<ColumnLayout[]>();

export function readColumns(stream: Uint8Array): Column[] {
  // Typed arrays must be aligned.
  const { buffer, byteOffset, length } = stream.byteOffset % 8 === 0 ? stream : new Uint8Array(stream);
  const bytes = Buffer.from(buffer, byteOffset, length);
  try {
    const start = metadataLength(bytes);
    const layout = read(bytes.toString("latin1", 0, start), () => readLayout(bytes.subarray(0, start)));
    return layout.map(({ shape, type, offset }) => {
      const count = elementCount(shape);
      if (start + offset + count * type.BYTES_PER_ELEMENT > length) throw new RangeError("it is cut short");
      return { shape, data: new type(buffer as ArrayBuffer, byteOffset + start + offset, count) };
    });
  } catch (error) {
    throw malformed(`its arrays are not an Arrow stream of one row of tensors (${(error as Error).message})`);
  }
}
