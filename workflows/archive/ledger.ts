/** What earlier commands have done in an archive: one JSON line for each run, appended as it ends. */
import { appendFileSync, mkdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import { requireReachable } from "../../converters/text/confine.js";
import { diskFolder, errorCode, tryReadText } from "../../converters/text/folder.js";
import { InputError, RequestError } from "../../src/errors.js";
import type { Outcome } from "./work.js";

const VERSION = 1;

interface Entry {
  readonly version: number;
  readonly path: string;
  /** Of the run's files, the options and the version of qmcbridge. */
  readonly stamp: string;
  readonly outcome: Outcome;
}

export class Ledger {
  readonly exists: boolean;
  private readonly entries = new Map<string, Entry>();

  constructor(private readonly file: string) {
    const text = tryReadText(diskFolder(dirname(file)), basename(file));
    this.exists = text !== undefined;
    for (const line of text?.lines ?? []) {
      let entry: Partial<Entry> | null = null;
      try {
        entry = JSON.parse(line.text) as Partial<Entry> | null;
      } catch {
        // A line that a kill cut short only means that its run is done again.
      }
      if ((entry?.version ?? VERSION) !== VERSION)
        throw new InputError(
          line,
          `a record of version ${VERSION}`,
          "another",
          "Update qmcbridge, or remove this file.",
        );
      if (entry?.path && entry.outcome?.cells) this.entries.set(entry.path, entry as Entry);
    }
  }

  find(path: string, stamp: string): Outcome | undefined {
    const entry = this.entries.get(path);
    return entry?.stamp === stamp && entry.outcome.status !== "failed" ? entry.outcome : undefined;
  }

  add(path: string, stamp: string, outcome: Outcome): void {
    requireReachable(this.file);
    try {
      mkdirSync(dirname(this.file), { recursive: true });
      appendFileSync(this.file, `\n${JSON.stringify({ version: VERSION, path, stamp, outcome })}`);
    } catch (cause) {
      throw new RequestError(`Could not write ${this.file}: ${errorCode(cause)}.`, { cause });
    }
  }
}
