/** What all of HΦ's methods share: where the files go, vectors of earlier runs, and the result. */
import { outputPrefix } from "../../converters/hphi/conventions.js";
import { eigenvectorName, readVector, type StoredVector } from "../../converters/hphi/eigenvector.js";
import { writeResults } from "../../converters/marker.js";
import { diskFolder, type Folder } from "../../converters/text/folder.js";
import type { Content } from "../../converters/text/text-file.js";
import { requireWritable } from "../../converters/text/write-folder.js";

import { dimension } from "../../src/lattice/space.js";
import { Task } from "../../src/task.js";
import type { LoadedRun } from "../load.js";
import type { RunOptions, RunResult } from "../run.js";

export type OutputFiles = Iterable<readonly [string, Content]>;

/** What a method adds to the fields that all results share. */
export type Findings = Pick<RunResult, "energy" | "variance"> &
  Required<Pick<RunResult, "solver">> &
  Partial<RunResult>;

export class HphiJob {
  readonly task: Task;
  /** CDataFileHead. */
  readonly prefix: string;

  constructor(
    readonly run: LoadedRun,
    readonly options: RunOptions & { out: string },
  ) {
    this.task = new Task(options);
    this.prefix = outputPrefix(run.settings);
  }

  warn(key: string, message: string): void {
    this.run.warnings.add(this.run.settings.at(key), message);
  }

  eigenvectorName(state: number): string {
    return eigenvectorName(this.prefix, state);
  }

  /** Refuses, before the work starts, files that may not be overwritten. */
  async reserve(names: readonly string[]): Promise<void> {
    await requireWritable(this.options.out, names, this.options.force);
  }

  /** Where the files of earlier runs may lie. */
  get earlierFolders(): Folder[] {
    return [diskFolder(this.options.out), this.run.folder.subfolder("output")];
  }

  /** The first of `earlierFolders` that has the file, or else the first. */
  folderOf(name: string): Folder {
    return this.earlierFolders.find((folder) => folder.size(name) > 0) ?? this.earlierFolders[0];
  }

  /** ReStart */
  get restart(): { reads: boolean; writes: boolean } {
    const mode = this.run.settings.integer("ReStart", 0, 3) ?? 0;
    return { reads: mode >= 2, writes: mode === 1 || mode === 2 };
  }

  readVector(name: string, first?: string): StoredVector {
    return readVector(this.folderOf(name), name, this.run.model, first);
  }

  /** Writes all files or none, and adds them to the marker. */
  write(files: OutputFiles): Promise<string[]> {
    return writeResults(this.options.out, files, this.options.force);
  }

  async finish(files: OutputFiles, findings: Findings): Promise<RunResult> {
    const size = dimension(this.run.model);
    return {
      method: "sum",
      samples: size,
      dimension: size,
      seed: this.task.seed,
      reliable: true,
      backend: "cpu",
      ...findings,
      files: await this.write(files),
      warnings: this.run.warnings.list(),
    };
  }
}
