/** The wavefunction that a variational evolution starts with. */
import { hasPhase, placesOf } from "../../converters/mvmc/parameters.js";
import { runsComplex } from "../../converters/mvmc/wavefunction.js";
import { type AnsatzName, startingState } from "../../src/dynamics/ansatz.js";
import { pepsStructure } from "../../src/dynamics/tangent/peps-structure.js";
import { requireSolver, type SolverName } from "../../src/dynamics/tangent/solver-choice.js";
import { RequestError, requireChoice, requirePositive } from "../../src/errors.js";
import { spaceKind } from "../../src/lattice/space.js";
import type { LatticeSystem } from "../../src/montecarlo/lattice/lattice-walker.js";
import type { Task } from "../../src/task.js";
import { requireNeighbours } from "../../src/wavefunctions/peps/fit.js";
import { pepsForm, pepsState } from "../peps/state.js";
import { type EvolveOptions } from "./options.js";
import type { Problem } from "./problem.js";

export interface Start {
  readonly name: AnsatzName | "peps";
  readonly system: LatticeSystem;
  readonly parameters: Float64Array;
  readonly evolving: number;
}

/** What decides the memory of a time step, besides the wavefunction. */
interface Step {
  readonly samples: number;
  readonly solver: SolverName | "auto";
}

/** The same state, with every parameter complex and free. */
function complexified({ state, values }: NonNullable<Problem["trial"]>, options: EvolveOptions) {
  const { families, form, run } = state;
  if (options.ansatz !== undefined && options.ansatz !== "pfaffian")
    throw new RequestError(
      `--parameters gives mVMC's Pfaffian state, and does not go with --ansatz ${options.ansatz}.`,
    );
  if (options.ansatz === undefined && !options.imaginary && !runsComplex(families)) {
    throw new RequestError(
      `The wavefunction of ${run.file} is real (ComplexType 0), and a real one cannot move in real time. --ansatz pfaffian lets its parameters become complex.`,
    );
  }
  const parameters = values.slice();
  for (const family of families.filter((own) => !hasPhase(own)))
    for (const k of placesOf(family)) parameters[2 * k + 1] = 0;
  // The shift of S is absolute, so pair amplitudes should be of order 1.
  const pairs = families.filter(({ factor }) => factor === "pairs").flatMap(placesOf);
  const largest = pairs.reduce((size, k) => Math.max(size, Math.hypot(values[2 * k], values[2 * k + 1])), 0) || 1;
  for (const k of pairs) for (const at of [2 * k, 2 * k + 1]) parameters[at] /= largest;
  return { wavefunction: { ...form, complex: true, holomorphic: true }, parameters, evolving: form.parameterCount };
}

async function stateOf(name: Start["name"], problem: Problem, options: EvolveOptions, step: Step, task: Task) {
  const { initial: model, trial, peps, schedule, warnings } = problem;
  if (trial) return complexified(trial, options);
  if (peps && name !== "peps")
    throw new RequestError(`--parameters gives a PEPS, and does not go with --ansatz ${name}.`);
  if (name !== "peps")
    return startingState(name, model, requirePositive("hiddenDensity", options.hiddenDensity ?? 1), task);
  // The update that makes the tensors can take hours, so what can be refused is refused before it.
  const { spec } = pepsForm(model, options, peps, task.threads);
  for (const t of [0, Math.min(options.until, schedule.end)]) requireNeighbours(spec, schedule.at(t));
  const structure = pepsStructure(spec, model.sector);
  const size = { parameters: structure.parameters, samples: step.samples, structure };
  requireSolver(size, step.solver, typeof options.solver === "function");
  const { wavefunction, parameters } = await pepsState(model, options, peps, task, warnings);
  if (peps && peps.bond < spec.bond)
    warnings.include(
      "The new entries of the grown tensors are noise, so the first state differs a little from the stored one.",
    );
  return { wavefunction, parameters, evolving: wavefunction.parameterCount };
}

export async function startOf(problem: Problem, options: EvolveOptions, step: Step, task: Task): Promise<Start> {
  const { initial: model, trial, peps, green } = problem;
  const usual = peps ? "peps" : trial || spaceKind(model) !== "spin" ? "pfaffian" : "rbm";
  const name = requireChoice("ansatz", options.ansatz ?? usual, ["jastrow", "rbm", "pfaffian", "peps"]);
  const { wavefunction, ...rest } = await stateOf(name, problem, options, step, task);
  const observables = { green, lanczos: "none" } as const;
  return { name, system: { kind: "lattice", model, wavefunction, observables, exchanges: true }, ...rest };
}
