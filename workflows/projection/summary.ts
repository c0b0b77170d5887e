import { sum } from "../../src/arrays.js";
import { type MixedEstimates, mixedEstimates, type SavedSums } from "../../src/montecarlo/projection/averages.js";
import { extrapolateToZeroStep } from "../../src/montecarlo/projection/extrapolation.js";
import type { ProjectionPlan } from "../../src/montecarlo/projection/projector.js";
import { stepTime } from "../../src/montecarlo/projection/rule.js";
import type { Estimate } from "../../src/montecarlo/statistics/estimate.js";
import type { VariationalEnergy } from "../estimate.js";

interface StepSize {
  readonly timeStep?: number;
  readonly latticeSpacing?: number;
}

/** The fixed-node energy. Its error bar does not hold the bias of the step, unless it is extrapolated. */
export interface ProjectedEnergy extends Omit<VariationalEnergy, "method">, StepSize {
  readonly method: "dmc" | "lrdmc";
  /** The target weight of all chains together. */
  readonly population: number;
  /** How pseudopotentials were treated. */
  readonly nonLocal?: "t-moves" | "locality";
  /** `energy` is then the line's value at zero, and the other figures are those of the finest step. */
  readonly extrapolation?: {
    readonly points: readonly (StepSize & { readonly energy: Estimate })[];
    /** By the time step, or by the squared spacing. */
    readonly slope: Estimate;
    readonly chiSquared: number;
  };
  readonly files?: string[];
}

/** In 1/hartree. Excited states take some to die out. */
const SHORT_EQUILIBRATION = 4;

const sizeOf = ({ rule }: ProjectionPlan): StepSize =>
  rule.method === "dmc" ? { timeStep: rule.step } : { latticeSpacing: rule.step };

const estimateOf = ({ energy: { mean, error } }: MixedEstimates): Estimate => ({ mean, error });

/** @param sums For each plan, those of all its populations. */
export function projectionSummary(
  plans: readonly ProjectionPlan[],
  sums: readonly (readonly SavedSums[])[],
  hasPseudoAtoms: boolean,
  inputWarnings: readonly string[],
): ProjectedEnergy {
  const all = sums.map(mixedEstimates);
  const [plan, finest] = [plans[plans.length - 1], all[all.length - 1]];
  const { rule } = plan;
  const warnings = [...inputWarnings, ...new Set(all.flatMap((estimates) => estimates.warnings))];
  const equilibrated = plan.equilibration * stepTime(rule);
  if (equilibrated < SHORT_EQUILIBRATION)
    warnings.push(
      `An equilibration of ${equilibrated.toPrecision(2)} hartree⁻¹ may leave excited states in the energy.`,
    );
  const result: ProjectedEnergy = {
    method: rule.method,
    energy: estimateOf(finest),
    unit: "hartree",
    variance: finest.variance.mean,
    samples: sum(all.map(({ samples }) => samples)),
    seed: plan.seed,
    reliable: all.every(({ reliable }) => reliable),
    backend: "cpu",
    autocorrelationTime: finest.energy.autocorrelationTime,
    ...(rule.method === "dmc" && { acceptance: finest.acceptance }),
    ...sizeOf(plan),
    population: rule.walkers * plan.populations,
    ...(hasPseudoAtoms && { nonLocal: rule.tMoves ? "t-moves" : "locality" }),
    warnings,
  };
  if (plans.length === 1) return result;
  const energies = all.map(estimateOf);
  const powers = plans.map(({ rule: { step } }) => (rule.method === "dmc" ? step : step ** 2));
  const { energy, slope, chiSquared, isLinear } = extrapolateToZeroStep(powers, energies);
  if (!isLinear)
    warnings.push(`The energies do not lie on a line: χ² is ${chiSquared.toPrecision(3)}. Start from a finer step.`);
  const points = plans.map((each, at) => ({ ...sizeOf(each), energy: energies[at] }));
  return { ...result, energy, reliable: result.reliable && isLinear, extrapolation: { points, slope, chiSquared } };
}
