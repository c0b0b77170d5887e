/** The probabilities of one site, given those before it (Vieijra et al., Phys. Rev. B 104, 235141, §III B). */
import { range } from "../../arrays.js";
import { elementCount, type Tensor } from "../../linalg/tensor.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import { bondsAfter, Compression, newBoundary } from "./compression.js";
import { DoubleLayer } from "./double-layer.js";
import { indicesAt, legsOf, parityOf, type PepsSpec, siteCount } from "./spec.js";
import { type Boundary, type Rows, Transfer } from "./transfer.js";

/** A boundary of the double layer, as the row between a ket and its bra. */
class Sandwich extends Transfer {
  links: Int32Array = new Int32Array(0);

  override link(x: number): number {
    return this.links[x];
  }
}

/** Takes the state of a site, given a number in proportion to the probability of each. These may be negative. */
export type Chooser = (site: number, shares: Float64Array) => number;

/**
 * Each row joins the boundary of the rows that are drawn, with its physical legs open and without its swap gates. It is
 * then drawn from the right, so that the signs of a site are known when its turn comes.
 */
export class Conditionals {
  readonly isExact: boolean;
  private readonly below: DoubleLayer;
  private readonly compression: Compression;
  private readonly sandwich: Sandwich;
  /** By site, as the matrix [(l, u), (p, d, r)]. */
  private readonly tensors: Float64Array[];
  /** By row: the boundary above it, the one with the legs (p, d), and what that becomes at fixed p. */
  private readonly steps: { above: Boundary; open: Boundary; rows: Rows }[];
  /** The tensors of these boundaries, by column. All rows share them. */
  private readonly opens: Float64Array[];
  private readonly kets: Float64Array[];
  private readonly bras: Float64Array[];
  /** By column: the environment to its left, for an even and then for an odd number of fermions in the rest of the row. */
  private readonly lefts: Float64Array[];
  /** The environment to the right of a site, and then one for each of its states. */
  private readonly rights: Float64Array[];
  private readonly work: number;
  private readonly number: Float64Array;
  private readonly shares: Float64Array;
  private readonly parities: Uint8Array;

  /** The limits are those of the bonds of the single and of the double layer. */
  constructor(
    private readonly spec: PepsSpec,
    singleLimit: number,
    doubleLimit: number,
    arena: Arena,
  ) {
    const { width, height, bond, patterns } = spec;
    const leg = patterns.length * bond;
    const legOf = (y: number) => (y >= 0 && y < height - 1 ? bond : 1);
    const below = (this.below = new DoubleLayer(spec, doubleLimit, arena));
    const wanted: Int32Array[] = [new Int32Array(width + 1).fill(1)];
    for (let y = 0; y < height; y++)
      wanted.push(bondsAfter(wanted[y], bond, patterns.length * legOf(y), singleLimit + 1));
    const most = Math.max(...wanted.map((own) => Math.max(...own)));
    const bonds = wanted.map((own) => own.map((length) => Math.min(length, singleLimit)));
    const longest = Math.min(most, singleLimit);
    this.isExact = below.isExact && most <= singleLimit;
    this.compression = new Compression(spec, longest, new Transfer(spec, longest, arena, bond * leg), arena, leg);
    this.sandwich = new Sandwich(spec, longest, arena, bond * below.longest);

    const arrays = (count: number, each: number) => range(count).map(() => arena.float64(2 * longest ** 2 * each));
    [this.opens, this.kets, this.bras] = [leg, bond, bond].map((each) => arrays(width, each));
    this.lefts = arrays(width, 2 * below.longest);
    this.lefts[0].set([1, 0, 1, 0]);
    this.rights = arrays(1 + patterns.length, below.longest);
    this.work = arena.allocate(16 * longest ** 2 * bond * below.longest);
    this.number = arena.float64(2);
    this.shares = new Float64Array(patterns.length);
    this.parities = Uint8Array.from(patterns, (_, p) => parityOf(spec, p));
    this.tensors = range(siteCount(spec)).map((site) =>
      arena.float64(2 * patterns.length * elementCount(legsOf(spec, site))),
    );

    const after = (y: number, tensors: Float64Array[], states = 1): Boundary => {
      const sites = Uint32Array.from(tensors, (tensor) => tensor.byteOffset);
      return { bonds: bonds[y + 1], leg: states * legOf(y), sites, log: 0, version: 0 };
    };
    this.steps = range(height).map((y) => ({
      above: y > 0 ? after(y - 1, this.kets) : newBoundary(bonds[0], 1, arena),
      open: after(y, this.opens, patterns.length),
      rows: {
        near: after(y, this.kets),
        far: after(y, this.bras),
        count: 1,
        tensors: below.bottoms[height - 1 - y].sites,
      },
    }));
  }

