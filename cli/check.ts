import type { CheckResult } from "../workflows/check.js";
import { table } from "../workflows/describe.js";
import { formatValue } from "../workflows/numbers.js";
import { type Command, runCommand, Status, withSamplingOptions } from "./command.js";
import { withRecursion } from "./recursive.js";

/** With more comparisons than this, only the first ones and those that disagree are printed. */
const SHOWN = 40;

function describe({ verdict, resolution, comparisons }: CheckResult): string[] {
  const shown = comparisons.filter((comparison, at) => at < SHOWN || comparison.verdict === "disagree");
  const rows = shown.map(({ quantity, state, indices, theirs, ours, tolerance, compared, skipped, ...rest }) => [
    String(state ?? rest.step ?? ""),
    indices ? `${quantity} (worst of ${compared}: ${indices.join(" ")})` : quantity,
    formatValue(theirs, rest.theirError),
    formatValue(ours, rest.ourError),
    tolerance?.toExponential(0) ?? "",
    skipped > 0 && compared > 0 ? `${rest.verdict}, ${skipped} skipped` : rest.verdict,
  ]);
  return [
    ...(rows.length > 0
      ? table([
          [
            shown.some(({ state }) => state !== undefined) ? "state" : "step",
            "quantity",
            "theirs",
            "ours",
            "tolerance",
            "",
          ],
          ...rows,
        ])
      : []),
    ...(shown.length < comparisons.length
      ? [`${comparisons.length - shown.length} more do not disagree; --json lists them.`]
      : []),
    ...new Set(shown.flatMap(({ note }) => (note ? `note: ${note}` : []))),
    `verdict: ${verdict}${resolution === null ? "" : ` (a difference in the ${comparisons.at(0)?.quantity.startsWith("dynamical") ? "spectrum" : "energy"} above ${resolution.toExponential(1)} would show)`}`,
  ];
}

export function checkCommand(program: Command): void {
  const command = withSamplingOptions(
    runCommand(program, "check", "recompute the results that the code left, and compare", "stan.in"),
  )
    .option("--results <dir>", "where the results are (default: output/ beside the input)")
    .option("--force", "with --recursive: do again what is done, and overwrite the table");
  withRecursion(command, async (path, options) => {
    const result = await (await import("../workflows/check.js")).check(path, options);
    return {
      result,
      lines: describe(result),
      status: result.verdict === "agree" ? Status.done : Status[result.verdict],
    };
  });
}
