/** Decides what runs on which back end, and says so afterwards. */
import { isOnnxInstalled, onnxPays } from "../gpu/onnx/availability.js";
import type { Device } from "../gpu/device.js";
import type { Backend } from "../src/backend.js";
import { Offload } from "../src/montecarlo/offload.js";
import { WalkerPool } from "../src/montecarlo/pool.js";
import type { System } from "../src/montecarlo/systems.js";
import type { BackendName } from "./backend-name.js";

export interface Whereabouts {
  /** What really ran: the ONNX provider or the gpu.js mode, and any part left on the cpu. */
  readonly backend: string;
  /** Of a named back end: how many configurations it could not do accurately, so that the cpu did them again. */
  readonly recomputed?: number;
}

export interface Work {
  /** Whether walkers are moved, and not given. */
  readonly sampled: boolean;
  /** The size of X, if X†X is needed. */
  readonly gram?: { readonly samples: number; readonly parameters: number } | undefined;
}

/** `auto` takes ONNX Runtime for large products only: our own walkers are faster at every size. */
export function deviceFor(name: BackendName, gram: Work["gram"]): "onnx" | "gpujs" | undefined {
  if (name !== "auto") return name === "cpu" ? undefined : name;
  return gram && onnxPays(gram.samples, gram.parameters) && isOnnxInstalled() ? "onnx" : undefined;
}

/** A pool of walkers, with the back end that serves it. */
export class Placement {
  private constructor(
    readonly pool: WalkerPool,
    private readonly device: Device | undefined,
    private readonly work: Work,
  ) {}

  static async open(system: System, name: BackendName, threads: number, work: Work): Promise<Placement> {
    const kind = deviceFor(name, work.gram);
    const device = kind && (await (await import("../gpu/device.js")).openDevice(kind, threads));
    try {
      const offload =
        device && name !== "auto"
          ? new Offload((await import("../gpu/evaluator.js")).batchEvaluator(system, device.executor))
          : undefined;
      return new Placement(new WalkerPool(system, threads, offload), device, work);
    } catch (error) {
      await device?.close();
      throw error;
    }
  }

  /** For the linear algebra. */
  get backend(): Backend | undefined {
    return this.pool.offload ? this.device : this.device?.productsOnly;
  }

  whereabouts(): Whereabouts {
    const { device, work } = this;
    const { offload } = this.pool;
    if (!device) return { backend: "cpu" };
    if (!offload) return { backend: `${device.name}; on cpu: all but X†X` };
    const { evaluator, evaluated, recomputed } = offload;
    const left = [
      ...(work.sampled ? ["sampling", "observables"] : []),
      ...evaluator.leftOnCpu,
      ...(work.gram ? ["the linear solve and its diagnostics"] : []),
      ...(recomputed > 0 ? [`${recomputed} of ${evaluated} configurations`] : []),
    ];
    return { backend: device.name + (left.length > 0 ? `; on cpu: ${left.join(", ")}` : ""), recomputed };
  }

  async close(): Promise<void> {
    await this.pool.close();
    await this.device?.close();
  }
}
