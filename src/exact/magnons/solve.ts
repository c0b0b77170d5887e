import { sum } from "../../arrays.js";
import { RequestError, requireInteger, requireList, requireObject, requirePositive } from "../../errors.js";
import { type LatticeModel, requireModel } from "../../lattice/model.js";
import { spaceKind } from "../../lattice/space.js";
import { Task, type TaskOptions } from "../../task.js";
import { degeneracyWarnings } from "../level.js";
import type { TranslationOptions } from "../symmetry/options.js";
import { MAX_STEPS, SymmetricProblem } from "../symmetry/sector.js";
import { Translations } from "../symmetry/translations.js";
import { type SpinCorrelations, staticProperties } from "./correlations.js";
import { type FrequencyGrid, Probe, type StructureFactor, type StructureFactorRequest } from "./structure-factor.js";

export interface MagnonOptions extends TranslationOptions, TaskOptions {
  /** How many of the lowest states to find, counting multiplicity. Default: 1. */
  readonly states?: number;
  /** Whether to measure ⟨Sᶻ⟩ on every site. */
  readonly magnetization?: boolean;
  /** The sites whose correlations with all sites are measured. */
  readonly correlations?: readonly number[];
  readonly structureFactors?: readonly StructureFactorRequest[];
  /** The ω, counted from the state's energy, at which the structure factors are also wanted. */
  readonly frequencies?: readonly number[];
  /** The half width η of each line. */
  readonly broadening?: number;
  /** The most products with the Hamiltonian in one Lanczos run or continued fraction. Default: 100,000. */
  readonly maxSteps?: number;
}

export interface MagnonState {
  readonly energy: number;
  /** ‖Hψ − Eψ‖: an eigenvalue lies within this distance of `energy`. */
  readonly residual: number;
  readonly magnetization?: number[];
  /** In the order requested, as are the structure factors. */
  readonly correlations?: SpinCorrelations[];
  readonly structureFactors?: StructureFactor[];
}

export interface MagnonSolution {
  /** The number of flips away from the nearer saturated state. */
  readonly magnons: number;
  readonly dimension: number;
  /** By ascending energy. */
  readonly states: MagnonState[];
  readonly warnings: string[];
}

function frequencyGrid(
  { frequencies, broadening, structureFactors }: MagnonOptions,
  maxSteps: number,
): FrequencyGrid | undefined {
  if (frequencies === undefined && broadening === undefined) return undefined;
  if (frequencies === undefined || broadening === undefined || structureFactors === undefined)
    throw new RequestError("S(q, ω) needs all of structureFactors, frequencies and broadening.");
  if (!requireList("frequencies", frequencies).every(Number.isFinite))
    throw new RequestError("The frequencies must be finite numbers.");
  return { frequencies: [...frequencies], broadening: requirePositive("broadening", broadening), maxSteps };
}

/** The lowest states of a spin model near saturation, with their correlations and structure factors. */
export async function solveMagnons(model: LatticeModel, options: MagnonOptions = {}): Promise<MagnonSolution> {
  requireModel(model);
  const task = new Task(requireObject("The options", options));
  const count = requireInteger("states", options.states ?? 1, 1);
  const maxSteps = requireInteger("maxSteps", options.maxSteps ?? MAX_STEPS, 1);
  const { twoS, sector } = model;
  if (spaceKind(model) !== "spin" || sector.twoSz === undefined)
    throw new RequestError("Magnons need a model of local spins alone, whose sector fixes twoSz.");
  const origins =
    options.correlations === undefined
      ? undefined
      : requireList("correlations", options.correlations).map((site) =>
          requireInteger("A site", site, 0, twoS.length - 1),
        );
  const grid = frequencyGrid(options, maxSteps);
  const { momentum, supercell, siteOrder } = options;
  const problem = new SymmetricProblem(model, { momentum, supercell, siteOrder });
  let lattice = momentum === undefined ? undefined : problem.layout.translations;
  const probes =
    options.structureFactors === undefined
      ? undefined
      : requireList("structureFactors", options.structureFactors).map(
          (request) =>
            new Probe(
              problem,
              (lattice ??= new Translations(twoS, options)),
              requireObject("Each of structureFactors", request),
            ),
        );

  const isStatic = options.magnetization === true || origins !== undefined;
  const withVectors = isStatic || probes !== undefined;
  const { basis, levels, vectors } = await problem.solve({ count, withVectors, listed: true, maxSteps }, task);
  const states: MagnonState[] = [];
  for (const [n, level] of levels.slice(0, count).entries()) {
    const measured = isStatic ? await staticProperties(basis, vectors[n], origins ?? [], task) : undefined;
    const structureFactors: StructureFactor[] = [];
    for (const probe of probes ?? [])
      structureFactors.push(await probe.measure(basis, vectors[n], level.energy, grid, task));
    states.push({
      ...level,
      ...(options.magnetization && { magnetization: measured?.magnetization }),
      ...(origins && { correlations: measured?.correlations }),
      ...(probes && { structureFactors }),
    });
  }
  const warnings = withVectors ? degeneracyWarnings(levels, count) : [];
  return { magnons: (sum(twoS) - Math.abs(sector.twoSz)) / 2, dimension: basis.dimension, states, warnings };
}
