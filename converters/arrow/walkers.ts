/** Walker tables: one row for each walker. */
import type { RecordBatch } from "apache-arrow";
import { setImmediate } from "node:timers/promises";
import { InputError, RequestError, requireChoice } from "../../src/errors.js";
import { elementCount, type Tensor } from "../../src/linalg/tensor.js";
import type { WalkerRows } from "../../src/montecarlo/walker-rows.js";
import type { Folder } from "../text/folder.js";
import { quote } from "../text/text-file.js";
import { columnNames, findColumn, readColumn, readNumbers, readPieces } from "./read-columns.js";
import { kindOf, tableMetadata } from "./schema.js";
import { type ArrowTable, type Column, openTable } from "./table.js";
import { numberColumn, recordBatch } from "./write-columns.js";

type Kind = WalkerRows["kind"];

export function walkerBatch({ kind, walkers, chain, weight, logAbsPsi, phase, localEnergy }: WalkerRows): RecordBatch {
  const [count, ...shape] = walkers.shape;
  if (requireChoice("The walkers' kind", kind, ["positions", "occupations"]) === "occupations") {
    // As bytes, other values could turn into 0 or 1.
    for (const value of walkers.data)
      if (value !== 0 && value !== 1) throw new RequestError(`Occupations must be 0 or 1, not ${value}.`);
  }
  const parts = [
    [kind, kind === "positions" ? walkers.data : new Uint8Array(walkers.data), shape],
    ["chain", chain, []],
    ["weight", weight, []],
    ["log_abs_psi", logAbsPsi, []],
    ["phase", phase, []],
    ["local_energy", localEnergy, [2]],
  ] as const;
  const columns = parts.flatMap(([name, values, each]) => {
    const needed = count * elementCount(each);
    if (values && values.length !== needed)
      throw new RequestError(`${count} walkers need ${needed} numbers as ${name}, not ${values.length}.`);
    return values ? [[name, numberColumn(values, each)] as const] : [];
  });
  return recordBatch(columns, tableMetadata("walkers", kind === "positions" ? "atomic" : "input"));
}

export const isWeight = ({ name }: Column): boolean => /^weights?$/i.test(name);

/** Columns that an evaluation replaces. */
const RESULTS = ["log_abs_psi", "phase", "local_energy"];

/** The walkers, then their weights and chains if there are any. */
function walkerColumns(table: ArrowTable): Column[] {
  const kind = kindOf(table) ?? "walkers";
  if (kind !== "walkers") throw new InputError(table, "a table of walkers", `one of the kind ${quote(kind)}`);
  const [positions, occupations] = ["positions", "occupations"].map((name) => findColumn(table, name));
  const column = positions ?? occupations;
  if (!column || (positions && occupations))
    throw new InputError(table, 'either a column "positions" or a column "occupations"', columnNames(table));
  for (const [key, value] of positions ? [...table.metadata, ...positions.metadata] : []) {
    if (
      /^(qmcbridge\.)?((length|positions?)[._ ])?units?$/i.test(key) &&
      !/^(bohrs?|a\.?u\.?|atomic( units)?)$/i.test(value)
    )
      throw new InputError(table, "positions in bohr", `${key} = ${quote(value)}`, "Convert them.");
  }
  const weights = table.columns.filter(isWeight);
  if (weights.length > 1)
    throw new InputError(table, "one column of weights", columnNames({ ...table, columns: weights }));
  return [column, weights, findColumn(table, "chain") ?? []].flat();
}

/** pandas flattens a tensor, so a flat row stands for one in row-major order. */
function shaped(table: ArrowTable, kind: Kind, { shape: [count, ...found], data }: Tensor): Tensor {
  const width = elementCount(found);
  const shape = kind === "positions" ? [width / 3, 3] : [2, width / 2];
  if (shape.every(Number.isInteger) && (found.length === 1 || found.join() === shape.join()))
    return { shape: [count, ...shape], data };
  const expected = kind === "positions" ? "[particles, 3]" : "[2, sites]";
  throw new InputError(table, `${kind} of the shape ${expected} in each row`, `[${found.join(", ")}]`);
}

const VALUES = {
  positions: ["finite positions", Number.isFinite],
  occupations: ["occupations 0 and 1", (value: number) => value === 0 || value === 1],
  weight: ["a finite weight of at least 0", (value: number) => value >= 0 && value < Infinity],
  chain: ["a 32-bit integer as the chain", (value: number) => value === (value | 0)],
} as const;

/** @param done The number of walkers before these. */
function checked(table: ArrowTable, columns: readonly Column[], piece: readonly Tensor[], done: number): WalkerRows {
  const kind = columns[0].name as Kind;
  const roles = columns.map((column, at) => (at === 0 ? kind : isWeight(column) ? "weight" : "chain"));
  const walkers = shaped(table, kind, piece[0]);
  piece.forEach(({ shape, data }, at) => {
    if (at > 0 && shape.length > 1) throw new InputError(table, `one ${roles[at]} in each row`, "a list");
    const [expected, isValid] = VALUES[roles[at]];
    const bad = data.findIndex((value) => !isValid(value));
    const walker = done + Math.floor(bad / elementCount(shape.slice(1)));
    if (bad >= 0) throw new InputError(table, `${expected} in walker ${walker}`, String(data[bad]));
  });
  const [weight, chain] = (["weight", "chain"] as const).map((role) => piece.find((_, at) => roles[at] === role)?.data);
  return { kind, walkers, ...(weight && { weight }), ...(chain && { chain: new Int32Array(chain) }) };
}

/**
 * Streams the walkers with their weights and chains, in constant memory. A table without rows gives nothing.
 * @param onOthers Is told of any columns of the user's own.
 */
export async function* readWalkerRows(
  folder: Folder,
  name: string,
  onOthers?: (names: string) => void,
): AsyncIterable<WalkerRows> {
  const table = openTable(folder, name);
  try {
    const columns = walkerColumns(table);
    const others = table.columns.filter((column) => !columns.includes(column) && !RESULTS.includes(column.name));
    if (others.length > 0) onOthers?.(columnNames({ ...table, columns: others }));
    let done = 0;
    for (const piece of readPieces(table, columns)) {
      yield checked(table, columns, piece, done);
      done += piece[0].shape[0];
      // Reading is synchronous, so signals and timers get their turn here.
      await setImmediate();
    }
  } finally {
    table.close();
  }
}

/** The whole table, with all that is known of each walker. */
export function readWalkers(table: ArrowTable): WalkerRows {
  const columns = walkerColumns(table);
  const whole = columns.map((column) => readColumn(table, column));
  const numbers = (name: string, each?: number[]) => findColumn(table, name) && readNumbers(table, name, each);
  return {
    ...checked(table, columns, whole, 0),
    logAbsPsi: numbers("log_abs_psi"),
    phase: numbers("phase"),
    localEnergy: numbers("local_energy", [2]),
  };
}
