import { type CasinoResults, parseCasinoOut } from "../../converters/casino/out.js";
import type { MoleculeFormat } from "../../converters/molecule-run.js";
import {
  DMC_EVALUATION,
  EVALUATION,
  parseQmechaEvaluation,
  type QmechaEvaluation,
} from "../../converters/qmecha/results.js";
import { readText } from "../../converters/text/folder.js";
import { RequestError } from "../../src/errors.js";
import type { Molecule } from "../../src/molecule/model.js";
import { isLattice, loadAnyRun, type ReadOptions } from "../load.js";
import type { RunSource } from "../locate.js";
import { type ResultOptions, resultsFolder } from "../read.js";

/** The nuclei and the wavefunction of a real-space input, as data. */
export async function readMolecule(
  source: RunSource,
  options: ReadOptions = {},
): Promise<{ format: MoleculeFormat; molecule: Molecule; warnings: string[] }> {
  const run = await loadAnyRun(source, options);
  if (isLattice(run)) throw new RequestError(`${run.file} holds a lattice model. Use readModel.`);
  return { format: run.format, molecule: run.molecule({ withUnoccupied: true }), warnings: run.warnings.list() };
}

/** The VMC, DMC and optimisation results in CASINO's `out`. */
export async function readCasinoResults(
  source: RunSource,
  options: ResultOptions = {},
): Promise<CasinoResults & { warnings: string[] }> {
  const run = await loadAnyRun(source, options);
  if (run.format !== "casino") throw new RequestError(`${run.file} is not a CASINO input.`);
  return {
    ...parseCasinoOut(readText(resultsFolder(run, options), "out"), run.warnings),
    warnings: run.warnings.list(),
  };
}

/** QMeCha's vmc_eval.dat, or for a DMC input its dmc_eval.dat. */
export async function readQmechaResults(
  source: RunSource,
  options: ResultOptions = {},
): Promise<QmechaEvaluation & { warnings: string[] }> {
  const run = await loadAnyRun(source, options);
  if (run.format !== "qmecha") throw new RequestError(`${run.file} is not a QMeCha input.`);
  const file = readText(resultsFolder(run, options), run.method === "dmc" ? DMC_EVALUATION : EVALUATION);
  return { ...parseQmechaEvaluation(file, run.warnings), warnings: run.warnings.list() };
}
