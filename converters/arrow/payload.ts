/**
 * A value as a message: a JSON header and, if the value holds arrays, one Arrow IPC stream. The header is
 * `{ value, slots }`. Each slot `[kind, …path]` names a place in `value` that JSON cannot fill, so no key is special.
 */
import { RequestError } from "../../src/errors.js";
import { elementCount, type Tensor } from "../../src/linalg/tensor.js";
import type { Column } from "./payload-layout.js";
import { malformed, readColumns, writeColumns } from "./payload-stream.js";

export interface Encoded {
  readonly header: string;
  /** Back to back, these are the Arrow stream. They are views of the value's arrays. Empty if it has none. */
  readonly parts: Uint8Array[];
}

type Key = string | number;
type Kind = "number" | "real" | "complex" | "vector" | "bytes";

const MAX_DEPTH = 64;

export const isTensor = (value: unknown): value is Tensor =>
  value instanceof Object &&
  (value as Tensor).data instanceof Float64Array &&
  Array.isArray((value as Tensor).shape) &&
  Object.keys(value).every((key) => key === "shape" || key === "data" || key === "complex");

/** JSON loses these, or Python would take them for integers. */
const needsSlot = (value: number) => !(Math.abs(value) <= Number.MAX_SAFE_INTEGER) || Object.is(value, -0);

/** Takes JSON values, any number, tensors, Float64Array, Int32Array, Uint8Array, and Buffer for bytes. */
export function encode(root: unknown): Encoded {
  const path: Key[] = [];
  const slots: Key[][] = [];
  const columns: Column[] = [];
  const refuse = (what: string) => new RequestError(`Cannot send ${what} (at ${["value", ...path].join(".")}).`);

  function lift(kind: Kind, shape: readonly number[], data: Column["data"]): null {
    if (!shape.every((length) => Number.isInteger(length) && length >= 0) || elementCount(shape) !== data.length)
      throw refuse(`${data.length} numbers as the shape [${shape.join(", ")}]`);
    slots.push([kind, ...path]);
    columns.push({ shape, data });
    return null;
  }
  function child(value: unknown, key: Key): unknown {
    if (path.push(key) > MAX_DEPTH) throw refuse("a value that is nested so deeply");
    const result = plain(value);
    path.pop();
    return result;
  }
  function plain(value: unknown): unknown {
    if (typeof value === "number") {
      if (!needsSlot(value)) return value;
      slots.push(["number", ...path]);
      return value === 0 ? "-0" : String(value);
    }
    if (value === null || value === undefined || typeof value === "string" || typeof value === "boolean") return value;
    if (typeof value !== "object") throw refuse(`a ${typeof value}`);
    if (Array.isArray(value)) return value.map(child);
    if (value instanceof Float64Array || value instanceof Int32Array || value instanceof Uint8Array)
      return lift(Buffer.isBuffer(value) ? "bytes" : "vector", [value.length], value);
    if (isTensor(value))
      return value.complex ? lift("complex", [...value.shape, 2], value.data) : lift("real", value.shape, value.data);
    if ("shape" in value && "data" in value && Array.isArray(value.shape) && !(value.data instanceof Float64Array))
      throw refuse("a tensor whose data is not a Float64Array");
    if (Symbol.toStringTag in value || value instanceof Date) throw refuse(`a ${value.constructor.name}`);
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, child(item, key)]));
  }

  const value = plain(root) ?? null;
  return {
    header: JSON.stringify(slots.length > 0 ? { value, slots } : { value }),
    parts: columns.length > 0 ? writeColumns(columns) : [],
  };
}

function arrayOf(kind: unknown, { shape, data }: Column): unknown {
  if (kind === "vector" && shape.length === 1) return data;
  if (kind === "bytes" && data instanceof Uint8Array) return Buffer.from(data.buffer, data.byteOffset, data.length);
  if (data instanceof Float64Array) {
    if (kind === "real") return { shape: [...shape], data, complex: false };
    if (kind === "complex" && shape.at(-1) === 2) return { shape: shape.slice(0, -1), data, complex: true };
  }
  throw malformed("a column does not suit its slot");
}

function parseHeader(header: string): { value: unknown; slots?: unknown } {
  try {
    const message: unknown = JSON.parse(header);
    if (message instanceof Object && "value" in message) return message;
  } catch {
    // Reported below.
  }
  throw malformed('its header is not a JSON object with a "value"');
}

/** Arrays are views of `stream`. Anything malformed is a RequestError. */
export function decode(header: string, stream?: Uint8Array): unknown {
  const message = parseHeader(header);
  const { slots = [] } = message;
  if (!Array.isArray(slots) || !slots.every(Array.isArray)) throw malformed("its slots are not lists");
  const arrays = (slots as unknown[][]).filter(([kind]) => kind !== "number").length;
  const columns = stream?.length ? readColumns(stream) : [];
  if (columns.length !== arrays) throw malformed(`it has ${columns.length} columns for ${arrays} arrays`);
  let next = 0;
  for (const [kind, ...path] of slots as Key[][]) {
    let [parent, key] = [message as Record<Key, unknown>, "value" as Key];
    for (const step of path) {
      const inner = parent[key];
      const isKey = typeof step === "number" || (typeof step === "string" && !Array.isArray(inner));
      if (!(isKey && inner instanceof Object && Object.hasOwn(inner, step))) throw malformed("a slot leads nowhere");
      [parent, key] = [inner as Record<Key, unknown>, step];
    }
    const old = parent[key];
    if (kind === "number" ? typeof old !== "string" : old !== null) throw malformed("a slot is not empty");
    parent[key] = kind === "number" ? Number(old) : arrayOf(kind, columns[next++]);
  }
  return message.value;
}
