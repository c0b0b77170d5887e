import { workerData } from "node:worker_threads";
import { Arena } from "../linalg/wasm/arena.js";
import { kernelModule } from "../linalg/wasm/kernels.js";

import { pollPorts } from "./poll.js";
import { type Finished, type PoolWorkerData, type Round, valuesOf } from "./pool.js";
import { createEvaluator } from "./systems.js";

const { system, module, port } = workerData as PoolWorkerData;
kernelModule(module);
const evaluator = createEvaluator(system, Arena.acquire());
port.on("message", (first: Round | null) => {
  for (let round = first; round; round = pollPorts([port]) as Round | null) {
    const { request, jobs, next } = round;
    for (let index; (index = Atomics.add(next, 0, 1)) < jobs.length;) {
      port.postMessage({
        index,
        batch: evaluator.run(request, jobs[index], valuesOf(round, index)),
      } satisfies Finished);
    }
  }
});
