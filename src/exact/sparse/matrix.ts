import { type Complex, toComplex } from "../../complex.js";
import { Arena } from "../../linalg/wasm/arena.js";
import { Team } from "../../linalg/wasm/team.js";

/** Rows are stored, and shared between threads, in blocks of this many. */
export const BLOCK_ROWS = 2048;
/** A task's part of a vector. Fixed, so that sums do not depend on the number of threads. */
const CHUNK_BYTES = 16384;
const SCRATCH_BYTES = 2 ** 18;
const ROWS_PER_THREAD = 10_000;

/**
 * A Hermitian matrix that is stored row by row, with the memory and threads that it works in. An element off the
 * diagonal is a column and a place in a table of values. A complex vector is a list of (re, im) pairs.
 */
export class SparseMatrix {
  readonly arena = Arena.acquire();
  readonly diagonal: Float64Array;
  readonly vectorBytes: number;
  /** What the elements take so far. */
  bytes = 0;
  /** An upper bound on the norm, and never zero. `multiply` divides by it, so that no square leaves a float64's range. */
  scale = 1;
  private readonly blocks: Int32Array;
  private readonly chunks: number;
  private readonly job: Int32Array;
  private readonly team: Team;
  private values = 0;
  /** The arguments of `mix` and `overlaps`. */
  private pointers: Int32Array = new Int32Array(0);
  private numbers: Float64Array = new Float64Array(0);

  constructor(
    readonly size: number,
    readonly complex: boolean,
    threads: number,
  ) {
    this.vectorBytes = 16 * (complex ? size : Math.ceil(size / 2));
    this.chunks = Math.ceil(this.vectorBytes / CHUNK_BYTES);
    this.diagonal = this.arena.float64(size);
    this.blocks = this.arena.int32(Math.ceil(size / BLOCK_ROWS));
    this.job = this.arena.int32(8);
    this.team = new Team(this.arena, {
      threads: Math.min(threads, Math.ceil(size / ROWS_PER_THREAD)),
      longestVector: 2 * size,
      mostPanels: this.chunks,
      scratchBytes: SCRATCH_BYTES,
    });
  }

  /** Stores the number of entries in each row of a block, and the entries as (column, place of the value). */
  setBlock(block: number, lengths: Int32Array, entries: Int32Array): void {
    const stored = this.arena.int32(lengths.length + entries.length);
    stored.set(lengths);
    stored.set(entries, lengths.length);
    this.blocks[block] = stored.byteOffset;
    this.bytes += stored.byteLength + 8 * lengths.length;
  }

  /** @param values (re, im) pairs. A real matrix reads only the real parts. */
  finish(values: readonly number[], normBound: number): void {
    const stored = this.arena.float64(values.length);
    stored.set(values);
    this.values = stored.byteOffset;
    this.bytes += stored.byteLength;
    this.scale = normBound || 1;
  }

  newVector(): Float64Array {
    return this.arena.float64(this.vectorBytes / 8).subarray(0, this.size * (this.complex ? 2 : 1));
  }

  /** Returns y·y. */
  randomize(seed: number, stream: number, y: Float64Array): number {
    return this.team.randomize(seed, stream, y);
  }

  /** y ← M·x / scale. Returns ⟨x|y⟩. */
  multiply(x: Float64Array, y: Float64Array): number {
    const { blocks, job } = this;
    job.set([Number(this.complex), this.size, BLOCK_ROWS, blocks.byteOffset, this.diagonal.byteOffset, this.values]);
    job.set([x.byteOffset, y.byteOffset], 6);
    return this.team.runJob("sparseProduct", blocks.length, 1 / this.scale, job);
  }

  /** outputs[n] ← Σₖ weights[n][k]·inputs[k], where an output may be an input. Returns the sum of their squared norms. */
  mix(
    inputs: readonly Float64Array[],
    weights: readonly (readonly (number | Complex)[])[],
    outputs: readonly Float64Array[],
  ): number {
    this.prepare(inputs, outputs, inputs.length * outputs.length);
    let at = 0;
    for (const row of weights) for (const weight of row) this.numbers.set(toComplex(weight), 2 * at++);
    return this.team.runJob("sparseMix", this.chunks, 0, this.job);
  }

  /** ⟨x|y⟩ for each x, in one pass over y. */
  overlaps(vectors: readonly Float64Array[], y: Float64Array): Complex[] {
    this.prepare(vectors, [y], vectors.length * this.chunks);
    this.team.runJob("sparseOverlaps", this.chunks, 0, this.job);
    const { numbers } = this;
    return vectors.map((_, k) => {
      let [re, im] = [0, 0];
      for (let at = k; at < vectors.length * this.chunks; at += vectors.length) {
        re += numbers[2 * at];
        im += numbers[2 * at + 1];
      }
      return [re, im];
    });
  }

  async close(): Promise<void> {
    await this.team.close();
    this.arena.release();
  }

  private prepare(inputs: readonly Float64Array[], outputs: readonly Float64Array[], pairs: number): void {
    const pointers = [...inputs, ...outputs].map((vector) => vector.byteOffset);
    // An arena frees nothing, so a list that outgrows its place gets room to spare.
    if (pointers.length > this.pointers.length) this.pointers = this.arena.int32(2 * pointers.length);
    if (2 * pairs > this.numbers.length) this.numbers = this.arena.float64(4 * pairs);
    this.pointers.set(pointers);
    const piece = Math.min(CHUNK_BYTES, 16 * Math.floor(SCRATCH_BYTES / 16 / outputs.length));
    this.job.set([Number(this.complex), this.vectorBytes, CHUNK_BYTES, inputs.length, outputs.length]);
    this.job.set([this.pointers.byteOffset, this.numbers.byteOffset, piece], 5);
  }
}
