/** A PEPS, with one row for each site. */
import type { RecordBatch } from "apache-arrow";
import { RequestError } from "../../src/errors.js";
import { elementCount, type Tensor } from "../../src/linalg/tensor.js";
import { legsOf, parametersOf, type PepsSpec, siteCount, tensorsOf } from "../../src/wavefunctions/peps/spec.js";
import { isCounts, readLists, readNumbers } from "./read-columns.js";
import { isInteger, jsonProperty, optional, tableMetadata } from "./schema.js";
import type { ArrowTable } from "./table.js";
import { listColumn, numberColumn, recordBatch } from "./write-columns.js";

export interface Peps extends PepsSpec {
  /** The χ that it was optimised with. */
  readonly boundary?: number | undefined;
  /** Complex, with the axes (p, l, r, u, d). */
  readonly tensors: readonly Tensor[];
}

const isFlag = (value: unknown) => typeof value === "boolean";

function checked(peps: Peps): Peps {
  const { width, height, bond, boundary = bond, patterns, tensors } = peps;
  if (![width, height, bond, boundary].every((size) => isInteger(size) && size >= 1))
    throw new RequestError("The width, the height and the dimensions of a PEPS must be positive integers.");
  if (tensors.length !== siteCount(peps))
    throw new RequestError(`${width}x${height} sites need as many tensors, not ${tensors.length}.`);
  for (const [site, { shape, data, complex }] of tensors.entries()) {
    const expected = [patterns.length, ...legsOf(peps, site)];
    if (
      !complex ||
      shape.join() !== expected.join() ||
      data.length !== 2 * elementCount(expected) ||
      !data.every(Number.isFinite)
    )
      throw new RequestError(`Tensor ${site} must hold finite complex numbers in the shape [${expected.join(", ")}].`);
  }
  const odd = tensorsOf(peps, parametersOf(peps, tensors)).findIndex(({ data }, site) =>
    data.some((x, at) => x !== tensors[site].data[at]),
  );
  if (odd >= 0) throw new RequestError(`Tensor ${odd} has entries that the parity of fermions forbids.`);
  return peps;
}

export function pepsBatch(peps: Peps): RecordBatch {
  const { width, height, bond, boundary, patterns, fermionic, odd, tensors } = checked(peps);
  return recordBatch(
    [
      ["shape", numberColumn(Int32Array.from(tensors.flatMap(({ shape }) => shape)), [5])],
      ["values", listColumn(tensors.map(({ data }) => data))],
    ],
    tableMetadata("peps", "input", { width, height, bond, boundary, patterns, fermionic, odd }),
  );
}

export function readPeps(table: ArrowTable): Peps {
  const [width, height, bond] = ["width", "height", "bond"].map((key) => jsonProperty(table, key, isInteger));
  const [fermionic, odd] = ["fermionic", "odd"].map((key) => jsonProperty(table, key, isFlag));
  const [boundary, patterns] = [
    jsonProperty(table, "boundary", optional(isInteger)),
    jsonProperty(table, "patterns", isCounts),
  ];
  const shapes = readNumbers(table, "shape", [5]);
  const tensors = readLists(table, "values").map((data, site) => ({
    shape: [...shapes.subarray(5 * site, 5 * site + 5)],
    complex: true,
    data,
  }));
  return checked({ width, height, bond, boundary, patterns, fermionic, odd, tensors });
}
