/**
 * Where the tensors lie in a stream that someone else wrote. apache-arrow's reader trusts the counts in the metadata,
 * so one wrong byte can exhaust memory. Here every read is checked. Field numbers are those of Arrow's Schema.fbs and
 * Message.fbs.
 */
import { elementCount } from "../../src/linalg/tensor.js";

export interface ColumnLayout {
  readonly shape: readonly number[];
  readonly type: Float64ArrayConstructor | Int32ArrayConstructor | Uint8ArrayConstructor;
  /** In bytes, from the end of the metadata. */
  readonly offset: number;
}

const Header = { schema: 1, recordBatch: 3 } as const;
const Type = { int: 2, floatingPoint: 3, fixedSizeList: 16 } as const;
const DOUBLE = 2;
const MAX_AXES = 64;
const MAX_TEXT_BYTES = 1024;
const MAX_ANNOTATIONS = 16;

function expect(holds: boolean, what: string): asserts holds {
  if (!holds) throw new RangeError(`expected ${what}`);
}

/** A FlatBuffers table. */
class Table {
  constructor(
    private readonly bytes: Buffer,
    private readonly at: number,
  ) {}

  /** The position of a field, or 0 if it is absent. */
  find(field: number): number {
    const offsets = this.at - this.bytes.readInt32LE(this.at);
    const offset = 4 + 2 * field < this.bytes.readUInt16LE(offsets) && this.bytes.readUInt16LE(offsets + 4 + 2 * field);
    return offset ? this.at + offset : 0;
  }

  integer(field: number, width: number): number {
    const at = this.find(field);
    return at && (width === 8 ? Number(this.bytes.readBigInt64LE(at)) : this.bytes.readIntLE(at, width));
  }

  table(field: number): Table {
    return new Table(this.bytes, this.follow(this.find(field)));
  }

  text(field: number): string {
    const { start, count } = this.vector(field, 1, MAX_TEXT_BYTES);
    return this.bytes.toString("utf8", start, start + count);
  }

  tables(field: number, most = Infinity): Table[] {
    const { start, count } = this.vector(field, 4, most);
    return Array.from({ length: count }, (_, k) => new Table(this.bytes, this.follow(start + 4 * k)));
  }

  /** A vector of structs of two 64-bit integers. */
  pairs(field: number): number[][] {
    const { start, count } = this.vector(field, 16, Infinity);
    const long = (at: number) => Number(this.bytes.readBigInt64LE(at));
    return Array.from({ length: count }, (_, k) => [long(start + 16 * k), long(start + 16 * k + 8)]);
  }

  private follow(at: number): number {
    expect(at > 0, "a field that is absent");
    return at + this.bytes.readUInt32LE(at);
  }

  private vector(field: number, width: number, most: number) {
    const at = this.follow(this.find(field));
    const count = this.bytes.readUInt32LE(at);
    expect(count <= most && at + 4 + count * width <= this.bytes.length, "a shorter list");
    return { start: at + 4, count };
  }
}

function messageEnd(bytes: Buffer, start: number): number {
  const end = start + 8 + bytes.readUInt32LE(start + 4);
  expect(bytes.readInt32LE(start) === -1 && end % 8 === 0 && end <= bytes.length, "a whole, aligned message");
  return end;
}

/** Of the schema and the record batch's header together. */
export const metadataLength = (bytes: Buffer): number => messageEnd(bytes, messageEnd(bytes, 0));

function header(bytes: Buffer, start: number, type: number): Table {
  const message = new Table(bytes, start + 8 + bytes.readUInt32LE(start + 8));
  expect(message.integer(1, 1) === type, "a schema and then a record batch");
  return message.table(2);
}

function itemType(item: Table): ColumnLayout["type"] {
  const [kind, type] = [item.integer(2, 1), item.table(3)];
  if (kind === Type.floatingPoint && type.integer(0, 2) === DOUBLE) return Float64Array;
  const [bits, signed] = kind === Type.int ? [type.integer(0, 4), type.integer(1, 1)] : [];
  expect(bits === (signed ? 32 : 8), "float64, int32 or uint8");
  return signed ? Int32Array : Uint8Array;
}

function shapeOf(field: Table): number[] {
  const extension = field.tables(6, MAX_ANNOTATIONS).find((pair) => pair.text(0) === "ARROW:extension:metadata");
  const { shape, permutation } = JSON.parse(extension?.text(1) ?? "{}") as Record<string, unknown>;
  const isLength = (length: number) => Number.isSafeInteger(length) && length >= 0;
  expect(Array.isArray(shape) && shape.length <= MAX_AXES && shape.every(isLength), "a shape");
  expect(!Array.isArray(permutation) || permutation.every((axis, at) => axis === at), "row-major order");
  return shape as number[];
}

export function readLayout(bytes: Buffer): ColumnLayout[] {
  const [schema, batch] = [header(bytes, 0, Header.schema), header(bytes, messageEnd(bytes, 0), Header.recordBatch)];
  const [fields, nodes, buffers] = [schema.tables(1), batch.pairs(1), batch.pairs(2)];
  expect(schema.integer(0, 2) === 0 && !batch.find(3), "little-endian data without compression");
  expect(batch.integer(0, 8) === 1 && nodes.every(([, nulls]) => nulls === 0), "one row without nulls");
  expect(buffers.length === 3 * fields.length, "three buffers for each column");
  let end = 0;
  return fields.map((field, at) => {
    expect(field.integer(2, 1) === Type.fixedSizeList, "a list of fixed size");
    const [shape, type, [offset, length]] = [shapeOf(field), itemType(field.tables(5, 1)[0]), buffers[3 * at + 2]];
    const count = elementCount(shape);
    expect(count === field.table(3).integer(0, 4) && count * type.BYTES_PER_ELEMENT <= length, "data for the shape");
    expect(count === 0 || (offset >= end && offset % 8 === 0), "aligned data that does not overlap");
    if (count === 0) return { shape, type, offset: 0 };
    end = offset + length;
    return { shape, type, offset };
  });
}
