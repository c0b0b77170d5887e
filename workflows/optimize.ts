import { randomInt } from "node:crypto";
import type { FactoredState } from "../converters/arrow/state.js";
import { diskFolder } from "../converters/text/folder.js";
import { Warnings } from "../converters/text/text-file.js";
import { RequestError, requireChoice } from "../src/errors.js";
import type { LatticeModel } from "../src/lattice/model.js";
import type { Complex } from "../src/complex.js";
import type { SamplingOptions } from "../src/montecarlo/measure.js";
import type { Molecule } from "../src/molecule/model.js";
import type { StepRecord } from "../src/montecarlo/optimization/optimizer.js";
import type { OptimizerName } from "../src/montecarlo/optimization/step.js";
import type { OrbitalForm } from "../src/orbitals/variational/form.js";
import type { FactorKind } from "../src/wavefunctions/network-factor/layout.js";
import { Task, type TaskOptions } from "../src/task.js";
import { backendName, type BackendOptions } from "./backend-name.js";
import type { OrbitalOptions, VariationalEnergy } from "./estimate.js";
import { type AnyInput, isLattice, type LoadedRun, loadInput, type ReadOptions, wholeModel } from "./load.js";
import { isModel, type RunSource } from "./locate.js";
import type { MoleculeOptions } from "./molecule/system.js";
import { MvmcOptimizer } from "./mvmc/optimizer.js";
import { type FactorOptions, openState } from "./mvmc/open-state.js";
import type { ParameterOptions } from "./mvmc/trial-state.js";
import { type PepsOptions, storedPeps } from "./peps/state.js";
import type { LinearSolver } from "./steps.js";
import { noteUnused } from "./unused-options.js";

export interface OptimizeOptions
  extends
    ReadOptions,
    TaskOptions,
    SamplingOptions,
    ParameterOptions,
    BackendOptions,
    Omit<FactorOptions, "factor">,
    PepsOptions,
    MoleculeOptions,
    OrbitalOptions {
  /** In place of the input's wavefunction. It is implied by `parameters` that hold a PEPS. */
  readonly ansatz?: "peps";
  /** mps and tree multiply an mVMC state. The others are of orbital space, where jastrow is the default. */
  readonly factor?: FactorKind | OrbitalForm["factor"];
  /** How averages are taken. Default: vmc. */
  readonly method?: "sum" | "vmc";
  /** Default: the input's, or else linear for molecules and amsgrad in orbital space. A PEPS takes sr or sign. */
  readonly optimizer?: OptimizerName | "sign";
  /** What is added to the diagonal of the optimiser's matrix. */
  readonly shift?: number;
  /** The folder for the results and the checkpoint. Without it, nothing is written. */
  readonly out?: string;
  readonly force?: boolean;
  /** These replace the input's. */
  readonly steps?: number;
  readonly timeStep?: number;
  /** Solves S·x = ∇E in each step, in place of our own solver. */
  readonly solver?: LinearSolver;
}

/** The energy is measured afresh, with the final parameters. */
export interface Optimization extends VariationalEnergy {
  readonly steps: number;
  /** Measured before each step. Absent for a PEPS, and for the optimisation that an mVMC input describes. */
  readonly history?: StepRecord[];
  /** The optimised wavefunction of a molecule. */
  readonly molecule?: Molecule;
  /** In the order of a parameter file. Empty for a molecule. */
  readonly parameters: Complex[];
  /** With a factor, whose tensors then end `parameters`: the value of a table of the kind `state`. */
  readonly state?: FactoredState;
  readonly files: string[];
}

/** A calculation that the input describes takes its seed, too. To mVMC a negative one means any. */
export function taskFor({ settings }: LoadedRun, options: TaskOptions): Task {
  const seed = options.seed ?? settings.integer("RndSeed") ?? 1;
  return new Task({ ...options, seed: seed < 0 && options.seed === undefined ? randomInt(2 ** 31) : seed });
}

function refuseOptions(options: OptimizeOptions, names: readonly (keyof OptimizeOptions)[], place: string): void {
  const foreign = names.find((name) => options[name] !== undefined);
  if (foreign) throw new RequestError(`The option ${foreign} goes with ${place} only.`);
}

const PEPS_OPTIONS = ["update", "sampler", "boundaryDimension"] as const;
const ORBITAL_OPTIONS = ["determinant", "screening"] as const;

async function optimizeElectrons(run: Exclude<AnyInput, LoadedRun>, options: OptimizeOptions): Promise<Optimization> {
  refuseOptions(options, ["ansatz", "shape", "bondDimension", ...PEPS_OPTIONS], "lattice models");
  if (run.format === "fcidump")
    return (await import("./fcidump/variational.js")).optimizeOrbitals(run, options, new Task(options));
  refuseOptions(options, ["factor", "parameters", ...ORBITAL_OPTIONS], "lattice models or FCIDUMP files");
  if (run.format === "qmecha") return (await import("./qmecha/optimize.js")).optimizeQmecha(run, options, false);
  if (run.format !== "casino" || !run.source)
    throw new RequestError(
      `${run.file} has no place for a Jastrow factor, or no input. Convert it to casino or qmecha, and optimise that.`,
    );
  const task = new Task({ ...options, seed: options.seed ?? run.source.settings.seed ?? 1 });
  return (await import("./casino/optimize.js")).optimizeCasino(run, run.source, options, task, false);
}

/** Optimises the input's wavefunction, and writes the parameters in the code's own format. A bare model needs `ansatz`. */
export async function optimize(source: RunSource | LatticeModel, options: OptimizeOptions = {}): Promise<Optimization> {
  backendName(options);
  if (!["undefined", "function"].includes(typeof options.solver))
    throw new RequestError("The option solver must be a function here. Only evolve takes a solver's name.");
  const run = isModel(source) ? undefined : await loadInput(source, options);
  if (run) noteUnused(run, options);
  if (run && !isLattice(run)) return optimizeElectrons(run, options);
  refuseOptions(options, ORBITAL_OPTIONS, "FCIDUMP files");
  const stored = await storedPeps(options, run?.userFolder ?? diskFolder);
  if (stored || (options.ansatz !== undefined && requireChoice("ansatz", options.ansatz, ["peps"]))) {
    if (options.factor || (options.parameters !== undefined && !stored))
      throw new RequestError("A PEPS takes no --factor, and its --parameters must be a peps.arrow.");
    const warnings = run?.warnings ?? new Warnings();
    const { optimizePeps } = await import("./peps/optimize.js");
    return optimizePeps(run ? wholeModel(run) : (source as LatticeModel), stored, options, warnings);
  }
  if (!run)
    throw new RequestError('A model has no wavefunction of its own. Give ansatz: "peps", or convert it to mVMC.');
  refuseOptions(options, PEPS_OPTIONS, "--ansatz peps");
  const [state, task] = [await openState(run, options, options as FactorOptions), taskFor(run, options)];
  if ((options.optimizer ?? options.method ?? options.shift) === undefined)
    return new MvmcOptimizer(state, options, task, false).optimize();
  return (await import("./optimization/lattice.js")).optimizeLattice(state, options, task);
}
