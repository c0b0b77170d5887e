import { entry } from "../arrays.js";
import { add, type Complex, multiply, type SplitVector } from "../complex.js";
import { normalOrder, staysInSector } from "../lattice/normal-order.js";
import type { Term } from "../lattice/terms.js";
import type { Task } from "../task.js";
import type { SideOperator } from "./side.js";
import type { SplitBasis, SplitTerm } from "./split-basis.js";

/** For each block, (source, target, sign) of the rows or columns that an operator does not annihilate. */
type Moves = readonly Int32Array[];

/** Beyond this many stored numbers, the moves are forgotten and made anew. */
const MOST_STORED = 2 ** 25;

function realElement(rows: Int32Array, columns: Int32Array, bra: Float64Array, ket: Float64Array): number {
  let total = 0;
  for (let row = 0; row < rows.length; row += 3) {
    const source = rows[row] >>> 0;
    const target = rows[row + 1] >>> 0;
    let part = 0;
    for (let at = 0; at < columns.length; at += 3)
      part += columns[at + 2] * bra[target + columns[at + 1]] * ket[source + columns[at]];
    total += rows[row + 2] * part;
  }
  return total;
}

/** A list of operators that is prepared once, and measured in many states. Terms that leave the sector give nothing. */
export class Expectations {
  private readonly operators: SplitTerm[][];
  private readonly moves = new Map<SideOperator, Moves>();
  private stored = 0;

  constructor(
    private readonly basis: SplitBasis,
    operators: readonly (readonly Term[])[],
  ) {
    this.operators = operators.map((operator) =>
      normalOrder(basis.space.twoS, operator)
        .filter((term) => staysInSector(basis.space, term))
        .map((term) => basis.split(term)),
    );
  }

  /** ⟨ψ|O|ψ⟩ for each operator. */
  async of(vector: SplitVector, task: Task, stage = "Green functions"): Promise<Complex[]> {
    const values: Complex[] = [];
    for (let at = 0; at < this.operators.length; at++) {
      values.push(this.value(at, vector));
      if (this.basis.dimension > 4096 || at % 256 === 0)
        await task.advance({ stage, step: at + 1, total: this.operators.length });
    }
    return values;
  }

  value(operator: number, { re, im }: SplitVector): Complex {
    let total: Complex = [0, 0];
    for (const { left, right, value } of this.operators[operator]) {
      const [rows, columns] = [this.movesOf("left", left), this.movesOf("right", right)];
      const element = (bra: Float64Array, ket: Float64Array) =>
        rows.reduce((part, own, block) => part + realElement(own, columns[block], bra, ket), 0);
      const isReal = !im || [...left.factors, ...right.factors].every(({ from, to }) => from === to);
      const real = element(re, re) + (im ? element(im, im) : 0);
      total = add(total, multiply(value, [real, isReal ? 0 : element(re, im) - element(im, re)]));
    }
    return total;
  }

  private movesOf(side: "left" | "right", operator: SideOperator): Moves {
    const { basis } = this;
    if (this.stored > MOST_STORED) {
      this.moves.clear();
      this.stored = 0;
    }
    const place = (state: number) => (side === "left" ? basis.rowOffset(state) : basis.column(state));
    return entry(this.moves, operator, () =>
      basis.blocks.map(({ rows, columns, firstRow, firstColumn }) => {
        const [first, count] = side === "left" ? [firstRow, rows] : [firstColumn, columns];
        const moves: number[] = [];
        for (let state = first; state < first + count; state++) {
          const result = basis[side].apply(operator, state);
          if (result !== 0) moves.push(place(state), place(Math.abs(result) - 1), Math.sign(result));
        }
        this.stored += moves.length;
        return Int32Array.from(moves);
      }),
    );
  }
}

/** ⟨ψ|Σ terms|ψ⟩ */
export const expectation = (basis: SplitBasis, vector: SplitVector, operator: readonly Term[]): Complex =>
  new Expectations(basis, [operator]).value(0, vector);
