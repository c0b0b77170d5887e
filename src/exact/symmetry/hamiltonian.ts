import { entry } from "../../arrays.js";
import { type Complex, conjugate, multiply, scale } from "../../complex.js";
import { NumericalError, OVERFLOW } from "../../errors.js";
import type { NormalTerm } from "../../lattice/normal-order.js";
import { requireMemory } from "../../linalg/wasm/arena.js";
import type { Task } from "../../task.js";
import { BLOCK_ROWS, SparseMatrix } from "../sparse/matrix.js";
import type { SymmetricBasis } from "./basis.js";
import type { Layout } from "./layout.js";
import { type Move, MoveTable } from "./moves.js";

/** The values of the elements: for each coefficient and ratio of norms, its product with every phase. */
class ValueTable {
  readonly values: number[] = [];
  private readonly starts = new Map<string, number>();

  constructor(private readonly roots: readonly Complex[]) {}

  /** The place of phase 0. Moves give columns, and rows are stored, so the values are conjugated. */
  start({ re, im }: Move, ratio: number): number {
    return entry(this.starts, `${re},${im},${ratio}`, () => {
      for (const root of this.roots) this.values.push(...conjugate(scale(multiply([re, im], root), Math.sqrt(ratio))));
      return this.values.length / 2 - this.roots.length;
    });
  }
}

async function fill(matrix: SparseMatrix, basis: SymmetricBasis, table: MoveTable, task: Task): Promise<void> {
  const { walk, stabilisers, dimension } = basis;
  const values = new ValueTable(basis.roots);
  const starts = Int32Array.from(table.all, (move) => (move.isDiagonal ? 0 : values.start(move, 1)));
  const sizes = Float64Array.from(table.all, ({ re, im }) => Math.hypot(re, im));
  const lengths = new Int32Array(BLOCK_ROWS);
  let [entries, used, bound] = [new Int32Array(0), 0, 0];
  const store = (rows: number) => {
    const block = Math.floor((rows - 1) / BLOCK_ROWS);
    // The first rows are the sparsest, so this refuses early only what would not fit.
    if (rows > dimension / 32)
      requireMemory((matrix.bytes * dimension) / rows, `The sector has dimension ${dimension}: its matrix`);
    matrix.setBlock(block, lengths.subarray(0, rows - block * BLOCK_ROWS), entries.subarray(0, used));
    used = 0;
  };
  await basis.forEach(task, "matrix", (row) => {
    const count = walk.match(table);
    if (used + 2 * count > entries.length) {
      const full = entries;
      (entries = new Int32Array(2 * (used + 2 * count))).set(full);
    }
    let end = used;
    let diagonal = 0;
    let others = 0;
    for (let at = 0; at < count; at++) {
      const move = walk.matches[at];
      if (move.isDiagonal) {
        if (move.units.length > 0) diagonal += move.re;
        continue;
      }
      others += sizes[move.id];
      const column = basis.locate(move);
      if (column < 0) continue;
      const alike = stabilisers[column] === stabilisers[row];
      entries[end++] = column;
      entries[end++] =
        walk.phase + (alike ? starts[move.id] : values.start(move, stabilisers[column] / stabilisers[row]));
    }
    matrix.diagonal[row] = diagonal;
    lengths[row % BLOCK_ROWS] = (end - used) / 2;
    used = end;
    bound = Math.max(bound, Math.abs(diagonal) + others);
    if ((row + 1) % BLOCK_ROWS === 0 || row + 1 === dimension) store(row + 1);
  });
  if (!Number.isFinite(bound)) throw new NumericalError(OVERFLOW);
  matrix.finish(values.values, bound);
}

/** A Hamiltonian that conserves a layout's group, ready for any of its sectors. */
export class SymmetricHamiltonian {
  /** The energy of the vacuum, which the matrices leave out. */
  readonly constant: number;
  private readonly table: MoveTable;

  /** @param terms In the periodic gauge. */
  constructor(layout: Layout, terms: readonly NormalTerm[]) {
    this.table = new MoveTable(layout, [terms]);
    this.constant = this.table.spontaneous.find(({ units }) => units.length === 0)?.re ?? 0;
  }

  /** Lends the matrix in a basis. It is real where it can be, unless `complexVectors` is set. */
  async useMatrix<T>(
    basis: SymmetricBasis,
    task: Task,
    work: (matrix: SparseMatrix) => Promise<T>,
    complexVectors = false,
  ): Promise<T> {
    const complex = complexVectors || !basis.isReal || this.table.all.some(({ im }) => im !== 0);
    const matrix = new SparseMatrix(basis.dimension, complex, task.threads);
    try {
      await fill(matrix, basis, this.table, task);
      return await work(matrix);
    } finally {
      await matrix.close();
    }
  }
}
