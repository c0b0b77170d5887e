import type { Backend } from "../../src/backend.js";
import { OnnxRuntime } from "./runtime.js";

/** The Gram products alone. Closing them closes the runtime. */
export async function productsOn(runtime: OnnxRuntime): Promise<Backend> {
  // The schema takes longer to load than most commands take to run.
  const { OnnxGram } = await import("./gram.js");
  const products = new OnnxGram(runtime);
  return {
    name: `onnx (${runtime.provider} provider)`,
    epsilon: Number.EPSILON,
    gram: (x, of, out) => products.multiply(x, of, out),
    close: () => runtime.close(),
  };
}

export const openOnnx = async ({ threads }: { readonly threads: number }): Promise<Backend> =>
  productsOn(await OnnxRuntime.open(threads));
