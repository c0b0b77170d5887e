/** HΦ's dynamical Green functions. */
import { CALC_TYPE, spectrumMode } from "../../converters/hphi/conventions.js";
import type { StoredVector } from "../../converters/hphi/eigenvector.js";
import { parseExcitation } from "../../converters/hphi/excitation.js";
import { frequencyGrid } from "../../converters/hphi/frequencies.js";
import {
  formatCoefficients,
  formatDynamicalGreen,
  formatExcitedVector,
  formatRecursion,
  formatResiduals,
  readCoefficients,
  readRecursion,
  spectrumNames,
  storableSeed,
} from "../../converters/hphi/spectrum-files.js";
import { formatEigenvalues } from "../../converters/hphi/write-outputs.js";
import type { LatticeRun } from "../../converters/lattice-run.js";
import type { Content } from "../../converters/text/text-file.js";
import { type Complex, magnitude } from "../../src/complex.js";
import { describePosition, InputError, NumericalError } from "../../src/errors.js";
import { excite } from "../../src/exact/excitation.js";
import { type Fraction, fractionAt, resolvent, type ResolventStart } from "../../src/exact/resolvent.js";
import { Spectrum } from "../../src/exact/spectrum.js";
import type { LatticeState } from "../../src/exact/state.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import type { Task } from "../../src/task.js";
import { wholeModel } from "../load.js";
import type { RunResult } from "../run.js";
import type { HphiJob } from "./job.js";
import { levelOf, notEigenstate, startVectorName } from "./start-vector.js";

const Mode = { coefficientsOnly: 2, restartOut: 3, restartIn: 4, restartBoth: 5 } as const;
/** The largest bound on the error, relative to the size of G, that is accepted once the steps are used up. */
const ACCEPTED_ERROR = 1e-5;
/** For methods that have no limit of their own. */
export const MOST_STEPS = 100_000;
const RESIDUAL_INTERVAL = 10;
const SHORT_RECURSION = 50;
/** Relative and absolute. They allow for a starting vector that was computed again, and for ten decimals. */
const [SAME_MOMENT, MOMENT_ROUNDING] = [1e-5, 1e-9];

export function spectrumProblem(run: LatticeRun) {
  const model = wholeModel(run);
  const files = run.methodInput?.excitations() ?? [];
  if (files.length !== 1)
    throw new InputError(run, "either SingleExcitation or PairExcitation", files.length > 0 ? "both" : "neither");
  const { terms, sector } = parseExcitation(files[0].text, files[0].keyword, model, run.warnings);
  const grid = frequencyGrid(run.methodInput?.settings() ?? run.settings, run.warnings);
  if (grid.z.some(([, im]) => im === 0))
    run.warnings.add(
      run.settings.at("OmegaIm"),
      "the frequencies are real, so Im G is zero. OmegaIm broadens the poles.",
    );
  return {
    ...grid,
    model,
    target: { ...model, sector },
    excited: (state: LatticeState) => excite(state, terms, sector),
  };
}

/** A vector's file does not name its sector, so one of the same size shows only here. */
async function vetStart(job: HphiJob, stored: StoredVector) {
  const level = await levelOf(job.run.model, stored.state, job.task);
  const doubt = notEigenstate(level);
  if (doubt && job.run.mode === "standard") {
    const advice =
      'Run Lanczos or CG with EigenVecIO = "out" first, for the same model and sector. Expert mode takes any state.';
    throw new InputError(stored, "an eigenvector", doubt, advice);
  }
  if (doubt) job.run.warnings.add(stored, `this is ${doubt}. It is excited as it stands.`);
  return level;
}

/** Stored coefficients name neither operator nor Hamiltonian, but the first ones are moments of the excited state. */
async function continues({ weight, diagonal }: Fraction, target: LatticeModel, excited: LatticeState, task: Task) {
  const squares = excited.amplitudes.reduce((total, part) => total + part ** 2, 0);
  if (Math.abs(squares - weight) > SAME_MOMENT * weight + MOMENT_ROUNDING) return false;
  if (squares < MOMENT_ROUNDING) return true;
  const { energy, residual } = await levelOf(target, excited, task);
  return Math.abs(energy - diagonal[0][0]) <= SAME_MOMENT * (Math.abs(energy) + residual) + MOMENT_ROUNDING;
}

