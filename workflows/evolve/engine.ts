/** What the methods of evolution have in common. */
import type { TimePoint } from "../../src/dynamics/time-point.js";
import type { Tensor } from "../../src/linalg/tensor.js";
import type { Estimate } from "../../src/montecarlo/statistics/estimate.js";
import type { Whereabouts } from "../backend.js";

/** The state at t = 0, under the initial Hamiltonian. */
export interface InitialState {
  readonly energy: Estimate;
  readonly variance: number;
  /** Of the preparation. There are none for a given state or an exact one. */
  readonly steps: number;
  readonly converged: boolean;
  /** The true ground-state energy, where the sector is small. */
  readonly exactEnergy?: number;
}

/** How a variational evolution was done. */
export interface VariationalSummary {
  readonly ansatz: string;
  /** Complex ones that evolve. */
  readonly parameters: number;
  readonly samples: number;
  readonly solver: string;
  readonly shift: number;
  readonly integrator: string;
  readonly steps: number;
  readonly rejectedSteps: number;
}

/** A moment at which an evolution can be saved. */
export interface Beat<State> {
  readonly t: number;
  /** Plain data. Valid only until the next beat is asked for; undefined if it is too large to store. */
  state(): State | undefined;
  /** Whether `state` stays valid, so that an interrupted run can still save it. */
  readonly lasting: boolean;
  readonly initial?: InitialState;
  readonly point?: TimePoint;
  readonly parameters?: Tensor;
  readonly summary?: VariationalSummary;
  /** By cause: why the curve is not to be trusted from here on. */
  readonly doubts?: Readonly<Record<string, string>>;
}

export interface Engine<State> {
  /** All of the method that decides the result. */
  readonly identity: unknown;
  whereabouts(): Whereabouts;
  /** @param done The number of output times that the resumed state has passed. */
  run(resumed: State | undefined, done: number): AsyncIterable<Beat<State>>;
}
