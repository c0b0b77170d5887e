/** A PEPS for a model: from a file, or new. */
import { basename, dirname } from "node:path";
import type { Peps } from "../../converters/arrow/peps.js";
import { isArrow } from "../../converters/arrow/recognise.js";
import type { Folder } from "../../converters/text/folder.js";
import type { Warnings } from "../../converters/text/text-file.js";
import { largestMagnitude } from "../../src/arrays.js";
import { InputError, RequestError, requireChoice, requireInteger } from "../../src/errors.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import { describeDimension, dimension } from "../../src/lattice/space.js";
import { requireWalkable } from "../../src/montecarlo/lattice/configurations.js";
import type { Task } from "../../src/task.js";
import {
  type LatticeWavefunction,
  type PepsForm,
  pepsWavefunction,
} from "../../src/wavefunctions/lattice-wavefunction.js";
import { exactBoundary } from "../../src/wavefunctions/peps/compression.js";
import { requireDoubleLayerMemory } from "../../src/wavefunctions/peps/double-layer.js";
import { pepsFor } from "../../src/wavefunctions/peps/fit.js";
import { requireNetworkMemory } from "../../src/wavefunctions/peps/network.js";
import { parametersOf, type PepsSpec } from "../../src/wavefunctions/peps/spec.js";
import { grown, randomPeps, rescaled } from "../../src/wavefunctions/peps/start.js";
import type { ParameterOptions } from "../mvmc/trial-state.js";

export interface ContractionOptions {
  /** χ of a PEPS's boundaries. Default: that of the file; else exact up to 16, and 3D beyond. */
  readonly boundaryDimension?: number;
  /** Default: sequential. */
  readonly sampler?: "sequential" | "direct";
}

export interface PepsOptions extends ContractionOptions {
  /** Such as "4x3", with site = x + 4·y. */
  readonly shape?: string;
  /** D. If it is above that of `parameters`, those are grown. */
  readonly bondDimension?: number;
  /** How new tensors are made. Default: simple, or random where the Hamiltonian has no two-site gates. */
  readonly update?: "simple" | "cluster" | "random";
}

export interface PepsState {
  readonly form: PepsForm;
  readonly wavefunction: LatticeWavefunction;
  readonly parameters: Float64Array;
}

const LARGEST_EXACT = 16;
/** Beside entries up to 1. Enough for a force to act on unused bonds. */
const GROWTH_NOISE = 0.01;
/** Factors by which the largest entry of a tensor may differ from 1: for the absolute shift of S, and for its squares. */
const SCALES = { moving: 10, contracting: 1e50 };
/** As FullSum's limit, at the least cost of a configuration. Known before the tensors are made. */
const LONGEST_SUM = 1e11;

/** Options of the workflow that decide whether others have an effect. */
interface Usage {
  readonly method?: string | undefined;
}

const isOutOfScale = ({ tensors }: Peps, factor: number): boolean =>
  tensors.some(({ data }) => {
    const largest = largestMagnitude(data);
    return largest > factor || (largest > 0 && largest < 1 / factor);
  });

/** The PEPS that `parameters` names, if it is one. */
export async function storedPeps(
  { parameters }: ParameterOptions,
  userFolder: (path: string) => Folder,
): Promise<Peps | undefined> {
  if (typeof parameters !== "string") return undefined;
  const [folder, name] = [userFolder(dirname(parameters)), basename(parameters)];
  const content = folder.read(name);
  if (name.endsWith(".arrow") && !(content instanceof Uint8Array && isArrow(content)))
    throw new InputError({ file: parameters }, "an Arrow table", content ? "another kind of file" : "no such file");
  if (!(content instanceof Uint8Array && isArrow(content))) return undefined;
  const [{ withTable }, { readValue }] = await Promise.all([
    import("../../converters/arrow/table.js"),
    import("../../converters/arrow/values.js"),
  ]);
  const table = withTable(folder, name, readValue);
  return table.kind === "peps" ? table.value : undefined;
}

