/** What all of HΦ's methods share: where the files go, vectors of earlier runs, and the result. */
import { parseHphiEigenvector, stepsOfVector } from "../../converters/hphi/eigenvector.js";
import { writeResults } from "../../converters/marker.js";
import { diskFolder } from "../../converters/text/folder.js";
import type { Content } from "../../converters/text/text-file.js";
import { requireWritable } from "../../converters/text/write-folder.js";
import { InputError } from "../../src/errors.js";
import type { LatticeState } from "../../src/exact/state.js";
import { dimension } from "../../src/lattice/space.js";
import { Task } from "../../src/task.js";
import type { LoadedRun } from "../load.js";
import type { RunOptions, RunResult } from "../run.js";

export type OutputFiles = Iterable<readonly [string, Content]>;

export interface StoredVector {
  /** In the public order: `fromPublicState` takes it to the solver's. */
  readonly state: LatticeState;
  readonly steps: number;
  readonly file: string;
}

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
    this.prefix = run.settings.text("CDataFileHead") ?? "zvo";
  }

  warn(key: string, message: string): void {
    this.run.warnings.add(this.run.settings.at(key), message);
  }

  eigenvectorName(state: number): string {
    return `${this.prefix}_eigenvec_${state}_rank_0.dat`;
  }

  /** Refuses, before the work starts, files that may not be overwritten. */
  async reserve(names: readonly string[]): Promise<void> {
    await requireWritable(this.options.out, names, this.options.force);
  }

  /**
   * A vector that an earlier run left in the output folder, or else in `output` beside the input. The file tells
   * only its dimension, so sectors of equal size, such as ±2Sz, cannot be told apart here.
   * @param first The run that writes the file, for the error.
   */
  readVector(name: string, first = 'Lanczos or CG with EigenVecIO = "out" (OutputEigenVec 1)'): StoredVector {
    const advice = `Run ${first} first, for the same model and sector.`;
    const folders = [diskFolder(this.options.out), this.run.folder.subfolder("output")];
    const folder = folders.find((candidate) => candidate.size(name) > 0) ?? folders[0];
    const [file, bytes] = [folder.path(name), folder.read(name)];
    if (!(bytes instanceof Uint8Array))
      throw new InputError({ file }, "the vector of an earlier run", bytes ? "text" : "no such file", advice);
    try {
      const state = parseHphiEigenvector(bytes, this.run.model, file);
      if (state.amplitudes.some((part) => part !== 0)) return { state, steps: stepsOfVector(bytes), file };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const cause = "It is damaged, belongs to another sector, or is one rank's part of an MPI run.";
      throw new InputError(error, error.expected, error.found, `${cause} ${advice}`);
    }
    throw new InputError({ file }, "a state", "only zeros", advice);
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
