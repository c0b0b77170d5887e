/** An mVMC state with a tensor-network factor: mVMC's parameters and then the tensors, one number in each row. */
import type { RecordBatch } from "apache-arrow";
import { RequestError } from "../../src/errors.js";
import {
  blocksOf,
  type FactorKind,
  type NetworkForm,
  requireNetwork,
  sizeOf,
} from "../../src/wavefunctions/network-factor/layout.js";
import { type Parameter, parameterBatch, readParameters } from "./lattice.js";
import { isCounts } from "./read-columns.js";
import { isInteger, jsonProperty, tableMetadata } from "./schema.js";
import type { ArrowTable } from "./table.js";

export interface FactoredState {
  readonly factor: NetworkForm;
  /** Each block of tensors is one more family, after mVMC's. */
  readonly parameters: readonly Parameter[];
}

function checked(state: FactoredState): FactoredState {
  const { factor, parameters } = state;
  let end = parameters.length;
  for (const block of blocksOf(requireNetwork(factor)).reverse()) {
    const [size, found] = [sizeOf(block), parameters.filter(({ family }) => family === block.name).length];
    if (found !== size)
      throw new RequestError(`The factor needs ${size} rows of ${block.name}, and there are ${found}.`);
    if (size > 0 && parameters[end - 1].family !== block.name) throw new RequestError(`${block.name} is out of order.`);
    end -= size;
  }
  return state;
}

export function stateBatch(state: FactoredState): RecordBatch {
  const { kind, bondDimension, shape, period } = checked(state).factor;
  const details = { factor: kind, bond_dimension: bondDimension, shape, period };
  return parameterBatch(state.parameters, tableMetadata("state", "input", details));
}

const isShape = (value: unknown): value is [number, number] => isCounts(value) && value.length === 2;

export function readState(table: ArrowTable): FactoredState {
  const factor = {
    kind: jsonProperty(table, "factor", (value): value is FactorKind => typeof value === "string"),
    bondDimension: jsonProperty(table, "bond_dimension", isInteger),
    shape: jsonProperty(table, "shape", isShape),
    period: jsonProperty(table, "period", isInteger),
  };
  return checked({ factor, parameters: readParameters(table) });
}
