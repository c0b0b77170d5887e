/** Record batches from typed arrays, without copying them. */
import { type Data, Field, FixedSizeList, makeData, makeVector, RecordBatch, Schema, Struct } from "apache-arrow";
import { elementCount } from "../../src/linalg/tensor.js";
import { TENSOR_TYPE, TYPE_DETAILS_KEY, TYPE_KEY } from "./read-columns.js";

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

export function recordBatch(
  columns: readonly (readonly [string, NewColumn])[],
  metadata: Map<string, string>,
): RecordBatch {
  const fields = columns.map(([name, column]) => new Field(name, column.data.type, false, column.metadata));
  const children = columns.map(([, { data }]) => data);
  const rows = makeData({ type: new Struct(fields), length: children[0].length, nullCount: 0, children });
  return new RecordBatch(new Schema(fields, metadata), rows);
}
