/** DMC and LRDMC of a molecule, with a checkpoint. */
import { Checkpoint } from "../../converters/checkpoint.js";
import { writeResults } from "../../converters/marker.js";
import type { Content } from "../../converters/text/text-file.js";
import { requireWritable } from "../../converters/text/write-folder.js";
import { range, sum } from "../../src/arrays.js";
import { NumericalError } from "../../src/errors.js";
import type { Molecule } from "../../src/molecule/model.js";
import type { MoleculeSystem } from "../../src/montecarlo/molecule/molecule-walker.js";
import { WalkerPool } from "../../src/montecarlo/pool.js";
import { type MixedEstimates, mixedEstimates, type SavedSums } from "../../src/montecarlo/projection/averages.js";
import { type ProjectionPlan, Projector } from "../../src/montecarlo/projection/projector.js";
import type { Population } from "../../src/montecarlo/projection/rule.js";
import type { Task } from "../../src/task.js";
import type { MolecularRun } from "../load.js";
import { type MoleculeOptions, moleculeSystem } from "../molecule/system.js";
import { projectionPlans, type ProjectionSettings } from "./plan.js";
import { type StoredPopulation, WALKERS_FILE, walkerTable, withoutWalkers, withWalkers } from "./stored.js";
import { type ProjectedEnergy, projectionSummary } from "./summary.js";

export interface ProjectionRequest extends ProjectionSettings, MoleculeOptions {
  readonly method: "dmc" | "lrdmc";
  /** A folder for the checkpoint and the last walkers. */
  readonly out?: string;
  readonly force?: boolean;
}

/** A code's own output file. It grows step by step, or is written at the end. */
export interface ProjectionOutput {
  readonly name: string;
  /** @param first The number of steps before these rows. */
  grow?(rows: Float64Array, first: number, plan: ProjectionPlan): string;
  conclude?(estimates: MixedEstimates, plan: ProjectionPlan): string;
}

interface Saved {
  /** Of the plans that are done. */
  readonly finished: SavedSums[][];
  readonly done: number;
  readonly populations: readonly StoredPopulation[];
  readonly sums: readonly SavedSums[];
}

export class Projection {
  readonly plans: ProjectionPlan[];
  readonly system: MoleculeSystem;
  private checkpoint: Checkpoint<Saved> | undefined;
  private last: readonly Population[] = [];

  constructor(
    private readonly run: MolecularRun,
    private readonly molecule: Molecule,
    private readonly options: ProjectionRequest,
    private readonly task: Task,
    private readonly output?: ProjectionOutput,
  ) {
    this.plans = projectionPlans(run, molecule, options, task.seed);
    this.system = moleculeSystem(run, molecule, options, true);
  }

  summarize(sums: readonly (readonly SavedSums[])[]): ProjectedEnergy {
    const hasPseudoAtoms = this.molecule.nuclei.some(({ pseudopotential }) => pseudopotential);
    return projectionSummary(this.plans, sums, hasPseudoAtoms, this.run.warnings.list());
  }

  async measure(): Promise<ProjectedEnergy> {
    const { output, plans } = this;
    const { out, force } = this.options;
    if (out === undefined) return this.summarize(await this.project());
    await requireWritable(out, [WALKERS_FILE, ...(output ? [output.name] : [])], force);
    const identity = [this.system, plans, output?.name];
    const checkpoint = (this.checkpoint = await Checkpoint.open<Saved>(out, identity, this.run.warnings));
    if (checkpoint.resumed)
      this.run.warnings.add(
        { file: out },
        `the run was resumed from its checkpoint after step ${checkpoint.resumed.done}.`,
      );
    const sums = await this.project();
    const files = new Map<string, Content>([[WALKERS_FILE, walkerTable(this.last)]]);
    if (output?.conclude) files.set(output.name, output.conclude(mixedEstimates(sums[0]), plans[0]));
    const written = await writeResults(out, [...checkpoint.histories(), ...files], force);
    await checkpoint.remove();
    return { ...this.summarize(sums), files: written };
  }

  /** The sums of these populations, for each plan. */
  project(chains = range(this.plans[0].populations)): Promise<SavedSums[][]> {
    const { plans, checkpoint } = this;
    const resumed = checkpoint?.resumed;
    const finished = resumed?.finished ?? [];
    let state = resumed &&
      checkpoint.attachment && { ...resumed, populations: withWalkers(resumed.populations, checkpoint.attachment) };
    return WalkerPool.use(this.system, this.task.threads, async (pool) => {
      for (const plan of chains.length > 0 ? plans.slice(finished.length) : []) {
        const projector = new Projector(pool, plan, chains, state);
        await this.complete(projector, plan, finished);
        finished.push(projector.sums.map((sums) => sums.save()));
        [state, this.last] = [undefined, projector.populations];
      }
      return finished;
    });
  }

  private async complete(projector: Projector, plan: ProjectionPlan, finished: SavedSums[][]): Promise<void> {
    const { checkpoint, output } = this;
    const lengths = this.plans.map(({ equilibration, steps }) => equilibration + steps);
    const save = async () => {
      if (projector.done === 0) return;
      const { populations, ...rest } = projector.save();
      await checkpoint?.save(
        { ...rest, finished, populations: populations.map(withoutWalkers) },
        walkerTable(populations),
      );
    };
    try {
      while (!projector.isFinished) {
        const first = projector.done;
        const rows = await projector.advance();
        if (output?.grow) checkpoint?.append(output.name, output.grow(rows, first, plan));
        // The first save finds a folder that cannot be written.
        if (checkpoint && (checkpoint.isDue || first === 0)) await save();
        await this.task.advance({
          stage: projector.done > plan.equilibration ? "projecting" : "equilibrating",
          step: sum(lengths.slice(0, finished.length)) + projector.done,
          total: sum(lengths),
          energy: projector.energy,
        });
      }
    } catch (error) {
      if (!checkpoint || projector.done === 0) throw error;
      await save();
      if (!(error instanceof NumericalError)) throw error;
      throw new NumericalError(`${error.message} The last good walkers are in ${checkpoint.attachmentPath}.`, {
        cause: error,
      });
    }
    if (checkpoint) await save();
  }
}
