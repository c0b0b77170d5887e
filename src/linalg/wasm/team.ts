import { Worker } from "node:worker_threads";
import { type Arena, inArena } from "./arena.js";
import { kernelModule } from "./kernels.js";
import { awaitChange, drain, Slot, type TaskQueue } from "./task-queue.js";
import type { TeamWorkerData } from "./team-worker.js";

const Kind = { product: 0, dot: 1, combine: 2, randomize: 3, pack: 4, gram: 5, determinants: 16 } as const;
/** Kernels that find their pointers and sizes in a list of words. */
const JobKind = {
  packPlanes: 6,
  updateColumns: 7,
  multiplyNormal: 8,
  blockDots: 9,
  blockMix: 10,
  sparseProduct: 11,
  sparseMix: 12,
  sparseOverlaps: 13,
} as const;
/** Elements per task of a vector operation. Fixed, so that sums do not depend on the number of threads. */
const CHUNK = 16384;
/** Elements that are copied in at a time, of a vector outside the arena. */
const WINDOW = 16 * CHUNK;
/** Jobs follow each other within microseconds, and waking a sleeping thread takes longer than that. */
const SPINS_BEFORE_SLEEP = 200_000;

export interface TeamSize {
  readonly threads: number;
  readonly longestVector: number;
  readonly mostPanels: number;
  readonly scratchBytes: number;
  /** How often an idle thread looks for work before it sleeps. */
  readonly spins?: number;
}

/**
 * Threads that share an arena's vectors. The caller works too, so a job never waits for a worker to start. `dot`,
 * `combine` and `randomize` also take vectors outside the arena.
 */
export class Team {
  private readonly queue: TaskQueue;
  /** The job: two float64 factors, then kind, x, y, table or length, chunk and first index as 32-bit words. */
  private readonly factors: Float64Array;
  private readonly words: Uint32Array;
  private readonly scratch: number;
  private readonly workers: Worker[] = [];
  private windows: Float64Array[] | undefined;
  private workerError: Error | undefined;

  constructor(
    private readonly arena: Arena,
    size: TeamSize,
  ) {
    this.factors = arena.float64(5);
    this.words = new Uint32Array(this.factors.buffer, this.factors.byteOffset + 16, 6);
    this.words[4] = CHUNK;
    // Not in the arena: views of it would be cloned with the length that it has now.
    const shares = new SharedArrayBuffer(8 * Math.max(size.mostPanels, Math.ceil(size.longestVector / CHUNK)));
    const control = new SharedArrayBuffer(4 * Slot.size);
    this.queue = {
      control: new Int32Array(control),
      shares: new Float64Array(shares),
      job: this.factors.byteOffset,
      spins: size.spins ?? SPINS_BEFORE_SLEEP,
    };
    const scratches = Array.from({ length: size.threads }, () => arena.allocate(size.scratchBytes));
    this.scratch = scratches[0];
    for (const scratch of scratches.slice(1)) {
      const workerData: TeamWorkerData = { memory: arena.memory, module: kernelModule(), queue: this.queue, scratch };
      const worker = new Worker(new URL("./team-worker.js", import.meta.url), { workerData, execArgv: [] });
      this.workers.push(worker.on("error", (error) => (this.workerError = error)));
    }
  }

  /** y ← a·M·x + b·y for the matrix M whose table is at `table`. Returns x·y. */
  multiply(table: number, panels: number, a: number, x: Float64Array, b: number, y: Float64Array): number {
    return this.run(Kind.product, panels, a, x, b, y, table);
  }

  /** y ← H·x for the full-CI Hamiltonian whose table is at `table`. */
  multiplyDeterminants(table: number, panels: number, x: Float64Array, y: Float64Array): void {
    this.run(Kind.determinants, panels, 1, x, 0, y, table);
  }

  dot(x: Float64Array, y: Float64Array): number {
    return this.runOnVector(Kind.dot, 0, x, 0, y);
  }

  /** y ← a·x + b·y. Returns y·y. */
  combine(a: number, x: Float64Array, b: number, y: Float64Array): number {
    return this.runOnVector(Kind.combine, a, x, b, y);
  }

  /** Fills y with random numbers. Returns y·y. */
  randomize(seed: number, stream: number, y: Float64Array): number {
    return this.runOnVector(Kind.randomize, seed, y, stream, y);
  }

  /** The upper triangle of XᵀX, for a row-major X whose width is a multiple of 4. `packed` is work space like X. */
  gram(x: Float64Array, columns: number, packed: Float64Array, out: Float64Array): void {
    this.run(Kind.pack, columns / 4, x.length / columns, x, 0, packed, columns);
    this.run(Kind.gram, columns / 4, x.length / columns, packed, 0, out, columns);
  }

  /** Returns the sum over the tasks. */
  runJob(kind: keyof typeof JobKind, tasks: number, factor: number, job: Int32Array): number {
    return this.run(JobKind[kind], tasks, factor, job, 0, job, 0);
  }

  async close(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.terminate()));
  }

  private runOnVector(kind: number, a: number, x: Float64Array, b: number, y: Float64Array): number {
    this.words[5] = 0;
    if (inArena(x) && inArena(y)) return this.run(kind, Math.ceil(y.length / CHUNK), a, x, b, y, y.length);
    const windows = (this.windows ??= [this.arena.float64(WINDOW), this.arena.float64(WINDOW)]);
    let total = 0;
    for (let first = 0; first < y.length; first += WINDOW) {
      const length = Math.min(WINDOW, y.length - first);
      const [from, to] = [x, y].map((vector, k) => {
        const part = vector.subarray(first, first + length);
        if (inArena(part)) return part;
        windows[k].set(part);
        return windows[k].subarray(0, length);
      });
      this.words[5] = first;
      total += this.run(kind, Math.ceil(length / CHUNK), a, from, b, to, length);
      if (kind !== Kind.dot && !inArena(y)) y.set(to, first);
    }
    return total;
  }

  private run(
    kind: number,
    tasks: number,
    a: number,
    x: ArrayBufferView,
    b: number,
    y: ArrayBufferView,
    extra: number,
  ) {
    if (this.workerError) throw this.workerError;
    const { control, shares } = this.queue;
    this.factors[0] = a;
    this.factors[1] = b;
    this.words[0] = kind;
    this.words[1] = x.byteOffset;
    this.words[2] = y.byteOffset;
    this.words[3] = extra;
    Atomics.store(control, Slot.unfinished, tasks);
    Atomics.store(control, Slot.unclaimed, tasks);
    Atomics.add(control, Slot.jobNumber, 1);
    if (this.workers.length > 0) Atomics.notify(control, Slot.jobNumber);
    drain(this.queue, this.arena.kernels, this.scratch);
    for (let left; (left = Atomics.load(control, Slot.unfinished)) > 0;) awaitChange(this.queue, Slot.unfinished, left);
    if (Atomics.load(control, Slot.failed)) throw new Error("A WebAssembly kernel trapped.");
    let total = 0;
    for (let task = 0; task < tasks; task++) total += shares[task];
    return total;
  }
}
