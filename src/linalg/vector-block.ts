import type { SplitVector } from "../complex.js";
import { halves } from "./split-vectors.js";
import type { Arena } from "./wasm/arena.js";
import type { Team } from "./wasm/team.js";

/** Fixed, so that sums do not depend on the number of threads. */
export const BLOCK_TASKS = 16;
/** As in kernels/block.ts. */
const PIECE_BYTES = 2048;

/** What each of the team's threads needs for blocks of this many vectors. */
export const blockScratchBytes = (vectors: number): number => PIECE_BYTES * (2 * vectors + 1);

const even = <T>(list: readonly T[]): readonly T[] => (list.length % 2 ? [...list, list[list.length - 1]] : list);

/** Overlaps and linear combinations of many vectors in one pass. A complex vector is its real parts, then the others. */
export class VectorBlock {
  /** The bytes of a part and of a task, the two counts, and the addresses of `pointers` and `numbers`. */
  private readonly job: Int32Array;
  private readonly pointers: Int32Array;
  private readonly numbers: Float64Array;
  private readonly tasks: number;
  private readonly parts: number;

  /** @param most The length of the longest list. */
  constructor(
    arena: Arena,
    private readonly team: Team,
    private readonly size: number,
    private readonly complex: boolean,
    most: number,
  ) {
    const taskBytes = PIECE_BYTES * Math.ceil((8 * size) / BLOCK_TASKS / PIECE_BYTES);
    this.tasks = Math.ceil((8 * size) / taskBytes);
    this.parts = complex ? 2 : 1;
    const longest = this.parts * most + 1;
    this.pointers = arena.int32(2 * longest);
    this.numbers = arena.float64(this.tasks * longest ** 2);
    this.job = arena.int32(6);
    this.job.set([8 * size, taskBytes, 0, 0, this.pointers.byteOffset, this.numbers.byteOffset]);
  }

  /** For each y, ⟨x|y⟩ with every x. */
  overlaps(xs: readonly Float64Array[], ys: readonly Float64Array[]): SplitVector[] {
    const [width, height] = this.list(xs, ys);
    const { numbers, tasks } = this;
    this.team.runJob("blockDots", tasks, 0, this.job);
    const dot = (k: number, n: number) => {
      let total = 0;
      for (let task = 0; task < tasks; task++) total += numbers[(task * height + n) * width + k];
      return total;
    };
    const column = (value: (k: number) => number) => new Float64Array(xs.length).map((_, k) => value(k));
    return ys.map((_, n) =>
      this.complex
        ? {
            re: column((k) => dot(2 * k, 2 * n) + dot(2 * k + 1, 2 * n + 1)),
            im: column((k) => dot(2 * k, 2 * n + 1) - dot(2 * k + 1, 2 * n)),
          }
        : { re: column((k) => dot(k, n)) },
    );
  }

  /** ys[n] ← Σₖ weights[n][k]·xs[k], where a y may be an x. */
  mix(xs: readonly Float64Array[], weights: readonly SplitVector[], ys: readonly Float64Array[]): void {
    if (ys.length === 0) return;
    const [width, height] = this.list(xs, ys);
    const { numbers } = this;
    numbers.fill(0, 0, width * height);
    const put = (k: number, n: number, value: number) => (numbers[(n & ~1) * width + 2 * k + (n & 1)] = value);
    weights.forEach(({ re, im }, n) => {
      for (let k = 0; k < xs.length; k++) {
        put(this.parts * k, this.parts * n, re[k]);
        if (!im) continue;
        put(2 * k + 1, 2 * n, -im[k]);
        put(2 * k, 2 * n + 1, im[k]);
        put(2 * k + 1, 2 * n + 1, re[k]);
      }
    });
    // A repeated last output is stored before its twin, which overwrites it.
    this.team.runJob("blockMix", this.tasks, 0, this.job);
  }

  private list(...lists: (readonly Float64Array[])[]): number[] {
    const addresses = lists.map((vectors) =>
      even(
        vectors.flatMap((vector) =>
          Object.values(halves(vector, this.size)).flatMap((part?: Float64Array) => part?.byteOffset ?? []),
        ),
      ),
    );
    const counts = addresses.map(({ length }) => length);
    this.pointers.set(addresses.flat());
    this.job.set(counts, 2);
    return counts;
  }
}
