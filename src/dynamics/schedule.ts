import { RequestError } from "../errors.js";
import { hamiltonianTerms, type LatticeModel, modelOf, modelRows } from "../lattice/model.js";
import { normalOrder } from "../lattice/normal-order.js";
import type { LatticeSpace } from "../lattice/space.js";
import { adjoint, scaled, type Term } from "../lattice/terms.js";

/** Where a Hamiltonian changes faster than an integrator could notice by itself. */
export interface StepLimits {
  /** Ascending times that no step may cross: corners, jumps, and marks across a short pulse. */
  readonly kinks?: readonly number[] | undefined;
  readonly longestStep?: number | undefined;
}

/** A Hamiltonian as a function of time. Its sites and sector never change. */
export interface Schedule extends StepLimits {
  at(time: number): LatticeModel;
  readonly constant: boolean;
  /** It is not known beyond this time. */
  readonly end: number;
}

export const constantSchedule = (model: LatticeModel): Schedule => ({ at: () => model, constant: true, end: Infinity });

/** Times closer than this to `time` differ from it by rounding. */
export const timeRounding = (time: number): number => 16 * Number.EPSILON * Math.abs(time);

/** How many of the ascending times are at most `time`. */
export function countUpTo(times: readonly number[], time: number): number {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The furthest that one step from `time` may go toward `target`. It leaves no step of the size of rounding. */
export function nextStop({ kinks = [], longestStep = Infinity }: StepLimits, time: number, target: number): number {
  const kink = kinks.at(countUpTo(kinks, time + timeRounding(time))) ?? Infinity;
  const stop = kink < target - timeRounding(target) ? kink : target;
  const steps = Math.ceil((stop - time - timeRounding(stop)) / longestStep);
  return steps > 1 ? time + (stop - time) / steps : stop;
}

/** Σ weight · terms, merged, without what cancels. */
export function combination(space: LatticeSpace, parts: readonly (readonly [number, readonly Term[]])[]): LatticeModel {
  return modelOf(
    space,
    normalOrder(
      space.twoS,
      parts.flatMap(([weight, terms]) => scaled(terms, weight)),
    ),
  );
}

/** @param names What to call the two, such as their files. */
export function requireSameSpace(a: LatticeSpace, b: LatticeSpace, names: readonly [string, string]): void {
  const compare = (what: string, describe: (space: LatticeSpace) => string) => {
    if (describe(a) === describe(b)) return;
    throw new RequestError(`The ${what} differ: ${names[0]} has ${describe(a)}, but ${names[1]} has ${describe(b)}.`);
  };
  compare("sites", ({ twoS }) => `${twoS.length} sites`);
  const site = a.twoS.findIndex((value, at) => value !== b.twoS[at]);
  if (site >= 0)
    compare("sites", ({ twoS }) => `${twoS[site] ? `a spin with 2S = ${twoS[site]}` : "electrons"} on site ${site}`);
  compare("sectors", ({ sector }) => `${sector.electrons ?? "a free number of"} electrons`);
  compare("sectors", ({ sector }) => (sector.twoSz === undefined ? "a free Sz" : `2Sz = ${sector.twoSz}`));
}

export interface ScheduleOptions extends StepLimits {
  /** The last time at which the function may be called. Default: none. */
  readonly end?: number | undefined;
}

/** A schedule from a user's function. Every model that it returns is checked. */
export function functionSchedule(modelAt: (time: number) => LatticeModel, options: ScheduleOptions = {}): Schedule {
  const { end = Infinity, longestStep = Infinity, kinks = [] } = options;
  if (!(end > 0 && longestStep > 0)) throw new RequestError("A schedule's end and longestStep must be above 0.");
  if (!kinks.every(Number.isFinite)) throw new RequestError("A schedule's kinks must be finite times.");
  const checked = (time: number): LatticeModel => {
    try {
      const model = modelAt(time);
      const parts = model as Partial<LatticeModel> | null | undefined;
      if (!(parts?.twoS && parts.sector && parts.oneBody && parts.twoBody))
        throw new RequestError("The function must return a lattice model, such as that of ModelBuilder's build().");
      return modelOf(model, hamiltonianTerms(model));
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      throw new RequestError(`At t = ${time}: ${error.message}`, { cause: error });
    }
  };
  const first = checked(0);
  const at = (time: number) => {
    const model = checked(time);
    requireSameSpace(first, model, ["the model at t = 0", `that at t = ${time}`]);
    return model;
  };
  return { at, constant: false, end, longestStep, kinks: kinks.toSorted((a, b) => a - b) };
}

/** Near the cube root of the machine precision, which balances rounding against a second-order formula. */
const DIFFERENCE_STEP = 1e-5;
/** The slope at 0 of the parabola through 1, 2 and 3. Leaving out 0 itself keeps a jump there out of the slope. */
const ONE_SIDED = [-2.5, 4, -1.5];

/**
 * ∂H/∂t by a finite difference that crosses neither a kink, 0 nor the end. On a kink it is the slope on the given
 * side, or else the mean of both.
 */
export function rateOf(schedule: Schedule, time: number, side?: "before" | "after"): LatticeModel {
  const { kinks = [], end, longestStep = Infinity } = schedule;
  if (schedule.constant) return modelOf(schedule.at(0), []);
  const rounding = timeRounding(time);
  const [earlier, passed] = [countUpTo(kinks, time - rounding), countUpTo(kinks, time + rounding)];
  const onKink = passed > earlier;
  const behind = time - Math.max(0, earlier > 0 ? kinks[earlier - 1] : 0);
  const ahead = Math.min(end, kinks.at(passed) ?? end) - time;
  const scale = Math.min(1, longestStep, behind + ahead);

  const oneSided = (direction: number, room: number, share: number) => {
    const step = direction * Math.min(DIFFERENCE_STEP * scale, room / 4);
    return ONE_SIDED.map((weight, k) => [(share * weight) / step, time + (k + 1) * step]);
  };
  const stencil = (): number[][] => {
    if (onKink && Math.min(behind, ahead) > rounding) {
      if (side) return side === "after" ? oneSided(1, ahead, 1) : oneSided(-1, behind, 1);
      return [...oneSided(1, ahead, 0.5), ...oneSided(-1, behind, 0.5)];
    }
    const step = DIFFERENCE_STEP * scale;
    if (Math.min(behind, ahead) > 2 * step) return [-step, step].map((offset) => [0.5 / offset, time + offset]);
    return ahead > behind ? oneSided(1, ahead, 1) : oneSided(-1, behind, 1);
  };
  const points = stencil().map(([weight, at]) => ({ weight, model: schedule.at(at) }));
  const { model: space } = points[0];
  const rows = modelRows(
    combination(
      space,
      points.map(({ weight, model }) => [weight, modelRows(model)]),
    ),
  );
  // The difference magnifies the rounding between a term and its conjugate.
  return combination(space, [
    [0.5, rows],
    [0.5, rows.map(adjoint)],
  ]);
}
