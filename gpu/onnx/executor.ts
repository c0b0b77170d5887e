import { elementCount } from "../../src/linalg/tensor.js";
import { type Arrays, type Executor, type Outline, outlineOf, type Program } from "../program/executor.js";
import { compileGraph } from "./compile.js";
import type { OnnxRuntime } from "./runtime.js";

/** Numbers in the largest value of one call. Operators are not fused, so their values should stay in the cache. */
const PIECE_NUMBERS = 2 ** 17;

export class OnnxExecutor implements Executor {
  readonly name: string;
  readonly epsilon = Number.EPSILON;
  private readonly programs = new Map<Program, Outline & { readonly key: string }>();
  private compiled = 0;

  constructor(private readonly runtime: OnnxRuntime) {
    this.name = `onnx (${runtime.provider} provider)`;
  }

  async run(program: Program, batch: number, arrays: Arrays): Promise<Arrays> {
    const outline = this.programs.get(program) ?? { ...outlineOf(program), key: `program ${this.compiled++}` };
    this.programs.set(program, outline);
    const { key, inputs, outputs, widest } = outline;
    const results = Object.fromEntries(
      Object.entries(outputs).map(([name, { shape }]) => [name, new Float64Array(batch * elementCount(shape))]),
    );
    const piece = Math.ceil(PIECE_NUMBERS / widest);
    for (let first = 0; first < batch; first += piece) {
      const count = Math.min(piece, batch - first);
      const feeds = inputs.map(({ name, batched, shape }) => {
        const width = elementCount(shape);
        const data = new Float64Array(
          batched ? arrays[name].subarray(first * width, (first + count) * width) : arrays[name],
        );
        return [name, { data, shape: batched ? shape.with(0, count) : shape }] as const;
      });
      const found = await this.runtime.run(key, () => compileGraph(key, program(2)), Object.fromEntries(feeds));
      for (const [name, data] of Object.entries(found)) results[name].set(data, (first * data.length) / count);
    }
    return results;
  }

  async forget(program: Program): Promise<void> {
    const key = this.programs.get(program)?.key;
    this.programs.delete(program);
    if (key) await this.runtime.release(key);
  }

  close(): Promise<void> {
    this.programs.clear();
    return this.runtime.close();
  }
}
