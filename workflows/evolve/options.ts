import type { AnsatzName } from "../../src/dynamics/ansatz.js";
import type { IntegratorName } from "../../src/dynamics/integrators.js";
import type { SolverName } from "../../src/dynamics/tangent/tangent-space.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import type { TaskOptions } from "../../src/task.js";
import type { BackendOptions } from "../backend-name.js";
import type { ReadOptions } from "../load.js";
import type { RunSource } from "../locate.js";
import type { ParameterOptions } from "../mvmc/trial-state.js";
import type { PepsOptions } from "../peps/state.js";
import type { LinearSolver } from "../steps.js";

/** A run, a model, or a model for each time. */
export type EvolveSource = RunSource | LatticeModel | ((t: number) => LatticeModel);

export interface VariationalSettings extends PepsOptions {
  /** Default: rbm for spins and pfaffian for electrons; with `parameters`, the input's wavefunction. */
  readonly ansatz?: AnsatzName | "peps";
  /** Hidden units for each visible one. Default: 1. */
  readonly hiddenDensity?: number;
  /** For each evaluation of the velocity. Default: 4000. */
  readonly samples?: number;
  readonly chains?: number;
  /** Default: by size. A function solves (S + shift)·x = g. */
  readonly solver?: SolverName | "auto" | LinearSolver;
  /** Added to the diagonal of S. */
  readonly shift?: number;
  /** The eigen solver damps directions whose force is below this many standard errors. */
  readonly signalToNoise?: number;
  /** Default: adaptive, or rk4 if `timeStep` is given. */
  readonly integrator?: IntegratorName;
  /** The longest step. */
  readonly timeStep?: number;
  /** For the error of an adaptive step, in the S norm. */
  readonly tolerance?: number;
  /** The most steps that the preparation of the ground state may take. */
  readonly prepareSteps?: number;
}

export interface EvolveOptions extends ReadOptions, TaskOptions, BackendOptions, ParameterOptions, VariationalSettings {
  readonly method: "exact" | "sum" | "vmc";
  /** The run starts in the ground state of this. Default, for a driven Hamiltonian: itself before the drive. */
  readonly initial?: RunSource | LatticeModel;
  readonly until: number;
  /** The time between outputs. */
  readonly every: number;
  readonly imaginary?: boolean;
  /** Products of one or two c†c pairs to measure, as indices [i, σ, j, τ, …]. Default: those of the input. */
  readonly greenFunctions?: readonly (readonly number[])[];
  /** Times at which a function of time has a corner or a short pulse. No step crosses them. */
  readonly kinks?: readonly number[];
  /** The folder for the series and the checkpoint. Without it, nothing is written. */
  readonly out?: string;
  readonly force?: boolean;
}