export async function runSpectrum(job: HphiJob): Promise<RunResult> {
  const { run, task } = job;
  const { settings } = run;
  const [method, mode, names] = [settings.required("CalcType"), spectrumMode(settings), spectrumNames(job.prefix)];
  const [shifted, dense] = [method === CALC_TYPE.cg, method === CALC_TYPE.fulldiag];
  if (!shifted && !dense && method !== CALC_TYPE.lanczos)
    throw new InputError(settings.at("CalcType"), "Lanczos, CG or FullDiag for a spectrum", "another method");
  const { omega, z, target, excited } = spectrumProblem(run);
  const readsCoefficients = !dense && (mode === Mode.coefficientsOnly || mode >= Mode.restartIn);
  const writesCoefficients = !dense && mode !== Mode.coefficientsOnly && mode !== Mode.restartIn;
  const writesVectors = !dense && (mode === Mode.restartOut || mode === Mode.restartBoth);
  await job.reserve([names.green, ...(writesCoefficients ? [names.coefficients] : [])]);

  const files: [string, Content][] = [];
  const stored = job.readVector(startVectorName(run));
  const level = await vetStart(job, stored);
  let start: ResolventStart;
  let stepsDone = 0;
  if (readsCoefficients) {
    const advice = 'Run this spectrum with CalcSpec = "restart_out" (CalcSpec 3) first.';
    const folder = job.folderOf(names.coefficients);
    if (folder.size(names.coefficients) === 0)
      throw new InputError({ file: folder.path(names.coefficients) }, "coefficients", "no such file", advice);
    const fraction = readCoefficients(folder, names.coefficients, shifted);
    const state = excited(stored.state);
    if (!(await continues(fraction, target, state, task))) {
      const found = "those of another operator, state or Hamiltonian";
      throw new InputError({ file: folder.path(names.coefficients) }, "this spectrum's coefficients", found, advice);
    }
    stepsDone = fraction.diagonal.length;
    start = {
      fraction,
      vectors: mode >= Mode.restartIn ? readRecursion(folder, names.vectors, target, fraction, advice) : undefined,
    };
    // CG's file lacks the last coupling, whose being zero is what ends a short recursion. Repeating it shows that.
    if (shifted && mode === Mode.coefficientsOnly && stepsDone <= SHORT_RECURSION) start = state;
  } else {
    start = excited(stored.state);
    if ((settings.integer("OutputExVec") ?? settings.integer("OutputExcitedVec")) === 1)
      files.push([names.excited, formatExcitedVector(start)]);
  }

  const furtherSteps = dense || mode === Mode.coefficientsOnly ? 0 : settings.required("Lanczos_max", 1);
  const mostSteps = dense ? MOST_STEPS : stepsDone + furtherSteps;
  const residuals: string[] = [];
  const { fraction, solutions, vectors, error } = await resolvent(target, start, z, task, {
    mostSteps,
    keepVectors: writesVectors,
    onStep: (current) =>
      shifted &&
      furtherSteps > 0 &&
      current.steps % RESIDUAL_INTERVAL === 0 &&
      residuals.push(formatResiduals(current)),
  });
  const values = z.map((point) => fractionAt(fraction, point));
  if (fraction.weight < 1e-20) run.warnings.add(run, "the operator annihilates the state, so the spectrum is zero.");
  const seed: Complex | undefined = shifted ? storableSeed(z[solutions.slowest()]) : undefined;
  const stores = (own: Fraction): [string, Content][] =>
    own.diagonal.length === 0 || !writesCoefficients
      ? []
      : [
          [names.coefficients, formatCoefficients(own, seed)],
          ...(vectors ? [[names.vectors, formatRecursion(target, own, vectors, seed)] as [string, Content]] : []),
        ];
  const size = values.reduce((most, value) => Math.max(most, magnitude(value)), 0);
  if (!(error <= ACCEPTED_ERROR * size)) {
    if (writesVectors) await job.write(stores(fraction));
    const failure = `The spectrum did not converge in ${fraction.diagonal.length} steps: G may be off by ${error.toExponential(1)}.`;
    const advice = `Raise Lanczos_max or OmegaIm.${writesVectors ? " The restart files are written." : ""}`;
    throw new NumericalError(`${describePosition(settings.at("Lanczos_max"))}: ${failure} ${advice}`);
  }
  if (residuals.length > 0) files.push([names.residuals, residuals.join("")]);
  if (dense) {
    const levels = await Spectrum.use(target, task, async (spectrum) => {
      await spectrum.extend(spectrum.basis.dimension, 0);
      return spectrum.levels;
    });
    files.push(["Eigenvalue.dat", formatEigenvalues(levels)]);
  }
  return job.finish([[names.green, formatDynamicalGreen(omega, values)], ...stores(fraction), ...files], {
    solver: "spectrum",
    energy: { mean: level.energy, error: level.residual },
    variance: level.residual ** 2,
    spectrum: { omega, values, error },
  });
}
