/** Record batches from typed arrays. Columns of numbers are views, not copies. */
import {
  type Data,
  Field,
  FixedSizeList,
  LargeBinary,
  List,
  makeData,
  makeVector,
  RecordBatch,
  Schema,
  Struct,
  Utf8,
} from "apache-arrow";
import { RequestError } from "../../src/errors.js";
import { elementCount, type Tensor } from "../../src/linalg/tensor.js";
import { COMPLEX_KEY, isCounts, TENSOR_TYPE, TYPE_DETAILS_KEY, TYPE_KEY } from "./read-columns.js";

export interface NewColumn {
  readonly data: Data;
  readonly metadata?: Map<string, string>;
}

/** One number in each row, or a tensor of this shape. */
export function numberColumn(values: Float64Array | Int32Array | Uint8Array, shape: readonly number[] = []): NewColumn {
  const [child] = makeVector(values as Float64Array).data;
  if (shape.length === 0) return { data: child };
  const width = elementCount(shape);
  const type = new FixedSizeList(width, new Field("item", child.type, true));
  return {
    data: makeData({ type, length: values.length / width, nullCount: 0, child }),
    metadata: new Map([
      [TYPE_KEY, TENSOR_TYPE],
      [TYPE_DETAILS_KEY, JSON.stringify({ shape })],
    ]),
  };
}

/** The first axis counts rows. */
export function tensorColumn({ shape, data, complex }: Tensor): NewColumn {
  const each = [...shape.slice(1), ...(complex ? [2] : [])];
  if (!isCounts(shape) || each.includes(0) || data.length !== shape[0] * elementCount(each))
    throw new RequestError(`${data.length} numbers cannot be stored as rows of the shape [${shape.join(", ")}].`);
  const column = numberColumn(data instanceof Float64Array ? data : Float64Array.from(data), each);
  if (complex) column.metadata?.set(COMPLEX_KEY, "true");
  return column;
}

function offsetsOf(rows: readonly ArrayLike<number>[]): number[] {
  let end = 0;
  return [0, ...rows.map(({ length }) => (end += length))];
}

export function textColumn(texts: readonly string[]): NewColumn {
  const rows = texts.map((text) => Buffer.from(text));
  const valueOffsets = Int32Array.from(offsetsOf(rows));
  return { data: makeData({ type: new Utf8(), length: rows.length, valueOffsets, data: Buffer.concat(rows) }) };
}

/** A single row. */
export function blobColumn(data: Uint8Array): NewColumn {
  const valueOffsets = BigInt64Array.of(0n, BigInt(data.length));
  return { data: makeData({ type: new LargeBinary(), length: 1, valueOffsets, data }) };
}

export function listColumn(rows: readonly ArrayLike<number>[]): NewColumn {
  const valueOffsets = Int32Array.from(offsetsOf(rows));
  const values = new Float64Array(valueOffsets[rows.length]);
  rows.forEach((row, at) => values.set(row, valueOffsets[at]));
  const child = numberColumn(values).data;
  const type = new List(new Field("item", child.type, true));
  return { data: makeData({ type, length: rows.length, valueOffsets, child }) };
}

export function recordBatch(
  columns: readonly (readonly [string, NewColumn])[],
  metadata: Map<string, string>,
): RecordBatch {
  const fields = columns.map(([name, column]) => new Field(name, column.data.type, false, column.metadata));
  const children = columns.map(([, { data }]) => data);
  if (children.length === 0 || children.some(({ length }) => length !== children[0].length))
    throw new RequestError(
      `A table needs columns of one length, not [${children.map(({ length }) => length).join(", ")}].`,
    );
  const rows = makeData({ type: new Struct(fields), length: children[0].length, nullCount: 0, children });
  return new RecordBatch(new Schema(fields, metadata), rows);
}
