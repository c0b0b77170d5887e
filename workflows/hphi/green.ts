import { withBodies } from "../../converters/expert/green-files.js";
import { outputPrefix } from "../../converters/hphi/conventions.js";
import { formatGreen, GREEN_NAMES } from "../../converters/hphi/write-outputs.js";
import type { LatticeRun } from "../../converters/lattice-run.js";
import type { Folder } from "../../converters/text/folder.js";
import type { Complex, SplitVector } from "../../src/complex.js";
import { Expectations } from "../../src/exact/expectation.js";
import type { SplitBasis } from "../../src/exact/split-basis.js";
import { term } from "../../src/lattice/terms.js";
import type { Task } from "../../src/task.js";

/** The Green functions that an input lists, as files. A suffix such as `_eigen0` or `_step20` tells the state. */
export class GreenFiles {
  readonly lists: readonly { readonly bodies: number; readonly stem: string; readonly rows: number[][] }[];
  private prepared: { readonly basis: SplitBasis; readonly expectations: Expectations } | undefined;

  constructor(
    run: LatticeRun,
    private readonly task: Task,
  ) {
    const requests = run.greenRequests();
    this.lists = [...GREEN_NAMES]
      .map(([bodies, name]) => ({
        bodies,
        stem: `${outputPrefix(run.settings)}_${name}`,
        rows: withBodies(requests, bodies),
      }))
      .filter(({ rows }) => rows.length > 0);
  }

  names(suffix: string): string[] {
    return this.lists.map(({ stem }) => `${stem}${suffix}.dat`);
  }

  existIn(folder: Folder, suffix: string): boolean {
    return this.lists.length > 0 && this.names(suffix).every((name) => folder.size(name) > 0);
  }

  /** For each list. The vector must be normalised. */
  async values(basis: SplitBasis, vector: SplitVector): Promise<Complex[][]> {
    if (this.prepared?.basis !== basis) {
      const operators = this.lists.flatMap(({ rows }) => rows.map((indices) => [term(indices, 1)]));
      this.prepared = { basis, expectations: new Expectations(basis, operators) };
    }
    const values = await this.prepared.expectations.of(vector, this.task);
    return this.lists.map(({ rows }) => values.splice(0, rows.length));
  }

  async measure(basis: SplitBasis, vector: SplitVector, suffix: string): Promise<[string, string][]> {
    const values = await this.values(basis, vector);
    return this.names(suffix).map((name, at) => [name, formatGreen(basis.space, this.lists[at].rows, values[at])]);
  }
}
