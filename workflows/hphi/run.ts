/** Stands in for HΦ: the method that CalcType and CalcSpec ask for, with HΦ's output files. */
import { CALC_TYPE, wantsSpectrum } from "../../converters/hphi/conventions.js";

import type { LoadedRun } from "../load.js";
import type { RunOptions, RunResult } from "../run.js";
import { HphiJob } from "./job.js";
import { noteIdleOnHphi } from "../unused-options.js";

export async function runHphi(run: LoadedRun, options: RunOptions & { out: string }): Promise<RunResult> {
  noteIdleOnHphi(run.warnings, options, ["samples", "chains", "parameters", "timeStep"]);
  const job = new HphiJob(run, options);
  const method = run.settings.required("CalcType");
  if (wantsSpectrum(run.settings)) return (await import("./spectrum.js")).runSpectrum(job);
  if (method === CALC_TYPE.evolution) return (await import("./evolution.js")).runEvolution(job);
  if (method === CALC_TYPE.mtpq || method === CALC_TYPE.ctpq) return (await import("./tpq.js")).runTpq(job);
  if (method === CALC_TYPE.fulldiag) return (await import("./full-diagonalization.js")).runFullDiag(job);
  return (await import("./eigenstates.js")).runEigenstates(job);
}
