import type { Statistics, StatsOptions } from "../workflows/stats.js";
import { table } from "../workflows/describe.js";
import { formatEstimate } from "../workflows/numbers.js";
import { action, type Command, numberArgument } from "./command.js";

function describe(result: Statistics): string[] {
  const { column, mean, error, weighted, samples, autocorrelationTime, blockLength, errors } = result;
  return [
    ...table([
      ["column", column],
      [weighted ? "weighted mean" : "mean", formatEstimate(mean, error)],
      ["samples", String(samples)],
      ["autocorrelation time", autocorrelationTime.toFixed(1)],
    ]),
    "",
    ...table([
      ["block length", "error"],
      ...errors.map((value, at) => [String(2 ** at), value.toExponential(2), 2 ** at === blockLength ? "chosen" : ""]),
    ]),
  ];
}

export function statsCommand(program: Command): void {
  program
    .command("stats")
    .description("reblock one column of a history")
    .argument("<path>", "vmc.hist, dmc.hist, zvo_out_NNN.dat, a folder that holds them, or a table of numbers")
    .option("--column <name>", "a column's name, or its number from 1 (default: the total energy)")
    .option("--skip <n>", "rows to leave out at the start, or after DMC's START STATS", numberArgument)
    .option("--json", "print one JSON object")
    .addHelpText("after", "\nExample:\n  qmcbridge stats dmc.hist --column KEI")
    .action(
      action<StatsOptions>(async (path, options) => {
        const result = await (await import("../workflows/stats.js")).stats(path, options);
        return { result, lines: describe(result) };
      }),
    );
}
