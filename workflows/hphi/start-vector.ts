/** The state that a spectrum or a time evolution starts from. */
import { readVector, type StoredVector } from "../../converters/hphi/eigenvector.js";
import type { LatticeRun } from "../../converters/lattice-run.js";
import type { Folder } from "../../converters/text/folder.js";
import { InputError } from "../../src/errors.js";
import { lowestState } from "../../src/exact/diagonalize.js";
import { Hamiltonian } from "../../src/exact/hamiltonian.js";
import { isSameLevel, type Level } from "../../src/exact/level.js";
import { fromPublicState, type LatticeState, publicOrder } from "../../src/exact/state.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import type { Task } from "../../src/task.js";

/** Relative to max(1, |E|), and far above the residuals at which HΦ's solvers stop. */
const EIGENSTATE_RESIDUAL = 1e-3;

export const notEigenstate = ({ energy, residual }: Level): string | undefined =>
  residual <= EIGENSTATE_RESIDUAL * Math.max(1, Math.abs(energy))
    ? undefined
    : `no eigenstate of this Hamiltonian in this sector (its residual is ${residual.toPrecision(2)})`;

/** A new vector of a complex Hamiltonian. */
export function loadUnitVector(hamiltonian: Hamiltonian, state: LatticeState, order = publicOrder(hamiltonian.basis)) {
  const [vector, { team }] = [hamiltonian.newLargeVector(), hamiltonian];
  fromPublicState(state, order, vector);
  team.combine(0, vector, 1 / Math.sqrt(team.dot(vector, vector)), vector);
  return vector;
}

export const levelOf = (model: LatticeModel, state: LatticeState, task: Task): Promise<Level> =>
  new Hamiltonian(model, task.threads, true).during((hamiltonian) =>
    Promise.resolve(hamiltonian.level(loadUnitVector(hamiltonian, state), hamiltonian.newLargeVector())),
  );

export function startVectorName(run: LatticeRun): string {
  const stem = run.methodInput?.startVector;
  if (stem) return `${stem}_rank_0.dat`;
  const advice = "Run Lanczos or CG with OutputEigenVec 1 first, and add a line such as: SpectrumVec zvo_eigenvec_0";
  throw new InputError(run, "a SpectrumVec line that names the starting vector", "none", advice);
}

export interface CheckStart extends Pick<StoredVector, "state" | "file"> {
  /** Whether the ground state stands in for HΦ's vector, and whether it is then one of several. */
  readonly guessed: boolean;
  readonly degenerate: boolean;
}

/** The stored vector, or else the ground state of `model`. */
export async function startForCheck(
  run: LatticeRun,
  folder: Folder,
  model: () => LatticeModel,
  task: Task,
  overwritten = false,
): Promise<CheckStart> {
  const name = startVectorName(run);
  if (!overwritten && folder.size(name) > 0)
    return { ...readVector(folder, name, run.model), guessed: false, degenerate: false };
  const { state, ground, next } = await lowestState(model(), task);
  const [file, degenerate] = [folder.path(name), isSameLevel(ground, next)];
  const doubt = degenerate ? " It is degenerate, so a difference shows nothing." : "";
  run.warnings.add(
    { file },
    `the starting vector is ${overwritten ? "overwritten" : "missing"}, so the ground state is taken.${doubt}`,
  );
  return { state, file, guessed: true, degenerate };
}
