import { entry } from "../arrays.js";
import type { Sector } from "../lattice/space.js";

/** What one state of one position adds to the conserved quantities. */
export type Charge = readonly [electrons: number, twoSz: number];

/** One position of a configuration: the edges from its nodes, indexed by node · radix + digit. */
interface Layer {
  readonly radix: number;
  /** The node in the next layer, or −1 if no state of the sector continues this way. */
  readonly next: Int32Array;
  /** What the edge adds to the rank of a prefix among those that reach the same node. */
  readonly prefixOffset: Float64Array;
  /** What the edge adds to the rank of a suffix among those that leave the same node. */
  readonly suffixOffset: Float64Array;
}

interface Nodes {
  /** The charge still to be placed. */
  readonly remaining: Charge[];
  readonly prefixes: Float64Array;
  readonly suffixes: Float64Array;
}

/**
 * The states of a sector as paths through a layered graph, whose nodes are the charges still to be placed. It counts,
 * ranks and lists digit strings of any length without packing them into machine words.
 */
export class BasisGraph {
  readonly layers: Layer[] = [];
  /** One more than there are layers. */
  readonly nodes: Nodes[] = [];

  /** @param positions For each position, the charge of each digit. */
  constructor(
    positions: readonly (readonly Charge[])[],
    private readonly sector: Sector,
  ) {
    const charges = positions.map((digits) => digits.map((charge) => this.conserved(charge)));
    const reach = [0, 1].map((kind) => reachableRanges(charges.map((digits) => digits.map((charge) => charge[kind]))));
    let remaining: Charge[] = [[sector.electrons ?? 0, sector.twoSz ?? 0]];
    charges.forEach((digits, level) => {
      const found = new Map<string, number>();
      const following: Charge[] = [];
      const edges = remaining.flatMap((before) =>
        digits.map(([electrons, twoSz]) => {
          const after: Charge = [before[0] - electrons, before[1] - twoSz];
          const feasible = after.every(
            (value, kind) => value >= reach[kind][level][0] && value <= reach[kind][level][1],
          );
          return feasible ? entry(found, after.join(), () => following.push(after) - 1) : -1;
        }),
      );
      const [prefixOffset, suffixOffset] = [new Float64Array(edges.length), new Float64Array(edges.length)];
      this.layers.push({ radix: digits.length, next: Int32Array.from(edges), prefixOffset, suffixOffset });
      this.addNodes(remaining);
      remaining = following;
    });
    this.addNodes(remaining);
    this.countSuffixes();
    this.countPrefixes();
  }

  /** The charge with the quantities that are free set to zero. */
  conserved([electrons, twoSz]: Charge): Charge {
    return [this.sector.electrons === undefined ? 0 : electrons, this.sector.twoSz === undefined ? 0 : twoSz];
  }

  /**
   * Every way to go from `node` at level `from` to level `to`, in ascending order with the first digit most
   * significant. The array is reused.
   */
  *paths(from: number, node: number, to: number): Generator<Uint8Array> {
    const length = to - from;
    const digits = new Uint8Array(length);
    const nodes = new Int32Array(length + 1).fill(node);
    let [depth, digit] = [0, 0];
    while (depth >= 0) {
      if (depth === length) yield digits;
      if (depth === length || digit === this.layers[from + depth].radix) {
        digit = --depth >= 0 ? digits[depth] + 1 : 0;
        continue;
      }
      const { radix, next } = this.layers[from + depth];
      const target = next[nodes[depth] * radix + digit];
      if (target < 0) digit++;
      else {
        digits[depth] = digit;
        nodes[++depth] = target;
        digit = 0;
      }
    }
  }

  /** The position of a whole configuration in the order of `paths`. */
  rank(digits: Uint8Array): number {
    let [node, rank] = [0, 0];
    for (let level = 0; level < digits.length; level++) {
      const { radix, next, suffixOffset } = this.layers[level];
      const edge = node * radix + digits[level];
      rank += suffixOffset[edge];
      node = next[edge];
    }
    return rank;
  }

  /** The node that the digits lead to, and what they add to the rank. The node is −1 if no state has them. */
  follow(level: number, node: number, digits: Uint8Array): [node: number, rank: number] {
    let rank = 0;
    for (let at = 0; at < digits.length && node >= 0; at++) {
      const { radix, next, suffixOffset } = this.layers[level + at];
      rank += suffixOffset[node * radix + digits[at]];
      node = next[node * radix + digits[at]];
    }
    return [node, rank];
  }

  /** Writes the configuration of this rank. */
  unrank(rank: number, digits: Uint8Array): void {
    for (let level = 0, node = 0; level < digits.length; level++) {
      const { radix, next, suffixOffset } = this.layers[level];
      let edge = (node + 1) * radix - 1;
      while (next[edge] < 0 || suffixOffset[edge] > rank) edge--;
      digits[level] = edge - node * radix;
      rank -= suffixOffset[edge];
      node = next[edge];
    }
  }

  private addNodes(remaining: Charge[]): void {
    const size = remaining.length;
    this.nodes.push({ remaining, prefixes: new Float64Array(size), suffixes: new Float64Array(size) });
  }

  /** Also cuts the edges that lead to dead ends. */
  private countSuffixes(): void {
    this.nodes[this.layers.length].suffixes.fill(1);
    for (let level = this.layers.length - 1; level >= 0; level--) {
      const { radix, next, suffixOffset } = this.layers[level];
      const [here, after] = [this.nodes[level].suffixes, this.nodes[level + 1].suffixes];
      next.forEach((target, edge) => {
        const node = Math.floor(edge / radix);
        suffixOffset[edge] = here[node];
        if (target >= 0 && after[target] > 0) here[node] += after[target];
        else next[edge] = -1;
      });
    }
  }

  private countPrefixes(): void {
    this.nodes[0].prefixes[0] = 1;
    this.layers.forEach(({ radix, next, prefixOffset }, level) => {
      const [here, after] = [this.nodes[level].prefixes, this.nodes[level + 1].prefixes];
      next.forEach((target, edge) => {
        if (target < 0) return;
        prefixOffset[edge] = after[target];
        after[target] += here[Math.floor(edge / radix)];
      });
    });
  }
}

/** For each position, the least and the most that all later positions can add. */
function reachableRanges(values: readonly (readonly number[])[]): [number, number][] {
  const ranges: [number, number][] = [];
  let [least, most] = [0, 0];
  for (let level = values.length - 1; level >= 0; level--) {
    ranges[level] = [least, most];
    least += Math.min(...values[level]);
    most += Math.max(...values[level]);
  }
  return ranges;
}
