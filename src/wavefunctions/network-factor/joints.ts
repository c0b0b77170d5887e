/** What an inner node does with the values of its children. All arguments are pointers to complex elements. */
import type { Arena } from "../../linalg/wasm/arena.js";
import type { Kernels } from "../../linalg/wasm/kernels.js";

export interface Joint {
  /** @param size The length of a tree node's upper index: 1 at the root. */
  join(tensor: number, size: number, left: number, right: number, out: number): void;
  /** From the node's environment and the value of one child, writes the environment of the other. */
  split(tensor: number, size: number, environment: number, sibling: number, toLeft: boolean, out: number): void;
}

/** out = left·right */
export class MatrixJoint implements Joint {
  constructor(
    private readonly d: number,
    private readonly kernels: Kernels,
  ) {}

  join(_tensor: number, _size: number, left: number, right: number, out: number): void {
    const { d } = this;
    this.kernels.contract(1, d, d, d, left, d, 1, right, d, 1, out, false);
  }

  split(_tensor: number, _size: number, environment: number, sibling: number, toLeft: boolean, out: number): void {
    const { d, kernels } = this;
    if (toLeft) kernels.contract(1, d, d, d, environment, d, 1, sibling, 1, d, out, false);
    else kernels.contract(1, d, d, d, sibling, 1, d, environment, d, 1, out, false);
  }
}

/** out[c] = Σ left[a]·right[b]·T[a, b, c] */
export class TensorJoint implements Joint {
  private readonly kernels: Kernels;
  private readonly work: number;

  constructor(
    private readonly d: number,
    arena: Arena,
  ) {
    this.kernels = arena.kernels;
    this.work = arena.allocate(16 * d * d);
  }

  join(tensor: number, size: number, left: number, right: number, out: number): void {
    const { d, kernels, work } = this;
    kernels.contract(1, 1, d * size, d, left, 0, 1, tensor, d * size, 1, work, false);
    kernels.contract(1, 1, size, d, right, 0, 1, work, size, 1, out, false);
  }

  split(tensor: number, size: number, environment: number, sibling: number, toLeft: boolean, out: number): void {
    const { d, kernels, work } = this;
    kernels.contract(1, 1, d * d, size, environment, 0, 1, tensor, 1, size, work, false);
    kernels.contract(1, 1, d, d, sibling, 0, 1, work, toLeft ? 1 : d, toLeft ? d : 1, out, false);
  }
}