function specOf(model: LatticeModel, options: PepsOptions, stored: Peps | undefined): PepsSpec {
  requireWalkable(model);
  const { shape = stored && `${stored.width}x${stored.height}`, bondDimension = stored?.bond } = options;
  if (shape === undefined || bondDimension === undefined)
    throw new RequestError("A new PEPS needs --shape, such as 4x4, and --bond-dimension.");
  const spec = pepsFor(model, shape, bondDimension);
  const describe = ({ width, height, patterns, fermionic, odd }: PepsSpec) =>
    `${width}x${height} sites of ${fermionic ? `an ${odd ? "odd" : "even"} number of fermions` : "spins"} in the states [${patterns.join(", ")}]`;
  if (stored && describe(stored) !== describe(spec))
    throw new RequestError(`The stored PEPS has ${describe(stored)}, and this model needs ${describe(spec)}.`);
  if (stored && stored.bond > spec.bond)
    throw new RequestError(`The stored PEPS has the bond dimension ${stored.bond}, which can grow but not shrink.`);
  return spec;
}

/** It refuses what cannot be done, and costs little. */
export function pepsForm(
  model: LatticeModel,
  options: PepsOptions & Usage,
  stored: Peps | undefined,
  threads: number,
): PepsForm {
  const spec = specOf(model, options, stored);
  const exact = Math.max(spec.bond, exactBoundary(spec));
  const usual =
    (stored?.bond === spec.bond ? stored.boundary : undefined) ?? (exact <= LARGEST_EXACT ? exact : 3 * spec.bond);
  const boundary = Math.min(
    exact,
    requireInteger("The boundary dimension", options.boundaryDimension ?? usual, spec.bond),
  );
  requireNetworkMemory(spec, boundary, threads);
  if (options.method === "sum" && dimension(model) > LONGEST_SUM)
    throw new RequestError(
      `A sum over ${describeDimension(dimension(model))} configurations would take days or more. Use --method vmc.`,
    );
  const sampler = requireChoice("sampler", options.sampler ?? "sequential", ["sequential", "direct"] as const);
  if (sampler === "direct" && options.method !== "sum") requireDoubleLayerMemory(spec);
  return { spec, boundary, sampler };
}

async function newTensors(
  spec: PepsSpec,
  model: LatticeModel,
  { update }: PepsOptions,
  task: Task,
  warnings: Warnings,
): Promise<Float64Array> {
  if (requireChoice("update", update ?? "simple", ["simple", "cluster", "random"]) === "random")
    return randomPeps(spec, task.seed);
  const { imaginaryTimeUpdate } = await import("../../src/wavefunctions/peps/update/update.js");
  try {
    return await imaginaryTimeUpdate(spec, model, { cluster: update === "cluster" ? [2, 2] : "simple" }, task);
  } catch (error) {
    if (update || !(error instanceof RequestError)) throw error;
    warnings.include(`${error.message} The tensors start at random instead.`);
    return randomPeps(spec, task.seed);
  }
}

/** @param moves Whether the tensors are going to change. If not, they keep their norm. */
export async function pepsState(
  model: LatticeModel,
  options: PepsOptions & Usage,
  stored: Peps | undefined,
  task: Task,
  warnings: Warnings,
  moves = true,
): Promise<PepsState> {
  const form = pepsForm(model, options, stored, task.threads);
  const { spec } = form;
  if (stored && !moves && isOutOfScale(stored, SCALES.contracting))
    throw new RequestError(
      "The stored tensors are too large or too small to be contracted. Scale each to entries near 1.",
    );
  if (stored && options.update) warnings.include("--update has no effect on given tensors.");
  let parameters = stored
    ? parametersOf(stored, stored.tensors)
    : await newTensors(spec, model, options, task, warnings);
  if (stored && moves && isOutOfScale(stored, SCALES.moving)) parameters = rescaled(stored, parameters);
  if (stored && stored.bond < spec.bond) parameters = grown(stored, parameters, spec.bond, GROWTH_NOISE, task.seed);
  return { form, wavefunction: pepsWavefunction(form), parameters };
}
