import type { Complex } from "../complex.js";
import { requireInteger, requireList, requireObject } from "../errors.js";
import { type LatticeModel, requireIndices, requireModel } from "../lattice/model.js";
import { term } from "../lattice/terms.js";
import { Task, type TaskOptions } from "../task.js";
import { expectation } from "./expectation.js";
import { degeneracyWarnings, type Level } from "./level.js";
import { Spectrum } from "./spectrum.js";
import { type LatticeState, publicOrder, toPublicState } from "./state.js";
import { asksForSymmetry, type SymmetryOptions, type SymmetrySector } from "./symmetry/options.js";

export interface DiagonalizeOptions extends TaskOptions, SymmetryOptions {
  /** How many of the lowest states to find, counting multiplicity. Default: 1. */
  readonly states?: number;
  /** Whether to return the eigenvectors. */
  readonly vectors?: boolean;
  /** Products to measure, each as indices [i, σ, j, τ, …] for ⟨c†(i,σ) c(j,τ) …⟩. */
  readonly greenFunctions?: readonly (readonly number[])[];
}

export interface Eigenstate {
  readonly energy: number;
  /** ‖Hψ − Eψ‖: an eigenvalue lies within this distance of `energy`. */
  readonly residual: number;
  readonly vector?: LatticeState;
  /** In the order requested. */
  readonly greenFunctions?: Complex[];
}

export interface Diagonalization {
  readonly dimension: number;
  /** Present if the states are those of one symmetry sector. */
  readonly symmetry?: SymmetrySector;
  /** By ascending energy. */
  readonly states: Eigenstate[];
  readonly warnings: string[];
}

/** The ground state, and the next level if there is one. */
export function lowestState(
  model: LatticeModel,
  task: Task,
): Promise<{ state: LatticeState; ground: Level; next?: Level }> {
  return Spectrum.use(model, task, async (spectrum) => {
    await spectrum.extend(Math.min(2, spectrum.basis.dimension), 1);
    const [ground, next] = spectrum.levels;
    return { state: toPublicState(model, publicOrder(spectrum.basis), spectrum.vectors[0]), ground, next };
  });
}

/** The lowest eigenstates of a lattice model. */
export async function diagonalize(model: LatticeModel, options: DiagonalizeOptions = {}): Promise<Diagonalization> {
  requireModel(model);
  const count = requireInteger("states", requireObject("The options", options).states ?? 1, 1);
  const task = new Task(options);
  const products = options.greenFunctions;
  for (const indices of requireList("greenFunctions", products ?? [])) requireIndices(model.twoS, indices);
  if (asksForSymmetry(options))
    return (await import("./symmetry/diagonalize.js")).diagonalizeSector(model, options, count, task);
  const withVectors = options.vectors === true || products !== undefined;

  return Spectrum.use(model, task, async (spectrum) => {
    const { basis } = spectrum;
    // One more level tells whether the last vector is unique.
    await spectrum.extend(withVectors && count < basis.dimension ? count + 1 : count, withVectors ? count : 0);
    const order = options.vectors ? publicOrder(basis) : undefined;
    const states: Eigenstate[] = [];
    for (const [n, level] of spectrum.levels.slice(0, count).entries()) {
      const greenFunctions: Complex[] = [];
      for (const indices of products ?? []) {
        const step = greenFunctions.push(expectation(basis, spectrum.vectors[n], [term(indices, 1)]));
        await task.advance({ stage: `Green functions of state ${n}`, step, total: products?.length });
      }
      states.push({
        ...level,
        ...(order && { vector: toPublicState(model, order, spectrum.vectors[n]) }),
        ...(products && { greenFunctions }),
      });
    }
    // Members of a multiplet differ by rounding, in either direction.
    states.sort((a, b) => a.energy - b.energy);
    return {
      dimension: basis.dimension,
      states,
      warnings: withVectors ? degeneracyWarnings(spectrum.levels, count) : [],
    };
  });
}
