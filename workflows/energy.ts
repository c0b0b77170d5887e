import { withBodies } from "../converters/expert/green-files.js";
import { RequestError, requireChoice } from "../src/errors.js";
import { diagonalize } from "../src/exact/diagonalize.js";
import { asksForSymmetry, type SymmetryOptions, type SymmetrySector } from "../src/exact/symmetry/options.js";
import type { Estimate } from "../src/montecarlo/statistics/estimate.js";
import { Task, type TaskOptions } from "../src/task.js";
import { requireCpu } from "./backend-name.js";
import type { GreenFunction, OrbitalOptions, VariationalEnergy } from "./estimate.js";
import { isLattice, type LoadedRun, requireMolecule, wholeModel } from "./load.js";
import type { RunSource } from "./locate.js";
import type { ProjectionRequest } from "./projection/projection.js";
import type { ProjectedEnergy } from "./projection/summary.js";
import type { StepOptions } from "./steps.js";
import { loadInputWith, type TrialOptions } from "./trial.js";
import { givenFlags } from "./unused-options.js";

export interface ExactOptions extends Pick<TrialOptions, "from" | "backend" | "green">, TaskOptions, SymmetryOptions {
  readonly method: "exact";
  /** How many of the lowest levels to find, counting multiplicity. Default: 1. */
  readonly states?: number;
}

export interface VariationalOptions extends TrialOptions, TaskOptions, StepOptions, OrbitalOptions {
  readonly method: "sum" | "vmc";
}

export interface ProjectionOptions extends ProjectionRequest, Pick<TrialOptions, "from" | "backend">, TaskOptions {}

export interface ExactEnergy {
  readonly method: "exact";
  /** The error is the residual ‖Hψ − Eψ‖, which bounds the distance to an eigenvalue. */
  readonly energy: Estimate;
  /** Absent for a lattice model. */
  readonly unit?: "hartree";
  /** Ascending, with multiplicity. */
  readonly energies: number[];
  /** ⟨S²⟩ of each level. Only full CI gives it. */
  readonly spinSquared?: number[];
  readonly dimension: number;
  /** Present if the levels are those of one symmetry sector. */
  readonly symmetry?: SymmetrySector;
  readonly seed: number;
  readonly oneBody?: GreenFunction[];
  readonly twoBody?: GreenFunction[];
  readonly warnings: string[];
}

export type EnergyOptions = ExactOptions | VariationalOptions | ProjectionOptions;
export type EnergyResult = ExactEnergy | VariationalEnergy | ProjectedEnergy;

const PROJECTING = [
  "timeStep",
  "latticeSpacing",
  "meshes",
  "tMoves",
  "population",
  "equilibration",
  "extrapolate",
  "out",
];
const NOT_PROJECTING = ["states", "observables", "wavefunction", "sampler", "boundaryDimension"];

/** The options that each method has no use for. */
const UNUSED: Readonly<Record<EnergyOptions["method"], readonly string[]>> = {
  exact: [
    "samples",
    "chains",
    "parameters",
    "lanczos",
    "observables",
    "wavefunction",
    "sampler",
    "boundaryDimension",
    "determinant",
    "screening",
    ...PROJECTING,
  ],
  sum: ["samples", "chains", "states", "sampler", ...PROJECTING],
  vmc: ["states", ...PROJECTING],
  dmc: [...NOT_PROJECTING, "latticeSpacing", "meshes"],
  lrdmc: [...NOT_PROJECTING, "timeStep"],
};

/** A Standard-mode lattice gives the translations, as far as the options do not. */
function translationsOf({ periodicity }: LoadedRun, { momentum, supercell, twist }: SymmetryOptions): SymmetryOptions {
  if (momentum === undefined || !periodicity) return {};
  const hasSameAxes = supercell === undefined || supercell.length === periodicity.supercell.length;
  return {
    supercell: supercell ?? periodicity.supercell,
    twist: twist ?? (hasSameAxes ? periodicity.twist : undefined),
  };
}

async function exactEnergy(run: LoadedRun, options: ExactOptions): Promise<ExactEnergy> {
  const requests = options.green ? run.greenRequests() : [];
  const [oneBody, twoBody] = [withBodies(requests, 1), withBodies(requests, 2)];
  const greenFunctions = options.green ? [...oneBody, ...twoBody] : undefined;
  const request = { ...options, ...translationsOf(run, options), greenFunctions };
  const { states, dimension, symmetry, warnings } = await diagonalize(wholeModel(run), request);
  const measured = states[0].greenFunctions?.map((value, at) => ({ indices: greenFunctions?.[at] ?? [], value }));
  return {
    method: "exact",
    energy: { mean: states[0].energy, error: states[0].residual },
    energies: states.map((state) => state.energy),
    dimension,
    ...(symmetry && { symmetry }),
    seed: options.seed ?? 1,
    ...(measured && { oneBody: measured.slice(0, oneBody.length), twoBody: measured.slice(oneBody.length) }),
    warnings: [...run.warnings.list(), ...warnings],
  };
}

/** The energy of an input's model or wavefunction, whatever calculation the input asks for. */
export function energy(source: RunSource, options: ExactOptions): Promise<ExactEnergy>;
export function energy(source: RunSource, options: VariationalOptions): Promise<VariationalEnergy>;
export function energy(source: RunSource, options: ProjectionOptions): Promise<ProjectedEnergy>;
export function energy(source: RunSource, options: EnergyOptions): Promise<EnergyResult>;
export async function energy(source: RunSource, options: EnergyOptions): Promise<EnergyResult> {
  const { method } = options;
  requireChoice("The method", method, Object.keys(UNUSED));
  const projects = method === "dmc" || method === "lrdmc";
  if (method === "exact" || projects) requireCpu(options, projects ? "A projection" : "The exact solver");
  if (method !== "exact" && asksForSymmetry(options))
    throw new RequestError("--momentum, --spin-inversion and their options need --method exact.");
  const run = await loadInputWith(source, options);
  if (run.format === "fcidump" && asksForSymmetry(options))
    throw new RequestError("--momentum and --spin-inversion need a lattice model. Convert the integrals to hphi.");
  if (!isLattice(run) && run.format !== "fcidump" && method !== "vmc" && !projects)
    throw new RequestError(`--method ${method} is for lattice models. For a molecule, use --method vmc, dmc or lrdmc.`);
  for (const flag of givenFlags(options, UNUSED[method]))
    run.warnings.include(`${flag} has no effect with --method ${method}.`);
  if (options.method === "exact" && run.format === "fcidump")
    return (await import("./fcidump/energy.js")).fullCiEnergy(run, options);
  if (options.method === "exact") return exactEnergy(run as LoadedRun, options);
  if (projects) {
    const molecular = requireMolecule(run, method);
    const { Projection } = await import("./projection/projection.js");
    return new Projection(molecular, molecular.molecule(), options, new Task(options)).measure();
  }
  if (run.format === "fcidump")
    return (await import("./fcidump/variational.js")).orbitalEnergy(
      run,
      options as VariationalOptions,
      new Task(options),
    );
  return (await import("./variational.js")).variationalEnergy(run, options as VariationalOptions, new Task(options));
}
