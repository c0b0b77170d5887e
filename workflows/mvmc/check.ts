import { holdsOwnOutput } from "../../converters/marker.js";
import { flipsWithinPair } from "../../converters/mvmc/conventions.js";
import { binFile } from "../../converters/mvmc/output-layout.js";
import type { GreenTable, MvmcBin } from "../../converters/mvmc/read-outputs.js";
import { samplingSettings } from "../../converters/mvmc/run-settings.js";
import type { Folder } from "../../converters/text/folder.js";
import { entry } from "../../src/arrays.js";
import { type Complex, conjugate, magnitude } from "../../src/complex.js";
import { keepsLocalSpins, normalOrder } from "../../src/lattice/normal-order.js";
import { adjoint, term } from "../../src/lattice/terms.js";
import { lanczosStep, type Moments } from "../../src/montecarlo/lanczos-step.js";
import { type LatticeObservables, Slot } from "../../src/montecarlo/lattice/observables.js";
import { estimates } from "../../src/montecarlo/averages.js";
import {
  type ComplexEstimate,
  complexEstimates,
  greenIn,
  lanczosGreenIn,
} from "../../src/montecarlo/lattice/results.js";
import type { Measurement } from "../../src/montecarlo/measure.js";
import { WalkerPool } from "../../src/montecarlo/pool.js";
import { jackknife, meanOf } from "../../src/montecarlo/statistics/estimate.js";
import type { Task } from "../../src/task.js";
import type { CheckOptions, CheckResult } from "../check.js";
import { compare, type Comparison, listedOnly, nothingCompared, OWN_OUTPUT, type Pair } from "../comparison.js";
import { lanczosResult } from "./energy.js";
import type { LoadedRun } from "../load.js";
import { type Evidence, mvmcEvidence } from "./evidence.js";
import {
  type ErrorBar,
  errorBarOf,
  FALSE_ALARMS,
  measureToMatch,
  tolerance,
  verdictOf,
  weakness,
} from "../statistical-check.js";
import { MANY_BINS, Mimic } from "./mimic.js";
import { TrialState } from "./trial-state.js";

/** One quantity's value in each bin. */
interface Series {
  readonly indices?: readonly number[];
  readonly values: Complex[];
}

interface GreenSeries extends Omit<GreenTable, "rows"> {
  readonly rows: Map<string, Required<Series>>;
}

/** mVMC applies O to the configuration and we apply it to ψ, so its estimator, variance and all, is ours of O†. */
const adjointOf = (indices: readonly number[]) => adjoint(term(indices, 1)).indices;

function greenSeries(bins: readonly MvmcBin[]): GreenSeries[] {
  const tables = new Map<string, GreenSeries>();
  for (const table of bins.flatMap((bin) => bin.greenFunctions)) {
    const { rows } = entry(tables, `${table.kind} ${String(table.lanczos)}`, (): GreenSeries => ({
      ...table,
      rows: new Map(),
    }));
    // A row that is asked for twice is no second sample.
    for (const [key, { indices, value }] of new Map(table.rows.map((row) => [row.indices.join(), row]))) {
      entry(rows, key, () => ({ indices, values: [] })).values.push(value);
    }
  }
  return [...tables.values()];
}

class MvmcComparer {
  /** What each quantity other than the energy may raise false alarms with. */
  private readonly chance: number;

  constructor(
    private readonly run: LoadedRun,
    private readonly folder: Folder,
    private readonly evidence: Evidence,
    private readonly ours: Measurement,
    private readonly observables: LatticeObservables,
    private readonly mimic: Mimic,
  ) {
    this.chance = FALSE_ALARMS / 2 / (2 + observables.green.length);
  }

  energy(theirs: ErrorBar): Comparison {
    const { bins, step } = this.evidence;
    const { energy } = this.ours;
    const pair = {
      theirs: meanOf(bins.map(({ steps }) => steps[0].energy[0])).mean,
      ours: energy.mean,
      theirError: theirs.error,
      ourError: energy.error,
      tolerance: tolerance([theirs, errorBarOf(this.ours)], FALSE_ALARMS / 2, Math.abs(energy.mean)),
    };
    return compare({ quantity: "energy", file: bins[0].file, ...(step !== undefined && { step }) }, [pair]);
  }

