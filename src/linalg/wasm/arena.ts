import { totalmem } from "node:os";
import { RequestError } from "../../errors.js";
import { instantiate, type Kernels } from "./kernels.js";

const PAGE_BYTES = 65536;
const MAX_PAGES = 65536;
const ALIGNMENT = 64;
/** A page is kept free, so that no kernel's end pointer wraps around. */
const ADDRESSABLE_BYTES = (MAX_PAGES - 1) * PAGE_BYTES;

function describeBytes(bytes: number): string {
  if (bytes === Infinity) return "more than 1e299 GiB";
  return bytes < 2 ** 30 ? `${Math.ceil(bytes / 2 ** 20)} MiB` : `${Number((bytes / 2 ** 30).toPrecision(3))} GiB`;
}

const machineBytes = () => Math.min(totalmem(), process.constrainedMemory() || Infinity);

export const fitsMemory = (bytes: number): boolean => bytes <= Math.min(machineBytes(), ADDRESSABLE_BYTES);

/**
 * Refuses work that cannot fit, before anything is allocated.
 * @param oneArena Whether all of it must lie in one arena.
 */
export function requireMemory(bytes: number, purpose: string, oneArena = true): void {
  const machine = machineBytes();
  if (oneArena ? fitsMemory(bytes) : bytes <= machine) return;
  const limit =
    !oneArena || machine < ADDRESSABLE_BYTES ? `this machine has ${describeBytes(machine)}` : "the limit is 4 GiB";
  throw new RequestError(`${purpose} needs ${describeBytes(bytes)} of memory; ${limit}.`);
}

export const inArena = (vector: Float64Array): boolean => vector.buffer instanceof SharedArrayBuffer;

/**
 * A shared WebAssembly memory with its kernels and a bump allocator. Arenas are pooled, because the engine frees a
 * dropped shared memory late. Views die with `release`, so results must be copies.
 */
export class Arena {
  private static readonly pool: Arena[] = [];
  private readonly wasmMemory = new WebAssembly.Memory({ initial: 1, maximum: MAX_PAGES, shared: true });
  readonly kernels: Kernels = instantiate(this.wasmMemory);
  private buffer = this.wasmMemory.buffer;
  private top = this.kernels.heapBase();
  /** Memory above this mark is still zero, and stays unmapped until it is used. */
  private touched = 0;

  static acquire(): Arena {
    return Arena.pool.pop() ?? new Arena();
  }

  /** Lends an arena for synchronous work. */
  static use<T>(work: (arena: Arena) => T): T {
    const arena = Arena.acquire();
    try {
      return work(arena);
    } finally {
      arena.release();
    }
  }

  /** Takes back all that was allocated. */
  clear(): void {
    this.top = this.kernels.heapBase();
  }

  release(): void {
    this.clear();
    Arena.pool.push(this);
  }

  /** For passing to a worker. */
  get memory(): unknown {
    return this.wasmMemory;
  }

  /** The addresses that are left. */
  get freeBytes(): number {
    return ADDRESSABLE_BYTES - this.top;
  }

  /** Returns the offset of zeroed memory. */
  allocate(bytes: number): number {
    const start = Math.ceil((this.top + 1) / ALIGNMENT) * ALIGNMENT;
    const end = start + bytes;
    if (end > this.buffer.byteLength) {
      requireMemory(end, "This calculation");
      this.wasmMemory.grow(Math.ceil((end - this.buffer.byteLength) / PAGE_BYTES));
      this.buffer = this.wasmMemory.buffer;
    }
    if (start < this.touched) this.bytes(start, Math.min(end, this.touched) - start).fill(0);
    this.top = end;
    this.touched = Math.max(this.touched, end);
    return start;
  }

  /** A zeroed array. Its `byteOffset` is the pointer that kernels take. That getter costs 9 ns, so hot code keeps the number. */
  float64(length: number): Float64Array {
    const start = this.allocate(8 * length);
    return new Float64Array(this.buffer, start, length);
  }

  int32(length: number): Int32Array {
    const start = this.allocate(4 * length);
    return new Int32Array(this.buffer, start, length);
  }

  bytes(start: number, length: number): Uint8Array {
    return new Uint8Array(this.buffer, start, length);
  }
}
