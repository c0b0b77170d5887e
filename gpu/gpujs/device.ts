/** Runs plans with gpu.js. Nothing here needs Node, so that a browser can run it on its shaders. */
import type { GPU, GPUMode, IGPUKernelSettings, IKernelRunShortcut, Texture } from "gpu.js";

interface Launch {
  readonly source: string;
  readonly size: number;
  readonly reads: readonly number[];
  readonly target: number;
}

/** After each pass through the body, what is in `next` moves to `state`. */
interface Repetition {
  readonly count: number;
  readonly index: number;
  readonly state: readonly number[];
  readonly body: readonly Step[];
  readonly next: readonly number[];
}

export type Step = Launch | Repetition;

export interface Plan {
  readonly constants: Readonly<Record<number, Float32Array>>;
  readonly inputs: Readonly<Record<string, number>>;
  readonly steps: readonly Step[];
  readonly outputs: Readonly<Record<string, number>>;
}

export type Singles = Readonly<Record<string, Float32Array>>;

export interface PlanRunner {
  readonly mode: string;
  /** Numbers in its largest texture. */
  readonly capacity: number;
  load(key: number, plan: Plan): Promise<void> | void;
  run(key: number, inputs: Singles): Promise<Singles> | Singles;
  release(key: number): Promise<void> | void;
  close(): Promise<void>;
}

/** The class that gpu.js chose for the mode. Its typings leave it out. */
type KernelClass = (new () => object) & {
  readonly features: { maxTextureSize: number; isFloatRead: boolean; isTextureFloat: boolean };
};
const kernelClassOf = (gpu: GPU) => (gpu as unknown as { Kernel: KernelClass }).Kernel;

/** Textures on shaders, and arrays in WebAssembly. */
type Stored = (Texture & { readonly output: readonly number[] }) | Float32Array;

const COPY = "function (a0) { return a0[this.thread.x]; }";

function free(stored: Stored | number | undefined): void {
  if (typeof stored === "object" && !(stored instanceof Float32Array)) stored.delete();
}

class LoadedPlan {
  private readonly kernels = new Map<string, IKernelRunShortcut>();
  private readonly constants = new Map<number, Stored>();
  private readonly slots = new Map<number, Stored | number>();

  constructor(
    private readonly gpu: GPU,
    private readonly mode: string,
    private readonly plan: Plan,
  ) {
    for (const [slot, data] of Object.entries(plan.constants)) this.constants.set(Number(slot), this.upload(data));
  }

  run(inputs: Singles): Singles {
    const { plan, slots } = this;
    try {
      for (const [name, slot] of Object.entries(plan.inputs)) slots.set(slot, this.upload(inputs[name]));
      this.perform(plan.steps);
      const outputs = Object.entries(plan.outputs).map(([name, slot]) => {
        const stored = this.at(slot) as Stored;
        return [name, stored instanceof Float32Array ? stored : (stored.toArray() as unknown as Float32Array)] as const;
      });
      return Object.fromEntries(outputs);
    } finally {
      slots.forEach(free);
      slots.clear();
    }
  }

  release(): void {
    this.constants.forEach(free);
    for (const kernel of this.kernels.values()) kernel.destroy();
  }

  private at(slot: number): Stored | number {
    const stored = this.slots.get(slot) ?? this.constants.get(slot);
    if (stored === undefined) throw new Error(`The slot ${slot} is read before it is filled.`);
    return stored;
  }

  private upload(data: Float32Array): Stored {
    return this.mode === "webasm" ? data : this.launch(COPY, data.length, [data]);
  }

  private perform(steps: readonly Step[]): void {
    const { slots } = this;
    for (const step of steps) {
      if ("source" in step) {
        // Freed first, so that the kernel can reuse the texture of its last pass.
        free(slots.get(step.target));
        slots.delete(step.target);
        const operands = step.reads.map((slot) => this.at(slot));
        slots.set(step.target, this.launch(step.source, step.size, operands));
        continue;
      }
      for (let pass = 0; pass < step.count; pass++) {
        slots.set(step.index, pass);
        this.perform(step.body);
        step.state.forEach((slot, k) => {
          free(slots.get(slot));
          slots.set(slot, this.at(step.next[k]));
          slots.delete(step.next[k]);
        });
      }
    }
  }

  private launch(source: string, size: number, operands: readonly (Stored | number)[]): Stored {
    // The sizes of arguments are compiled in.
    const sizes = operands.map((own) =>
      typeof own === "number" ? "" : "output" in own ? own.output[0] : `+${own.length}`,
    );
    const key = [source, size, ...sizes].join();
    const kernel = this.kernels.get(key) ?? this.compile(source, size);
    this.kernels.set(key, kernel);
    const result = kernel(...operands) as Stored;
    // gpu.js hands what WebAssembly cannot run to its float64 interpreter.
    if (this.mode === "webasm" && !(kernel.kernel instanceof kernelClassOf(this.gpu)))
      throw new Error("gpu.js left its webasm mode.");
    return result;
  }

  private compile(source: string, size: number): IKernelRunShortcut {
    const settings = {
      output: [size],
      pipeline: true,
      immutable: true,
      precision: "single",
      tactic: "precision",
      returnType: "Number",
      fixIntegerDivisionAccuracy: false,
      loopMaxIterations: 2 ** 22,
    };
    return this.gpu.createKernel(source, settings as IGPUKernelSettings);
  }
}

export class GpujsDevice implements PlanRunner {
  readonly capacity: number;
  private readonly gpu: GPU;
  private readonly plans = new Map<number, LoadedPlan>();

  /** Throws if the mode cannot run. */
  constructor(
    Library: typeof GPU,
    readonly mode: string,
  ) {
    this.gpu = new Library({ mode: mode as GPUMode });
    const { maxTextureSize, isFloatRead, isTextureFloat } = kernelClassOf(this.gpu).features;
    if (!isFloatRead || !isTextureFloat) throw new Error("it has no float32 textures");
    this.capacity = maxTextureSize ** 2;
  }

  load(key: number, plan: Plan): void {
    this.plans.set(key, new LoadedPlan(this.gpu, this.mode, plan));
  }

  run(key: number, inputs: Singles): Singles {
    const plan = this.plans.get(key);
    if (!plan) throw new Error(`The plan ${key} is not loaded.`);
    const outputs = plan.run(inputs);
    // WebGL reports exhausted memory and a lost context only on request, and reads zeros.
    const error = (this.gpu.context as { getError(): number } | null)?.getError();
    if (error) throw new Error(`The graphics driver failed with the WebGL error 0x${error.toString(16)}.`);
    return outputs;
  }

  release(key: number): void {
    this.plans.get(key)?.release();
    this.plans.delete(key);
  }

  async close(): Promise<void> {
    for (const key of this.plans.keys()) this.release(key);
    await this.gpu.destroy();
  }
}
