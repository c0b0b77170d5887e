import { entry } from "../arrays.js";
import type { BasisGraph } from "./basis-graph.js";
import { chargeChange, type Factor, type Unit } from "./units.js";

/** The factors of a term that lie on one side of the cut. Equal operators are the same object. */
export interface SideOperator {
  /** Positions count from the side's first unit. */
  readonly factors: readonly Factor[];
  /** The block that each block is taken to, or −1. */
  readonly targetBlock: Int32Array;
  /** Whether it changes the number of fermions by an odd amount. */
  readonly odd: boolean;
  /** What `apply` gives for each state, once it is tabulated. */
  results: Int32Array | undefined;
}

/** Results of all operators together: 64 MiB. */
const MOST_TABULATED = 2 ** 24;

/** The states of the units on one side of the cut, numbered block by block. */
export class Side {
  readonly count: number;
  readonly width: number;
  /** `width` digits for each state. */
  readonly digits: Uint8Array;
  readonly blockOf: Int32Array;
  private readonly start: number;
  private readonly firstOfBlock: number[] = [];
  private readonly isFermion: Uint8Array;
  private readonly operators = new Map<string, SideOperator>();
  private readonly blockOfCharge: Map<string, number>;
  private readonly changed: Uint8Array;
  /** The block of the state that `rank` last saw. */
  private rankedBlock = 0;
  private tabulated = 0;

  constructor(
    private readonly which: "left" | "right",
    private readonly graph: BasisGraph,
    private readonly units: readonly Unit[],
    private readonly cut: number,
  ) {
    const { remaining, prefixes, suffixes } = graph.nodes[cut];
    this.start = which === "left" ? 0 : cut;
    this.width = which === "left" ? cut : units.length - cut;
    this.count = 0;
    for (const size of which === "left" ? prefixes : suffixes) {
      this.firstOfBlock.push(this.count);
      this.count += size;
    }
    this.blockOfCharge = new Map(remaining.map((charge, block) => [charge.join(), block]));
    this.isFermion = Uint8Array.from(units.slice(this.start, this.start + this.width), (unit) => +("sigma" in unit));
    this.changed = new Uint8Array(this.width);
    this.digits = new Uint8Array(this.count * this.width);
    this.blockOf = new Int32Array(this.count);
    const roots = which === "left" ? [0] : [...suffixes.keys()].filter((block) => suffixes[block] > 0);
    for (const root of roots) {
      for (const path of graph.paths(this.start, root, this.start + this.width)) {
        const state = this.rank(path, root);
        this.digits.set(path, state * this.width);
        this.blockOf[state] = this.rankedBlock;
      }
    }
  }

  /** The part of a term's factors that acts on this side. */
  operator(all: readonly Factor[]): SideOperator {
    const own = all.filter(({ position }) => position >= this.start && position < this.start + this.width);
    return entry(this.operators, own.map(({ position, from, to }) => `${position}:${from}>${to}`).join(), () => {
      const change = chargeChange(this.units, own);
      const [electrons, twoSz] = this.graph.conserved(change).map((value) => (this.which === "left" ? -value : value));
      return {
        factors: own.map((factor) => ({ ...factor, position: factor.position - this.start })),
        targetBlock: Int32Array.from(
          this.graph.nodes[this.cut].remaining,
          (charge) => this.blockOfCharge.get([charge[0] + electrons, charge[1] + twoSz].join()) ?? -1,
        ),
        odd: change[0] % 2 !== 0,
        results: undefined,
      };
    });
  }

  /** Makes `apply` a look-up, for an operator that is applied to all states again and again. */
  tabulate(operator: SideOperator): void {
    if (operator.results || this.tabulated + this.count > MOST_TABULATED) return;
    operator.results = new Int32Array(this.count).map((_, state) => this.apply(operator, state));
    this.tabulated += this.count;
  }

  /** Applies the operator to a state. Returns ±(resulting state + 1) with the fermion sign, or 0 if nothing results. */
  apply({ factors, targetBlock, odd, results }: SideOperator, state: number): number {
    if (results) return results[state];
    const { digits, width, changed, isFermion } = this;
    const base = state * width;
    let moves = false;
    for (const { position, from, to } of factors) {
      if (digits[base + position] !== from) return 0;
      moves ||= from !== to;
    }
    if (!moves) return state + 1;
    const block = targetBlock[this.blockOf[state]];
    if (block < 0) return 0;

    // Each factor that moves a fermion passes all occupied modes before it.
    let [passed, swaps, next] = [0, 0, 0];
    for (let position = 0; position < width; position++) {
      const digit = digits[base + position];
      changed[position] = next < factors.length && factors[next].position === position ? factors[next++].to : digit;
      if (!isFermion[position]) continue;
      if (changed[position] !== digit) swaps += passed;
      passed += digit;
    }
    // The right part of an odd term passes this whole side.
    if (odd && this.which === "left") swaps += passed;
    const result = this.rank(changed, block) + 1;
    return swaps & 1 ? -result : result;
  }

  /** The number of a state, or −1 if it is not in the sector. A right state needs its block. */
  private rank(digits: Uint8Array, block: number): number {
    const left = this.which === "left";
    let [node, rank] = [left ? 0 : block, 0];
    for (let position = 0; position < digits.length; position++) {
      const layer = this.graph.layers[this.start + position];
      const edge = node * layer.radix + digits[position];
      rank += left ? layer.prefixOffset[edge] : layer.suffixOffset[edge];
      node = layer.next[edge];
      if (node < 0) return -1;
    }
    this.rankedBlock = left ? node : block;
    return this.firstOfBlock[this.rankedBlock] + rank;
  }
}
