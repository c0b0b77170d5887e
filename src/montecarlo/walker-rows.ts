import type { Tensor } from "../linalg/tensor.js";

/** Walkers in the layout that users see, with what is known of each. */
export interface WalkerRows {
  /**
   * `positions`: shape [walkers, particles, 3], in bohr.
   * `occupations`: shape [walkers, 2, sites] of 0 and 1, up before down.
   */
  readonly kind: "positions" | "occupations";
  readonly walkers: Tensor;
  readonly chain?: Int32Array | undefined;
  readonly weight?: Float64Array | undefined;
  /** −Infinity at a node, where the phase and the local energy are NaN. */
  readonly logAbsPsi?: Float64Array | undefined;
  readonly phase?: Float64Array | undefined;
  /** (re, im) pairs. */
  readonly localEnergy?: Float64Array | undefined;
}
