/** A lattice Hamiltonian, one term in each row, and mVMC's parameters, one in each row. */
import type { RecordBatch } from "apache-arrow";
import { range } from "../../src/arrays.js";
import type { Complex } from "../../src/complex.js";
import { RequestError, requireInteger } from "../../src/errors.js";
import { hamiltonianTerms, type LatticeModel, type TermTable } from "../../src/lattice/model.js";
import { MAX_TWO_S } from "../../src/lattice/space.js";
import { quote } from "../text/text-file.js";
import { isCounts, readIntegers, readNumbers, readTexts } from "./read-columns.js";
import { isInteger, jsonProperty, optional, tableMetadata } from "./schema.js";
import type { ArrowTable } from "./table.js";
import { numberColumn, recordBatch, tensorColumn, textColumn } from "./write-columns.js";

/** value · c†(i,σ) c(j,τ) c†(k,ρ) c(l,υ) */
const INDICES = ["i", "sigma", "j", "tau", "k", "rho", "l", "upsilon"];
/** The last four indices of a one-body term. */
const ABSENT = -1;

const complexColumn = (data: Float64Array) => tensorColumn({ shape: [data.length / 2], data, complex: true });

export function hamiltonianBatch(model: LatticeModel): RecordBatch {
  hamiltonianTerms(model);
  const { twoS, sector, oneBody, twoBody } = model;
  const [ones, values] = [oneBody.values.length / 2, Float64Array.from([...oneBody.values, ...twoBody.values])];
  const indices = (place: number) =>
    Int32Array.from(range(values.length / 2), (row) =>
      row >= ones ? twoBody.indices[8 * (row - ones) + place] : place < 4 ? oneBody.indices[4 * row + place] : ABSENT,
    );
  return recordBatch(
    [...INDICES.map((name, place) => [name, numberColumn(indices(place))] as const), ["value", complexColumn(values)]],
    tableMetadata("hamiltonian", "input", { two_s: [...twoS], electrons: sector.electrons, two_sz: sector.twoSz }),
  );
}

export function readHamiltonian(table: ArrowTable): LatticeModel {
  const [indices, values] = [INDICES.map((name) => readIntegers(table, name)), readNumbers(table, "value", [2])];
  const widthOf = (row: number) => (indices.slice(4).every((column) => column[row] === ABSENT) ? 4 : 8);
  const terms = (width: number): TermTable => {
    const rows = range(values.length / 2).filter((row) => widthOf(row) === width);
    return {
      indices: Int32Array.from(rows.flatMap((row) => indices.slice(0, width).map((column) => column[row]))),
      values: Float64Array.from(rows.flatMap((row) => [values[2 * row], values[2 * row + 1]])),
    };
  };
  const twoS = Uint8Array.from(jsonProperty(table, "two_s", isCounts), (size) =>
    requireInteger("2S", size, 0, MAX_TWO_S),
  );
  const [electrons, twoSz] = ["electrons", "two_sz"].map((key) => jsonProperty(table, key, optional(isInteger)));
  const model = { twoS, sector: { electrons, twoSz }, oneBody: terms(4), twoBody: terms(8) };
  hamiltonianTerms(model);
  return model;
}

export interface Parameter {
  /** The namelist keyword of its index file. */
  readonly family: string;
  /** Within the family. */
  readonly index: number;
  readonly value: Complex;
}

/** Users of the values go by their order alone, so a table that was sorted or filtered must not pass. */
function checked(parameters: readonly Parameter[]): readonly Parameter[] {
  const seen = new Set<string>();
  parameters.forEach(({ family, index, value }, at) => {
    const before = at > 0 && parameters[at - 1].family === family ? parameters[at - 1].index : -1;
    const name = `The parameter ${index} of ${quote(family)}`;
    if (index !== before + 1 || (index === 0 && seen.has(family))) throw new RequestError(`${name} is out of order.`);
    if (![value[0], value[1]].every(Number.isFinite)) throw new RequestError(`${name} is not a finite [re, im].`);
    seen.add(family);
  });
  return parameters;
}

export function parameterBatch(
  parameters: readonly Parameter[],
  metadata = tableMetadata("parameters", "input"),
): RecordBatch {
  return recordBatch(
    [
      ["family", textColumn(checked(parameters).map(({ family }) => family))],
      ["index", numberColumn(Int32Array.from(parameters, ({ index }) => index))],
      ["value", complexColumn(Float64Array.from(parameters.flatMap(({ value }) => value)))],
    ],
    metadata,
  );
}

export function readParameters(table: ArrowTable): readonly Parameter[] {
  const [indices, values] = [readIntegers(table, "index"), readNumbers(table, "value", [2])];
  return checked(
    readTexts(table, "family").map((family, at) => ({
      family,
      index: indices[at],
      value: [values[2 * at], values[2 * at + 1]],
    })),
  );
}
