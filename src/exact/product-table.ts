/**
 * Compiles a real operator Σ value · left ⊗ right into the table that the product kernel walks. The table holds the
 * transpose, because applying a term to a state gives a column of its matrix and the kernel wants rows.
 *
 * Addresses are byte offsets from the table's start. An entry is two 32-bit words and a float64 value.
 *
 * - Word 0 addresses the panels. A panel is up to eight rows of one block, in five words: rows, columns, offset in
 *   the vector, column starts (0 for none), row bounds.
 * - Column starts delimit each column's entries (64 · source column) for the terms without a left part.
 * - Row bounds delimit three runs of entries per row: diagonal terms across the cut (address of the column weights),
 *   terms without a right part (source row), and other terms across the cut (source row, address of a list).
 * - A list is an entry that holds its length, then entries (8 · column, 8 · source column).
 */
import { entry, sum } from "../arrays.js";
import { requireMemory } from "../linalg/wasm/arena.js";
import type { Side, SideOperator } from "./side.js";
import type { Block, SplitBasis } from "./split-basis.js";
import { isDiagonal } from "./units.js";

const PANEL_ROWS = 8;
/** Asking for the memory limit takes longer than compiling a small table, which a drive does at every step. */
const SMALL_TABLE_BYTES = 2 ** 22;

export interface RealTerm {
  readonly left: SideOperator;
  readonly right: SideOperator;
  readonly value: number;
}

export interface ProductTable {
  readonly bytes: Uint8Array;
  readonly panels: number;
}

/** Consecutive rows, and the elements of a vector that they take. */
export interface Slab {
  readonly firstRow: number;
  readonly endRow: number;
  readonly start: number;
  readonly end: number;
}

type OperatorSum = { readonly operator: SideOperator; readonly value: number }[];

/** The kernel's working space: a panel transposed, and its sums. */
export function scratchBytes({ blocks }: SplitBasis): number {
  return 2 * 8 * PANEL_ROWS * blocks.reduce((widest, { columns }) => Math.max(widest, columns), 0);
}

export const mostPanels = ({ blocks }: SplitBasis): number =>
  sum(blocks.map(({ rows }) => Math.ceil(rows / PANEL_ROWS)));

class TableWriter {
  private view = new DataView(new ArrayBuffer(4096));
  /** The address of whatever is written next. */
  end = 16;

  entry(first: number, second: number, value: number): void {
    const at = this.extend(16);
    this.view.setUint32(at, first, true);
    this.view.setUint32(at + 4, second, true);
    this.view.setFloat64(at + 8, value, true);
  }

  array(values: Uint32Array | Float64Array): number {
    const at = this.extend(Math.ceil(values.byteLength / 16) * 16);
    new Uint8Array(this.view.buffer).set(new Uint8Array(values.buffer), at);
    return at;
  }

  setWord(at: number, value: number): void {
    this.view.setUint32(at, value, true);
  }

  finish(): Uint8Array {
    return new Uint8Array(this.view.buffer, 0, this.end);
  }

  private extend(bytes: number): number {
    if (this.end + bytes > this.view.byteLength) {
      if (this.end + bytes > SMALL_TABLE_BYTES) requireMemory(2 * (this.end + bytes), "The Hamiltonian's table");
      const larger = new Uint8Array(2 * (this.end + bytes));
      larger.set(this.finish());
      this.view = new DataView(larger.buffer);
    }
    return (this.end += bytes) - bytes;
  }
}

/** Applies sums of operators to the states of one side. */
class SumApplier {
  /** Zero between calls. */
  private readonly amplitudes: Float64Array;
  private readonly targets: number[] = [];

  constructor(private readonly side: Side) {
    this.amplitudes = new Float64Array(side.count);
  }

  /** Visits the non-zero amplitudes of Σ value · operator |state⟩, in the order in which the operators reach them. */
  apply(operators: OperatorSum, state: number, visit: (target: number, value: number) => void): void {
    const { side, amplitudes, targets } = this;
    let count = 0;
    for (const { operator, value } of operators) {
      const result = side.apply(operator, state);
      if (result === 0) continue;
      const target = (targets[count++] = Math.abs(result) - 1);
      amplitudes[target] += result < 0 ? -value : value;
    }
    for (let at = 0; at < count; at++) {
      if (amplitudes[targets[at]] !== 0) visit(targets[at], amplitudes[targets[at]]);
      amplitudes[targets[at]] = 0;
    }
  }
}

/** Sorts the terms by the kernel loop that serves them. Those across the cut are grouped by their left part. */
function classify(terms: readonly RealTerm[]) {
  const [leftOnly, rightOnly]: OperatorSum[] = [[], []];
  const [diagonal, cross] = [new Map<SideOperator, OperatorSum>(), new Map<SideOperator, OperatorSum>()];
  for (const { left, right, value } of terms) {
    if (right.factors.length === 0) leftOnly.push({ operator: left, value });
    else if (left.factors.length === 0) rightOnly.push({ operator: right, value });
    else {
      const groups = isDiagonal(left.factors) && isDiagonal(right.factors) ? diagonal : cross;
      entry(groups, left, (): OperatorSum => []).push({ operator: right, value });
    }
  }
  return { leftOnly, rightOnly, diagonal, cross };
}

