import type { ReportOptions } from "../workflows/report.js";
import { action, type Command, runCommand, withSamplingOptions } from "./command.js";

export function reportCommand(program: Command): void {
  withSamplingOptions(
    runCommand(program, "report", "draw a run and its cross-check as one page", "stan.in --out run.html"),
  )
    .requiredOption("--out <file>", "the HTML file to write")
    .option("--svg <dir>", "also write each figure into this folder")
    .option("--results <dir>", "where the results are (default: where the code writes them)")
    .option("--no-check", "show the results without recomputing them")
    .option("--force", "overwrite files of the same names")
    .action(
      action<ReportOptions>(async (path, options) => {
        const result = await (await import("../workflows/report.js")).report(path, options);
        const { files, figures, verdict } = result;
        return {
          result,
          lines: [
            `Wrote ${files[0]}: ${figures.join(", ") || "no figures"}.`,
            ...(verdict ? [`verdict: ${verdict}`] : []),
          ],
        };
      }),
    );
}
