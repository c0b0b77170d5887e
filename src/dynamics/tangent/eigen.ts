import { Eigenbasis } from "../../linalg/eigenbasis.js";
import type { SplitMatrix } from "../../linalg/split-matrix.js";
import { groupByBlock } from "./blocks.js";
import type { CentredSamples, Solver } from "./centred-samples.js";

/** Eigenvalues below this share of the largest are rounding. */
const RELATIVE_CUT = 1e-13;

/** Falls smoothly from 1 to 0 as `ratio` passes 1 (Schmitt and Heyl, Phys. Rev. Lett. 125, 100503). */
const softCut = (ratio: number) => 1 / (1 + ratio ** 6);

export interface NoiseCut {
  readonly blocks: Int32Array;
  readonly signalToNoise: number;
}

/** Inverts S + shift along each eigenvector, leaving out those that rounding or the noise of g dominates. */
export function eigenSolver(samples: CentredSamples, matrix: SplitMatrix, shift: number, noise?: NoiseCut): Solver {
  const { algebra, parameters, places, shares, excess, roots } = samples;
  const basis = new Eigenbasis(algebra, matrix);
  const blockForce = algebra.vector(parameters);
  const terms = samples.rowVector();
  const half = blockForce.length / 2;

  /** The variance of g along each eigenvector: B/(B − 1)·Σ |g_b − w_b·g|² over the blocks' shares g_b of g. */
  function variances(blocks: Int32Array): Float64Array {
    const sums = new Float64Array(parameters);
    const groups = groupByBlock(samples, blocks);
    for (const group of groups) {
      terms.fill(0);
      let weight = 0;
      for (const sample of group) {
        const factor = shares[sample] / roots[places[sample]];
        terms[places[sample]] += factor * excess[2 * sample];
        terms[terms.length / 2 + places[sample]] += factor * excess[2 * sample + 1];
        weight += shares[sample];
      }
      samples.multiplyAdjoint(terms, blockForce);
      algebra.combine(-weight, samples.force, 1, blockForce);
      basis.enter(blockForce);
      for (let k = 0; k < parameters; k++) sums[k] += blockForce[k] ** 2 + blockForce[half + k] ** 2;
    }
    return sums.map((sum) => (sum * groups.length) / (groups.length - 1));
  }

  return async (direction) => {
    await samples.gram("columns", matrix);
    basis.decompose();
    direction.set(samples.force);
    basis.enter(direction);
    const largest = basis.values.reduce((a, b) => Math.max(a, b));
    const errors = noise && variances(noise.blocks).map((variance) => noise.signalToNoise * Math.sqrt(variance));
    for (let k = 0; k < parameters; k++) {
      const value = Math.max(basis.values[k], 0) + shift;
      const signal = Math.hypot(direction[k], direction[half + k]);
      let factor = value > 0 && signal > 0 ? softCut((RELATIVE_CUT * largest) / value) / value : 0;
      if (errors && signal > 0) factor *= softCut(errors[k] / signal);
      direction[k] *= factor;
      direction[half + k] *= factor;
    }
    basis.leave(direction);
    return shift;
  };
}
