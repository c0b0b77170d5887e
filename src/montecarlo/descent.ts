import { NumericalError } from "../errors.js";
import type { Reconfiguration, ReconfigurationStep } from "./reconfiguration.js";
import type { Sampler } from "./sampler.js";
import { Tally } from "./tally.js";

export interface DescentStep extends ReconfigurationStep {
  /** Measured before the change. */
  readonly total: Tally;
  /** After it. */
  readonly parameters: Float64Array;
}

/**
 * Draws samples and takes one step of stochastic reconfiguration.
 * @param onBatch Awaited after every batch, for progress and interruption.
 */
export async function descend(
  parameters: Float64Array,
  sampler: Sampler,
  solver: Reconfiguration,
  onBatch: () => Promise<void>,
): Promise<DescentStep> {
  let total: Tally | undefined;
  for await (const { batch } of sampler.draw({ parameters, observe: true, derivatives: solver.table })) {
    solver.weights.set(batch.weights, batch.first);
    solver.energies.set(batch.energies, 2 * batch.first);
    total = total?.add(Tally.of(batch)) ?? Tally.of(batch);
    await onBatch();
  }
  if (!total || !Number.isFinite(total.meanSquare)) throw new NumericalError("The energy is not finite.");
  const step = await solver.solve(total);
  const next = parameters.slice();
  solver.table.variables.forEach((variable, at) => (next[variable] += step.change[at]));
  if (!next.every(Number.isFinite)) throw new NumericalError("The new parameters are not finite.");
  return { ...step, total, parameters: next };
}
