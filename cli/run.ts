import type { RunOptions, RunResult } from "../workflows/run.js";
import { table } from "../workflows/describe.js";
import { formatNumber, formatValue } from "../workflows/numbers.js";
import { action, type Command, numberArgument, runCommand, withSamplingOptions } from "./command.js";
import { describeEnergy } from "./energy.js";

const ENERGIES_SHOWN = 10;
const ENERGY_LABELS: Partial<Record<string, string>> = {
  spectrum: "Energy of the start",
  evolution: "Last energy",
  mtpq: "Last energy",
  ctpq: "Last energy",
};

function describeRun(result: RunResult): string[] {
  const { solver, dimension, energy, energies } = result;
  if (!solver) return describeEnergy(result);
  return table([
    ["Solver", solver],
    ["Dimension", String(dimension)],
    ...(energies && energies.length > 1
      ? energies.slice(0, ENERGIES_SHOWN).map((value, n) => [`State ${n}`, formatNumber(value)])
      : [
          [
            ENERGY_LABELS[solver] ?? "Energy",
            energies ? formatNumber(energy.mean) : formatValue(energy.mean, energy.error),
          ],
        ]),
  ]);
}

export function runInputCommand(program: Command): void {
  withSamplingOptions(
    runCommand(program, "run", "do what the input asks, and write the code's output files", "namelist.def"),
  )
    .option("--out <dir>", "where to write (default: where the code would)")
    .option("--time-step <dt>", "of an optimisation or of DMC (default: the input's)", numberArgument)
    .option("--force", "overwrite files of the same names")
    .action(
      action<RunOptions>(async (path, options) => {
        const result = await (await import("../workflows/run.js")).run(path, options);
        return {
          result: { ...result, molecule: undefined },
          lines: [...describeRun(result), `Wrote ${result.files.length} files.`],
        };
      }),
    );
}
