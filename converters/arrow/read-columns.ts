/** The values of a table's columns, as float64 tensors or as bytes. */
import { range, sum } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import { elementCount, type Tensor } from "../../src/linalg/tensor.js";
import { quote } from "../text/text-file.js";
import { type Cursor, damaged } from "./bytes.js";
import type { ArrowTable, Chunk, Column } from "./table.js";

export const TENSOR_TYPE = "arrow.fixed_shape_tensor";
export const [TYPE_KEY, TYPE_DETAILS_KEY] = ["ARROW:extension:name", "ARROW:extension:metadata"];

/** Marks a column whose last axis is re, im. */
export const COMPLEX_KEY = "qmcbridge.complex";

const [PIECE_ROWS, PIECE_NUMBERS] = [1 << 14, 1 << 22];

type NumberArray = (new (buffer: ArrayBufferLike) => ArrayLike<number | bigint>) & { BYTES_PER_ELEMENT: number };
// prettier-ignore
const ARRAYS: Partial<Record<string, NumberArray>> = {
  int8: Int8Array, int16: Int16Array, int32: Int32Array, int64: BigInt64Array, uint8: Uint8Array, uint16: Uint16Array,
  uint32: Uint32Array, uint64: BigUint64Array, float32: Float32Array, float64: Float64Array,
};

type Numbers = (count: number) => Float64Array;
type Refuse = (expected: string, found: string) => InputError;

/** Reads the rows of a chunk in order. */
interface Rows {
  readonly shape: readonly number[];
  readonly next: Numbers;
}

function numbersIn(cursor: Cursor, type: NumberArray): Numbers {
  return (count) => {
    const values = new type(cursor(count * type.BYTES_PER_ELEMENT).buffer);
    if (values instanceof Float64Array) return values;
    return typeof values[0] === "bigint" ? Float64Array.from(values, Number) : new Float64Array(values as Int8Array);
  };
}

function bitsIn(cursor: Cursor): Numbers {
  let [byte, left] = [0, 0];
  return (count) => {
    const bytes = cursor(Math.ceil(Math.max(0, count - left) / 8));
    const bits = new Float64Array(count);
    for (let at = 0, from = 0; at < count; at++, left--, byte >>= 1) {
      if (left === 0) [byte, left] = [bytes[from++], 8];
      bits[at] = byte & 1;
    }
    return bits;
  };
}

const offsetsIn = ({ type }: Column, chunk: Chunk) =>
  numbersIn(chunk.cursor(1), type.startsWith("large_") ? BigInt64Array : Int32Array);

/** The lengths of the axes that the type fixes, and 0 for those of lists. */
function storedShape({ type, listSize, children }: Column): number[] {
  return type.endsWith("list") ? [listSize, ...storedShape(children[0])] : [];
}

function storedRows(file: string, column: Column, chunk: Chunk, refuse: Refuse): Rows {
  if (chunk.nulls > 0) throw refuse("no nulls", String(chunk.nulls));
  const { type } = column;
  if (type === "bool") return { shape: [], next: bitsIn(chunk.cursor(1)) };
  if (ARRAYS[type]) return { shape: [], next: numbersIn(chunk.cursor(1), ARRAYS[type]) };
  if (!type.endsWith("list")) throw refuse("numbers", `the type ${type}`);
  if (chunk.length === 0) return { shape: storedShape(column), next: () => new Float64Array(0) };
  const items = storedRows(file, column.children[0], chunk.children[0], refuse);
  const isFixed = type === "fixed_size_list";
  const [first, second] = isFixed ? [0, column.listSize] : offsetsIn(column, chunk)(2);
  const length = second - first;
  if (
    first < 0 ||
    length < 0 ||
    second > chunk.children[0].length ||
    (isFixed && length * chunk.length > chunk.children[0].length)
  )
    throw damaged(file, "a list lies outside its values");
  const shape = [length, ...items.shape];
  if (isFixed) return { shape, next: (count) => items.next(count * length) };
  const offsets = offsetsIn(column, chunk);
  let [last] = offsets(1);
  // A slice of a longer array starts past its first values.
  if (first > 0) items.next(first);
  const next = (count: number) => {
    for (const end of offsets(count)) {
      if (end - last !== length) throw refuse("lists of one length", `lengths ${length} and ${end - last}`);
      last = end;
    }
    return items.next(count * length);
  };
  return { shape, next };
}

