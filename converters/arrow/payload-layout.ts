/**
 * The metadata of a stream of one row of tensors. Field numbers are those of Arrow's Schema.fbs and Message.fbs.
 * It does without apache-arrow, because merely loading that slows the Monte Carlo kernels by a tenth.
 */
import { elementCount } from "../../src/linalg/tensor.js";
import { FlatTable } from "./flatbuffer.js";
import { type Fields, toFlatBuffer } from "./write-flatbuffer.js";

export interface Column {
  readonly shape: readonly number[];
  readonly data: Float64Array | Int32Array | Uint8Array;
}

export interface ColumnLayout {
  readonly shape: readonly number[];
  readonly type: Float64ArrayConstructor | Int32ArrayConstructor | Uint8ArrayConstructor;
  /** In bytes, from the end of the metadata. */
  readonly offset: number;
}

const Header = { schema: 1, recordBatch: 3 } as const;
const Type = { int: 2, floatingPoint: 3, fixedSizeList: 16 } as const;
const DOUBLE = 2;
const VERSION_5 = 4;
const MAX_AXES = 64;

export const padding = (bytes: number): number => (8 - (bytes % 8)) % 8;

function message(type: number, table: Fields, bodyLength: number): Uint8Array[] {
  const bytes = toFlatBuffer({ 0: VERSION_5, 1: type, 2: { table }, 3: bodyLength });
  return [new Uint8Array(Int32Array.of(-1, bytes.length).buffer), bytes];
}

function tensorField({ shape, data }: Column, index: number): Fields {
  const [name, isReal] = [String(index), data instanceof Float64Array];
  const type: Fields = isReal
    ? { 0: DOUBLE }
    : { 0: 8 * data.BYTES_PER_ELEMENT, 1: Number(data instanceof Int32Array) };
  const item = { 0: "item", 1: 1, 2: isReal ? Type.floatingPoint : Type.int, 3: { table: type }, 5: { tables: [] } };
  const extension = [
    { 0: "ARROW:extension:name", 1: "arrow.fixed_shape_tensor" },
    { 0: "ARROW:extension:metadata", 1: JSON.stringify({ shape }) },
  ];
  const list = { table: { 0: data.length } };
  return { 0: name, 1: 1, 2: Type.fixedSizeList, 3: list, 5: { tables: [item] }, 6: { tables: extension } };
}

/** The schema, and the header of the record batch. */
export function writeLayout(columns: readonly Column[]): Uint8Array {
  const [nodes, buffers]: number[][][] = [[], []];
  let offset = 0;
  for (const { data } of columns) {
    nodes.push([1, 0], [data.length, 0]);
    // Neither the list nor its items have a validity bitmap.
    buffers.push([offset, 0], [offset, 0], [offset, data.byteLength]);
    offset += data.byteLength + padding(data.byteLength);
  }
  const schema = message(Header.schema, { 1: { tables: columns.map(tensorField) } }, 0);
  const batch = message(Header.recordBatch, { 0: 1, 1: { pairs: nodes }, 2: { pairs: buffers } }, offset);
  return new Uint8Array(Buffer.concat([...schema, ...batch]));
}

function expect(holds: boolean, what: string): asserts holds {
  if (!holds) throw new RangeError(`expected ${what}`);
}

function messageEnd(bytes: Buffer, start: number): number {
  const end = start + 8 + bytes.readUInt32LE(start + 4);
  expect(bytes.readInt32LE(start) === -1 && end % 8 === 0 && end <= bytes.length, "a whole, aligned message");
  return end;
}

/** Of the schema and the record batch's header together. */
export const metadataLength = (bytes: Buffer): number => messageEnd(bytes, messageEnd(bytes, 0));

function header(bytes: Buffer, start: number, type: number): FlatTable {
  const message = FlatTable.root("metadata", bytes.subarray(start + 8));
  const table = message.table(2);
  expect(message.integer(1, 1) === type && table !== undefined, "a schema and then a record batch");
  return table;
}

function itemType(item: FlatTable): ColumnLayout["type"] {
  const [kind, type] = [item.integer(2, 1), item.table(3)];
  if (kind === Type.floatingPoint && type?.integer(0, 2) === DOUBLE) return Float64Array;
  const [bits, signed] = kind === Type.int ? [type?.integer(0, 4), type?.integer(1, 1)] : [];
  expect(bits === (signed ? 32 : 8), "float64, int32 or uint8");
  return signed ? Int32Array : Uint8Array;
}

function shapeOf(field: FlatTable): number[] {
  const extension = field.tables(6).find((pair) => pair.text(0) === "ARROW:extension:metadata");
  const { shape, permutation } = JSON.parse(extension?.text(1) ?? "{}") as Record<string, unknown>;
  const isLength = (length: number) => Number.isSafeInteger(length) && length >= 0;
  expect(Array.isArray(shape) && shape.length <= MAX_AXES && shape.every(isLength), "a shape");
  expect(!Array.isArray(permutation) || permutation.every((axis, at) => axis === at), "row-major order");
  return shape as number[];
}

export function readLayout(bytes: Buffer): ColumnLayout[] {
  const [schema, batch] = [header(bytes, 0, Header.schema), header(bytes, messageEnd(bytes, 0), Header.recordBatch)];
  const [fields, nodes, buffers] = [schema.tables(1), batch.structs(1, 8, 8), batch.structs(2, 8, 8)];
  expect(schema.integer(0, 2) === 0 && !batch.table(3), "little-endian data without compression");
  expect(batch.integer(0, 8) === 1 && nodes.every(([, nulls]) => nulls === 0), "one row without nulls");
  expect(buffers.length === 3 * fields.length, "three buffers for each column");
  let end = 0;
  return fields.map((field, at) => {
    expect(field.integer(2, 1) === Type.fixedSizeList, "a list of fixed size");
    const [shape, type, [offset, length]] = [shapeOf(field), itemType(field.tables(5)[0]), buffers[3 * at + 2]];
    const count = elementCount(shape);
    expect(count === field.table(3)?.integer(0, 4) && count * type.BYTES_PER_ELEMENT <= length, "data for the shape");
    expect(count === 0 || (offset >= end && offset % 8 === 0), "aligned data that does not overlap");
    if (count === 0) return { shape, type, offset: 0 };
    end = offset + length;
    return { shape, type, offset };
  });
}
