/** Optimisers that use the derivatives of the local energy. */
import { sum } from "../../arrays.js";
import { NumericalError } from "../../errors.js";
import { dot, scaled } from "../../linalg/rows.js";
import { davidsonRoot } from "./davidson.js";
import { lowestRoot, solveDefinite, times } from "./pencil.js";
import { type Kept, overlaps, reweighted, type Step } from "./step.js";
import { Tangents } from "./tangents.js";

/** Toulouse and Umrigar's ξ. */
const XI = 0.5;
const [LEAST_SHIFT, LARGEST_SHIFT] = [1e-6, 10];
/** Of the step's samples, for comparing candidates. */
const TRIAL_SHARE = 0.35;

/** Of an SRH step. The radius is in the metric S. */
const [TRUST_RADIUS, HESSIAN_SHIFT] = [0.3, 1e-3];

interface Candidate {
  /** Which of the search's shifts gives the change, and what share of that is taken. */
  readonly solution: number;
  readonly length: number;
  /** For the next step, if this candidate wins. */
  readonly nextShift: number;
}

/** How the linear method looks for its step. */
interface Search {
  readonly firstShift: number;
  /** The factor by which the shift grows if no candidate wins. */
  readonly growth: number;
  around(shift: number): { shifts: number[]; candidates: Candidate[] };
}

/** For scaled variables: three shifts, and a short step with the middle one. */
const BY_SHIFTS: Search = {
  firstShift: 1e-3,
  growth: 30,
  around(shift) {
    const shifts = [shift / this.growth, shift, shift * this.growth];
    const whole = shifts.map((nextShift, solution) => ({ solution, length: 1, nextShift }));
    return { shifts, candidates: [...whole, { solution: 1, length: 0.3, nextShift: shift }] };
  },
};

/** Several lengths of one step, whose shift decays. */
const BY_LENGTHS: Search = {
  firstShift: 0.1,
  growth: 4,
  around: (shift) => ({
    shifts: [shift],
    candidates: [0.01, 0.05, 0.1, 0.5, 1].map((length) => ({ solution: 0, length, nextShift: 0.65 * shift })),
  }),
};

/** The reweighted energy, plus twice its error if it is sampled. */
async function merit(step: Step, parameters: Float64Array, kept: Kept): Promise<number> {
  const { logs, energies } = await step.evaluate(parameters, kept);
  const weights = reweighted(kept, logs);
  const total = sum(weights);
  const mean = weights.reduce(
    (part, weight, at) => (weight > 0 ? part + (weight / total) * energies[2 * at] : part),
    0,
  );
  if (step.drawing.sampler.exact) return mean;
  if (!overlaps(kept, weights)) return Infinity;
  const scatter = weights.reduce(
    (part, weight, at) => (weight > 0 ? part + (weight * (energies[2 * at] - mean)) ** 2 : part),
    0,
  );
  return mean + (2 * Math.sqrt(scatter)) / total;
}

/** The best candidate by correlated sampling, or −1 if none beats the present parameters. */
async function bestOf(step: Step, candidates: readonly Float64Array[]): Promise<number> {
  const sampler = step.drawing.further(TRIAL_SHARE);
  const [kept, store] = step.keeper(sampler.samples);
  const request = { ...step.problem.request(step.parameters), keep: true };
  step.pool.evaluator.use(request);
  for await (const { batch } of sampler.draw(request)) {
    store(batch);
    await step.task.advance({ stage: "comparing", step: batch.first, total: kept.count });
  }
  let [best, lowest] = [-1, await merit(step, step.parameters, kept)];
  for (const [at, candidate] of candidates.entries()) {
    const value = await merit(step, candidate, kept);
    if (value < lowest) [best, lowest] = [at, value];
  }
  return best;
}

/** The linear method (Toulouse and Umrigar, J. Chem. Phys. 126, 084102). */
export async function linearStep(step: Step): Promise<Float64Array> {
  const { stage, memory, problem, drawing } = step;
  const search = problem.scaled ? BY_SHIFTS : BY_LENGTHS;
  const shift = (memory.shift ?? stage.shift ?? search.firstShift) / memory.daring ** 3;
  const { shifts, candidates } = search.around(shift);
  const changes = await Tangents.use(step, async (tangents) => {
    await tangents.draw();
    const matrices = stage.optimizer === "linear" ? tangents.matrices() : undefined;
    const { exact } = drawing.sampler;
    const found: Float64Array[] = [];
    for (const each of shifts) {
      const diagonal = tangents.diagonal(each);
      const { change } = matrices
        ? lowestRoot(matrices, diagonal, tangents.gradient, tangents.topRow, exact ? 1e-12 : 1e-2)
        : await davidsonRoot(tangents, diagonal, exact ? 1e-9 : 2e-2, step.task);
      const q = dot(change, tangents.multiply(change, false)[0]);
      found.push(tangents.unscaled(scaled(change, 1 / (1 + ((1 - XI) * q) / (1 - XI + XI * Math.sqrt(1 + q))))));
    }
    return found;
  });
  const moved = candidates.map(({ solution, length }) => step.moved(changes[solution], length));
  const best = await bestOf(step, moved);
  const next = best < 0 ? shift * search.growth : candidates[best].nextShift;
  memory.shift = Math.max(LEAST_SHIFT, Math.min(LARGEST_SHIFT, next));
  memory.daring = 1;
  return best < 0 ? step.parameters : moved[best];
}

/** SR with Hessian acceleration (Sorella, Phys. Rev. B 71, 241103): a Newton step, with as much of S as keeps it short. */
export function hessianStep(step: Step): Promise<Float64Array> {
  return Tangents.use(step, async (tangents) => {
    await tangents.draw();
    const matrices = tangents.matrices();
    const diagonal = tangents.diagonal(step.stage.shift ?? HESSIAN_SHIFT);
    const radius = (step.stage.timeStep ?? TRUST_RADIUS) * step.memory.daring;
    for (let level = 0; level > -1e12; level = 2 * level - 0.01) {
      const change = solveDefinite(matrices, diagonal, level, tangents.gradient);
      if (change && dot(change, times(matrices.overlap, change)) <= radius ** 2)
        return step.moved(tangents.unscaled(scaled(change, -1)));
    }
    throw new NumericalError("No multiple of S makes the Hessian positive.");
  });
}