  scalars(): Comparison[] {
    const { bins } = this.evidence;
    const { file } = bins[0];
    const rows = bins.map(({ steps }) => steps[0]);
    const [twoSz, meanSquare] = estimates(this.ours, (averages) => [
      averages[2 * Slot.twoSz],
      averages[averages.length - 1],
    ]);
    const real = (values: number[], { mean, error }: typeof twoSz, slot?: number) => ({
      ...this.pair({ values: values.map((value) => [value, 0]) }, { value: [mean, 0], error }, slot),
      theirs: meanOf(values).mean,
      ours: mean,
    });
    const squares = compare({ quantity: "⟨H²⟩", file }, [
      real(
        rows.map((row) => row.meanSquare),
        meanSquare,
      ),
    ]);
    const comparisons = [listedOnly(squares, "the estimator of ⟨H²⟩ has no finite variance where ψ comes near zero.")];
    const spins = rows.flatMap((row) => row.twoSz ?? []);
    if (this.run.model.sector.twoSz === undefined && spins.length > 0) {
      const pair = real(spins, twoSz, Slot.twoSz);
      comparisons.push(this.unlessSingle(compare({ quantity: "2Sz", file }, [pair]), spins.length));
    }
    return comparisons;
  }

  lanczos(): Comparison[] {
    const blocks = this.evidence.bins.flatMap(({ moments }) => (moments ? { weight: 1, sums: moments } : []));
    if (blocks.length === 0) return [];
    const [theirs] = jackknife(blocks, (averages) => [lanczosStep([...averages] as unknown as Moments).energy]);
    const ours = lanczosResult(this.ours).lanczos.energy;
    const bars = [{ error: theirs.error || 0, degreesOfFreedom: blocks.length - 1 || 1 }, this.barOf(ours.error)];
    const pair = { theirs: theirs.mean, ours: ours.mean, theirError: bars[0].error, ourError: ours.error };
    const subject = { quantity: "Lanczos energy", file: this.lanczosFile("ls_qqqq") };
    const comparison = compare(subject, [{ ...pair, tolerance: tolerance(bars, this.chance, Math.abs(ours.mean)) }]);
    return [
      blocks.length >= MANY_BINS
        ? comparison
        : listedOnly(comparison, `a Lanczos step needs ${MANY_BINS} bins for an error bar.`),
    ];
  }

  /** Each bin's printed Lanczos energy follows from its moments and its α. */
  lanczosFiles(): Comparison[] {
    const pairs = this.evidence.bins.flatMap(({ lanczos, moments, number }) => {
      if (!lanczos || !moments) return [];
      const { energy, norm } = lanczosStep(moments, lanczos.alpha);
      const size = Math.abs(moments[0]) * (1 + Math.abs(lanczos.alpha * moments[0])) ** 2;
      return {
        indices: [number],
        theirs: lanczos.energy,
        ours: Number.isNaN(energy + lanczos.energy) ? undefined : energy,
        tolerance: 1e-9 * (1 + size / Math.abs(norm)),
      };
    });
    const subject = { quantity: "Lanczos energy of each bin", file: this.lanczosFile("ls_out") };
    return pairs.length > 0 ? [compare(subject, pairs, "the step is not defined for an eigenstate.")] : [];
  }

  /** Of the first bin that has a Lanczos step. */
  private lanczosFile(stem: string): string {
    const { bins } = this.evidence;
    const { number } = bins.find(({ moments }) => moments) ?? bins[0];
    return this.folder.path(binFile(samplingSettings(this.run.settings).dataHead, stem, number));
  }

