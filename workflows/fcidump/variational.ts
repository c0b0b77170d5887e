/** VMC in the orbital space of a FCIDUMP file. */
import { basename, dirname } from "node:path";
import { encodeFile } from "../../converters/arrow/ipc.js";
import { type OrbitalState, orbitalStateBatch } from "../../converters/arrow/orbital-state.js";
import { withTable } from "../../converters/arrow/table.js";
import { readValue } from "../../converters/arrow/values.js";
import type { Fcidump } from "../../converters/fcidump/read.js";
import { InputError, RequestError } from "../../src/errors.js";
import { measure } from "../../src/montecarlo/measure.js";
import type { OrbitalSystem } from "../../src/montecarlo/orbital-walker.js";
import { WalkerPool } from "../../src/montecarlo/pool.js";
import { factorCount, neighbourhoods, type OrbitalForm, requireForm } from "../../src/orbitals/variational/form.js";
import { meanField } from "../../src/orbitals/variational/mean-field.js";
import { Random } from "../../src/random.js";
import type { Task } from "../../src/task.js";
import { requireCpu } from "../backend-name.js";
import type { VariationalOptions } from "../energy.js";
import { samplerFor, summary, type VariationalEnergy } from "../estimate.js";
import type { Located } from "../load.js";
import { discreteStages, PLAIN_PROBLEM } from "../optimization/discrete.js";
import { drive } from "../optimization/drive.js";
import type { Optimization, OptimizeOptions } from "../optimize.js";

type Run = Located & Fcidump;
type Choice = Pick<OptimizeOptions, "parameters" | "determinant" | "factor">;

const STATE_FILE = "orbital-state.arrow";
/** In hartree. A screened energy is not variational, so results are measured with the finer one. */
const [OPTIMISING_SCREENING, MEASURING_SCREENING] = [1e-4, 1e-8];
/** Added to a mean field, whose symmetries no gradient could break, and whose exact zeros no move could leave. */
const NOISE = 0.02;

const pairsOf = (values: ArrayLike<number>) =>
  Float64Array.from({ length: 2 * values.length }, (_, at) => (at % 2 ? 0 : values[at / 2]));

function storedState(run: Run, { parameters, determinant, factor }: Choice): OrbitalState {
  if (typeof parameters !== "string")
    throw new RequestError(`In orbital space, parameters must name an ${STATE_FILE}.`);
  const { kind, value } = withTable(run.userFolder(dirname(parameters)), basename(parameters), readValue);
  const at = { file: parameters };
  if (kind !== "orbital-state")
    throw new InputError(at, "a table of the kind orbital-state", `one of the kind ${kind}`);
  const describe = ({ orbitals, sector }: Pick<OrbitalForm, "orbitals" | "sector">) =>
    `${orbitals} orbitals, ${sector.electrons} electrons and MS2=${sector.twoSz}`;
  if (describe(value.form) !== describe(run.integrals))
    throw new InputError(at, describe(run.integrals), describe(value.form));
  if (
    (determinant ?? value.form.determinant) !== value.form.determinant ||
    (factor ?? value.form.factor) !== value.form.factor
  )
    throw new RequestError(
      `${parameters} holds ${value.form.factor} on a ${value.form.determinant} determinant, which the options cannot change.`,
    );
  return value;
}

/** The stored state, or the mean field with a factor of 1. */
function stateOf(run: Run, choice: Choice, task: Task, noise: number): OrbitalState {
  if (choice.parameters !== undefined) return storedState(run, choice);
  const { integrals } = run;
  const { determinant = "uhf", factor = "jastrow" } = choice;
  const correlators = factor === "correlators" ? neighbourhoods(integrals) : [];
  const form = requireForm({
    orbitals: integrals.orbitals,
    sector: integrals.sector,
    determinant,
    factor,
    correlators,
  } as OrbitalForm);
  const random = Random.seeded(task.seed);
  const theta = meanField(integrals, form, random).theta.map((value) => value + noise * random.symmetric());
  return { form, parameters: [...new Float64Array(factorCount(form)), ...theta] };
}

function systemOf({ integrals }: Run, form: OrbitalForm, screening: number): OrbitalSystem {
  if (!(screening >= 0 && screening < Infinity))
    throw new RequestError(`The screening must be a number of at least 0, not ${screening}.`);
  return { kind: "orbitals", integrals, form, screening };
}

export async function orbitalEnergy(run: Run, options: VariationalOptions, task: Task): Promise<VariationalEnergy> {
  requireCpu(options, "VMC in orbital space");
  for (const name of ["green", "lanczos", "observables", "wavefunction"] as const)
    if (options[name]) throw new RequestError(`In orbital space, the option ${name} is not implemented.`);
  const { form, parameters } = stateOf(run, options, task, 0);
  const { screening = MEASURING_SCREENING } = options;
  if (options.parameters === undefined)
    run.warnings.add(run, `without --parameters, the wavefunction is the ${form.determinant} mean field.`);
  if (screening > MEASURING_SCREENING)
    run.warnings.include(`An energy screened at ${screening} is not variational: it can lie below the exact one.`);
  const measurement = await WalkerPool.use(systemOf(run, form, screening), task.threads, (pool) =>
    measure(samplerFor(pool, options.method, options, task), { parameters: pairsOf(parameters) }, task),
  );
  return { ...summary(measurement, task, run.warnings.list()), unit: "hartree" };
}

export async function optimizeOrbitals(run: Run, options: OptimizeOptions, task: Task): Promise<Optimization> {
  const { form, parameters } = stateOf(run, options, task, NOISE);
  const { screening = options.method === "sum" ? MEASURING_SCREENING : OPTIMISING_SCREENING } = options;
  const variables = Int32Array.from(parameters, (_, k) => 2 * k);
  const variant = { key: 0, system: systemOf(run, form, Math.min(screening, MEASURING_SCREENING)) };
  const files = (values: Float64Array) => {
    const batch = orbitalStateBatch({ form, parameters: Array.from(variables, (variable) => values[variable]) });
    return new Map([[STATE_FILE, encodeFile([batch])]]);
  };
  // Odd, because every move is taken: on a bipartite lattice, an even number never reaches half the configurations.
  const interval = Math.ceil(form.sector.electrons / 4) | 1;
  const job = {
    file: run.file,
    warnings: run.warnings,
    system: systemOf(run, form, screening),
    problem: PLAIN_PROBLEM,
    start: pairsOf(parameters),
    stages: discreteStages(options, "amsgrad", variables, interval),
    measured: (values: Float64Array) => ({ parameters: values, variant }),
    files,
  };
  return drive(job, options, task);
}
