import { groupByBlock } from "./blocks.js";
import type { CentredSamples, Solver } from "./centred-samples.js";

const HELD_SHARE = 1 / 8;
/** Held samples keep this much of their weight: too little to affect the fit, but their rows can be restored. */
const FAINT = 1e-60;

/**
 * Fits again without the last blocks, and returns the projection error on those. Whole blocks are held out, because
 * neighbours in a chain would give a single sample away. The smaller fit makes the estimate slightly pessimistic.
 * `direction` and `fitted` are work space.
 */
export async function heldOutError(
  samples: CentredSamples,
  { weights, blocks }: { weights: Float64Array; blocks: Int32Array },
  solve: Solver,
  direction: Float64Array,
  fitted: Float64Array,
): Promise<number> {
  const { places, roots, excess } = samples;
  const groups = groupByBlock(samples, blocks);
  const held = groups.slice(-Math.ceil(HELD_SHARE * groups.length)).flat();
  const training = weights.slice();
  for (const sample of held) training[sample] = Math.max(FAINT * weights[sample], Number.MIN_VALUE);
  samples.weigh(training);
  await solve(direction);
  samples.multiply(direction, fitted);
  let [missed, total] = [0, 0];
  for (const sample of held) {
    for (const part of [0, 1]) {
      const value = fitted[(part * fitted.length) / 2 + places[sample]];
      missed += weights[sample] * (value / roots[places[sample]] - excess[2 * sample + part]) ** 2;
      total += weights[sample] * excess[2 * sample + part] ** 2;
    }
  }
  // A fit to equal energies has not seen what the held samples show.
  const blind = samples.variance === 0;
  samples.weigh(weights);
  if (samples.variance === 0) return 0;
  return blind || total === 0 ? 1 : missed / total;
}
