import { qmechaFamily, qmechaSteps } from "../../converters/qmecha/optimisation.js";
import type { QmechaRun } from "../../converters/qmecha/run.js";
import { range } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import { Task } from "../../src/task.js";
import { optimizeMolecule, wholeFolder } from "../optimization/molecule.js";
import type { Optimization, OptimizeOptions } from "../optimize.js";

function notePairBasis({ source: { input, fermions }, warnings }: QmechaRun): void {
  const list = input.list("optmet");
  const flag = ["de_opt", "dc_opt"].find((key) => list.logical(key));
  const freesPositrons = list.token("po_opt") === undefined || list.logical("po_opt");
  if (flag && freesPositrons && fermions?.basis.positronType === "psg")
    warnings.add(list.at(flag), `${flag} does not reach the electron-positron basis: epobss.sav is not optimised.`);
}

/** @param asQmecha Whether to write only the changed files of wvfn.save. If not, the result is a whole folder. */
export function optimizeQmecha(run: QmechaRun, options: OptimizeOptions, asQmecha: boolean): Promise<Optimization> {
  const { input } = run.source;
  const family = qmechaFamily(run.source, run.molecule());
  notePairBasis(run);
  const groups = [...new Set(family.groups)];
  const { steps, ...settings } = qmechaSteps(input);
  const { samples, seed = 1 } = run.plan();
  if (asQmecha && steps === 0)
    throw new InputError(input.list("optmet").at("n_opt_step"), "at least one step as n_opt_step", "none");
  const cycle = { optimizer: "sr" as const, groups, samples: Math.max(16, samples), absolute: true, ...settings };
  const cycles = steps > 0 ? range(steps).map(() => cycle) : undefined;
  const files = (last: Map<string, string>) => (asQmecha ? last : wholeFolder(run, last));
  return optimizeMolecule(
    { run, family, cycles, groups, isBlank: false, files },
    options,
    new Task({ ...options, seed: options.seed ?? seed }),
  );
}
