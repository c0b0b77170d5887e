/** The lowest level of a real model with spin-rotation symmetry, over all numbers of electrons. */
import { range, sum } from "../arrays.js";
import { Spectrum } from "../exact/spectrum.js";
import type { LatticeModel } from "../lattice/model.js";
import type { Task } from "../task.js";
import { type Filling, StringBasis } from "./strings.js";

export interface GroundState {
  readonly energy: number;
  readonly basis: StringBasis;
  readonly vector: Float64Array;
  /** Its share of the average, with that of its image under spin inversion. */
  readonly weight: number;
  /** Whether the two spins may have different Green functions. */
  readonly polarized: boolean;
}

export interface SectorSearch {
  /** The number of electrons to start from. */
  readonly guess: number;
  /** Goes on in each direction until this many sectors in a row lie higher. */
  readonly patience: number;
  /** Levels closer than this count as one. */
  readonly width: number;
}

/** Rounding can mix a singlet with a triplet that lies within this many widths. */
const MIXING_WIDTHS = 1e4;

export const inSector = (model: LatticeModel, [up, down]: Filling): LatticeModel => ({
  ...model,
  sector: { electrons: up + down, twoSz: up - down },
});

/** The least Sz, which has a member of every spin multiplet. */
export const balanced = (electrons: number): Filling => [Math.ceil(electrons / 2), Math.floor(electrons / 2)];

/** The states of one sector that lie within `width` of its lowest. */
function lowestStates(model: LatticeModel, filling: Filling, width: number, task: Task): Promise<GroundState[]> {
  return Spectrum.use(inSector(model, filling), task, async (spectrum) => {
    const { dimension } = spectrum.basis;
    let [count, gap] = [0, 0];
    while (gap <= width) {
      count++;
      await spectrum.extend(Math.min(count + 1, dimension), count);
      gap = (spectrum.levels.at(count)?.energy ?? Infinity) - spectrum.levels[0].energy;
    }
    const basis = new StringBasis(model.twoS.length, filling);
    const order = basis.orderOf(spectrum.basis);
    const hasImage = filling[0] !== filling[1];
    return range(count).map((n) => {
      const [vector, { re }] = [new Float64Array(dimension), spectrum.vectors[n]];
      for (let at = 0; at < dimension; at++) vector[Math.abs(order[at]) - 1] = Math.sign(order[at]) * re[at];
      const polarized = hasImage || gap < MIXING_WIDTHS * width;
      return { energy: spectrum.levels[n].energy, basis, vector, weight: hasImage ? 2 : 1, polarized };
    });
  });
}

export const lowestEnergy = (model: LatticeModel, filling: Filling, task: Task): Promise<number> =>
  Spectrum.use(inSector(model, filling), task, async (spectrum) => {
    await spectrum.extend(1, 0);
    return spectrum.levels[0].energy;
  });

/** Enough ground states to stand for the equal mixture of all, in what does not depend on spin. */
export async function groundStates(model: LatticeModel, search: SectorSearch, task: Task): Promise<GroundState[]> {
  const { guess, patience, width } = search;
  const sites = model.twoS.length;
  const guessed = await lowestStates(model, balanced(guess), width, task);
  const energies = new Map([[guess, guessed[0].energy]]);
  let lowest = guessed[0].energy;
  for (const direction of [1, -1]) {
    for (let count = guess + direction, higher = 0; count >= 0 && count <= 2 * sites && higher < patience;) {
      const energy = await lowestEnergy(model, balanced(count), task);
      energies.set(count, energy);
      higher = energy > lowest + width ? higher + 1 : 0;
      lowest = Math.min(lowest, energy);
      count += direction;
    }
  }

  const counts = [...energies].flatMap(([count, energy]) => (energy <= lowest + width ? [count] : []));
  const states: GroundState[] = [];
  for (const count of counts.sort((a, b) => a - b)) {
    states.push(...(count === guess ? guessed : await lowestStates(model, balanced(count), width, task)));
  }
  // One member stands for a lone multiplet. Among several, each counts with all its members.
  for (const count of states.length > 1 ? counts : []) {
    for (let [up, down] = balanced(count); ++up <= sites && --down >= 0;) {
      if ((await lowestEnergy(model, [up, down], task)) > lowest + width) break;
      states.push(...(await lowestStates(model, [up, down], width, task)));
    }
  }
  const total = sum(states.map(({ weight }) => weight));
  return states.map((state) => ({ ...state, weight: state.weight / total }));
}

/** The numbers of electrons that occur, ascending. */
export const electronCounts = (states: readonly GroundState[]): number[] =>
  [...new Set(states.map(({ basis }) => sum(basis.filling)))].sort((a, b) => a - b);
