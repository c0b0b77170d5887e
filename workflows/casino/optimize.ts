import { CORRELATION } from "../../converters/casino/correlation/family.js";
import { casinoCycles, casinoFamily } from "../../converters/casino/optimisation.js";
import type { CasinoSource } from "../../converters/casino/read-molecule.js";
import type { CasinoRun } from "../../converters/casino/run.js";
import type { Task } from "../../src/task.js";
import { type MoleculeJob, optimizeMolecule, wholeFolder } from "../optimization/molecule.js";
import type { Optimization, OptimizeOptions } from "../optimize.js";

/** `optimize` takes no more in a cycle. The last measurement and the fit's noise gain little from more. */
const MOST_SAMPLES = 200_000;

/** @param asCasino Whether to do just what the input asks, and to write correlation.out.N. If not, the result is a whole folder. */
export function optimizeCasino(
  run: CasinoRun,
  source: CasinoSource,
  options: OptimizeOptions,
  task: Task,
  asCasino: boolean,
): Promise<Optimization> {
  const { input, settings } = source;
  const asked = input.integer("vmc_nconfig_write") ?? 0;
  const samples = asked > 0 ? Math.max(16, Math.min(asked, asCasino ? Infinity : MOST_SAMPLES)) : undefined;
  const cycles = casinoCycles(source).map((cycle) => ({ ...cycle, samples }));
  // A Jastrow factor that nothing optimises would only spoil the wavefunction.
  const supplies = !asCasino && cycles.some(({ groups }) => groups.includes("jastrow"));
  const common = {
    run,
    ...casinoFamily(source, supplies),
    cycles: settings.runtype.includes("opt") ? cycles : undefined,
    groups: cycles[0].groups,
  };
  const switches = { use_jastrow: true, ...(settings.useGjastrow && { use_gjastrow: false }) };
  const job: MoleculeJob = asCasino
    ? {
        ...common,
        keepsTrail: true,
        files: (_, trail) =>
          new Map(trail.map((files, at) => [`correlation.out.${at + 1}`, files.get(CORRELATION) ?? ""])),
      }
    : {
        ...common,
        files: (last) => wholeFolder(run, supplies ? last.set("input", input.rewrite(switches)) : last),
      };
  return optimizeMolecule(job, options, task);
}
