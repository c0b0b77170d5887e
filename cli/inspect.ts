import { inspectionRows, table } from "../workflows/describe.js";

import { type Command, numberArgument, runCommand } from "./command.js";
import { withRecursion } from "./recursive.js";

export function inspectCommand(program: Command): void {
  const command = runCommand(program, "inspect", "say what the files describe", "stan.in")
    .option("--threads <n>", "with --recursive: number of threads (default: all cores)", numberArgument)
    .option("--force", "with --recursive: do again what is done, and overwrite the table");
  withRecursion(command, async (path, options) => {
    const result = await (await import("../workflows/inspect.js")).inspect(path, options);
    return { result, lines: table(inspectionRows(result)) };
  });
}
