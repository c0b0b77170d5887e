/** A wavefunction in orbital space: the parameters of its factor and then of its determinant, one in each row. */
import type { RecordBatch } from "apache-arrow";
import { RequestError } from "../../src/errors.js";
import { factorCount, type OrbitalForm, requireForm, thetaCount } from "../../src/orbitals/variational/form.js";
import { parameterBatch, readParameters } from "./lattice.js";
import { isInteger, jsonProperty, tableMetadata } from "./schema.js";
import type { ArrowTable } from "./table.js";

export interface OrbitalState {
  readonly form: OrbitalForm;
  readonly parameters: readonly number[];
}

function checked(state: OrbitalState): OrbitalState {
  const count = factorCount(requireForm(state.form)) + thetaCount(state.form);
  if (state.parameters.length === count) return state;
  throw new RequestError(`The state needs ${count} parameters, and there are ${state.parameters.length}.`);
}

export function orbitalStateBatch(state: OrbitalState): RecordBatch {
  const { form, parameters } = checked(state);
  const { orbitals, sector, determinant, factor, correlators } = form;
  const first = factorCount(form);
  return parameterBatch(
    parameters.map((value, at) => ({
      family: at < first ? factor : "theta",
      index: at < first ? at : at - first,
      value: [value, 0],
    })),
    tableMetadata("orbital-state", "atomic", {
      orbitals,
      electrons: sector.electrons,
      two_sz: sector.twoSz,
      determinant,
      factor,
      correlators,
    }),
  );
}

const isGroups = (value: unknown): value is number[][] =>
  Array.isArray(value) && value.every((group) => Array.isArray(group) && group.every(isInteger));

export function readOrbitalState(table: ArrowTable): OrbitalState {
  const [orbitals, electrons, twoSz] = ["orbitals", "electrons", "two_sz"].map((key) =>
    jsonProperty(table, key, isInteger),
  );
  const [determinant, factor] = ["determinant", "factor"].map((key) =>
    jsonProperty(table, key, (value) => typeof value === "string"),
  );
  const form = {
    orbitals,
    sector: { electrons, twoSz },
    determinant,
    factor,
    correlators: jsonProperty(table, "correlators", isGroups),
  } as OrbitalForm;
  const rows = readParameters(table);
  if (rows.some(({ value }) => value[1] !== 0)) throw new RequestError("The parameters must be real.");
  if (rows.at(-1)?.family !== "theta") throw new RequestError("The rows of theta must come last.");
  return checked({ form, parameters: rows.map(({ value }) => value[0]) });
}
