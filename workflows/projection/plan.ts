/** From options and the input's settings to the plans of a projection. */
import { sum } from "../../src/arrays.js";
import { RequestError, requireInteger, requirePositive } from "../../src/errors.js";
import { isBare } from "../../src/molecule/basis.js";
import { type Molecule, particleTotal } from "../../src/molecule/model.js";
import { chainCount, type SamplingOptions } from "../../src/montecarlo/measure.js";
import type { ProjectionPlan } from "../../src/montecarlo/projection/projector.js";
import { stepTime } from "../../src/montecarlo/projection/rule.js";
import type { MolecularRun } from "../load.js";

export interface ProjectionSettings extends SamplingOptions {
  /** Of DMC, in 1/hartree. Default: that of a DMC input, or else by the largest nuclear charge. */
  readonly timeStep?: number | undefined;
  /** Of LRDMC, in bohr. Default: 0.3/Z. */
  readonly latticeSpacing?: number;
  /** Of LRDMC: with 2, electrons far from the nuclei hop on a wider mesh. Default: 1. */
  readonly meshes?: number;
  /** If false, non-local potentials are localised. Default: as the input's code does it. */
  readonly tMoves?: boolean;
  /** The target weight of all chains together. */
  readonly population?: number | undefined;
  /** Steps before the averages start. Default: 12 hartree⁻¹ of them. */
  readonly equilibration?: number | undefined;
  /** Runs at the step, or the squared spacing, at its half and at its quarter, and fits a line. */
  readonly extrapolate?: boolean;
}

const DEFAULT_SAMPLES = 1_000_000;
/** In 1/hartree. Populations grow only once their times add up to the second, which an error bar needs. */
const [EQUILIBRATION_TIME, MEASURED_TIME] = [12, 1600];
export const FEWEST_WALKERS = 16;
const [WALKERS_PER_PARTICLE, MOST_BY_DEFAULT, MOST_WALKERS] = [4, 512, 1_000_000];
const [LONGEST_STEP, PSEUDO_STEP, SPACING] = [0.02, 0.01, 0.3];
/** The divisors of the step. Samples are shared out in the same ratio, which makes the error bars equal. */
const REFINEMENTS = [1, 2, 4];

function usesTMoves(run: MolecularRun, { nuclei }: Molecule, { tMoves }: ProjectionSettings): boolean {
  if (nuclei.every(({ pseudopotential }) => !pseudopotential)) return false;
  if (tMoves && run.format === "qmecha" && run.determinantLocality)
    throw new RequestError(`${run.file}: T-moves do not go with the determinant locality of psd_int_mthd = 1.`);
  return tMoves ?? run.projection?.().tMoves ?? true;
}

/** One plan, or those of an extrapolation. */
export function projectionPlans(
  run: MolecularRun,
  molecule: Molecule,
  options: ProjectionSettings & { readonly method: "dmc" | "lrdmc" },
  seed: number,
): ProjectionPlan[] {
  const { method } = options;
  const { nuclei } = molecule;
  const charge = Math.max(1, ...nuclei.filter(isBare).map((nucleus) => nucleus.charge));
  const usual = Math.min(
    nuclei.some((atom) => atom.pseudopotential) ? PSEUDO_STEP : LONGEST_STEP,
    1 / (3 * charge ** 2),
  );
  const coarsest =
    method === "dmc"
      ? requirePositive("The time step", options.timeStep ?? run.projection?.().timeStep ?? usual)
      : requirePositive("The lattice spacing", options.latticeSpacing ?? SPACING / charge);
  const meshes = requireInteger("meshes", options.meshes ?? 1, 1, 2) as 1 | 2;
  const tMoves = usesTMoves(run, molecule, options);
  const populations = chainCount(options);
  const total = requireInteger("samples", options.samples ?? DEFAULT_SAMPLES, 2);
  const fewest = Math.max(FEWEST_WALKERS, WALKERS_PER_PARTICLE * particleTotal(molecule));
  const divisors = options.extrapolate ? REFINEMENTS : [1];
  return divisors.map((divisor, stream) => {
    const step = coarsest / (method === "dmc" ? divisor : Math.sqrt(divisor));
    const time = stepTime({ method, step });
    const each = (total * divisor) / sum(divisors) / populations;
    const walkers =
      options.population === undefined
        ? Math.min(MOST_BY_DEFAULT, Math.max(fewest, Math.round((each * populations * time) / MEASURED_TIME)))
        : Math.round(
            requireInteger(
              `The population of ${populations} chain(s)`,
              options.population,
              FEWEST_WALKERS * populations,
              MOST_WALKERS,
            ) / populations,
          );
    const equilibration =
      options.equilibration === undefined
        ? Math.ceil(EQUILIBRATION_TIME / time)
        : divisor * requireInteger("equilibration", options.equilibration, 0);
    const steps = Math.max(2, Math.round(each / walkers));
    return { rule: { method, step, meshes, tMoves, walkers }, populations, equilibration, steps, seed, stream };
  });
}
