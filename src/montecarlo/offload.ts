import type { BatchEvaluator, BatchValues } from "./batch-evaluator.js";
import type { Batch, Request } from "./batch.js";
import { type Evaluator, writeDerivatives } from "./evaluator.js";

/** Completes batches whose walkers were only moved: a back end gives their amplitudes, local energies and derivatives. */
export class Offload {
  evaluated = 0;
  /** Those that the back end could not do accurately, and the cpu did again. */
  recomputed = 0;

  constructor(readonly evaluator: BatchEvaluator) {}

  /** @param own Evaluates on the cpu. */
  async complete(request: Request, batches: readonly Batch[], own: Evaluator): Promise<void> {
    const width = own.walker.configuration.length;
    const count = batches.reduce((total, { weights }) => total + weights.length, 0);
    if (count === 0) return;
    const configurations = new Float64Array(count * width);
    const start = batches[0].first;
    for (const batch of batches) configurations.set(batch.configurations ?? [], (batch.first - start) * width);
    const values = await this.evaluator.evaluate(request, configurations, count);
    own.use(request);
    for (const at of values.doubtful) recompute(own, configurations.subarray(at * width, (at + 1) * width), values, at);
    this.evaluated += count;
    this.recomputed += values.doubtful.length;

    const { components, derivatives } = values;
    const [parts, parameters] = [(components?.length ?? 0) / count, request.parameters.length];
    for (const { first, weights, energies, logs, sums } of batches) {
      const offset = first - start;
      logs?.set(values.logs.subarray(2 * offset, 2 * (offset + weights.length)));
      for (let at = 0; at < energies.length; at++) energies[at] += values.energies[2 * offset + at];
      for (let sample = 0, at = offset; sample < weights.length; sample++, at++) {
        for (let k = 0; components && request.observe && k < parts; k++)
          sums[2 * k] += weights[sample] * components[at * parts + k];
        if (derivatives && request.derivatives) {
          const gradient = derivatives.subarray(at * parameters, (at + 1) * parameters);
          writeDerivatives(request.derivatives, first + sample, gradient, own.walker.complex);
        }
      }
    }
  }
}

function recompute({ walker }: Evaluator, configuration: Float64Array, values: BatchValues, at: number): void {
  const { logs, energies, components, derivatives } = values;
  const row = (all: Float64Array) => {
    const width = (2 * all.length) / logs.length;
    return all.subarray(at * width, (at + 1) * width);
  };
  walker.restore(configuration);
  walker.logAmplitude(row(logs));
  if (walker.vanishes) logs[2 * at] = -Infinity;
  walker.localEnergy(row(energies), "offloaded");
  if (derivatives) walker.derivatives?.(row(derivatives));
  if (!components) return;
  const observed = new Float64Array(2 * walker.observableCount);
  walker.observe(row(energies), observed);
  row(components).forEach((_, k, own) => (own[k] = observed[2 * k]));
}
