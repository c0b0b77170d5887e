/** One column of a strip: one or two rows of tensors between two boundary MPS. All values are byte offsets. */
import type { Arena } from "../../linalg/wasm/arena.js";
import type { Kernels } from "../../linalg/wasm/kernels.js";
import type { PepsSpec } from "./spec.js";

/** An MPS with the tensors [bonds[x], leg, bonds[x + 1]], times e^log. */
export interface Boundary {
  readonly bonds: Int32Array;
  readonly leg: number;
  readonly sites: Uint32Array;
  log: number;
  /** Counts its changes. */
  version: number;
}

export interface Rows {
  readonly near: Boundary;
  readonly far: Boundary;
  readonly count: number;
  /** Row by row, from the near one. */
  readonly tensors: Uint32Array;
}

/** Environments have the axes [far bond, horizontal bonds from far to near, near bond]. */
export class Transfer {
  readonly kernels: Kernels;
  private readonly first: number;
  private readonly second: number;

  /**
   * @param longest The longest bond of a boundary.
   * @param open The most elements that the rows' open legs have together, within one column.
   */
  constructor(
    private readonly spec: PepsSpec,
    longest: number,
    arena: Arena,
    open = spec.bond ** 3,
  ) {
    this.kernels = arena.kernels;
    [this.first, this.second] = [0, 1].map(() => arena.allocate(16 * longest ** 2 * open));
  }

  /** The horizontal bond to the left of column x. */
  link(x: number): number {
    return x > 0 && x < this.spec.width ? this.spec.bond : 1;
  }

  /** The elements of an environment to the left of column x. */
  size({ near, far, count }: Rows, x: number): number {
    const link = this.link(x);
    return far.bonds[x] * link * (count === 2 ? link : 1) * near.bonds[x];
  }

  /** Takes in the near boundary and the rows. `out` is [far bond, far leg, the rest of the next environment]. */
  open(rows: Rows, x: number, left: number, out: number): void {
    const { near, far, count, tensors } = rows;
    const { kernels, first, second } = this;
    const l = this.link(x);
    const r = this.link(x + 1);
    const b = far.bonds[x];
    const a = near.bonds[x + 1];
    this.takeNear(rows, x, left, first);
    const middle = count === 2 ? this.spec.bond : far.leg;
    kernels.contract(
      count === 2 ? b * l : b,
      middle * r,
      a,
      l * near.leg,
      tensors[x],
      1,
      middle * r,
      first,
      a,
      1,
      count === 2 ? second : out,
      false,
    );
    if (count === 2)
      kernels.contract(
        b,
        far.leg * r,
        r * a,
        l * middle,
        tensors[x + this.spec.width],
        1,
        far.leg * r,
        second,
        r * a,
        1,
        out,
        false,
      );
  }

  /** Takes in the far boundary. */
  close(rows: Rows, x: number, opened: number, out: number, add = false): void {
    const { bonds, leg, sites } = rows.far;
    const rest = this.size(rows, x + 1) / bonds[x + 1];
    this.kernels.contract(1, bonds[x + 1], rest, bonds[x] * leg, sites[x], 1, bonds[x + 1], opened, rest, 1, out, add);
  }

  /** The environment past column x, normalised. Returns ln of its norm. `out` may be `left`. */
  rightwards(rows: Rows, x: number, left: number, out: number): number {
    const opened = rows.count === 2 ? this.first : this.second;
    this.open(rows, x, left, opened);
    this.close(rows, x, opened, out);
    return Math.log(this.kernels.normalise(out, this.size(rows, x + 1)));
  }

  leftwards(rows: Rows, x: number, right: number, out: number): number {
    const { near, far, count, tensors } = rows;
    const { kernels, first, second } = this;
    const l = this.link(x);
    const r = this.link(x + 1);
    const b = far.bonds[x];
    const a = near.bonds[x + 1];
    const middle = count === 2 ? this.spec.bond : far.leg;
    this.takeFar(rows, x, right, count === 2 ? first : second);
    if (count === 2)
      kernels.contract(
        b,
        l * middle,
        r * a,
        far.leg * r,
        tensors[x + this.spec.width],
        far.leg * r,
        1,
        first,
        r * a,
        1,
        second,
        false,
      );
    const batches = count === 2 ? b * l : b;
    kernels.contract(batches, l * near.leg, a, middle * r, tensors[x], middle * r, 1, second, a, 1, first, false);
    const depth = near.leg * a;
    kernels.contract(1, batches * l, near.bonds[x], depth, first, depth, 1, near.sites[x], 1, depth, out, false);
    return Math.log(kernels.normalise(out, this.size(rows, x)));
  }

  /** A single row's network without its tensor at x, in that tensor's form. */
  hole(rows: Rows, x: number, left: number, right: number, out: number): void {
    const { near, far } = rows;
    const { first, second } = this;
    const a = near.bonds[x + 1];
    const m = this.link(x) * near.leg;
    const n = far.leg * this.link(x + 1);
    this.takeNear(rows, x, left, first);
    this.takeFar(rows, x, right, second);
    for (let b = 0; b < far.bonds[x]; b++)
      this.kernels.contract(1, m, n, a, first + 16 * b * m * a, a, 1, second + 16 * b * n * a, 1, a, out, b > 0);
  }

  private takeNear(rows: Rows, x: number, left: number, out: number): void {
    const { bonds, leg, sites } = rows.near;
    const columns = leg * bonds[x + 1];
    this.kernels.contract(
      1,
      this.size(rows, x) / bonds[x],
      columns,
      bonds[x],
      left,
      bonds[x],
      1,
      sites[x],
      columns,
      1,
      out,
      false,
    );
  }

  private takeFar(rows: Rows, x: number, right: number, out: number): void {
    const { bonds, leg, sites } = rows.far;
    const rest = this.size(rows, x + 1) / bonds[x + 1];
    this.kernels.contract(1, bonds[x] * leg, rest, bonds[x + 1], sites[x], bonds[x + 1], 1, right, rest, 1, out, false);
  }
}
