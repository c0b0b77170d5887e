/** `evolve --method exact` */
import { constantSchedule } from "../../src/dynamics/schedule.js";
import { timePoint } from "../../src/dynamics/time-point.js";
import { exactSeries, type ExactStart, requireEvolvable } from "../../src/exact/evolution.js";
import { trialVector } from "../../src/exact/trial-vector.js";
import { dimension } from "../../src/lattice/space.js";
import type { Task } from "../../src/task.js";
import type { Beat, Engine, InitialState } from "./engine.js";
import type { Problem } from "./problem.js";

/** A checkpoint holds the vector as text, and a string has a limit. */
const LARGEST_SAVED = 2 ** 24;

interface Saved {
  /** In base64. */
  readonly amplitudes: string;
  readonly time: number | undefined;
  readonly step: number | undefined;
}

async function* beats(
  problem: Problem,
  task: Task,
  resumed: Saved | undefined,
  done: number,
): AsyncIterable<Beat<Saved>> {
  const { schedule, initial, trial, times, green, indices, imaginary } = problem;
  requireEvolvable(initial, schedule.constant);
  const storable = dimension(initial) <= LARGEST_SAVED;
  let start: ExactStart = { ground: initial };
  let first: InitialState | undefined;
  if (resumed) {
    const amplitudes = new Float64Array(new Uint8Array(Buffer.from(resumed.amplitudes, "base64")).buffer);
    start = { ...resumed, state: { twoS: initial.twoS, sector: initial.sector, amplitudes } };
  } else if (trial) {
    start = { state: await trialVector(trial.state.system(trial.values), trial.values, task) };
    for await (const { energy, variance } of exactSeries(constantSchedule(initial), start, [0], [], task))
      first = { energy, variance, steps: 0, converged: true };
  }
  for await (const snapshot of exactSeries(schedule, start, times.slice(done), green, task, { imaginary })) {
    const { t, groundEnergy: mean } = snapshot;
    if (mean !== undefined)
      first = { energy: { mean, error: 0 }, variance: 0, steps: 0, converged: true, exactEnergy: mean };
    const state = () => {
      if (!storable) return undefined;
      const { state: saved, time, step } = snapshot.save();
      const { buffer, byteOffset, byteLength } = saved.amplitudes;
      return { amplitudes: Buffer.from(buffer, byteOffset, byteLength).toString("base64"), time, step };
    };
    yield {
      t,
      state,
      lasting: false,
      ...(t === 0 && { initial: first }),
      point: timePoint(snapshot, indices.oneBody.length),
    };
  }
}

export const exactEngine = (problem: Problem, task: Task): Engine<Saved> => ({
  identity: ["exact", task.seed],
  whereabouts: () => ({ backend: "cpu" }),
  run: (resumed, done) => beats(problem, task, resumed, done),
});
