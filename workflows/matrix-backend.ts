/** Batched Pfaffians and determinants on a back end of the user's choice. */
import { availableParallelism } from "node:os";
import { openDevice } from "../gpu/device.js";
import { type MatrixKernels, matrixKernels, type MatrixResults } from "../gpu/matrices.js";
import { RequestError, requireChoice, requireInteger } from "../src/errors.js";

export type { MatrixResults };

export interface MatrixBackend extends MatrixKernels {
  /** What really runs, such as "gpujs (webasm mode)". */
  readonly name: string;
  /** Waits for the calls that have been made. */
  close(): Promise<void>;
}

const NAMES = ["cpu", "onnx", "gpujs", "auto"] as const;

/**
 * `auto` is `cpu`, which is the faster float64 back end for these kernels. `threads` serves `onnx`, and defaults to all
 * cores. Calls that overlap take turns, so a matrix must not change until its result has come.
 */
export async function openBackend(
  name: (typeof NAMES)[number],
  options: { readonly threads?: number } = {},
): Promise<MatrixBackend> {
  const { threads = availableParallelism() } = options;
  requireChoice("The back end", name, NAMES);
  requireInteger("The number of threads", threads, 1);
  const device = name === "onnx" || name === "gpujs" ? await openDevice(name, threads) : undefined;
  const kernels = matrixKernels(device?.executor);
  let last: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;
  function inTurn(work: () => Promise<MatrixResults>): Promise<MatrixResults> {
    if (closing) return Promise.reject(new RequestError("The back end is closed."));
    const result = last.then(work);
    last = result.catch(() => undefined);
    return result;
  }
  return {
    name: device?.name ?? "cpu",
    pfaffians: (matrices) => inTurn(() => kernels.pfaffians(matrices)),
    determinants: (matrices) => inTurn(() => kernels.determinants(matrices)),
    close: () => (closing ??= last.then(() => device?.close())),
  };
}
