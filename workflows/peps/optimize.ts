/** `optimize --ansatz peps` */
import { encodeFile } from "../../converters/arrow/ipc.js";
import { type Peps, pepsBatch } from "../../converters/arrow/peps.js";
import { Checkpoint } from "../../converters/checkpoint.js";
import type { Warnings } from "../../converters/text/text-file.js";
import { requireWritable, writeFolder } from "../../converters/text/write-folder.js";
import { range } from "../../src/arrays.js";
import { Flow } from "../../src/dynamics/flow.js";
import { excitedDoubt } from "../../src/dynamics/ground-check.js";
import { descendOnce, type Descent, firstDescent, PREPARATION_SHIFT } from "../../src/dynamics/preparation.js";
import { signStep } from "../../src/dynamics/sign-descent.js";
import { pepsStructure } from "../../src/dynamics/tangent/peps-structure.js";
import { requireSolver } from "../../src/dynamics/tangent/solver-choice.js";
import { TangentSpace } from "../../src/dynamics/tangent/tangent-space.js";
import { RequestError, requireChoice, requireInteger, requirePositive } from "../../src/errors.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import { dimension } from "../../src/lattice/space.js";
import type { ChainState } from "../../src/montecarlo/batch.js";
import { Chains, newChains } from "../../src/montecarlo/chains.js";
import { FullSum } from "../../src/montecarlo/full-sum.js";
import type { LatticeSystem } from "../../src/montecarlo/lattice/lattice-walker.js";
import { NO_OBSERVABLES } from "../../src/montecarlo/lattice/observables.js";
import { chainCount, measure, measurementPlan } from "../../src/montecarlo/measure.js";
import { Task } from "../../src/task.js";
import { tensorsOf } from "../../src/wavefunctions/peps/spec.js";
import { backendName } from "../backend-name.js";
import { Placement } from "../backend.js";
import { summary } from "../estimate.js";
import { noteIdleSampling } from "../optimization/options.js";
import type { Optimization, OptimizeOptions } from "../optimize.js";
import { pepsForm, pepsState } from "./state.js";
import { withPepsErrors } from "./trial.js";

const FILE = "peps.arrow";
const DEFAULTS = { samples: 2000, steps: 300, signLength: 0.005 };
/** Sweeps for each chain at first, and before each later draw. A sweep tries every bond. */
const WARM_UP = { first: 40, later: 2 };
/** The last energy is measured with this many times the samples of a step. */
const FINAL_SAMPLES = 4;

/** Tensors have entries up to 1, and S is then of that order too. */
const HEAVY_SHIFT = 1;
/** Of the usual first step. */
const SHORT_STEP = 0.1;

interface Saved {
  readonly descent: Descent;
  readonly chains: ChainState[];
}

function settingsOf(options: OptimizeOptions) {
  const exact = requireChoice("method", options.method ?? "vmc", ["sum", "vmc"]) === "sum";
  const samples = requireInteger("samples", options.samples ?? DEFAULTS.samples, 2);
  const optimizer = requireChoice("optimizer", options.optimizer ?? "sr", ["sr", "sign"]);
  const length = options.timeStep ?? (optimizer === "sign" ? DEFAULTS.signLength : undefined);
  if (options.solver) throw new RequestError("A PEPS is optimised by our own solvers only.");
  return {
    exact,
    samples,
    optimizer,
    chains: Math.min(chainCount(options), samples),
    steps: requireInteger("steps", options.steps ?? DEFAULTS.steps, 0),
    shift: requirePositive("shift", options.shift ?? PREPARATION_SHIFT[exact ? "sum" : "vmc"]),
    stepLength: length === undefined ? undefined : requirePositive("timeStep", length),
  };
}

/** A descent stops once it gains little, which steps that are held short do anywhere. */
function descentDoubt(
  descent: Descent,
  settings: ReturnType<typeof settingsOf>,
  usualLength: number,
): string | undefined {
  const { optimizer, steps, shift, stepLength = Infinity } = settings;
  if (optimizer !== "sr" || steps === 0) return undefined;
  if (!descent.converged) return `The energy has not settled in ${steps} steps. Go on from ${FILE} with --parameters.`;
  const stalled = (option: string) =>
    `The descent stalled after ${descent.steps} steps, perhaps far from the minimum: ${option} keeps its steps too short.`;
  if (shift > HEAVY_SHIFT) return stalled(`--shift ${shift}`);
  return Math.max(stepLength, descent.stepLength) < SHORT_STEP * usualLength
    ? stalled(`--time-step ${stepLength}`)
    : undefined;
}

