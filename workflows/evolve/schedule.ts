import { constantSchedule, type Schedule } from "../../src/dynamics/schedule.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import { type LoadedRun, wholeModel } from "../load.js";

/** Refuses what `wholeModel` refuses. The drives are not left out here, so there is nothing to warn of. */
const undriven = (run: LoadedRun): LatticeModel => wholeModel({ ...run, drives: [] });

/** The run's Hamiltonian from time 0 on, with its drives. */
export function scheduleOf(run: LoadedRun): Schedule {
  const model = undriven(run);
  return run.dynamics?.schedule() ?? constantSchedule(model);
}

/** The run's Hamiltonian before any drive sets in. Refused if the input does not settle it. */
export function staticModelOf(run: LoadedRun): LatticeModel {
  const model = undriven(run);
  return run.dynamics?.before() ?? model;
}
