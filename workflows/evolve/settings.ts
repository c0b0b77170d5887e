/** The options of a variational evolution, checked and with their defaults. */
import { energyScale } from "../../src/dynamics/preparation.js";
import type { TrajectorySettings } from "../../src/dynamics/trajectory.js";
import { RequestError, requireChoice, requireInteger, requirePositive } from "../../src/errors.js";
import { chainCount } from "../../src/montecarlo/measure.js";
import type { EvolveOptions, VariationalSettings } from "./options.js";
import type { Problem } from "./problem.js";
import { givenFlags } from "../unused-options.js";

/** A smaller shift makes the equation stiff, and lets sampling noise in. */
const DEFAULTS = {
  sum: { shift: 1e-6, tolerance: 3e-5 },
  vmc: { shift: 1e-4, tolerance: 1e-3 },
};
const SAMPLES = 4000;
const PREPARE_STEPS = 3000;
/** In units of the inverse couplings. */
const FIXED_STEP = 0.02;
const DRIVE_SPACING = 0.1;
/** As a share of the whole time. */
const SHORTEST_STEP = 1e-7;

export function settingsOf({ schedule, imaginary }: Problem, options: EvolveOptions) {
  const exact = options.method === "sum";
  const defaults = DEFAULTS[exact ? "sum" : "vmc"];
  const scale = Math.max(...[0, Math.min(options.until, schedule.end)].map((t) => energyScale(schedule.at(t))));
  const integrator = options.integrator ?? (options.timeStep === undefined ? "adaptive" : "rk4");
  const timeStep = options.timeStep ?? (integrator === "adaptive" ? options.every : FIXED_STEP / scale);
  const trajectory: TrajectorySettings = {
    imaginary,
    integrator: requireChoice("integrator", integrator, ["heun", "rk4", "adaptive"]),
    timeStep: requirePositive("timeStep", timeStep),
    tolerance: requirePositive("tolerance", options.tolerance ?? defaults.tolerance),
    driveSpacing: DRIVE_SPACING / scale,
    shortestStep: Math.min(SHORTEST_STEP * options.until, timeStep / 2),
  };
  const { solver = "auto", signalToNoise, shift = defaults.shift } = options;
  for (const [name, value] of Object.entries({ shift, signalToNoise }))
    if (value !== undefined && !(value >= 0 && value < Infinity))
      throw new RequestError(`${name} must be a number of at least 0, not ${value}.`);
  const samples = requireInteger("samples", options.samples ?? SAMPLES, 2);
  return {
    exact,
    scale,
    trajectory,
    solver:
      typeof solver === "function"
        ? "cholesky"
        : requireChoice("solver", solver, ["auto", "cholesky", "eigen", "minsr", "cg"]),
    shift,
    signalToNoise,
    samples,
    chains: Math.min(chainCount(options), samples),
    prepareSteps: requireInteger("prepareSteps", options.prepareSteps ?? PREPARE_STEPS, 0),
  };
}

export type Settings = ReturnType<typeof settingsOf>;

/** Warns of options that the others leave without effect. */
export function noteIdle({ warnings, trial, peps }: Problem, options: EvolveOptions, ansatz?: string): void {
  const { method, integrator, timeStep, solver } = options;
  const variational = method !== "exact";
  const used: Record<keyof VariationalSettings, boolean> = {
    ansatz: variational,
    hiddenDensity: ansatz === "rbm",
    samples: method === "vmc",
    chains: method === "vmc",
    solver: variational,
    shift: variational,
    signalToNoise: method === "vmc" && solver === "eigen",
    integrator: variational,
    timeStep: variational,
    tolerance: variational && (integrator ? integrator === "adaptive" : timeStep === undefined),
    prepareSteps: variational && !trial && !peps,
    shape: ansatz === "peps",
    bondDimension: ansatz === "peps",
    boundaryDimension: ansatz === "peps",
    update: ansatz === "peps",
    sampler: ansatz === "peps" && method === "vmc",
  };
  const idle = Object.entries(used).flatMap(([name, isUsed]) => (isUsed ? [] : name));
  for (const flag of givenFlags(options, idle)) warnings.include(`${flag} has no effect with the other options.`);
}
