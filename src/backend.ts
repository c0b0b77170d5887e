import type { GramOf, SplitMatrix } from "./linalg/split-matrix.js";

/** Arithmetic that is done elsewhere than in our own kernels, which fill in for what is absent. Calls must not overlap. */
export interface Backend {
  /** What really runs, such as "onnx (cpu provider)". */
  readonly name: string;
  /** The relative spacing of its numbers. */
  readonly epsilon: number;
  /** Sets the upper triangle of `out` to X†X or XX†. What lies below the diagonal is then undefined. */
  gram(x: SplitMatrix, of: GramOf, out: SplitMatrix): Promise<void>;
  /** Turns O into √w (O − ⟨O⟩). `roots` holds √w for each row, and the weights add up to 1. */
  centre?(x: SplitMatrix, roots: Float64Array): Promise<void>;
  /** Sets `out` to X†e. Both vectors are split. */
  force?(x: SplitMatrix, e: Float64Array, out: Float64Array): Promise<void>;
  close(): Promise<void>;
}
