import type { GramOf, SplitMatrix } from "./linalg/split-matrix.js";

/** Arithmetic that is done elsewhere than in our own kernels. Calls must not overlap. */
export interface Backend {
  /** What really runs, such as "onnx (cpu provider)". */
  readonly name: string;
  /** Sets the upper triangle of `out` to X†X or XX†, in float64. What lies below the diagonal is then undefined. */
  gram(x: SplitMatrix, of: GramOf, out: SplitMatrix): Promise<void>;
  close(): Promise<void>;
}