type Classes = ReturnType<typeof classify>;

class BlockWriter {
  constructor(
    private readonly table: TableWriter,
    private readonly basis: SplitBasis,
    private readonly block: Block,
    private readonly sums: Readonly<Record<"left" | "right", SumApplier>>,
  ) {}

  columnStarts(operators: OperatorSum): number {
    if (operators.length === 0) return 0;
    const starts = new Uint32Array(this.block.columns + 1).fill(this.table.end);
    for (let column = 0; column < this.block.columns; column++) {
      this.applyRight(operators, column, (source, value) => this.table.entry(8 * PANEL_ROWS * source, 0, value));
      starts[column + 1] = this.table.end;
    }
    return this.table.array(starts);
  }

  weights(operators: OperatorSum): number {
    const weights = new Float64Array(this.block.columns);
    for (let column = 0; column < weights.length; column++) {
      this.applyRight(operators, column, (_, value) => (weights[column] = value));
    }
    return this.table.array(weights);
  }

  list(operators: OperatorSum): number {
    const start = this.table.end;
    this.table.entry(0, 0, 0);
    for (let column = 0; column < this.block.columns; column++) {
      this.applyRight(operators, column, (source, value) => this.table.entry(8 * column, 8 * source, value));
    }
    this.table.setWord(start, (this.table.end - start) / 16 - 1);
    return start;
  }

  /** For the rows from `first` up to `end`, with sources in `slab` alone. */
  rowBounds({ leftOnly, diagonal, cross }: Classes, first: number, end: number, slab: Slab): Uint32Array {
    const { table, basis } = this;
    const within = (state: number) => state >= slab.firstRow && state < slab.endRow;
    const place = (state: number) => 8 * (basis.rowOffset(state) - slab.start);
    const weights = [...diagonal].map(([operator, terms]) => ({ operator, address: this.weights(terms) }));
    const lists = [...cross].map(([operator, terms]) => ({ operator, address: this.list(terms) }));
    const bounds = new Uint32Array(3 * (end - first) + 1).fill(table.end);
    for (let state = first, at = 0; state < end; state++) {
      for (const { operator, address } of weights) if (basis.left.apply(operator, state)) table.entry(address, 0, 1);
      bounds[++at] = table.end;
      this.sums.left.apply(leftOnly, state, (source, value) => {
        if (within(source)) table.entry(place(source), 0, value);
      });
      bounds[++at] = table.end;
      for (const { operator, address } of lists) {
        const result = basis.left.apply(operator, state);
        if (within(Math.abs(result) - 1)) table.entry(place(Math.abs(result) - 1), address, Math.sign(result));
      }
      bounds[++at] = table.end;
    }
    return bounds;
  }

  private applyRight(operators: OperatorSum, column: number, visit: (column: number, value: number) => void): void {
    const { basis } = this;
    this.sums.right.apply(operators, this.block.firstColumn + column, (to, value) => visit(basis.column(to), value));
  }
}

function wholeSlab({ blocks, dimension }: SplitBasis): Slab {
  return { firstRow: 0, endRow: sum(blocks.map(({ rows }) => rows)), start: 0, end: dimension };
}

/** The part that leads from `source` to `target`. Between two slabs, panels without entries are left out. */
export function compileProduct(
  basis: SplitBasis,
  terms: readonly RealTerm[],
  target = wholeSlab(basis),
  source = target,
): ProductTable {
  const table = new TableWriter();
  const own = source === target;
  const classes: Classes = { ...classify(terms), ...(!own && { rightOnly: [], diagonal: new Map() }) };
  const sums = { left: new SumApplier(basis.left), right: new SumApplier(basis.right) };
  const panels: number[] = [];
  for (const block of basis.blocks) {
    const first = Math.max(block.firstRow, target.firstRow);
    const rows = Math.min(block.firstRow + block.rows, target.endRow) - first;
    if (rows <= 0) continue;
    const writer = new BlockWriter(table, basis, block, sums);
    const starts = writer.columnStarts(classes.rightOnly);
    const bounds = writer.rowBounds(classes, first, first + rows, source);
    const address = table.array(bounds);
    for (let row = 0; row < rows; row += PANEL_ROWS) {
      const height = Math.min(PANEL_ROWS, rows - row);
      if (!own && bounds[3 * row] === bounds[3 * (row + height)]) continue;
      panels.push(height, block.columns, 8 * (basis.rowOffset(first + row) - target.start), starts, address + 12 * row);
    }
  }
  table.setWord(0, table.array(Uint32Array.from(panels)));
  return { bytes: table.finish(), panels: panels.length / 5 };
}
