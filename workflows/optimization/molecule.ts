/** The optimisation of a molecule whose parameters stand in a code's files. */
import type { Cycle, MoleculeRun } from "../../converters/molecule-run.js";
import type { FileFamily } from "../../converters/text/knobs.js";
import type { Content } from "../../converters/text/text-file.js";
import { toContent } from "../../converters/text/write-folder.js";
import { range } from "../../src/arrays.js";
import { RequestError } from "../../src/errors.js";
import type { Request } from "../../src/montecarlo/batch.js";
import type { MoleculeSystem } from "../../src/montecarlo/molecule/molecule-walker.js";
import type { Problem, Stage } from "../../src/montecarlo/optimization/step.js";
import type { Task } from "../../src/task.js";
import { PreparedFamily } from "../../src/wavefunctions/derivatives/variation.js";
import type { MolecularRun } from "../load.js";
import { moleculeSystem, sweepsPerSample } from "../molecule/system.js";
import type { Optimization, OptimizeOptions } from "../optimize.js";
import { drive } from "./drive.js";
import { isFirstOrder, optimizerOptions, samplesEach } from "./options.js";

export interface MoleculeJob {
  readonly run: MolecularRun;
  readonly family: FileFamily;
  /** What the input asks for, if it asks for an optimisation. */
  readonly cycles: readonly Cycle[] | undefined;
  /** What is free otherwise. */
  readonly groups: readonly string[];
  /** Whether the Jastrow factor has no parameters yet. */
  readonly isBlank: boolean;
  /** The files to write, from the family's after the last step and after each. */
  files(last: Map<string, string>, trail: readonly Map<string, string>[]): Map<string, Content>;
  readonly keepsTrail?: true;
}

const [SECOND_ORDER_STEPS, FIRST_ORDER_STEPS] = [8, 200];
const [FEWEST_SAMPLES, MOST_SAMPLES, SAMPLES_PER_VARIABLE] = [40_000, 200_000, 400];
/** Of the table of derivatives. */
const MOST_BYTES = 1.5e9;

/** The whole input, so that the folder runs as it stands. */
export const wholeFolder = (
  run: Pick<MoleculeRun, "rewrite">,
  changed: Iterable<[string, string]>,
): Map<string, Content> =>
  new Map([...[...(run.rewrite?.() ?? [])].map(([name, file]) => [name, toContent(file)] as const), ...changed]);

/** The options replace the input's optimiser and number of steps. Further steps repeat the last. */
function cyclesOf({ cycles, groups, isBlank }: MoleculeJob, options: OptimizeOptions): Cycle[] {
  const { optimizer, steps } = optimizerOptions(options);
  if (cycles && !optimizer) return range(steps ?? cycles.length).map((at) => cycles[Math.min(at, cycles.length - 1)]);
  const cycle = { optimizer: optimizer ?? "linear", groups: cycles?.at(-1)?.groups ?? groups };
  const count = steps ?? (isFirstOrder(cycle.optimizer) ? FIRST_ORDER_STEPS : SECOND_ORDER_STEPS);
  const fitsFirst = isBlank && cycle.groups.includes("jastrow") && count > 1;
  return range(count).map((at) => (at === 0 && fitsFirst ? { optimizer: "variance", groups: ["jastrow"] } : cycle));
}

const realParts = (parameters: Float64Array) => parameters.filter((_, at) => at % 2 === 0);

export function optimizeMolecule(job: MoleculeJob, options: OptimizeOptions, task: Task): Promise<Optimization> {
  const { run, family } = job;
  const { timeStep, shift, exact } = optimizerOptions(options);
  if (exact) throw new RequestError("--method sum is for lattice models and orbital space.");
  const start = new Float64Array(2 * family.groups.length);
  const molecule = family.molecule(realParts(start));
  const system = moleculeSystem(run, molecule, options, true);
  const prepared = new PreparedFamily(family, molecule, system.molecule);
  let key = 0;
  const variant = (parameters: Float64Array, parts: Partial<MoleculeSystem>): Request => ({
    parameters,
    variant: { key: key++, system: { ...system, ...parts } },
  });
  const problem: Problem = {
    scaled: true,
    firstNonlinear: 2 * family.firstNonlinear,
    request(parameters, differentiated) {
      const values = realParts(parameters);
      const variation =
        differentiated &&
        prepared.variation(
          values,
          [...differentiated].map((variable) => variable / 2),
        );
      return variant(parameters, { molecule: prepared.at(values), variation });
    },
  };
  const cycles = cyclesOf(job, options);
  const stages = cycles.map(({ groups, samples, ...cycle }, at): Stage => {
    const variables = Int32Array.from(
      range(family.groups.length).filter((k) => groups.includes(family.groups[k])),
      (k) => 2 * k,
    );
    const usual = isFirstOrder(cycle.optimizer)
      ? Math.max(FEWEST_SAMPLES / 10, 10 * variables.length)
      : Math.max(FEWEST_SAMPLES, Math.min(MOST_SAMPLES, SAMPLES_PER_VARIABLE * variables.length));
    const most = Math.floor(MOST_BYTES / (16 * variables.length));
    if (options.samples === undefined && samples !== undefined && samples > most)
      run.warnings.add(
        run,
        `each step takes ${most} samples, not ${samples}, so that their derivatives fit in memory.`,
      );
    const isGuided = at === 0 && job.isBlank && cycle.optimizer === "variance";
    return {
      ...cycle,
      variables,
      samples: samplesEach(options, cycles.length) ?? Math.min(most, samples ?? usual),
      interval: sweepsPerSample(molecule),
      timeStep: timeStep ?? cycle.timeStep,
      shift: shift ?? cycle.shift,
      guide: isGuided ? variant(start, { molecule: { ...system.molecule, jastrow: undefined } }) : undefined,
    };
  });
  const filesOf = (parameters: Float64Array) => family.files(realParts(parameters));
  const files = (parameters: Float64Array, trail: readonly Float64Array[]) =>
    job.files(filesOf(parameters), job.keepsTrail ? trail.map(filesOf) : []);
  const { file, warnings } = run;
  const described = { file, warnings, system, problem, start, stages, files, keepsTrail: job.keepsTrail };
  // Our variables are changes from the input's values, which would mean nothing to a caller.
  return drive(described, options, task).then(({ parameters, ...result }) => ({
    ...result,
    parameters: [],
    molecule: family.molecule(Float64Array.from(parameters, ([re]) => re)),
  }));
}