  set(tensors: readonly Tensor[]): void {
    this.below.set(tensors);
    for (const [site, { shape, data }] of tensors.entries()) {
      const [P, ...legs] = shape;
      const [L, R, U, D] = legs;
      for (let at = 0, size = L * R * U * D; at < size; at++) {
        const [l, r, u, d] = indicesAt(legs, at);
        for (let p = 0; p < P; p++) {
          const to = 2 * ((((l * U + u) * P + p) * D + d) * R + r);
          this.tensors[site][to] = data[2 * (p * size + at)];
          this.tensors[site][to + 1] = data[2 * (p * size + at) + 1];
        }
      }
    }
  }

  /** Asks for every site once. */
  visit(choose: Chooser): void {
    const { compression, spec } = this;
    for (let y = 0; y < spec.height; y++) {
      const { above, open, rows } = this.steps[y];
      for (let x = 0; x < spec.width; x++) compression.tensors[x] = this.tensors[x + spec.width * y].byteOffset;
      compression.absorb(above, open);
      this.sandwich.links = this.below.bottoms[spec.height - 1 - y].bonds;
      this.sumLefts(rows);
      this.drawRow(rows, y, choose);
    }
  }

  private sumLefts(rows: Rows): void {
    const { sandwich, lefts, parities, work } = this;
    const kinds = this.spec.fermionic ? 2 : 1;
    for (let x = 0; x < this.spec.width - 1; x++) {
      const size = sandwich.size(rows, x + 1);
      for (let beyond = 0; beyond < kinds; beyond++) {
        for (let p = 0; p < parities.length; p++) {
          this.fix(rows, x, p, beyond);
          sandwich.open(rows, x, this.left(rows, x, beyond ^ parities[p]), work);
          sandwich.close(rows, x, work, this.left(rows, x + 1, beyond), p > 0);
        }
      }
      sandwich.kernels.normalise(lefts[x + 1].byteOffset, kinds * size);
    }
  }

  private drawRow(rows: Rows, y: number, choose: Chooser): void {
    const { sandwich, rights, parities, shares, number } = this;
    const { width } = this.spec;
    rights[0].fill(1, 0, 1).fill(0, 1, 2);
    for (let x = width - 1, beyond = 0; x >= 0; x--) {
      for (let p = 0; p < parities.length; p++) {
        this.fix(rows, x, p, beyond);
        const right = rights[1 + p].byteOffset;
        const log = sandwich.leftwards(rows, x, rights[0].byteOffset, right);
        sandwich.kernels.dotPlain(
          this.left(rows, x, beyond ^ parities[p]),
          right,
          sandwich.size(rows, x),
          number.byteOffset,
        );
        shares[p] = Math.exp(log) * number[0];
      }
      const p = choose(x + width * y, shares);
      this.fix(rows, x, p, beyond);
      beyond ^= parities[p];
      const right = rights[1 + p];
      rights[1 + p] = rights[0];
      rights[0] = right;
    }
  }

  private left(rows: Rows, x: number, parity: number): number {
    return this.lefts[x].byteOffset + 16 * parity * this.sandwich.size(rows, x);
  }

  /** Writes the ket and the bra of column x at the state p, with the signs of its swap gates. */
  private fix({ near: { bonds, leg } }: Rows, x: number, p: number, beyond: number): void {
    const open = this.opens[x];
    const ket = this.kets[x];
    const bra = this.bras[x];
    const line = 2 * bonds[x + 1];
    for (let a = 0, to = 0; a < bonds[x]; a++) {
      for (let d = 0, from = (a * this.parities.length + p) * leg * line; d < leg; d++) {
        const sign = 1 - 2 * (d & beyond);
        for (const end = to + line; to < end; to += 2, from += 2) {
          bra[to] = ket[to] = sign * open[from];
          bra[to + 1] = -(ket[to + 1] = sign * open[from + 1]);
        }
      }
    }
  }
}
