/** The lattice solvers check their arguments' values. Here they are kept from ignoring a misspelt option, or using a null. */
import { dmft as uncheckedDmft } from "../../src/dmft/dmft.js";
import type { DmftOptions } from "../../src/dmft/options.js";
import { type DiagonalizeOptions, diagonalize as uncheckedDiagonalize } from "../../src/exact/diagonalize.js";
import { type MagnonOptions, solveMagnons as uncheckedSolveMagnons } from "../../src/exact/magnons/solve.js";
import type { StructureFactorRequest } from "../../src/exact/magnons/structure-factor.js";
import { anything, type Check, flag, isRecord } from "../checks.js";
import { among, callback, signal } from "./arguments.js";
import { rejecting } from "./functions.js";

/** The compiler sees to it that the keys are those of the type. */
function optionsOf<T>(checks: Record<keyof T, Check<unknown>>): Check<unknown> {
  const known = new Map(Object.entries<Check<unknown>>(checks));
  return (value, name) => (isRecord(value) ? among(known, value, name) : value);
}

const TASK = { threads: anything, seed: anything, signal, onProgress: callback };
const LEVELS = { ...TASK, states: anything, momentum: anything, supercell: anything, siteOrder: anything };

const request = optionsOf<StructureFactorRequest>({ component: anything, q: anything, weights: anything });

export const diagonalize = rejecting(uncheckedDiagonalize, {
  model: anything,
  options: optionsOf<DiagonalizeOptions>({
    ...LEVELS,
    vectors: flag,
    greenFunctions: anything,
    twist: anything,
    spinInversion: anything,
  }),
});

export const solveMagnons = rejecting(uncheckedSolveMagnons, {
  model: anything,
  options: optionsOf<MagnonOptions>({
    ...LEVELS,
    magnetization: flag,
    correlations: anything,
    structureFactors: (value, name) => Array.isArray(value) && value.map((item) => request(item, name)),
    frequencies: anything,
    broadening: anything,
    maxSteps: anything,
  }),
});

export const dmft = rejecting(uncheckedDmft, {
  options: optionsOf<DmftOptions>({
    ...TASK,
    lattice: anything,
    U: anything,
    t: anything,
    mu: anything,
    clusterSites: anything,
    scheme: anything,
    bathSites: anything,
    beta: anything,
    matsubaraCount: anything,
    weightExponent: anything,
    frequencies: anything,
    broadening: anything,
    start: anything,
    tolerance: anything,
    maxIterations: anything,
    mixing: anything,
  }),
});
