/** Independent populations, taken through equilibration and measurement together. */
import { range } from "../../arrays.js";
import { NumericalError } from "../../errors.js";
import { Random } from "../../random.js";
import { MAX_CHAINS } from "../chains.js";
import type { WalkerPool } from "../pool.js";
import { PopulationSums, type SavedSums } from "./averages.js";
import {
  Column,
  generationLength,
  newControl,
  type Population,
  type PopulationJob,
  type ProjectionRule,
} from "./rule.js";

export interface ProjectionPlan {
  readonly rule: ProjectionRule;
  readonly populations: number;
  /** Steps before the averages start, and in them. */
  readonly equilibration: number;
  readonly steps: number;
  readonly seed: number;
  /** Plans of one extrapolation differ in this, so that their random numbers do. */
  readonly stream: number;
}

/** Plain data. */
export interface ProjectorState {
  readonly done: number;
  readonly populations: readonly Population[];
  readonly sums: readonly SavedSums[];
}

const JOB_NANOSECONDS = 1e8;
const NO_PARAMETERS = { parameters: new Float64Array(0) };

export class Projector {
  /** Steps so far, with the equilibration. */
  done: number;
  populations: readonly Population[];
  readonly sums: PopulationSums[];

  /** @param chains The populations to run. */
  constructor(
    private readonly pool: WalkerPool,
    private readonly plan: ProjectionPlan,
    private readonly chains: readonly number[] = range(plan.populations),
    resumed?: ProjectorState,
  ) {
    const start = (chain: number) => ({
      random: [...Random.seeded(plan.seed, 1 + chain + plan.stream * MAX_CHAINS).state],
      control: newControl(),
    });
    this.done = resumed?.done ?? 0;
    this.populations = resumed?.populations ?? chains.map(start);
    this.sums = chains.map((chain, at) => new PopulationSums(chain, resumed?.sums[at]));
  }

  get isFinished(): boolean {
    return this.done >= this.plan.equilibration + this.plan.steps;
  }

  get energy(): number {
    return this.populations.reduce((mean, { control }) => mean + control.best / this.chains.length, 0);
  }

  save(): ProjectorState {
    return { done: this.done, populations: this.populations, sums: this.sums.map((sums) => sums.save()) };
  }

  /** Takes some steps, and returns their rows summed over the populations. After an error, nothing has changed. */
  async advance(): Promise<Float64Array> {
    const { rule, equilibration, steps: measured } = this.plan;
    const { costs } = this.pool.walker;
    const generation = generationLength(rule);
    const cost = generation * rule.walkers * (3 * costs.sweep + costs.energy);
    const left = equilibration - this.done + (this.done < equilibration ? 0 : measured);
    const steps = Math.min(left, generation * Math.ceil(JOB_NANOSECONDS / cost));
    const jobs = this.populations.map((population): PopulationJob => ({
      kind: "population",
      first: 0,
      count: 0,
      rule,
      population,
      steps,
    }));
    const results = (await this.pool.run(NO_PARAMETERS, jobs)).flatMap(({ projected }) => projected ?? []);
    const failure = results.find(({ failed }) => failed);
    if (failure) {
      const finer = rule.method === "dmc" ? "a smaller --time-step" : "a smaller --lattice-spacing";
      throw new NumericalError(
        `${failure.faults[0]} after step ${this.done}, and ${failure.faults.length - 1} further attempts failed too. ` +
          `Does the wavefunction obey the cusp conditions? Optimise it, or take ${finer} or a larger --population.`,
      );
    }
    const total = new Float64Array(steps * Column.count);
    results.forEach(({ rows, faults }, at) => {
      if (this.done >= equilibration) this.sums[at].add(rows, faults, measured);
      rows.forEach((value, k) => (total[k] += value));
    });
    this.populations = results.map(({ population }) => population);
    this.done += steps;
    return total;
  }
}
