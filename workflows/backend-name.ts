import { RequestError, requireChoice } from "../src/errors.js";

const NAMES = ["cpu", "onnx", "gpujs", "auto"] as const;
export type BackendName = (typeof NAMES)[number];

export interface BackendOptions {
  /** Default: cpu; for `evolve`, auto. */
  readonly backend?: BackendName;
}

export function backendName({ backend }: BackendOptions, usual: BackendName = "cpu"): BackendName {
  return requireChoice("The back end", backend ?? usual, NAMES);
}

export function requireCpu(options: BackendOptions, purpose: string): void {
  const name = backendName(options);
  if (name !== "cpu" && name !== "auto")
    throw new RequestError(`${purpose} runs on the cpu back end only, not on ${name}.`);
}
