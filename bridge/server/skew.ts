/** The Pfaffian functions. They do not yield, so large work goes to a thread, where it can also be cancelled. */
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { NumericalError, RequestError } from "../../src/errors.js";
import { factorizeSkew, invertSkew, logPfaffian, pfaffian, solveSkew } from "../../src/linalg/skew.js";
import { elementCount, type Tensor } from "../../src/linalg/tensor.js";
import type { Call } from "./method.js";

const SKEW = { pfaffian, logPfaffian, factorizeSkew, invertSkew, solveSkew };

export interface SkewJob {
  readonly name: keyof typeof SKEW;
  readonly tensors: readonly Tensor[];
}

export type SkewOutcome = { result: unknown } | { refusal: string; numerical: boolean };

/** In units of n³: about a tenth of a second, or two starts of a thread. */
const THREAD_FROM = 2e9;
/** A solution takes about this many times the work of a Pfaffian, for n right-hand sides. */
const SOLVE_COST = 10;
const MAX_MATRICES = 2 ** 27;

export const compute = ({ name, tensors }: SkewJob): unknown => SKEW[name](tensors[0], tensors[1]);

async function inThread(job: SkewJob, signal?: AbortSignal): Promise<unknown> {
  const tensors = job.tensors.map((tensor) => ({ ...tensor, data: tensor.data.slice() }));
  const worker = new Worker(new URL("./skew-worker.js", import.meta.url), {
    workerData: { ...job, tensors },
    transferList: tensors.map(({ data }) => data.buffer),
    execArgv: [],
  });
  try {
    const [outcome] = (await once(worker, "message", { signal })) as [SkewOutcome];
    if ("result" in outcome) return outcome.result;
    throw new (outcome.numerical ? NumericalError : RequestError)(outcome.refusal);
  } finally {
    void worker.terminate();
  }
}

export function skew(name: SkewJob["name"], tensors: readonly Tensor[], call: Call): unknown {
  const { shape, data, complex } = tensors[0];
  // Empty matrices take no room in a message, so any number of them fits.
  const count = elementCount(shape.slice(0, -2));
  if (count > MAX_MATRICES) throw new RequestError(`A call takes at most ${MAX_MATRICES} matrices, not ${count}.`);
  const solved = name === "invertSkew" ? data.length : (tensors.at(1)?.data.length ?? 0);
  const work = (data.length + SOLVE_COST * solved) * (shape.at(-1) ?? 0) * (complex ? 2 : 1);
  return work < THREAD_FROM ? compute({ name, tensors }) : inThread({ name, tensors }, call.watch().signal);
}
