import { RequestError } from "../../errors.js";
import type { LatticeModel } from "../../lattice/model.js";
import type { Task } from "../../task.js";
import type { Diagonalization, DiagonalizeOptions, Eigenstate } from "../diagonalize.js";
import { degeneracyWarnings } from "../level.js";
import { GreenFunctions, publicState, requirePublicStates } from "./observables.js";
import { SymmetricProblem } from "./sector.js";

/** `diagonalize` within a sector of momentum or spin inversion. */
export async function diagonalizeSector(
  model: LatticeModel,
  options: DiagonalizeOptions,
  count: number,
  task: Task,
): Promise<Diagonalization> {
  if (options.momentum === undefined && (options.supercell ?? options.siteOrder ?? options.twist) !== undefined)
    throw new RequestError(
      "--supercell, --site-order and --twist only describe the translations, so they need --momentum.",
    );
  const problem = new SymmetricProblem(model, options);
  if (options.vectors) requirePublicStates(problem.layout, count);
  const green = options.greenFunctions && new GreenFunctions(problem.layout, options.greenFunctions);
  const withVectors = options.vectors === true || green !== undefined;
  const { basis, levels, vectors } = await problem.solve({ count, withVectors }, task);
  const states: Eigenstate[] = [];
  for (const [n, level] of levels.slice(0, count).entries()) {
    states.push({
      ...level,
      ...(options.vectors && { vector: await publicState(basis, vectors[n], task) }),
      ...(green && { greenFunctions: await green.of(basis, vectors[n], task, `Green functions of state ${n}`) }),
    });
  }
  const warnings = withVectors ? degeneracyWarnings(levels, count) : [];
  return { dimension: basis.dimension, symmetry: problem.sector, states, warnings };
}
