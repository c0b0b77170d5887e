/** `evolve --method sum|vmc`: prepares the ground state, and then follows the variational principle. */
import type { Backend } from "../../src/backend.js";
import { dimension } from "../../src/lattice/space.js";
import { Flow } from "../../src/dynamics/flow.js";
import { compareWithExact, lowestLevels } from "../../src/dynamics/ground-check.js";
import { descendOnce, type Descent, firstDescent, PREPARATION_SHIFT } from "../../src/dynamics/preparation.js";
import { pepsStructure } from "../../src/dynamics/tangent/peps-structure.js";
import { truncationDoubt, truncationError } from "../../src/montecarlo/peps/truncation.js";
import { TangentSpace } from "../../src/dynamics/tangent/tangent-space.js";
import { timePoint } from "../../src/dynamics/time-point.js";
import { type Arrival, type Place, Trajectory } from "../../src/dynamics/trajectory.js";
import { diagnose, doubtsAbout } from "../../src/dynamics/trust.js";
import { estimates } from "../../src/montecarlo/averages.js";
import type { ChainState } from "../../src/montecarlo/batch.js";
import { Chains, newChains } from "../../src/montecarlo/chains.js";
import { FullSum } from "../../src/montecarlo/full-sum.js";
import { requireWalkable } from "../../src/montecarlo/lattice/configurations.js";
import { complexEstimates, greenIn } from "../../src/montecarlo/lattice/results.js";
import { LEAST_WARM_UP, measure, measurementPlan } from "../../src/montecarlo/measure.js";
import type { WalkerPool } from "../../src/montecarlo/pool.js";
import type { Sampler } from "../../src/montecarlo/sampler.js";
import type { Estimate } from "../../src/montecarlo/statistics/estimate.js";
import type { Progress, Task } from "../../src/task.js";
import { backendName } from "../backend-name.js";
import { deviceFor, Placement } from "../backend.js";
import { solverStep } from "../steps.js";
import type { Beat, Engine, InitialState } from "./engine.js";
import type { EvolveOptions } from "./options.js";
import type { Problem } from "./problem.js";
import { noteIdle, type Settings, settingsOf } from "./settings.js";
import { type Start, startOf } from "./start.js";

type Saved = { readonly chains: readonly ChainState[] } & (
  { readonly descent: Descent } | { readonly place: Place; readonly firstEnergy: Estimate }
);

/** Sweeps before each draw. The state has changed little since the last one. */
const SETTLING_SWEEPS = 5;
const FEWEST_SAMPLES = 100;
/** In units of the couplings on one site. */
const NEGLIGIBLE_ENERGY = 1e-4;

class VariationalRun {
  private readonly chains: ChainState[];
  private progress: Progress = { stage: "preparing", step: 0 };

  constructor(
    private readonly problem: Problem,
    private readonly options: EvolveOptions,
    private readonly settings: Settings,
    private readonly start: Start,
    private readonly pool: WalkerPool,
    private readonly backend: Backend | undefined,
    private readonly task: Task,
    private readonly resumed: Saved | undefined,
  ) {
    this.chains = [...(resumed?.chains ?? newChains(settings.chains, task.seed))];
  }

  async *beats(done: number): AsyncIterable<Beat<Saved>> {
    const { resumed } = this;
    if (resumed && "place" in resumed) yield* this.evolve(resumed, done);
    else yield* this.evolve(yield* this.prepare(resumed?.descent), 0);
  }

  private sampler(warmUp = SETTLING_SWEEPS, samples = this.settings.samples): Sampler {
    const { pool, chains } = this;
    return this.settings.exact
      ? new FullSum(pool)
      : new Chains(pool, chains, { ...measurementPlan(samples, chains.length), warmUp });
  }

  private flow(parameters: number, shift: number): Flow {
    const { settings, options, task, backend } = this;
    const sampler = this.sampler();
    const external = typeof options.solver === "function" ? solverStep(options.solver, task) : undefined;
    const { model, wavefunction } = this.start.system;
    const structure = wavefunction.peps && pepsStructure(wavefunction.peps.spec, model.sector);
    const size = { parameters, samples: sampler.samples, exact: sampler.exact, threads: task.threads };
    const tangent = new TangentSpace(size, { ...settings, shift, external, backend, structure });
    return new Flow(
      sampler,
      tangent,
      () => task.advance(this.progress),
      () => this.pool.rest(),
    );
  }

  private beat(t: number, saved: Omit<Extract<Saved, { place: Place }>, "chains"> | { descent: Descent }): Beat<Saved> {
    const state = { ...saved, chains: [...this.chains] };
    return { t, state: () => state, lasting: true };
  }

