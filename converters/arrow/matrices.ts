/** Dense matrices, one in each row, and sparse ones, one element in each row. */
import type { RecordBatch } from "apache-arrow";
import { RequestError } from "../../src/errors.js";
import { elementCount, matrixStack, type Tensor } from "../../src/linalg/tensor.js";
import { isCounts, readIntegers, readTensor, requireColumn } from "./read-columns.js";
import { jsonProperty, optional, tableMetadata } from "./schema.js";
import type { ArrowTable } from "./table.js";
import { numberColumn, recordBatch, tensorColumn } from "./write-columns.js";

/** Element k is at (rows[k], columns[k]), counted from 0. Elements at the same place add up. */
export interface SparseMatrix {
  readonly shape: readonly number[];
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  /** If complex, as (re, im) pairs. */
  readonly values: Float64Array;
  readonly complex?: boolean;
}

export function matrixBatch(tensor: Tensor): RecordBatch {
  const { leading, count, rows, columns, complex, data } = matrixStack(tensor);
  // A plain list of matrices has no shape to go stale when rows are filtered.
  const metadata = tableMetadata("matrix", "input", { batch_shape: leading.length === 1 ? undefined : leading });
  return recordBatch([["matrix", tensorColumn({ shape: [count, rows, columns], data, complex })]], metadata);
}

export function readMatrix(table: ArrowTable): Tensor {
  const tensor = readTensor(table, requireColumn(table, "matrix"));
  const [count, ...each] = tensor.shape;
  const leading = jsonProperty(table, "batch_shape", optional(isCounts)) ?? [count];
  if (each.length !== 2) throw new RequestError(`Its rows have the shape [${each.join(", ")}].`);
  if (elementCount(leading) !== count)
    throw new RequestError(`It has ${count} rows for the batch shape [${leading.join(", ")}].`);
  return { ...tensor, shape: [...leading, ...each] };
}

function checked(matrix: SparseMatrix): SparseMatrix {
  const { shape, rows, columns, values, complex } = matrix;
  if (!isCounts(shape) || shape.length !== 2 || shape.some((length) => length > 2 ** 31))
    throw new RequestError(`A sparse matrix needs a shape of two lengths up to 2³¹, not [${shape.join(", ")}].`);
  if (columns.length !== rows.length || values.length !== rows.length * (complex ? 2 : 1))
    throw new RequestError(`${rows.length} rows, ${columns.length} columns and ${values.length} values do not match.`);
  const isInside = (index: number, axis: number) => Number.isInteger(index) && index >= 0 && index < shape[axis];
  const bad = rows.findIndex((row, at) => !isInside(row, 0) || !isInside(columns[at], 1));
  if (bad >= 0) throw new RequestError(`The element (${rows[bad]}, ${columns[bad]}) is outside ${shape.join(" × ")}.`);
  return matrix;
}

export function sparseBatch(matrix: SparseMatrix): RecordBatch {
  const { shape, rows, columns, values, complex = false } = checked(matrix);
  return recordBatch(
    [
      ["row", numberColumn(Int32Array.from(rows))],
      ["column", numberColumn(Int32Array.from(columns))],
      ["value", tensorColumn({ shape: [rows.length], data: values, complex })],
    ],
    tableMetadata("sparse-matrix", "input", { shape }),
  );
}

export function readSparse(table: ArrowTable): SparseMatrix {
  const { data: values, complex } = readTensor(table, requireColumn(table, "value"));
  const [rows, columns] = ["row", "column"].map((name) => readIntegers(table, name));
  return checked({ shape: jsonProperty(table, "shape", isCounts), rows, columns, values, ...(complex && { complex }) });
}
