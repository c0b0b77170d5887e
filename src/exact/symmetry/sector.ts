import { RequestError } from "../../errors.js";
import { hamiltonianTerms, type LatticeModel } from "../../lattice/model.js";
import { spaceKind } from "../../lattice/space.js";
import type { Task } from "../../task.js";
import { type Levels, lowestLevels } from "../sparse/levels.js";
import { SymmetricBasis } from "./basis.js";
import { requireConserved } from "./conservation.js";
import { SymmetricHamiltonian } from "./hamiltonian.js";
import { Layout } from "./layout.js";
import type { SymmetryOptions, SymmetrySector } from "./options.js";
import { Translations } from "./translations.js";

/** Products with the Hamiltonian in one Lanczos run. */
export const MAX_STEPS = 100_000;

function requireInversion(model: LatticeModel, parity: number, twist: readonly number[]): void {
  if (parity !== 1 && parity !== -1)
    throw new RequestError(`Spin inversion has the eigenvalues 1 and -1, not ${parity}.`);
  const { twoSz = 0 } = model.sector;
  if (twoSz !== 0) throw new RequestError(`Spin inversion needs 2Sz = 0 or a free Sz, not |2Sz| = ${Math.abs(twoSz)}.`);
  if (spaceKind(model) === "spin" && twist.some((degrees) => degrees !== 0))
    throw new RequestError("Spin inversion does not commute with the translations of twisted spins.");
}

/** A model with a symmetry sector that its Hamiltonian is known to conserve. */
export class SymmetricProblem {
  readonly layout: Layout;
  readonly hamiltonian: SymmetricHamiltonian;
  readonly sector: SymmetrySector;

  constructor(model: LatticeModel, options: SymmetryOptions) {
    const terms = hamiltonianTerms(model);
    const { spinInversion } = options;
    const translations = new Translations(model.twoS, options.momentum === undefined ? { supercell: [1] } : options);
    const momentum = translations.waveNumbers("The momentum", options.momentum ?? 0);
    const twist = translations.components("The twist", options.twist ?? momentum.map(() => 0));
    if (!twist.every(Number.isFinite)) throw new RequestError(`The twist must be finite, not ${twist.join()}.`);
    if (spinInversion !== undefined) requireInversion(model, spinInversion, twist);
    this.layout = new Layout(model, translations, spinInversion !== undefined, twist);
    const periodic = terms.map((term) => this.layout.gauged(term));
    requireConserved(this.layout, periodic);
    this.hamiltonian = new SymmetricHamiltonian(this.layout, periodic);
    this.sector = {
      ...(options.momentum !== undefined && { momentum, supercell: translations.vectors, twist }),
      ...(spinInversion !== undefined && { spinInversion }),
    };
  }

  /** With vectors, there is one more level if the sector has it: that tells whether the last vector is unique. */
  async solve(
    {
      count,
      withVectors,
      listed = false,
      maxSteps = MAX_STEPS,
    }: { count: number; withVectors: boolean; listed?: boolean; maxSteps?: number },
    task: Task,
  ): Promise<Levels & { basis: SymmetricBasis }> {
    const { layout, hamiltonian } = this;
    const phases = layout.phases(this.sector.momentum ?? [], this.sector.spinInversion);
    const basis = await SymmetricBasis.build(task, layout, layout.space.sector, phases, listed);
    if (basis.dimension === 0)
      throw new RequestError("The symmetry sector is empty: no state has these quantum numbers.");
    if (count > basis.dimension)
      throw new RequestError(`${count} states were requested, but the symmetry sector has only ${basis.dimension}.`);
    const request = {
      count: withVectors && count < basis.dimension ? count + 1 : count,
      vectors: withVectors ? count : 0,
      shift: hamiltonian.constant,
      maxSteps,
    };
    return { basis, ...(await hamiltonian.useMatrix(basis, task, (matrix) => lowestLevels(matrix, request, task))) };
  }
}
