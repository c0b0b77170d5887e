/** The lock-free queue through which the threads of a team share the tasks of one job. */
import type { Kernels } from "./kernels.js";

/** Slots of the control array, a cache line apart. */
export const Slot = { unclaimed: 0, unfinished: 16, jobNumber: 32, failed: 48, size: 64 } as const;

export interface TaskQueue {
  readonly control: Int32Array;
  /** Each task's share of the job's sum. */
  readonly shares: Float64Array;
  readonly job: number;
  readonly spins: number;
}

/** Runs tasks until none is left. The job is read only after a claim, and cannot change while a claim is open. */
export function drain({ control, shares, job }: TaskQueue, kernels: Kernels, scratch: number): void {
  for (let task; (task = Atomics.sub(control, Slot.unclaimed, 1) - 1) >= 0;) {
    try {
      shares[task] = kernels.runTask(job, task, scratch);
    } catch {
      Atomics.store(control, Slot.failed, 1);
    }
    if (Atomics.sub(control, Slot.unfinished, 1) === 1) Atomics.notify(control, Slot.unfinished);
  }
}

export function awaitChange({ control, spins }: TaskQueue, slot: number, value: number): void {
  for (let spin = 0; spin < spins; spin++) if (Atomics.load(control, slot) !== value) return;
  Atomics.wait(control, slot, value);
}
