import { createRequire } from "node:module";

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
