import type { Batch, Request } from "./batch.js";
import type { Walker } from "./walker.js";

export interface Draw {
  readonly batch: Batch;
  /** The Markov chain that made it. A chain's batches arrive in order. */
  readonly chain: number;
  /** Blocks are the units whose scatter gives error bars. Each lies within one chain. */
  readonly block: number;
}

/** Gives weighted configurations. The batches and their order do not depend on the number of threads. */
export interface Sampler {
  /** Whether averages have no statistical error. */
  readonly exact: boolean;
  /** The number of configurations in one draw. */
  readonly samples: number;
  draw(request: Request): AsyncIterable<Draw>;
  /** A rough estimate of the variance that the last draw missed, given the largest |E − mean| that it saw. */
  unseenVariance?(mean: number, reach: number, request: Request): number;
  /** Whether the local energy has this value away from the samples too, as it does in an eigenstate. */
  readonly isEverywhere?: ((energy: number, request: Request) => boolean) | undefined;
}

/** A batch is short enough for prompt progress and interruption, and bounds the drift of cached values. */
const BATCH_NANOSECONDS = 2e7;
const LONGEST_BATCH = 2048;

export const batchLength = (nanosecondsEach: number): number =>
  Math.max(1, Math.min(LONGEST_BATCH, Math.floor(BATCH_NANOSECONDS / nanosecondsEach)));

export const evaluationCost = ({ costs }: Walker, observe = false): number =>
  costs.energy + (observe ? costs.observables : 0);

export const ZERO_AMPLITUDE =
  "The wavefunction is zero on every configuration that was tried. Are its orbitals or pairs zero or of too low a rank, " +
  "or does a projection remove the whole state?";
