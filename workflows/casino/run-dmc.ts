/** The DMC run that a CASINO input asks for, with its dmc.hist. */
import { formatHistoryRow } from "../../converters/casino/history.js";
import { casinoDmcPlan } from "../../converters/casino/plans.js";
import type { CasinoSource } from "../../converters/casino/read-molecule.js";
import type { CasinoRun } from "../../converters/casino/run.js";
import { Column } from "../../src/montecarlo/projection/rule.js";
import type { Task } from "../../src/task.js";
import { Projection, type ProjectionOutput } from "../projection/projection.js";
import { requestOf } from "../projection/run.js";
import type { RunOptions, RunResult } from "../run.js";
import { historyHeader } from "./history-header.js";

const LABELS = ["WEIGHT", "NCONF", "ETOT", "EREF", "ACC", "TEFF", "KEI", "ESQR"];

/** A row is all populations at one step. Its weight undoes the population control. */
function history(header: string): ProjectionOutput {
  return {
    name: "dmc.hist",
    grow(rows, first, { equilibration, populations }) {
      let text = (first === 0 ? header : "") + (first === equilibration ? "#### START STATS\n" : "");
      for (let at = 0; at < rows.length; at += Column.count) {
        const row = rows.subarray(at);
        const weight = row[Column.weight];
        text += formatHistoryRow(first + 1 + at / Column.count, [
          weight,
          row[Column.walkers],
          row[Column.energy] / weight,
          row[Column.trialEnergy] / populations,
          row[Column.accepted] / row[Column.proposed],
          row[Column.effectiveStep] / populations,
          row[Column.kinetic] / weight,
          row[Column.square] / weight,
        ]);
      }
      return text;
    },
  };
}

export async function runCasinoDmc(
  run: CasinoRun,
  source: CasinoSource,
  options: RunOptions,
  task: Task,
): Promise<RunResult> {
  const molecule = run.molecule();
  const output = history(historyHeader("DMC", source, molecule, LABELS));
  const result = await new Projection(run, molecule, requestOf(casinoDmcPlan(source), options), task, output).measure();
  return { files: [], ...result };
}
