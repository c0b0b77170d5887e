/** Decides what runs on which back end, and says so afterwards. */
import { isOnnxInstalled, onnxPays, onnxPaysForWalkers } from "../gpu/onnx/availability.js";
import type { Device, DeviceKind } from "../gpu/device.js";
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
  /** Whether linear systems are solved. Default: if there is `gram`. */
  readonly solves?: boolean;
  /** The size of X, if X†X is needed. */
  readonly gram?: { readonly samples: number; readonly parameters: number } | undefined;
}

/** At the start, `auto` takes ONNX Runtime for large products only. */
export function deviceFor(name: BackendName, gram: Work["gram"]): DeviceKind | undefined {
  if (name !== "auto") return name === "cpu" ? undefined : name;
  return gram && onnxPays(gram.samples, gram.parameters) && isOnnxInstalled() ? "onnx" : undefined;
}

/** A pool of walkers, with the back end that serves it. */
export class Placement {
  private device: Device | undefined;
  private given = 0;
  private hasMultiplied = false;

  private constructor(
    readonly pool: WalkerPool,
    private readonly system: System,
    private readonly name: BackendName,
    private readonly work: Work,
  ) {}

  static async open(system: System, name: BackendName, threads: number, work: Work): Promise<Placement> {
    const placement = new Placement(new WalkerPool(system, threads), system, name, work);
    const kind = deviceFor(name, work.gram);
    try {
      if (kind) await placement.attach(kind, name !== "auto");
    } catch (error) {
      await placement.close();
      throw error;
    }
    return placement;
  }

  /** Announces given walkers. `auto` moves to ONNX Runtime once there have been enough. */
  async expect(walkers: number): Promise<void> {
    this.given += walkers;
    if (
      this.name === "auto" &&
      !this.device &&
      onnxPaysForWalkers(this.system, this.given, this.pool.threads) &&
      isOnnxInstalled()
    )
      await this.attach("onnx", true);
  }

  private async attach(kind: DeviceKind, forWalkers: boolean): Promise<void> {
    this.device = await (await import("../gpu/device.js")).openDevice(kind, this.pool.threads);
    if (forWalkers)
      this.pool.offload = new Offload(
        (await import("../gpu/evaluator.js")).batchEvaluator(this.system, this.device.executor),
      );
  }

  /** For the linear algebra. */
  get backend(): Backend | undefined {
    if (this.pool.offload || !this.device) return this.device;
    const { productsOnly } = this.device;
    return {
      ...productsOnly,
      gram: (x, of, out) => {
        this.hasMultiplied = true;
        return productsOnly.gram(x, of, out);
      },
    };
  }

  whereabouts(): Whereabouts {
    const { device, work } = this;
    const { offload } = this.pool;
    // Conjugate gradients never form the product that `auto` opened the device for.
    if (!device || !(offload || this.hasMultiplied)) return { backend: "cpu" };
    if (!offload) return { backend: `${device.name}; on cpu: all but X†X` };
    const { evaluator, evaluated, recomputed } = offload;
    const left = [
      ...(work.sampled ? ["sampling", "observables"] : []),
      ...(this.given > evaluated ? [`the first ${this.given - evaluated} configurations`] : []),
      ...evaluator.leftOnCpu,
      ...((work.solves ?? work.gram) ? ["the linear solve and its diagnostics"] : []),
      ...(recomputed > 0 ? [`${recomputed} of ${evaluated} configurations`] : []),
    ];
    return { backend: device.name + (left.length > 0 ? `; on cpu: ${left.join(", ")}` : ""), recomputed };
  }

  async close(): Promise<void> {
    await this.pool.close();
    await this.device?.close();
  }
}
