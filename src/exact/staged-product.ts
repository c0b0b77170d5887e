/**
 * The product for vectors that lie outside WebAssembly's memory. They are cut into slabs of whole rows, and
 * y[t] = Σ H[t, s]·x[s] is summed with one slab of each copied in at a time.
 */
import { requireMemory, type Arena } from "../linalg/wasm/arena.js";
import type { Team } from "../linalg/wasm/team.js";
import { compileProduct, type ProductTable, type RealTerm, type Slab } from "./product-table.js";
import type { SplitBasis } from "./split-basis.js";

/** For each target slab, the sources that reach it. Its own slab comes last. */
export type StagedTables = { target: Slab; sources: { source: Slab; table: ProductTable }[] }[];

function slabsOf({ blocks }: SplitBasis, length: number): Slab[] {
  const slabs = [{ firstRow: 0, endRow: 0, start: 0, end: 0 }];
  for (const { rows, columns } of blocks) {
    for (let row = 0; row < rows; row++) {
      const { start, end, endRow } = slabs[slabs.length - 1];
      if (end > start && end + columns - start > length) slabs.push({ firstRow: endRow, endRow, start: end, end });
      slabs[slabs.length - 1].endRow++;
      slabs[slabs.length - 1].end += columns;
    }
  }
  return slabs;
}

export class StagedProduct {
  private readonly slabs: Slab[];
  private readonly windows: Float64Array[];
  private table = { address: 0, capacity: 0 };

  /** @param slabLength The most elements of a slab, unless one row is longer. */
  constructor(
    private readonly basis: SplitBasis,
    private readonly arena: Arena,
    private readonly team: Team,
    slabLength: number,
  ) {
    this.slabs = slabsOf(basis, slabLength);
    const longest = this.slabs.reduce((most, { start, end }) => Math.max(most, end - start), 0);
    requireMemory(16 * longest, "A row of the vector");
    this.windows = [arena.float64(longest), arena.float64(longest)];
  }

  compile(terms: readonly RealTerm[]): StagedTables {
    return this.slabs.map((target) => ({
      target,
      sources: [...this.slabs.filter((source) => source !== target), target]
        .map((source) => ({ source, table: compileProduct(this.basis, terms, target, source) }))
        .filter(({ table }) => table.panels > 0),
    }));
  }

  /** y ← a·M·x + b·y. Returns x·y. */
  multiply(tables: StagedTables, a: number, x: Float64Array, b: number, y: Float64Array): number {
    const { team, windows } = this;
    let total = 0;
    for (const { target, sources } of tables) {
      const to = windows[1].subarray(0, target.end - target.start);
      to.set(y.subarray(target.start, target.end));
      team.combine(0, to, b, to);
      for (const { source, table } of sources) {
        windows[0].set(x.subarray(source.start, source.end));
        const overlap = team.multiply(this.load(table), table.panels, a, windows[0], 1, to);
        if (source === target) total += overlap;
      }
      y.set(to, target.start);
    }
    return total;
  }

  private load({ bytes }: ProductTable): number {
    if (bytes.length > this.table.capacity)
      this.table = { address: this.arena.allocate(2 * bytes.length), capacity: 2 * bytes.length };
    this.arena.bytes(this.table.address, bytes.length).set(bytes);
    return this.table.address;
  }
}
