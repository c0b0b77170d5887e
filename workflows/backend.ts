/** Chooses and opens back ends. */
import { isOnnxInstalled, onnxPays } from "../gpu/onnx/availability.js";
import { openOnnx } from "../gpu/onnx/backend.js";
import type { Backend } from "../src/backend.js";
import { RequestError } from "../src/errors.js";
import type { BackendOptions } from "./estimate.js";

export interface BackendChoice {
  /** After `open`, it says what really runs. */
  name: string;
  /** Undefined stands for our own kernels. */
  open(threads: number): Promise<Backend | undefined>;
}

export function requireCpu({ backend = "cpu" }: BackendOptions, purpose: string): void {
  if (backend !== "cpu" && backend !== "auto")
    throw new RequestError(`${purpose} runs on the cpu back end only, not on ${JSON.stringify(backend)}.`);
}

export function chooseForGram(name: string, samples: number, parameters: number): BackendChoice {
  if (!["cpu", "onnx", "auto"].includes(name))
    throw new RequestError(`The back end must be cpu, onnx or auto, not ${JSON.stringify(name)}.`);
  if (name === "cpu" || (name === "auto" && !(onnxPays(samples, parameters) && isOnnxInstalled())))
    return { name: "cpu", open: () => Promise.resolve(undefined) };
  return {
    name: "onnx",
    async open(threads) {
      const backend = await openOnnx({ threads });
      this.name = backend.name;
      return backend;
    },
  };
}
