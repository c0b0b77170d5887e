import type * as Ort from "onnxruntime-node";
import { RequestError, requireInteger } from "../../src/errors.js";
import { reasonOf } from "../reason.js";
import type { Graph } from "./graph.js";

/** Named tensors. ONNX Runtime rejects views of shared memory. */
export type Feeds = Record<string, { readonly data: Float64Array<ArrayBuffer>; readonly shape: readonly number[] }>;

const REMEDY =
  "Install it with `npm install onnxruntime-node` (set ONNXRUNTIME_NODE_INSTALL=skip to leave out CUDA), or use the cpu back end.";

/** ONNX Runtime with its sessions. It is an optional package, and is loaded only here. */
export class OnnxRuntime {
  private readonly sessions = new Map<string, Promise<Ort.InferenceSession>>();

  private constructor(
    readonly ort: typeof Ort,
    private readonly threads: number,
    readonly provider: string,
  ) {}

  static async open(threads: number): Promise<OnnxRuntime> {
    requireInteger("The number of threads", threads, 1);
    const provider = process.env.QMCBRIDGE_ONNX_PROVIDER || "cpu";
    if (provider !== "cpu" && provider !== "cuda")
      throw new RequestError(`QMCBRIDGE_ONNX_PROVIDER must be cpu or cuda, not ${JSON.stringify(provider)}.`);
    try {
      return new OnnxRuntime(await import("onnxruntime-node"), threads, provider);
    } catch (cause) {
      throw new RequestError(
        `The onnx back end needs onnxruntime-node, which did not load (${reasonOf(cause)}). ${REMEDY}`,
        {
          cause,
        },
      );
    }
  }

  /** Runs a float64 graph. It is built once for each `key`, which must name every shape that is fixed in it. */
  async run(key: string, build: () => Graph, feeds: Feeds): Promise<Record<string, Float64Array>> {
    const session = this.sessions.get(key) ?? this.load(build().serialise());
    this.sessions.set(key, session);
    const tensors = Object.entries(feeds).map(
      ([name, { data, shape }]) => [name, new this.ort.Tensor("float64", data, shape)] as const,
    );
    const results = await (await session).run(Object.fromEntries(tensors));
    return Object.fromEntries(
      Object.entries(results).map(([name, { data, type }]) => {
        if (!(data instanceof Float64Array)) throw new Error(`The output ${name} of ${key} is ${type}, not float64.`);
        return [name, data];
      }),
    );
  }

  async release(key: string): Promise<void> {
    const session = this.sessions.get(key);
    this.sessions.delete(key);
    await (await session)?.release();
  }

  async close(): Promise<void> {
    const sessions = await Promise.allSettled(this.sessions.values());
    this.sessions.clear();
    for (const session of sessions) if (session.status === "fulfilled") await session.value.release();
  }

  /** The caller releases it. Given a path, it also finds weights that lie beside the file. */
  load(model: Uint8Array | string): Promise<Ort.InferenceSession> {
    return this.ort.InferenceSession.create(model as Uint8Array, {
      executionProviders: [this.provider],
      intraOpNumThreads: this.threads,
      // Patterns are kept for every shape that is ever fed.
      enableMemPattern: false,
      // Samplers need the cores between our calls.
      extra: { session: { force_spinning_stop: "1" } },
    }).catch((cause: unknown) => {
      if (this.provider === "cpu") throw cause;
      throw new RequestError(
        `ONNX Runtime could not use CUDA (${reasonOf(cause)}). Install onnxruntime-node with its CUDA libraries, or unset QMCBRIDGE_ONNX_PROVIDER.`,
        { cause },
      );
    });
  }
}
