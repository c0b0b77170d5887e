import { withBodies } from "../../converters/expert/green-files.js";
import { formatGreen, GREEN_NAMES } from "../../converters/hphi/write-outputs.js";
import type { SplitVector } from "../../src/complex.js";
import { Expectations } from "../../src/exact/expectations.js";
import type { SplitBasis } from "../../src/exact/split-basis.js";
import { term } from "../../src/lattice/terms.js";
import type { HphiJob } from "./job.js";

/** The Green functions that an input lists, as files. A suffix such as `_eigen0` or `_step20` tells the state. */
export class GreenFiles {
  private readonly lists: { readonly stem: string; readonly rows: number[][] }[];
  private prepared: { readonly basis: SplitBasis; readonly expectations: Expectations } | undefined;

  constructor(private readonly job: HphiJob) {
    const requests = job.run.greenRequests();
    this.lists = [...GREEN_NAMES]
      .map(([bodies, name]) => ({ stem: `${job.prefix}_${name}`, rows: withBodies(requests, bodies) }))
      .filter(({ rows }) => rows.length > 0);
  }

  names(suffix: string): string[] {
    return this.lists.map(({ stem }) => `${stem}${suffix}.dat`);
  }

  /** The vector must be normalised. */
  async measure(basis: SplitBasis, vector: SplitVector, suffix: string): Promise<[string, string][]> {
    if (this.prepared?.basis !== basis) {
      const operators = this.lists.flatMap(({ rows }) => rows.map((indices) => [term(indices, 1)]));
      this.prepared = { basis, expectations: new Expectations(basis, operators) };
    }
    const values = await this.prepared.expectations.of(
      vector,
      this.job.task,
      `Green functions${suffix.replace("_", " of ")}`,
    );
    const names = this.names(suffix);
    return this.lists.map(({ rows }, at) => [names[at], formatGreen(basis.space, rows, values.splice(0, rows.length))]);
  }
}
