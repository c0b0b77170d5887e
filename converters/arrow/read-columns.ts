/** The values of a table's columns, as float64 tensors or as bytes. */
import { range } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import { elementCount, type Tensor } from "../../src/linalg/tensor.js";
import { quote } from "../text/text-file.js";
import { type Cursor, damaged } from "./bytes.js";
import type { ArrowTable, Chunk, Column } from "./table.js";

export const TENSOR_TYPE = "arrow.fixed_shape_tensor";
export const [TYPE_KEY, TYPE_DETAILS_KEY] = ["ARROW:extension:name", "ARROW:extension:metadata"];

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

const isCounts = (list: unknown): list is number[] =>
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
