import { range } from "../../arrays.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import { Form, type SiteTensors } from "./site-tensors.js";
import type { Boundary, Rows, Transfer } from "./transfer.js";

/** An amplitude as ln|ψ|, and the cosine and sine of its phase. */
export type Amplitude = Float64Array;

/** Shared by the strips of a network. */
export interface StripTools {
  readonly tensors: SiteTensors;
  readonly transfer: Transfer;
  /** Room for one environment, and for one number. */
  readonly scratch: number;
  readonly number: Float64Array;
}

/** One or two rows between their boundaries, with the environments of every column. These are made as they are needed. */
export class Strip {
  private readonly rows: Rows;
  private readonly trial: Rows;
  private readonly lefts: Uint32Array;
  private readonly rights: Uint32Array;
  private readonly leftLogs: Float64Array;
  private readonly rightLogs: Float64Array;
  /** The environments are right up to the one, and from the other on. */
  private leftsTo = 0;
  private rightsFrom: number;
  private version = -1;
  private sign = 1;
  /** The first column in which the trial differs, and the one after the last. */
  private from = 0;
  private to = 0;

  constructor(
    private readonly y: number,
    count: number,
    near: Boundary,
    far: Boundary,
    private readonly tools: StripTools,
    arena: Arena,
  ) {
    const width = (this.rightsFrom = near.sites.length);
    [this.rows, this.trial] = [0, 1].map(() => ({ near, far, count, tensors: new Uint32Array(count * width) }));
    [this.lefts, this.rights] = [0, 1].map(() =>
      Uint32Array.from(
        range(width + 1),
        (x) => arena.float64(2 * tools.transfer.size(this.rows, x)).fill(1, 0, 1).byteOffset,
      ),
    );
    [this.leftLogs, this.rightLogs] = [0, 1].map(() => new Float64Array(width + 1));
  }

  /** Takes the configuration, and forgets what that or its boundaries have outdated. */
  follow(states: Uint8Array): void {
    const { near, far, tensors } = this.rows;
    this.sign = this.arrange(states);
    tensors.set(this.trial.tensors);
    const isNew = this.version !== near.version + far.version;
    this.version = near.version + far.version;
    this.leftsTo = isNew ? 0 : Math.min(this.leftsTo, this.from);
    this.rightsFrom = isNew ? near.sites.length : Math.max(this.rightsFrom, this.to);
    // Otherwise the rounding of `own` would depend on the configuration before this one.
    this.to = 0;
  }

  /** Of the configuration, from the environments that the last `tried` needed. */
  own(out: Amplitude): void {
    const x = this.to;
    this.join(this.left(x), this.leftLogs[x], x, this.sign, out);
  }

  /** Of a configuration that differs in these rows only. */
  tried(states: Uint8Array, out: Amplitude): void {
    const { transfer, scratch } = this.tools;
    const sign = this.arrange(states);
    let left = this.left(this.from);
    let log = this.leftLogs[this.from];
    for (let x = this.from; x < this.to; x++, left = scratch) log += transfer.rightwards(this.trial, x, left, scratch);
    this.join(left, log, this.to, sign, out);
  }

  /** Writes ∂ψ/∂(the tensor at x of a single row), and returns ln of the factor that it lacks. */
  hole(x: number, out: number): number {
    const { rows } = this;
    this.tools.transfer.hole(rows, x, this.left(x), this.right(x + 1), out);
    return this.leftLogs[x] + this.rightLogs[x + 1] + rows.near.log + rows.far.log;
  }

  private arrange(states: Uint8Array): number {
    const { rows, trial, y } = this;
    const width = rows.near.sites.length;
    let sign = 1;
    if (rows.count === 2) sign = this.tools.tensors.arrangeRows(states, y, trial.tensors);
    else this.tools.tensors.arrangeRow(states, y, Form.down, trial.tensors);
    this.from = width;
    this.to = 0;
    for (let at = 0; at < trial.tensors.length; at++) {
      if (trial.tensors[at] === rows.tensors[at]) continue;
      const x = at < width ? at : at - width;
      if (x < this.from) this.from = x;
      if (x >= this.to) this.to = x + 1;
    }
    return sign;
  }

  private join(left: number, log: number, x: number, sign: number, out: Amplitude): void {
    const { rows } = this;
    const { transfer, number } = this.tools;
    transfer.kernels.dotPlain(left, this.right(x), transfer.size(rows, x), number.byteOffset);
    const size = Math.sqrt(number[0] * number[0] + number[1] * number[1]);
    out[0] = log + this.rightLogs[x] + rows.near.log + rows.far.log + Math.log(size);
    out[1] = size > 0 ? (sign * number[0]) / size : 1;
    out[2] = size > 0 ? (sign * number[1]) / size : 0;
  }

  private left(x: number): number {
    const { lefts, leftLogs } = this;
    for (let at = this.leftsTo; at < x; this.leftsTo = ++at)
      leftLogs[at + 1] = leftLogs[at] + this.tools.transfer.rightwards(this.rows, at, lefts[at], lefts[at + 1]);
    return lefts[x];
  }

  private right(x: number): number {
    const { rights, rightLogs } = this;
    for (let at = this.rightsFrom - 1; at >= x; this.rightsFrom = at--)
      rightLogs[at] = rightLogs[at + 1] + this.tools.transfer.leftwards(this.rows, at, rights[at + 1], rights[at]);
    return rights[x];
  }
}