  private async *prepare(resumed: Descent | undefined): AsyncGenerator<Beat<Saved>, Float64Array> {
    const { problem, settings, start, task } = this;
    const [model, isGiven] = [problem.initial, Boolean(problem.trial ?? problem.peps)];
    const drive = { key: "initial", model };
    let descent = resumed ?? firstDescent(start.parameters, model);
    if (!resumed && !settings.exact) {
      const equilibration = this.sampler(LEAST_WARM_UP, 2 * this.chains.length);
      await measure(equilibration, { parameters: start.parameters, drive }, task);
    }
    if (!isGiven) {
      const flow = this.flow(start.parameters.length / 2, PREPARATION_SHIFT[settings.exact ? "sum" : "vmc"]);
      try {
        while (!descent.converged && descent.steps < settings.prepareSteps) {
          this.progress = { stage: "preparing", step: descent.steps, energy: descent.energies.at(-1) };
          descent = await descendOnce(flow, model, descent);
          yield this.beat(0, { descent });
        }
      } finally {
        await flow.tangent.close();
      }
    }
    const before = this.beat(0, { descent });
    const parameters = Float64Array.from(descent.parameters);
    const { energy, total } = await measure(this.sampler(), { parameters, drive }, task);
    let initial: InitialState = {
      energy,
      variance: total.variance,
      steps: descent.steps,
      converged: isGiven || descent.converged,
    };
    const doubts: Record<string, string> = {};
    if (!initial.converged)
      doubts.preparation = `the ground state has not converged in ${descent.steps} steps. Raise --prepare-steps.`;
    if (!settings.exact && settings.samples < FEWEST_SAMPLES)
      doubts.samples = `${settings.samples} samples are too few for the diagnostics to mean anything. Take at least ${FEWEST_SAMPLES}.`;
    const compared = await compareWithExact(model, energy, task);
    if (compared) initial = { ...initial, exactEnergy: compared.energy };
    if (compared?.doubt && !isGiven) doubts.ground = compared.doubt;
    yield { ...before, initial, doubts };
    return parameters;
  }

  private async *evolve(
    from: Float64Array | Extract<Saved, { place: Place }>,
    done: number,
  ): AsyncIterable<Beat<Saved>> {
    const { problem, settings, start } = this;
    const { times, green, indices, imaginary } = problem;
    const { schedule } = problem;
    const lowestEnergy =
      imaginary && schedule.constant ? (await lowestLevels(schedule.at(0), this.task))?.[0] : undefined;
    if (imaginary && lowestEnergy === undefined)
      problem.warnings.include(
        "In imaginary time errors grow at the rate E − E₀. E₀ is not known here, so the integrated error may be too small.",
      );
    const flow = this.flow(start.evolving, settings.shift);
    const trajectory = new Trajectory(flow, schedule, { ...settings.trajectory, lowestEnergy });
    try {
      this.progress = { stage: "evolving", step: done, total: times.length };
      let arrival: Arrival = from instanceof Float64Array ? await trajectory.start(from) : { place: from.place };
      const firstEnergy = "firstEnergy" in from ? from.firstEnergy : (arrival.measurement?.energy as Estimate);
      for (;;) {
        const { place, measurement } = arrival;
        if (place.slope.shift > settings.shift)
          problem.warnings.add(
            { file: "solver" },
            `S is singular to the precision of its product, so the shift was raised to ${place.slope.shift.toPrecision(1)} at t = ${place.t}.`,
            "shift",
          );
        const summary = {
          ansatz: start.name,
          parameters: start.evolving,
          samples: flow.sampler.samples,
          solver: typeof this.options.solver === "function" ? "external" : flow.tangent.solver,
          shift: settings.shift,
          integrator: settings.trajectory.integrator,
          steps: place.steps,
          rejectedSteps: place.rejected,
        };
        const beat = { ...this.beat(place.t, { place, firstEnergy }), summary };
        if (measurement) {
          const { energy, total } = measurement;
          const values = complexEstimates(
            estimates(measurement, (averages) => greenIn(averages, { green, lanczos: "none" })),
          );
          const diagnostics = diagnose(place, energy, firstEnergy);
          const doubts = doubtsAbout(place, diagnostics, imaginary, NEGLIGIBLE_ENERGY * settings.scale);
          if (measurement.warnings.length > 0)
            problem.warnings.add(
              { file: "sampling" },
              `at t = ${place.t}: ${measurement.warnings.join(" ")}`,
              "sampling",
            );
          const point = timePoint(
            { t: place.t, energy, variance: total.variance, green: values },
            indices.oneBody.length,
          );
          const data = Float64Array.from(place.parameters);
          const truncation = truncationError(start.system, data);
          const cut = truncationDoubt(truncation);
          if (cut) doubts.truncation = cut;
          done++;
          yield {
            ...beat,
            point: {
              ...point,
              diagnostics: { ...diagnostics, ...(truncation !== undefined && { truncationError: truncation }) },
            },
            doubts,
            parameters: { shape: [data.length / 2], complex: true, data },
          };
        } else yield beat;
        if (done === times.length) return;
        this.progress = { stage: "evolving", step: done, total: times.length, energy: place.slope.energy };
        arrival = await trajectory.step(place, times[done]);
      }
    } finally {
      await flow.tangent.close();
    }
  }
}

export async function variationalEngine(problem: Problem, options: EvolveOptions, task: Task): Promise<Engine<Saved>> {
  requireWalkable(problem.initial);
  const settings = settingsOf(problem, options);
  const samples = settings.exact ? dimension(problem.initial) : settings.samples;
  const start = await startOf(problem, options, { samples, solver: settings.solver }, task);
  noteIdle(problem, options, start.name);
  const [backend, gram] = [backendName(options, "auto"), { samples, parameters: start.evolving }];
  let placement: Placement | undefined;
  return {
    identity: [settings, start, task.seed, backend, deviceFor(backend, gram), typeof options.solver],
    whereabouts: () => placement?.whereabouts() ?? { backend: "cpu" },
    async *run(resumed, done) {
      placement = await Placement.open(start.system, backend, task.threads, { sampled: true, gram });
      try {
        yield* new VariationalRun(
          problem,
          options,
          settings,
          start,
          placement.pool,
          placement.backend,
          task,
          resumed,
        ).beats(done);
      } finally {
        await placement.close();
      }
    },
  };
}
