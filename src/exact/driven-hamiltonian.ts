import { entry } from "../arrays.js";
import { type LatticeModel, modelRows } from "../lattice/model.js";
import { normalOrder, staysInSector, termKey } from "../lattice/normal-order.js";
import { term } from "../lattice/terms.js";
import { Hamiltonian } from "./hamiltonian.js";
import type { SplitTerm } from "./split-basis.js";

/** A model as a list of coefficients, (re, im) for each operator met so far. Those beyond its length are zero. */
export type Couplings = readonly number[];

/** Σ weight · couplings */
export function mix(weights: readonly number[], parts: readonly Couplings[]): Couplings {
  const total = Array<number>(Math.max(...parts.map(({ length }) => length))).fill(0);
  parts.forEach((part, k) => part.forEach((value, at) => (total[at] += weights[k] * value)));
  return total;
}

/** A Hamiltonian whose couplings can be changed. The basis, the threads and the algebra of each term are kept. */
export class DrivenHamiltonian extends Hamiltonian {
  private readonly operators: { readonly key: string; readonly term: SplitTerm }[] = [];
  private readonly slots = new Map<string, number>();
  /** The operators that each row of a model adds to. */
  private readonly rows = new Map<string, { slot: number; sign: number }[]>();
  /** The slots by key. A resumed run meets the operators in another order, but must round in the same way. */
  private order: number[] = [];

  constructor(model: LatticeModel, threads: number) {
    super(model, threads, true);
  }

  couplingsOf(model: LatticeModel): Couplings {
    const couplings = Array<number>(2 * this.operators.length).fill(0);
    for (const { indices, value } of modelRows(model)) {
      for (const { slot, sign } of entry(this.rows, indices.join(), () => this.expand(indices))) {
        while (couplings.length < 2 * slot + 2) couplings.push(0);
        couplings[2 * slot] += sign * value[0];
        couplings[2 * slot + 1] += sign * value[1];
      }
    }
    return couplings;
  }

  use(couplings: Couplings): void {
    const { operators } = this;
    if (this.order.length < operators.length)
      this.order = [...operators.keys()].sort((a, b) => (operators[a].key < operators[b].key ? -1 : 1));
    const terms = this.order
      .filter((slot) => 2 * slot < couplings.length)
      .map((slot): SplitTerm => {
        const { left, right, value } = operators[slot].term;
        return { left, right, value: [value[0] * couplings[2 * slot], value[0] * couplings[2 * slot + 1]] };
      });
    this.replaceTerms(terms);
  }

  private expand(indices: readonly number[]) {
    const { basis, operators } = this;
    return normalOrder(basis.space.twoS, [term(indices, 1)])
      .filter((normal) => staysInSector(basis.space, normal))
      .map((normal) => {
        const key = termKey(normal.create, normal.annihilate);
        const add = () => {
          const split = basis.split({ ...normal, value: [1, 0] });
          basis.left.tabulate(split.left);
          basis.right.tabulate(split.right);
          return operators.push({ key, term: split }) - 1;
        };
        return { slot: entry(this.slots, key, add), sign: normal.value[0] };
      });
  }
}
