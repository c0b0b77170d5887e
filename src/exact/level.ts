/** What all eigensolvers share: a level, and when two count as one. */
import { range } from "../arrays.js";

export interface Level {
  readonly energy: number;
  /** ‖Hψ − Eψ‖: an eigenvalue lies within this distance of `energy`. */
  readonly residual: number;
}

/** Once this fraction of the spectrum is wanted, the dense matrix is faster than deflation. */
export const DENSE_FRACTION = 1 / 16;

/** Levels closer than this, relative to max(1, |E|), count as one. */
export const DEGENERACY = 1e-8;

export const isSameLevel = ({ energy }: Level, other: Level | undefined): boolean =>
  other !== undefined && Math.abs(energy - other.energy) <= DEGENERACY * Math.max(1, Math.abs(energy));

/** Those of the states that share their energy with a neighbour. */
export const degenerateStates = (levels: readonly Level[], states: readonly number[]): number[] =>
  states.filter((n) => isSameLevel(levels[n], levels[n - 1]) || isSameLevel(levels[n], levels[n + 1]));

export function degeneracyWarnings(levels: readonly Level[], count: number): string[] {
  const degenerate = degenerateStates(levels, range(count));
  if (degenerate.length === 0) return [];
  return [`Degenerate states (${degenerate.join(", ")}): their vectors and Green functions depend on the seed.`];
}
