/** The integrals of an FCIDUMP file, one in each row. */
import type { RecordBatch } from "apache-arrow";
import { RequestError, requireInteger } from "../../src/errors.js";
import {
  integralCounts,
  integralIndex,
  type Integrals,
  nonZeroIntegrals,
  pairCount,
  pairIndex,
  requireIntegrals,
  setIntegral,
  zeroIntegrals,
} from "../../src/orbitals/integrals.js";
import { readIntegers, readNumbers } from "./read-columns.js";
import { isInteger, jsonProperty, tableMetadata } from "./schema.js";
import type { ArrowTable } from "./table.js";
import { numberColumn, recordBatch } from "./write-columns.js";

const INDICES = ["p", "q", "r", "s"] as const;

export function integralBatch(integrals: Integrals): RecordBatch {
  const { orbitals, sector, coreEnergy } = requireIntegrals(integrals);
  const { one, two } = integralCounts(integrals);
  const [indices, values] = [INDICES.map(() => new Int32Array(one + two)), new Float64Array(one + two)];
  let row = 0;
  for (const integral of nonZeroIntegrals(integrals)) {
    INDICES.forEach((name, place) => (indices[place][row] = integral[name]));
    values[row++] = integral.value;
  }
  const properties = { orbitals, electrons: sector.electrons, two_sz: sector.twoSz, core_energy: coreEnergy };
  return recordBatch(
    [...INDICES.map((name, place) => [name, numberColumn(indices[place])] as const), ["value", numberColumn(values)]],
    tableMetadata("integrals", "input", properties),
  );
}

const isNumber = (value: unknown) => typeof value === "number";

export function readIntegralTable(table: ArrowTable): Integrals {
  const [orbitals, electrons, twoSz] = ["orbitals", "electrons", "two_sz"].map((key) =>
    jsonProperty(table, key, isInteger),
  );
  const integrals = zeroIntegrals({ orbitals, sector: { electrons, twoSz } });
  const columns = INDICES.map((name) => readIntegers(table, name));
  const { length } = integrals.twoElectron;
  const given = new Uint8Array(length + pairCount(orbitals));
  readNumbers(table, "value").forEach((value, row) => {
    const [p, q, r, s] = columns.map((column) => column[row]);
    const isOne = r === -1 && s === -1;
    for (const index of isOne ? [p, q] : [p, q, r, s]) requireInteger("An orbital", index, 0, orbitals - 1);
    if (given[isOne ? length + pairIndex(p, q) : integralIndex(p, q, r, s)]++)
      throw new RequestError(`Row ${row} repeats an integral.`);
    setIntegral(integrals, { value, p, q, r, s });
  });
  return requireIntegrals({ ...integrals, coreEnergy: jsonProperty(table, "core_energy", isNumber) });
}