  green({ file, kind, lanczos, rows }: GreenSeries): Comparison {
    const { ours, observables } = this;
    const values = complexEstimates(
      estimates(ours, (averages) => (lanczos ? lanczosGreenIn : greenIn)(averages, observables)),
    );
    const places = new Map(observables.green.map((indices, at) => [indices.join(), at]));
    const pairs = [...rows.values()].map((series): Pair => {
      const at = places.get(adjointOf(series.indices).join()) ?? 0;
      const pair = this.pair(series, { ...values[at], value: conjugate(values[at].value) }, Slot.green + at);
      return this.isMismeasured(series.indices) ? { ...pair, ours: undefined } : pair;
    });
    const quantity = `${kind === "OneBodyG" ? "one" : "two"}-body Green functions${lanczos ? " after the Lanczos step" : ""}`;
    const why = "mVMC mismeasures rows that move a particle onto a local spin, or flip a spin at fixed Sz.";
    const comparison = compare({ quantity, file }, pairs, why);
    if (lanczos) return listedOnly(comparison, "each bin takes its own Lanczos step, which biases these.");
    return this.unlessSingle(comparison, [...rows.values()][0].values.length);
  }

  private isMismeasured(indices: readonly number[]): boolean {
    const { twoS, sector } = this.run.model;
    if (sector.twoSz !== undefined && flipsWithinPair(indices)) return true;
    return normalOrder(twoS, [term(indices, 1)]).some((normal) => !keepsLocalSpins(twoS, normal));
  }

  private unlessSingle(comparison: Comparison, bins: number): Comparison {
    return bins > 1 ? comparison : listedOnly(comparison, "one bin gives no error bar for anything but the energy.");
  }

  private barOf(error: number): ErrorBar {
    return { error, degreesOfFreedom: this.ours.exact ? Infinity : this.ours.blocks.length - 1 };
  }

  private pair({ indices, values }: Series, ours: ComplexEstimate, slot?: number): Pair {
    const [theirs] = complexEstimates([0, 1].map((part) => meanOf(values.map((value) => value[part]))));
    const variance = slot === undefined ? 0 : this.ours.total.varianceOf(slot);
    const bars = [this.mimic.errorBar(theirs.error || 0, values.length, variance, slot), this.barOf(ours.error)];
    const theirError = bars[0].error;
    const numbers = { theirs: theirs.value, ours: ours.value, theirError, ourError: ours.error };
    return { ...(indices && { indices }), ...numbers, tolerance: tolerance(bars, this.chance, magnitude(ours.value)) };
  }
}

export async function checkMvmc(
  run: LoadedRun,
  folder: Folder,
  options: CheckOptions,
  task: Task,
): Promise<CheckResult> {
  const state = new TrialState(run);
  const evidence = mvmcEvidence(state, folder, options);
  const { bins, parameters } = evidence;
  if (await holdsOwnOutput(folder, evidence.files)) {
    return nothingCompared([...run.warnings.list(), OWN_OUTPUT]);
  }
  const tables = greenSeries(bins);
  const green = [...new Map(tables.flatMap(({ rows }) => [...rows])).values()].map(({ indices }) => adjointOf(indices));
  const lanczos = tables.some((table) => table.lanczos)
    ? "green"
    : bins.some(({ moments }) => moments)
      ? "energy"
      : "none";
  const observables: LatticeObservables = { green, lanczos };
  const mimic = await Mimic.run(state, evidence, green, options, task);
  const ours = await WalkerPool.use(state.system(parameters, { observables }), task.threads, (pool) =>
    measureToMatch(pool, { parameters, observe: true }, mimic.energyErrorBar(0).error, options, task),
  );
  const theirs = mimic.energyErrorBar(ours.total.variance);
  if (theirs.doubt) run.warnings.add(bins[0], theirs.doubt);

  const comparer = new MvmcComparer(run, folder, evidence, ours, observables, mimic);
  const energy = comparer.energy(theirs);
  const comparisons = [
    energy,
    ...comparer.scalars(),
    ...comparer.lanczos(),
    ...comparer.lanczosFiles(),
    ...tables.map((table) => comparer.green(table)),
  ];
  const doubt = weakness(ours, theirs.error);
  return {
    verdict: verdictOf(comparisons, !theirs.doubt && ours.reliable, doubt === undefined),
    resolution: energy.tolerance ?? null,
    comparisons,
    method: ours.exact ? "sum" : "vmc",
    samples: ours.total.count,
    warnings: [...run.warnings.list(), ...ours.warnings, ...(doubt ? [doubt] : [])],
  };
}
