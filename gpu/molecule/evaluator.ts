import type { BatchEvaluator } from "../../src/montecarlo/batch-evaluator.js";
import type { MoleculeSystem } from "../../src/montecarlo/molecule/molecule-walker.js";
import type { Executor } from "../program/executor.js";
import { moleculeProgram, hasPseudopotentials } from "./program.js";

/**
 * Of pseudopotentials it leaves out `Component.nonLocal`, and what their local channels add to the point charges in
 * `Component.electronNucleus`.
 */
export function moleculeEvaluator(system: MoleculeSystem, executor: Executor): BatchEvaluator {
  const program = moleculeProgram(system);
  // At least half of the digits must be left.
  const worstCondition = executor.epsilon ** -0.5;
  return {
    leftOnCpu: hasPseudopotentials(system) ? ["pseudopotentials"] : [],
    async evaluate(_request, positions, count) {
      const found = await executor.run(program, count, { positions });
      const [logs, energies, doubtful] = [new Float64Array(2 * count), new Float64Array(2 * count), [] as number[]];
      for (let at = 0; at < count; at++) {
        logs[2 * at] = found.log_abs_psi[at];
        logs[2 * at + 1] = found.phase_cos[at] < 0 ? Math.PI : 0;
        energies[2 * at] = found.local_energy[at];
        const isSound = Number.isFinite(logs[2 * at] + energies[2 * at]) && found.condition[at] < worstCondition;
        if (!isSound) doubtful.push(at);
      }
      return { logs, energies, components: found.components, doubtful };
    },
  };
}
