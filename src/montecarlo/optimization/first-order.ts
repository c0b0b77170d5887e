/** Optimisers that need only the derivatives of ln ψ. */
import { accumulate } from "../../linalg/rows.js";
import { Reconfiguration } from "../reconfiguration.js";
import type { Step } from "./step.js";

const [SR_STEP, SR_SHIFT, LONGEST_STEP] = [0.05, 1e-3, 0.3];
/** The step, the weights of a new gradient and of its square, and what keeps 0/0 away. */
const AMSGRAD = { step: 0.01, first: 0.1, second: 0.01, floor: 1e-8 };

export async function reconfigurationStep(step: Step): Promise<Float64Array> {
  const { stage, problem, drawing, pool, memory } = step;
  const shift = stage.shift ?? SR_SHIFT;
  const isRelative = problem.scaled && !stage.absolute;
  const solver = new Reconfiguration(
    stage.variables,
    { samples: drawing.sampler.samples, complex: pool.walker.complex, threads: step.task.threads },
    {
      timeStep: (stage.timeStep ?? SR_STEP) * memory.daring,
      shift: isRelative ? shift : 0,
      cut: 0,
      damping: { first: isRelative ? problem.firstNonlinear : 0, shift },
      iterative: stage.variables.length > drawing.sampler.samples ? { tolerance: 1e-6 } : undefined,
    },
  );
  try {
    const total = await drawing.draw({ ...step.request, derivatives: solver.table }, (batch) => {
      solver.weights.set(batch.weights, batch.first);
      solver.energies.set(batch.energies, 2 * batch.first);
    });
    const { change, length } = await solver.solve(total);
    return step.moved(change, Math.min(1, ((stage.longest ?? LONGEST_STEP) * memory.daring) / length));
  } finally {
    await solver.close();
  }
}

/** As in Sabzevari and Sharma, J. Chem. Theory Comput. 14, 6276. Its memory does not grow with the samples. */
export async function amsgradStep(step: Step): Promise<Float64Array> {
  const { stage, memory } = step;
  const { variables } = stage;
  const sums = new Float64Array(3 * variables.length);
  const { weight, re, im } = await step.drawing.draw({ ...step.request, forces: variables }, ({ forces }) => {
    if (forces) accumulate(sums, 1, forces);
  });
  const zeros = () => Array<number>(variables.length).fill(0);
  const [first, second] = (memory.moments ??= [zeros(), zeros()]);
  const change = first.map((_, k) => {
    const gradient = (2 * (sums[3 * k] - re * sums[3 * k + 1] - im * sums[3 * k + 2])) / weight;
    first[k] += AMSGRAD.first * (gradient - first[k]);
    second[k] = Math.max(second[k], second[k] + AMSGRAD.second * (gradient ** 2 - second[k]));
    return (-(stage.timeStep ?? AMSGRAD.step) * memory.daring * first[k]) / (Math.sqrt(second[k]) + AMSGRAD.floor);
  });
  return step.moved(change);
}