export async function optimizePeps(
  model: LatticeModel,
  stored: Peps | undefined,
  options: OptimizeOptions,
  warnings: Warnings,
): Promise<Optimization> {
  const { out, force = false } = options;
  const [task, settings] = [new Task(options), settingsOf(options)];
  const { exact, samples, steps } = settings;
  noteIdleSampling(options, warnings);
  if (settings.optimizer === "sign" && options.shift !== undefined)
    warnings.include("--shift has no effect with --optimizer sign.");
  if (out !== undefined) await requireWritable(out, [FILE], force);
  const structure = pepsStructure(pepsForm(model, options, stored, task.threads).spec, model.sector);
  const size = { parameters: structure.parameters, samples: exact ? dimension(model) : samples };
  const solver = settings.optimizer === "sign" ? "cg" : "auto";
  // The update that makes the tensors can take hours.
  if (steps > 0) requireSolver({ ...size, structure }, solver, false);
  const { form, wavefunction, parameters: start } = await pepsState(model, options, stored, task, warnings);
  const system: LatticeSystem = { kind: "lattice", model, wavefunction, observables: NO_OBSERVABLES, exchanges: true };
  const identity = ["peps", model, form, start, settings, task.seed];
  const checkpoint = out === undefined ? undefined : await Checkpoint.open<Saved>(out, identity, warnings);
  const first = firstDescent(start, model);
  let saved = checkpoint?.resumed ?? {
    descent: { ...first, stepLength: settings.stepLength ?? first.stepLength },
    chains: newChains(settings.chains, task.seed),
  };
  if (checkpoint?.resumed)
    warnings.include(`The run was resumed from its checkpoint after step ${saved.descent.steps}.`);
  await checkpoint?.save(saved);

  const placement = await Placement.open(system, backendName(options), task.threads, { sampled: true, gram: size });
  const { pool, backend } = placement;
  const chains = [...saved.chains];
  const sampler = (count: number, warmUp: number) =>
    exact ? new FullSum(pool) : new Chains(pool, chains, { ...measurementPlan(count, chains.length), warmUp });
  let tangent: TangentSpace | undefined;
  try {
    if (!exact && saved.descent.steps === 0)
      await measure(sampler(2 * chains.length, WARM_UP.first), { parameters: start }, task);
    while (!saved.descent.converged && saved.descent.steps < steps) {
      const { descent } = saved;
      tangent ??= new TangentSpace(
        { ...size, exact, threads: task.threads },
        { solver, shift: settings.shift, backend, structure },
      );
      const progress = { stage: "optimising", step: descent.steps, total: steps, energy: descent.energies.at(-1) };
      const flow = new Flow(
        sampler(samples, WARM_UP.later),
        tangent,
        () => task.advance(progress),
        () => pool.rest(),
      );
      const next = await (settings.optimizer === "sign"
        ? signStep(flow, model, descent, steps, task.seed)
        : descendOnce(flow, model, descent));
      saved = { descent: next, chains: [...chains] };
      if (checkpoint?.isDue) await checkpoint.save(saved);
    }
    const { descent } = saved;
    const doubt = descentDoubt(descent, settings, first.stepLength);
    if (doubt) warnings.include(doubt);
    const parameters = Float64Array.from(descent.parameters);
    const measurement = await measure(sampler(FINAL_SAMPLES * samples, WARM_UP.later), { parameters }, task);
    const excited = await excitedDoubt(model, measurement.energy.mean, measurement.total.variance, task);
    if (excited) warnings.include(`${excited} Try another --seed or --update.`);
    const peps = { ...form.spec, boundary: form.boundary, tensors: tensorsOf(form.spec, parameters) };
    if (out !== undefined) await writeFolder(out, new Map([[FILE, encodeFile([pepsBatch(peps)])]]), force);
    await checkpoint?.remove();
    return {
      ...withPepsErrors(summary(measurement, task, warnings.list()), measurement, system, parameters),
      ...placement.whereabouts(),
      steps: descent.steps,
      parameters: range(size.parameters).map((k) => [parameters[2 * k], parameters[2 * k + 1]]),
      files: out === undefined ? [] : [FILE],
    };
  } catch (error) {
    await checkpoint?.save(saved);
    throw error;
  } finally {
    await tangent?.close();
    await placement.close();
  }
}
