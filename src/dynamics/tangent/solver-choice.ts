/** Which solver suits a size, how it stores the samples, and what memory that takes. */
import { RequestError } from "../../errors.js";
import { Eigenbasis } from "../../linalg/eigenbasis.js";
import { HermitianAlgebra } from "../../linalg/hermitian.js";
import { padded } from "../../linalg/split-matrix.js";
import { fitsMemory, requireMemory } from "../../linalg/wasm/arena.js";
import { DenseRows } from "./dense-rows.js";
import type { TangentStructure } from "./peps-structure.js";
import { SlicedRows } from "./sliced-rows.js";

export const SOLVER_NAMES = ["cholesky", "eigen", "minsr", "cg"] as const;
export type SolverName = (typeof SOLVER_NAMES)[number];

interface Problem {
  readonly parameters: number;
  readonly samples: number;
  readonly structure?: TangentStructure | undefined;
}

/** Beyond this order, a Gram matrix and its factor cost more than conjugate gradients at their slowest. */
const LARGEST_DENSE = 10_000;

export const formsS = (solver: SolverName): boolean => solver === "cholesky" || solver === "eigen";

/** The solution of minSR is a combination of the rows of X, which are orthogonal to the gauge but for truncation. */
export const removesGauge = (solver: SolverName): boolean => solver !== "minsr";

export function orderOf(solver: SolverName, { parameters, samples }: Problem): number {
  return { cholesky: parameters, eigen: parameters, minsr: samples, cg: 0 }[solver];
}

export function bytesOf(solver: SolverName, problem: Problem): number {
  const { samples, parameters, structure } = problem;
  const [order, columns] = [padded(orderOf(solver, problem)), padded(parameters)];
  const rows =
    structure && !formsS(solver)
      ? SlicedRows.bytes(samples, structure.layout, order)
      : DenseRows.bytes(samples, parameters);
  const matrices = 16 * order ** 2 + (solver === "eigen" ? Eigenbasis.bytes(order) : 0);
  const gauge = structure && removesGauge(solver) ? structure.gaugeBytes : 0;
  return rows + matrices + gauge + HermitianAlgebra.bytes({ order, columns }) + 256 * columns + 128 * samples;
}

function chooseSolver(problem: Problem, solver: SolverName | "auto", isExternal: boolean): SolverName {
  if (solver !== "auto" && !SOLVER_NAMES.includes(solver)) {
    throw new RequestError(`The solver must be auto, ${SOLVER_NAMES.join(", ")}, not ${solver}.`);
  }
  if (isExternal && solver !== "auto" && solver !== "cholesky") {
    throw new RequestError(`A solver of your own cannot be combined with ${solver}.`);
  }
  if (isExternal) return "cholesky";
  if (solver !== "auto") return solver;
  // With more samples than the rank, minSR would fit the errors of truncation by changes of gauge.
  const rank = problem.parameters - (problem.structure?.nullCount ?? 0);
  const dense = problem.samples < rank ? "minsr" : "cholesky";
  return orderOf(dense, problem) <= LARGEST_DENSE && fitsMemory(bytesOf(dense, problem)) ? dense : "cg";
}

/** The chosen solver, if it fits in memory. */
export function requireSolver(problem: Problem, wanted: SolverName | "auto", isExternal: boolean): SolverName {
  const [solver, { parameters, samples }] = [chooseSolver(problem, wanted, isExternal), problem];
  requireMemory(
    bytesOf(solver, problem),
    `The ${solver} solver, with ${parameters} parameters and ${samples} samples,`,
  );
  return solver;
}
