/** Time evolution of lattice models. */
import type { SeriesIndices } from "../converters/series.js";
import type { TimePoint } from "../src/dynamics/time-point.js";
import { EvolutionError, NumericalError, requireChoice } from "../src/errors.js";
import type { Tensor } from "../src/linalg/tensor.js";
import { Task } from "../src/task.js";
import { requireCpu } from "./backend-name.js";
import type { Whereabouts } from "./backend.js";
import type { Beat, Engine, InitialState, VariationalSummary } from "./evolve/engine.js";
import { type EvolveOptions, type EvolveSource } from "./evolve/options.js";
import { identityOf, type Problem, problemOf } from "./evolve/problem.js";
import type { Recorder } from "./evolve/recorder.js";
import { noteIdle } from "./evolve/settings.js";

export interface Evolution extends Whereabouts {
  readonly method: EvolveOptions["method"];
  readonly initial: InitialState;
  readonly indices: SeriesIndices;
  readonly series: TimePoint[];
  /** The last output time before the first doubt, or null if there is one from the start. */
  readonly trustedUntil: number | null;
  readonly variational?: VariationalSummary | undefined;
  readonly seed: number;
  readonly files: string[];
  readonly warnings: string[];
}

export interface EvolutionStep extends TimePoint {
  readonly initial: InitialState;
  /** Of a variational state, unless the step comes from a checkpoint. */
  readonly parameters?: Tensor | undefined;
  /** All so far. */
  readonly warnings: string[];
}

/** What a checkpoint holds besides the series. */
interface Saved {
  readonly engine?: unknown;
  readonly initial?: InitialState | undefined;
  readonly summary?: VariationalSummary | undefined;
  /** By cause: the first doubt, and the number of outputs before it. */
  readonly doubts: Readonly<Record<string, { readonly text: string; readonly after: number }>>;
}

async function engineFor(problem: Problem, options: EvolveOptions, task: Task): Promise<Engine<unknown>> {
  if (options.method !== "exact")
    return (await import("./evolve/variational.js")).variationalEngine(problem, options, task);
  requireCpu(options, "Exact evolution");
  noteIdle(problem, options);
  return (await import("./evolve/exact.js")).exactEngine(problem, task);
}

function noted(saved: Saved, beat: Beat<unknown>, outputs: number): Saved {
  const doubts = Object.entries(beat.doubts ?? {}).map(
    ([cause, text]) =>
      [cause, { text: `From t = ${beat.t} on, the curve may be wrong: ${text}`, after: outputs }] as const,
  );
  return {
    initial: beat.initial ?? saved.initial,
    summary: beat.summary ?? saved.summary,
    doubts: { ...Object.fromEntries(doubts), ...saved.doubts },
  };
}

/** One step for each output time. The run advances only as steps are asked for. The generator returns the whole result. */
export async function* evolveSteps(
  source: EvolveSource,
  options: EvolveOptions,
): AsyncGenerator<EvolutionStep, Evolution, undefined> {
  const { out, force = false } = options;
  const method = requireChoice("method", options.method, ["exact", "sum", "vmc"]);
  const task = new Task(options);
  const problem = await problemOf(source, options);
  const engine = await engineFor(problem, options, task);
  const { indices } = problem;
  let recorder: Recorder<Saved> | undefined;
  if (out !== undefined) {
    const identity = [identityOf(problem), engine.identity];
    recorder = await (
      await import("./evolve/recorder.js")
    ).Recorder.open(out, force, indices, identity, problem.warnings);
  }
  const checkpoint = recorder?.checkpoint;
  const resumed = checkpoint?.resumed?.engine;
  let saved: Saved = { doubts: {}, ...checkpoint?.resumed, engine: undefined };
  const series = [...(recorder?.earlier ?? [])];
  if (resumed)
    problem.warnings.include(`The run was resumed from its checkpoint, after ${series.length} output times.`);
  // Saving now finds a folder that cannot be written before any time is spent.
  else await checkpoint?.save(saved);

  const warnings = () => [...problem.warnings.list(), ...Object.values(saved.doubts).map(({ text }) => text)];
  const stepOf = (point: TimePoint, parameters?: Tensor) => ({
    ...point,
    initial: saved.initial as InitialState,
    parameters,
    warnings: warnings(),
  });
  let last: Beat<unknown> | undefined;
  const save = async () => {
    const state = last?.state();
    if (state) await checkpoint?.save({ ...saved, engine: state });
  };
  let finished = false;
  try {
    for (const point of series) yield stepOf(point);
    for await (const beat of engine.run(resumed, series.length)) {
      [last, saved] = [beat, noted(saved, beat, series.length)];
      if (beat.point) {
        series.push(beat.point);
        await recorder?.add(beat.point);
      }
      if (checkpoint?.isDue) await save();
      if (beat.initial) {
        const { energy, variance } = beat.initial;
        await task.advance({ stage: "initial state", step: beat.initial.steps, energy: energy.mean, variance });
      }
      if (beat.point) yield stepOf(beat.point, beat.parameters);
    }
    finished = true;
  } catch (error) {
    if (!(error instanceof NumericalError)) throw error;
    const kept = recorder?.partialPath ? ` The series so far is in ${recorder.partialPath}.` : "";
    const when = saved.initial
      ? `The evolution stopped at t = ${last?.t ?? series.at(-1)?.t ?? 0}`
      : "The initial state could not be prepared";
    throw new EvolutionError(`${when}. ${error.message}${kept}`, last?.t ?? 0, series, { cause: error });
  } finally {
    if (!finished) {
      if (checkpoint && last?.lasting) await save();
      await recorder?.leave();
    }
  }
  const trusted = Math.min(series.length, ...Object.values(saved.doubts).map(({ after }) => after));
  return {
    method,
    initial: saved.initial as InitialState,
    indices,
    series,
    trustedUntil: trusted > 0 ? series[trusted - 1].t : null,
    variational: saved.summary,
    seed: task.seed,
    ...engine.whereabouts(),
    files: (await recorder?.finish(series)) ?? [],
    warnings: warnings(),
  };
}

/** Starts in the ground state of `options.initial`, and evolves under the source's Hamiltonian. */
export async function evolve(source: EvolveSource, options: EvolveOptions): Promise<Evolution> {
  const steps = evolveSteps(source, options);
  for (;;) {
    const { done, value } = await steps.next();
    if (done) return value;
  }
}
