/** Opens a back end. Whatever is heavy loads only then. */
import type { Backend } from "../src/backend.js";
import { requireInteger } from "../src/errors.js";
import type { Executor } from "./program/executor.js";

export type DeviceKind = "onnx" | "gpujs";

/** Closing it, its executor or its `productsOnly` closes all three. */
export interface Device extends Backend {
  readonly executor: Executor;
  /** With `gram` alone, for `auto`: the other kernels cost more to copy than to compute. */
  readonly productsOnly: Backend;
}

async function openExecutor(kind: DeviceKind, threads: number): Promise<{ executor: Executor; tuned?: Backend }> {
  if (kind === "gpujs") return { executor: await (await import("./gpujs/executor.js")).openGpujs() };
  const runtime = await (await import("./onnx/runtime.js")).OnnxRuntime.open(threads);
  const [{ OnnxExecutor }, { productsOn }] = await Promise.all([
    import("./onnx/executor.js"),
    import("./onnx/backend.js"),
  ]);
  return { executor: new OnnxExecutor(runtime), tuned: await productsOn(runtime) };
}

export async function openDevice(kind: DeviceKind, threads: number): Promise<Device> {
  requireInteger("The number of threads", threads, 1);
  const { tangentKernels } = await import("./tangent.js");
  const { executor, tuned } = await openExecutor(kind, threads);
  const kernels = tangentKernels(executor);
  const { name, epsilon } = executor;
  const productsOnly: Backend = tuned ?? {
    name,
    epsilon,
    gram: (x, of, out) => kernels.gram(x, of, out),
    close: () => executor.close(),
  };
  return { ...kernels, ...productsOnly, executor, productsOnly };
}
