/**
 * Variance minimisation on fixed samples, by Levenberg-Marquardt steps. In space the samples keep their weights, which is
 * stable from a poor start (Drummond and Needs, Phys. Rev. B 72, 085124). On a lattice that drifts, so they are reweighted.
 */
import { sum } from "../../arrays.js";
import { scaled } from "../../linalg/rows.js";
import { solveDefinite } from "./pencil.js";
import { overlaps, reweighted, type Step } from "./step.js";
import { Tangents } from "./tangents.js";

const [MOST_ITERATIONS, MOST_TRIALS, FIRST_DAMPING, SETTLED] = [8, 8, 1e-5, 0.02];
/** On a lattice, some parameters act on few samples, which they could fit at will. */
const UNSCALED_DAMPING = 0.01;
/** In standard deviations. Samples next to a node would otherwise decide the fit. */
const OUTLYING = 8;

function moments(weights: Float64Array, energies: Float64Array) {
  const total = sum(weights);
  const average = (value: (at: number) => number) =>
    weights.reduce((part, weight, at) => (weight > 0 ? part + (weight / total) * value(at) : part), 0);
  const [re, im] = [0, 1].map((part) => average((at) => energies[2 * at + part]));
  const square = (at: number) => (energies[2 * at] - re) ** 2 + (energies[2 * at + 1] - im) ** 2;
  return { square, variance: average(square) };
}

export function varianceStep(step: Step): Promise<Float64Array> {
  const { stage, drawing, problem, memory } = step;
  return Tangents.use(step, async (tangents) => {
    const { weights } = tangents;
    const [kept, store] = step.keeper(weights.length);
    await drawing.draw({ ...(stage.guide ?? problem.request(step.parameters)), keep: true }, store);
    let { parameters } = step;
    let damping = (stage.shift ?? (problem.scaled ? FIRST_DAMPING : UNSCALED_DAMPING)) / memory.daring ** 3;
    for (let iteration = 0, gain = 1; iteration < MOST_ITERATIONS && gain > SETTLED; iteration++) {
      const { energies, logs } = await step.evaluate(parameters, kept, tangents.table);
      const all = moments(kept.weights, energies);
      const counts = (at: number) => drawing.sampler.exact || all.square(at) <= OUTLYING ** 2 * all.variance;
      const weigh = (amplitudes: Float64Array) =>
        (problem.scaled ? kept.weights : reweighted(kept, amplitudes)).map((weight, at) => (counts(at) ? weight : 0));
      weights.set(weigh(logs));
      tangents.energies.set(energies);
      tangents.centre(problem.scaled ? "variance" : "reweighted variance");
      const { variance } = moments(weights, energies);
      const { overlap } = tangents.matrices();
      gain = 0;
      for (let trial = 0; trial < MOST_TRIALS && gain === 0; trial++, damping *= 10) {
        const change = solveDefinite({ overlap, curvature: overlap }, tangents.diagonal(damping), 0, tangents.gradient);
        if (!change) continue;
        const next = step.moved(tangents.unscaled(scaled(change, -1)), 1, parameters);
        const there = await step.evaluate(next, kept);
        const theirs = weigh(there.logs);
        const reached =
          drawing.sampler.exact || overlaps(kept, theirs) ? moments(theirs, there.energies).variance : Infinity;
        if (reached < variance) [parameters, gain, damping] = [next, 1 - reached / variance, damping / 30];
      }
    }
    return parameters;
  });
}
