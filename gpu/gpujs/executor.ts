import { sum } from "../../src/arrays.js";
import { RequestError } from "../../src/errors.js";
import { elementCount } from "../../src/linalg/tensor.js";
import { type Arrays, type Executor, type Outline, outlineOf, type Program, roundedUp } from "../program/executor.js";
import { reasonOf } from "../reason.js";
import { type PlanRunner, GpujsDevice, type Step } from "./device.js";
import { MOST_NUMBERS } from "./lines.js";
import { planOf, toSingle } from "./plan.js";

/** In order of preference. gpu.js's own "cpu" mode computes in float64, and would hide a GPU's rounding. */
const MODES = ["headlessgl", "webasm"];
/** Numbers in all the textures of one piece. Each takes 16 bytes. */
const DEVICE_NUMBERS = 2 ** 24;
/** A piece is padded to a size that is already compiled, if that is at most this much larger. */
const MOST_PADDING = 4;

const numbersIn = (steps: readonly Step[]): number =>
  sum(steps.map((step) => ("source" in step ? step.size : 2 * numbersIn(step.body))));

interface Compiled extends Outline {
  /** Items in the largest piece. */
  readonly most: number;
  /** The device's key for each size of piece. */
  readonly keys: Map<number, number>;
}

export class GpujsExecutor implements Executor {
  readonly name: string;
  readonly epsilon = 2 ** -23;
  private readonly programs = new Map<Program, Compiled>();
  private readonly limit: number;
  private loaded = 0;

  constructor(
    private readonly device: PlanRunner,
    limit = MOST_NUMBERS,
  ) {
    this.name = `gpujs (${device.mode} mode)`;
    this.limit = Math.min(limit, device.capacity, MOST_NUMBERS);
  }

  async run(program: Program, batch: number, arrays: Arrays): Promise<Arrays> {
    const compiled = this.programs.get(program) ?? this.outline(program);
    this.programs.set(program, compiled);
    const { inputs, outputs, most, keys } = compiled;
    const results = Object.fromEntries(
      Object.entries(outputs).map(([name, { shape }]) => [name, new Float64Array(batch * elementCount(shape))]),
    );
    if (batch === 0) return results;
    const wanted = Math.ceil(batch / Math.ceil(batch / most));
    const fitting = [...keys.keys()].filter((size) => size >= wanted && size <= MOST_PADDING * wanted);
    const piece = fitting.length > 0 ? Math.min(...fitting) : Math.min(most, roundedUp(wanted));
    const key = keys.get(piece) ?? this.loaded++;
    if (!keys.has(piece)) await this.device.load(key, planOf(program(piece), this.limit));
    keys.set(piece, key);
    for (let first = 0; first < batch; first += piece) {
      const count = Math.min(piece, batch - first);
      const feeds = inputs.map(({ name, batched, shape }) => {
        const [width, what] = [elementCount(shape), `The input ${name}`];
        if (!batched) return [name, toSingle(arrays[name], what)] as const;
        const data = new Float32Array(piece * width);
        data.set(toSingle(arrays[name].subarray(first * width, (first + count) * width), what));
        // Padding repeats an item, so that its indices are valid.
        for (let item = count; item < piece; item++) data.copyWithin(item * width, 0, width);
        return [name, data] as const;
      });
      for (const [name, data] of Object.entries(await this.device.run(key, Object.fromEntries(feeds)))) {
        const width = elementCount(outputs[name].shape);
        results[name].set(data.subarray(0, count * width), first * width);
      }
    }
    return results;
  }

  async forget(program: Program): Promise<void> {
    const keys = this.programs.get(program)?.keys.values() ?? [];
    this.programs.delete(program);
    for (const key of keys) await this.device.release(key);
  }

  close(): Promise<void> {
    this.programs.clear();
    return this.device.close();
  }

  private outline(program: Program): Compiled {
    const outline = outlineOf(program);
    const stored = numbersIn(planOf(outline.outputs, this.limit).steps);
    const most = Math.max(1, Math.floor(Math.min(this.limit / outline.widest, DEVICE_NUMBERS / stored)));
    return { ...outline, most, keys: new Map() };
  }
}

export const SHADER_REMEDY =
  "Shaders need the gl addon (`npm rebuild gl --ignore-scripts=false`) and a display, or `xvfb-run`.";

/** Runs on shaders if there are any, and otherwise in WebAssembly. QMCBRIDGE_GPUJS_MODE forces one. */
export async function openGpujsDevice(): Promise<PlanRunner> {
  const forced = process.env.QMCBRIDGE_GPUJS_MODE;
  if (forced && !MODES.includes(forced))
    throw new RequestError(`QMCBRIDGE_GPUJS_MODE must be ${MODES.join(" or ")}, not ${forced}.`);
  const { GPU } = await import("gpu.js").catch((cause: unknown) => {
    throw new RequestError(
      `The gpujs back end needs gpu.js, which did not load (${reasonOf(cause)}). Install it with \`npm install gpu.js\`, or use the cpu back end.`,
      { cause },
    );
  });
  let cause: unknown;
  for (const mode of forced ? [forced] : MODES) {
    try {
      return new GpujsDevice(GPU, mode);
    } catch (error) {
      cause = error;
    }
  }
  throw new RequestError(
    `gpu.js cannot run in ${forced ?? "any"} mode (${reasonOf(cause)}). ${SHADER_REMEDY} Or unset QMCBRIDGE_GPUJS_MODE.`,
    { cause },
  );
}

export const openGpujs = async (): Promise<Executor> => new GpujsExecutor(await openGpujsDevice());
