import { workerData } from "node:worker_threads";
import { instantiate } from "./kernels.js";
import { awaitChange, drain, Slot, type TaskQueue } from "./task-queue.js";

export interface TeamWorkerData {
  readonly memory: unknown;
  readonly module: object;
  readonly queue: TaskQueue;
  readonly scratch: number;
}

const { memory, module, queue, scratch } = workerData as TeamWorkerData;
const kernels = instantiate(memory, module);
for (;;) {
  const jobNumber = Atomics.load(queue.control, Slot.jobNumber);
  drain(queue, kernels, scratch);
  awaitChange(queue, Slot.jobNumber, jobNumber);
}
