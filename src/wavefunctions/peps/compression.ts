/** Absorbs rows of a single-layer network into a boundary MPS. */
import { range } from "../../arrays.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import { Random } from "../../random.js";
import type { PepsSpec } from "./spec.js";
import type { Boundary, Rows, Transfer } from "./transfer.js";

/** From this χ on, nothing is cut off. */
export const exactBoundary = ({ width, height, bond }: PepsSpec): number =>
  bond ** Math.min(height - 1, Math.floor(width / 2));

/** The bonds of the boundary after 0, 1, … rows. A row is multiplied out for as long as that fits. */
export function boundaryBonds({ width, height, bond }: PepsSpec, limit: number): Int32Array[] {
  return range(height).map((rows) =>
    Int32Array.from(range(width + 1), (x) => {
      if (x === 0 || x === width) return 1;
      return bond ** rows <= limit ? bond ** rows : Math.min(limit, bond ** Math.min(x, width - x));
    }),
  );
}

/** The bonds after one more row, whose tensors have horizontal bonds of the length `link`, and open legs `leg`. */
export const bondsAfter = (bonds: Int32Array, link: number, leg: number, limit: number): Int32Array =>
  bonds.map((own, x) => Math.min(limit, link * own, leg ** Math.min(x, bonds.length - 1 - x)));

export function newBoundary(bonds: Int32Array, leg: number, arena: Arena): Boundary {
  const tensors = range(bonds.length - 1).map((x) => arena.float64(2 * bonds[x] * leg * bonds[x + 1]).fill(1, 0, 1));
  return { bonds, leg, sites: Uint32Array.from(tensors, (tensor) => tensor.byteOffset), log: 0, version: 0 };
}

/**
 * A variational fit by two half sweeps, from a fixed irregular MPS. That is subspace iteration on every bond: it needs
 * no SVD, is exact if χ allows, and makes the result a function of the configuration alone.
 */
export class Compression {
  private readonly guess: Uint32Array;
  private readonly opened: Uint32Array;
  private readonly rights: Uint32Array;
  private readonly left: Float64Array;
  private readonly work: number;
  private readonly rows: { -readonly [Key in keyof Rows]: Rows[Key] };

  /** @param leg The longest leg of a boundary. */
  constructor(
    private readonly spec: PepsSpec,
    longest: number,
    private readonly transfer: Transfer,
    arena: Arena,
    leg = spec.bond,
  ) {
    const { width, bond } = spec;
    const size = longest ** 2 * Math.max(bond, leg);
    const random = Random.seeded(0);
    const each = (length: number, fill: (at: number) => number) =>
      Uint32Array.from(range(width + 1), () => {
        const values = arena.float64(2 * length);
        for (let at = 0; at < values.length; at++) values[at] = fill(at);
        return values.byteOffset;
      });
    this.guess = each(size, () => random.symmetric());
    this.opened = each(longest ** 2 * bond * leg, () => 0);
    this.rights = each(size, (at) => Number(at === 0));
    this.left = arena.float64(2 * size);
    this.work = arena.allocate(16 * size);
    const none = newBoundary(Int32Array.of(1), 1, arena);
    this.rows = { near: none, far: none, count: 1, tensors: new Uint32Array(width) };
  }

  /** For the caller to fill before `absorb`. */
  get tensors(): Uint32Array {
    return this.rows.tensors;
  }

  absorb(near: Boundary, far: Boundary): void {
    const { rows } = this;
    rows.near = near;
    rows.far = far;
    let isProduct = true;
    for (let x = 1; x < this.spec.width; x++) isProduct &&= far.bonds[x] === this.spec.bond * near.bonds[x];
    far.log = near.log + (isProduct ? this.multiply() : this.fit());
    far.version++;
  }

  private multiply(): number {
    const { rows, transfer, left } = this;
    const { bonds, leg, sites } = rows.far;
    let log = 0;
    for (let x = 0; x < sites.length; x++) {
      left.fill(0, 0, 2 * bonds[x] * bonds[x]);
      for (let k = 0; k < bonds[x]; k++) left[2 * k * (bonds[x] + 1)] = 1;
      transfer.open(rows, x, left.byteOffset, sites[x]);
      log += Math.log(transfer.kernels.normalise(sites[x], bonds[x] * leg * bonds[x + 1]));
    }
    return log;
  }

  /** Until the end, the far boundary holds the conjugate of the fit. */
  private fit(): number {
    const { rows, transfer, opened, rights, work } = this;
    const { kernels } = transfer;
    const { bonds, leg, sites } = rows.far;
    const last = sites.length - 1;
    for (let x = last; x > 0; x--) {
      const own = sites[x];
      sites[x] = this.guess[x];
      transfer.leftwards(rows, x, rights[x + 1], rights[x]);
      sites[x] = own;
    }
    const left = this.left.fill(1, 0, 1).fill(0, 1, 2).byteOffset;
    for (let x = 0; x <= last; x++) {
      transfer.open(rows, x, left, opened[x]);
      if (x === last) break;
      const rest = transfer.size(rows, x + 1) / bonds[x + 1];
      kernels.contract(1, bonds[x + 1], bonds[x] * leg, rest, rights[x + 1], rest, 1, opened[x], 1, rest, work, false);
      kernels.orthonormalise(work, bonds[x + 1], bonds[x] * leg, sites[x], 1, bonds[x + 1]);
      transfer.close(rows, x, opened[x], left);
      kernels.normalise(left, transfer.size(rows, x + 1));
    }
    let log = 0;
    for (let x = last; ; x--) {
      const rest = transfer.size(rows, x + 1) / bonds[x + 1];
      const length = leg * bonds[x + 1];
      kernels.contract(
        1,
        bonds[x] * leg,
        bonds[x + 1],
        rest,
        opened[x],
        rest,
        1,
        rights[x + 1],
        1,
        rest,
        x > 0 ? work : sites[0],
        false,
      );
      if (x === 0) return log + Math.log(kernels.normalise(sites[0], length));
      kernels.orthonormalise(work, bonds[x], length, sites[x], length, 1);
      log += transfer.leftwards(rows, x, rights[x + 1], rights[x]);
      kernels.scaleParts(sites[x], bonds[x] * length, 1, -1);
    }
  }
}
