import { DEGENERACY } from "../exact/level.js";
import { Spectrum } from "../exact/spectrum.js";
import type { LatticeModel } from "../lattice/model.js";
import { dimension } from "../lattice/space.js";
import type { Estimate } from "../montecarlo/statistics/estimate.js";
import type { Task } from "../task.js";
import { energyScale } from "./preparation.js";

/** Up to here two levels cost less than a few steps of the preparation. */
const LARGEST_COMPARED = 200_000;
const LARGEST_EXCITED_WEIGHT = 0.01;
/** In units of the couplings: a spread of the energy that passes for none, and a height that does not. */
const EIGENSTATE = { spread: 1e-5, height: 1e-3 };

/** The two lowest energies, if the sector is small. */
export async function lowestLevels(model: LatticeModel, task: Task): Promise<number[] | undefined> {
  const size = dimension(model);
  if (size > LARGEST_COMPARED) return undefined;
  return Spectrum.use(model, task, async (spectrum) => {
    await spectrum.extend(Math.min(2, size), 0);
    return spectrum.levels.slice(0, 2).map((level) => level.energy);
  });
}

/** Holds a prepared state against those levels. */
export async function compareWithExact(
  model: LatticeModel,
  { mean, error }: Estimate,
  task: Task,
): Promise<{ energy: number; doubt?: string } | undefined> {
  const levels = await lowestLevels(model, task);
  if (!levels) return undefined;
  const [energy, next = Infinity] = levels;
  if (next - energy <= DEGENERACY * Math.max(1, Math.abs(energy)))
    return { energy, doubt: "the initial ground state is degenerate, so the curve depends on the seed." };
  // E − E₀ ≥ weight of the excited states × gap.
  const weight = (mean - energy) / (next - energy);
  if (weight - (3 * error) / (next - energy) <= LARGEST_EXCITED_WEIGHT) return { energy };
  const share = weight < 1 ? `up to ${(100 * weight).toPrecision(2)}%` : "all";
  return {
    energy,
    doubt: `the prepared state is ${(mean - energy).toPrecision(2)} above the exact ground state, so ${share} of it may be excited states.`,
  };
}

/** A descent stops at any eigenstate, whose variance of zero then makes it look exact. */
export async function excitedDoubt(
  model: LatticeModel,
  energy: number,
  variance: number,
  task: Task,
): Promise<string | undefined> {
  const scale = energyScale(model);
  if (variance > (EIGENSTATE.spread * scale) ** 2) return undefined;
  const height = energy - ((await lowestLevels(model, task))?.[0] ?? energy);
  if (height <= EIGENSTATE.height * scale) return undefined;
  return `The variance vanishes, but the state is ${height.toPrecision(2)} above the ground state.`;
}
