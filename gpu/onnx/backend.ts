import { createRequire } from "node:module";
import type { Backend } from "../../src/backend.js";
import { OnnxRuntime } from "./runtime.js";

/** Looks for the package without loading it. */
export function isOnnxInstalled(): boolean {
  try {
    createRequire(import.meta.url).resolve("onnxruntime-node");
    return true;
  } catch {
    return false;
  }
}

/** Whether a Gram product of this size is faster on ONNX Runtime, by the measurements of bench/gram.js. */
export function onnxPays(samples: number, parameters: number): boolean {
  const order = Math.min(samples, parameters);
  return order >= 128 && order * samples * parameters >= 2e7;
}

export async function openOnnx({ threads }: { readonly threads: number }): Promise<Backend> {
  const runtime = await OnnxRuntime.open(threads);
  // The schema takes longer to load than most commands take to run.
  const { OnnxGram } = await import("./gram.js");
  const products = new OnnxGram(runtime);
  return {
    name: `onnx (${runtime.provider} provider)`,
    gram: (x, of, out) => products.multiply(x, of, out),
    close: () => runtime.close(),
  };
}