export const isCounts = (list: unknown): list is number[] =>
  Array.isArray(list) && list.every((count) => Number.isSafeInteger(count) && count >= 0);

/** Gives flat rows the shape of their tensor type. Axis i is the stored axis permutation[i]. */
function asTensors(column: Column, rows: Rows, refuse: Refuse): Rows {
  if (column.metadata.get(TYPE_KEY) !== TENSOR_TYPE) return rows;
  const text = column.metadata.get(TYPE_DETAILS_KEY) ?? "";
  const width = elementCount(rows.shape);
  const invalid = () => refuse(`the shape of a tensor of ${width} numbers`, quote(text));
  let details: { shape?: unknown; permutation?: unknown } | null;
  try {
    details = JSON.parse(text) as typeof details;
  } catch {
    throw invalid();
  }
  const stored = details?.shape;
  if (!isCounts(stored) || elementCount(stored) !== width) throw invalid();
  const [axes, order] = [range(stored.length), details?.permutation ?? range(stored.length)];
  if (!isCounts(order) || order.toSorted((a, b) => a - b).join() !== axes.join()) throw invalid();
  const shape = order.map((axis) => stored[axis]);
  if (order.join() === axes.join()) return { shape, next: rows.next };
  const next = (count: number) => {
    const values = rows.next(count);
    if (values.length === 0) return values;
    let places = [0];
    for (const axis of order) {
      const stride = elementCount(stored.slice(axis + 1));
      places = places.flatMap((place) => range(stored[axis]).map((index) => place + index * stride));
    }
    return values.map((_, at) => values[at - (at % width) + places[at % width]]);
  };
  return { shape, next };
}

export function findColumn(table: ArrowTable, name: string): Column | undefined {
  const found = table.columns.filter((column) => column.name === name);
  if (found.length > 1) throw new InputError(table, `one column ${quote(name)}`, String(found.length));
  return found.at(0);
}

export function requireColumn(table: ArrowTable, name: string): Column {
  const column = findColumn(table, name);
  if (!column) throw new InputError(table, `a column ${quote(name)}`, columnNames(table));
  return column;
}

export const columnNames = ({ columns }: ArrowTable): string =>
  columns.map(({ name }) => quote(name)).join(", ") || "no columns";

export const holdsNumbers = ({ type, children }: Column): boolean =>
  type.endsWith("list") ? holdsNumbers(children[0]) : type === "bool" || type in ARRAYS;

const refusal =
  (table: ArrowTable, column: Column): Refuse =>
  (expected, found) =>
    new InputError(table, `${expected} in the column ${quote(column.name)}`, found);

/** Columns side by side, in pieces of bounded size however long a record batch is. The first axis counts rows. */
export function* readPieces(table: ArrowTable, columns: readonly Column[]): Generator<Tensor[]> {
  const [leading, ...others] = columns.map((column) => table.chunks(column));
  let shapes: string[] | undefined;
  for (const first of leading) {
    if (first.length === 0) for (const chunks of others) chunks.next();
    if (first.length === 0) continue;
    const readers = [first, ...others.map((chunks) => chunks.next().value as Chunk)].map((chunk, at) => {
      const refuse = refusal(table, columns[at]);
      const rows = asTensors(columns[at], storedRows(table.file, columns[at], chunk, refuse), refuse);
      const shape = `[${rows.shape.join(", ")}]`;
      if (rows.shape.includes(0)) throw refuse("numbers", `rows of the shape ${shape}`);
      if (shapes && shapes[at] !== shape) throw refuse("rows of one shape", `${shapes[at]} and ${shape}`);
      return rows;
    });
    shapes ??= readers.map(({ shape }) => `[${shape.join(", ")}]`);
    const widest = Math.max(...readers.map(({ shape }) => elementCount(shape)));
    const step = Math.min(PIECE_ROWS, Math.ceil(PIECE_NUMBERS / widest));
    for (let done = 0; done < first.length; done += step) {
      const count = Math.min(step, first.length - done);
      yield readers.map(({ shape, next }) => ({ shape: [count, ...shape], data: next(count) }));
    }
  }
}

