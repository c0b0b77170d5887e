import { RequestError } from "../src/errors.js";
import type { BatchEvaluator } from "../src/montecarlo/batch-evaluator.js";
import type { System } from "../src/montecarlo/systems.js";
import { latticeEvaluator } from "./lattice/evaluator.js";
import { moleculeEvaluator } from "./molecule/evaluator.js";
import type { Executor } from "./program/executor.js";

export function batchEvaluator(system: System, executor: Executor): BatchEvaluator {
  if (system.kind === "molecule") return moleculeEvaluator(system, executor);
  if (system.wavefunction.peps)
    throw new RequestError("A PEPS is contracted on the cpu only. Use the back end cpu, or auto.");
  return latticeEvaluator(system, executor);
}
