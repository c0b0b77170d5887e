/** Steps for wavefunctions on lattices and in orbital space. */
import { range } from "../../src/arrays.js";
import type { OptimizerName, Problem, Stage } from "../../src/montecarlo/optimization/step.js";
import type { OptimizeOptions } from "../optimize.js";
import { isFirstOrder, optimizerOptions, samplesEach } from "./options.js";

const [FIRST_ORDER_STEPS, SECOND_ORDER_STEPS] = [500, 15];
const [FIRST_ORDER_SAMPLES, FEWEST_SAMPLES, SAMPLES_PER_VARIABLE] = [4000, 10_000, 20];

export const PLAIN_PROBLEM: Problem = {
  request: (parameters) => ({ parameters }),
  scaled: false,
  firstNonlinear: Infinity,
};

/** @param interval For optimisers whose samples are dear, and so should be nearly independent. */
export function discreteStages(
  options: OptimizeOptions,
  usual: OptimizerName,
  variables: Int32Array,
  interval: number,
): Stage[] {
  const { optimizer = usual, steps: given, timeStep, shift } = optimizerOptions(options);
  const steps = given ?? (isFirstOrder(optimizer) ? FIRST_ORDER_STEPS : SECOND_ORDER_STEPS);
  const samples =
    samplesEach(options, steps) ??
    (isFirstOrder(optimizer) ? FIRST_ORDER_SAMPLES : Math.max(FEWEST_SAMPLES, SAMPLES_PER_VARIABLE * variables.length));
  return range(steps).map(() => ({
    optimizer,
    variables,
    samples,
    interval: optimizer === "amsgrad" ? 1 : interval,
    timeStep,
    shift,
  }));
}