/** A whole column. Its first axis counts rows. */
export function readColumn(table: ArrowTable, column: Column): Tensor {
  const pieces = [...readPieces(table, [column])].flat();
  if (pieces.length === 0) {
    const none = { shape: storedShape(column), next: () => new Float64Array(0) };
    return { shape: [0, ...asTensors(column, none, refusal(table, column)).shape], data: none.next() };
  }
  const data = new Float64Array(sum(pieces.map((piece) => piece.data.length)));
  let at = 0;
  for (const piece of pieces) {
    data.set(piece.data, at);
    at += piece.data.length;
  }
  return { shape: [sum(pieces.map(({ shape }) => shape[0])), ...pieces[0].shape.slice(1)], data };
}

/** The numbers of a column whose rows must have this shape. */
export function readNumbers(table: ArrowTable, name: string, each: readonly number[] = []): Float64Array {
  const column = requireColumn(table, name);
  const { shape, data } = readColumn(table, column);
  if (shape[0] === 0 || shape.slice(1).join() === each.join()) return data;
  throw refusal(table, column)(`rows of the shape [${each.join(", ")}]`, `[${shape.slice(1).join(", ")}]`);
}

export function readIntegers(table: ArrowTable, name: string): Int32Array {
  const values = readNumbers(table, name);
  const bad = values.find((value) => value !== (value | 0));
  if (bad !== undefined) throw refusal(table, requireColumn(table, name))("32-bit integers", String(bad));
  return new Int32Array(values);
}

/** Rows of any lengths. `open` starts to read the items of a chunk. */
function readRagged<T>(
  table: ArrowTable,
  name: string,
  types: RegExp,
  open: (column: Column, chunk: Chunk) => (length: number) => T,
): T[] {
  const column = requireColumn(table, name);
  const refuse = refusal(table, column);
  if (!types.test(column.type)) throw refuse("the type that qmcbridge wrote", column.type);
  return [...table.chunks(column)].flatMap((chunk) => {
    if (chunk.nulls > 0) throw refuse("no nulls", String(chunk.nulls));
    if (chunk.length === 0) return [];
    const [offsets, next] = [offsetsIn(column, chunk)(chunk.length + 1), open(column, chunk)];
    const lengths = Array.from(offsets, (offset, at) => offset - (at > 0 ? offsets[at - 1] : 0));
    if (lengths.some((length) => length < 0)) throw damaged(table.file, "offsets fall back");
    return lengths.map((length) => next(length)).slice(1);
  });
}

export const readBlobs = (table: ArrowTable, name: string): Uint8Array[] =>
  readRagged(table, name, /(binary|string)$/, (_, chunk) => chunk.cursor(2));

export const readTexts = (table: ArrowTable, name: string): string[] =>
  readBlobs(table, name).map((bytes) => Buffer.from(bytes).toString());

export const readLists = (table: ArrowTable, name: string): Float64Array[] =>
  readRagged(table, name, /^(large_)?list$/, (column, chunk) => {
    const refuse = refusal(table, column);
    const { shape, next } = storedRows(table.file, column.children[0], chunk.children[0], refuse);
    if (shape.length > 0) throw refuse("lists of numbers", "nested lists");
    return next;
  });

/** As `readColumn`, but a column that is marked as complex gives complex elements. */
export function readTensor(table: ArrowTable, column: Column): Tensor {
  const { shape, data } = readColumn(table, column);
  if (!column.metadata.has(COMPLEX_KEY)) return { shape, data };
  if (shape.length < 2 || shape.at(-1) !== 2)
    throw refusal(table, column)("a last axis of re and im", shape.join(" × "));
  return { shape: shape.slice(0, -1), data, complex: true };
}
