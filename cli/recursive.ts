import { RequestError } from "../src/errors.js";

import type { ArchiveOptions } from "../workflows/archive.js";
import { action, type Command, type Outcome, Status } from "./command.js";

async function onArchive(root: string, options: ArchiveOptions): Promise<Outcome> {
  const result = await (await import("../workflows/archive.js")).archive(root, options);
  const { textRows } = await import("../workflows/archive/table.js");
  const { runs, skipped } = result;
  const count = (status: string) => runs.filter((run) => run.status === status).length;
  const totals = [...new Set(runs.map(({ status }) => status))].map((status) => `${count(status)} ${status}`);
  const last = `${runs.length} run(s): ${totals.join(", ")}${skipped > 0 ? `; ${skipped} as found before` : ""}.`;
  const status = count("disagree")
    ? Status.disagree
    : count("failed")
      ? Status.refused
      : count("inconclusive")
        ? Status.inconclusive
        : Status.done;
  return { result, lines: [...textRows(runs), last], status };
}

/** Gives a command its action on one run, and --recursive for all under a folder. */
export function withRecursion(
  command: Command,
  work: (path: string, options: ArchiveOptions) => Promise<Outcome>,
): void {
  command
    .option("--recursive", "take every run under the folder, and end with a table")
    .option("--table <file>", "write that table as .txt, .json, .csv or .arrow; a rerun then skips what is done")
    .action(
      action<ArchiveOptions & { recursive?: true }>((path, options) => {
        if (options.recursive)
          return onArchive(path, { ...options, command: command.name() as ArchiveOptions["command"] });
        if (options.table !== undefined) throw new RequestError("--table goes with --recursive.");
        return work(path, options);
      }),
    );
}
