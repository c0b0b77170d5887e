import type { Complex, SplitVector } from "../complex.js";
import type { Term } from "../lattice/terms.js";
import type { Task } from "../task.js";
import { expectation } from "./expectation.js";
import type { SplitBasis } from "./split-basis.js";

/** A list of operators that is prepared once, and measured in many states. */
export class Expectations {
  constructor(
    private readonly basis: SplitBasis,
    private readonly operators: readonly (readonly Term[])[],
  ) {}

  /** ⟨ψ|O|ψ⟩ for each operator. */
  async of(vector: SplitVector, task: Task, stage = "Green functions"): Promise<Complex[]> {
    const values: Complex[] = [];
    for (const operator of this.operators) {
      const step = values.push(expectation(this.basis, vector, operator));
      await task.advance({ stage, step, total: this.operators.length });
    }
    return values;
  }
}
