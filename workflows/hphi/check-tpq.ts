/**
 * Holds HΦ's TPQ samples against more samples of ours, as weighted averages. With w a sample's weight, w·(A − Ā) is a
 * quadratic form of the random vector, whose tails are exponential at worst (Laurent and Massart 2000). A sample's own
 * A has far heavier tails at low temperatures, so a t-test on it would raise false alarms.
 */
import { readGreenValues, readSeries, seriesNames } from "../../converters/hphi/series-files.js";
import type { Folder } from "../../converters/text/folder.js";
import { entry, range, sum } from "../../src/arrays.js";
import type { Complex } from "../../src/complex.js";
import { requireInteger } from "../../src/errors.js";
import type { SeriesPoint } from "../../src/exact/moments.js";
import { logWeights } from "../../src/exact/thermal-averages.js";
import { inverseTemperature, type TpqMethod, TpqState } from "../../src/exact/tpq.js";
import { studentLimit } from "../../src/montecarlo/statistics/distributions.js";
import type { Task } from "../../src/task.js";
import type { CheckResult } from "../check.js";
import { compare, type Comparison, nothingCompared, type Pair } from "../comparison.js";
import { type LoadedRun, wholeModel } from "../load.js";
import { FALSE_ALARMS } from "../statistical-check.js";
import { GreenFiles } from "./green.js";
import { greenSuffix, tpqSettings, vetLargeValue } from "./tpq.js";

const FEWEST_SAMPLES = 40;
const ROUNDING = 1e-8;
const QUANTITIES = {
  energy: "energy",
  energySquared: "⟨H²⟩",
  particles: "electrons",
  doublon: "doublon",
  sz: "sz",
  szSquared: "⟨Sz²⟩",
} as const;

interface Sample {
  readonly points: readonly SeriesPoint[];
  /** ln w, without the norm of the random vector. */
  readonly logs: readonly number[];
  /** By step, then by file. */
  readonly green: Map<number, Complex[][]>;
}

function sampleOf(points: readonly SeriesPoint[], green: Sample["green"]): Sample {
  const logs = logWeights(points);
  return { points, logs: logs.map((log) => log - logs[0]), green };
}

const mean = (values: readonly number[]) => sum(values) / values.length;
const scatter = (deviations: readonly number[]) =>
  Math.sqrt(sum(deviations.map((x) => x * x)) / (deviations.length - 1));

/** The two sets of samples at one step. */
class Weighing {
  /** Theirs and ours, in units of our mean weight. */
  private readonly weights: number[][];
  /** How many standard deviations of one sample the two means may differ by. */
  private readonly allowed: number;

  constructor(
    private readonly sets: readonly (readonly Sample[])[],
    step: number,
    chance: number,
  ) {
    const shift = Math.max(...sets[1].map(({ logs }) => logs[step]));
    const raw = sets.map((set) => set.map(({ logs }) => Math.exp(Math.max(-300, Math.min(300, logs[step] - shift)))));
    const unit = mean(raw[1]);
    this.weights = raw.map((set) => set.map((weight) => weight / unit));
    const [theirs, ours] = sets.map(({ length }) => length);
    // The scatter of the weights tells how few states carry the quadratic form.
    const skewness = 2 * Math.min(Math.SQRT2, 2 * scatter(this.weights[1].map((weight) => weight - 1)));
    // Cornish and Fisher's correction of the quantile.
    const limit = studentLimit(chance, ours - 1);
    this.allowed =
      limit * Math.sqrt(1 / theirs + 1 / ours) + (skewness * (limit ** 2 - 1)) / (6 * Math.min(theirs, ours));
  }

  weight(): Pair {
    const tolerance = this.allowed * scatter(this.weights[1].map((weight) => weight - 1)) + 100 * ROUNDING;
    return { theirs: mean(this.weights[0]), ours: 1, tolerance };
  }

  average(value: (sample: Sample) => number): Pair {
    const { sets, weights } = this;
    const [theirs, ours] = sets.map(
      (set, k) => sum(set.map((sample, at) => weights[k][at] * value(sample))) / sum(weights[k]),
    );
    const deviation = scatter(sets[1].map((sample, at) => weights[1][at] * (value(sample) - ours)));
    const [theirError, ourError] = sets.map((set) => deviation / Math.sqrt(set.length));
    const tolerance = (this.allowed * deviation) / mean(weights[0]) + ROUNDING * Math.max(1, Math.abs(ours));
    return { theirs, ours, theirError, ourError, tolerance };
  }
}

/** 1, 2, 4, … times the unit, and the last multiple. */
function spacedSteps(count: number, unit: number): number[] {
  const last = Math.floor((count - 1) / unit);
  return [
    ...new Set([
      ...range(31)
        .map((k) => 2 ** k)
        .filter((k) => k < last),
      last,
    ]),
  ].map((k) => k * unit);
}

/** ‖(l − H/sites)ψ‖ follows from two moments. In the canonical case, ln w is convex in β with the slope −E. */
function impliedNorm(
  { canonical, largeValue }: TpqMethod,
  sites: number,
  before: SeriesPoint,
  after: SeriesPoint,
): Pair {
  const [low, high] = canonical
    ? [before, after].map(({ energy }) => Math.exp(-energy / (2 * largeValue)))
    : [0, 1].map(() =>
        Math.sqrt(largeValue ** 2 - (2 * largeValue * before.energy) / sites + before.energySquared / sites ** 2),
      );
  return {
    indices: [after.step],
    theirs: after.norm,
    ours: (low + high) / 2,
    tolerance: Math.abs(high - low) / 2 + 100 * ROUNDING * high,
  };
}

export async function checkTpq(run: LoadedRun, folder: Folder, task: Task, wanted?: number): Promise<CheckResult> {
  const model = wholeModel(run);
  const { method, kind, samples, interval, steps: asked, streamOf } = tpqSettings(run);
  const green = new GreenFiles(run, task);
  const all = range(samples)
    .filter((sample) => folder.size(seriesNames(sample)[0]) > 0)
    .map((sample) => ({ sample, points: readSeries(folder, kind, model, sample) }));
  const steps = Math.max(0, ...all.map(({ points }) => points.length));
  const whole = all.filter(({ points }) => points.length === steps);
  if (whole.length < samples || steps !== asked)
    run.warnings.add(
      run,
      `HΦ left ${whole.length} samples of ${steps} steps, where the input asks for ${samples} of ${asked}.`,
    );
  if (steps < 2) return nothingCompared(run.warnings.list());

  const stalled = whole[0].points.find(({ step, parameter }) => method.canonical && step > 0 && parameter === 0);
  if (stalled)
    run.warnings.add(run, `β is 0 at step ${stalled.step}. After a restart, HΦ's cTPQ stops cooling the state.`);

  const greenSteps = spacedSteps(steps, interval)
    .filter((step) => whole.every(({ sample }) => green.existIn(folder, greenSuffix(sample, step))))
    .filter((_, at, found) => at === 0 || at === found.length - 1);
  const theirs = whole.map(({ sample, points }) => {
    const read = (step: number) =>
      green
        .names(greenSuffix(sample, step))
        .map((name, at) => readGreenValues(folder, name, model, green.lists[at].rows));
    return sampleOf(points, new Map(greenSteps.map((step) => [step, read(step)])));
  });
  const count = requireInteger("samples", wanted ?? Math.max(FEWEST_SAMPLES, 2 * theirs.length), 2);
  const ours = await TpqState.use(model, method, task, async (state) => {
    await vetLargeValue(run, state, method);
    const drawn: Sample[] = [];
    for (let sample = 0; sample < count; sample++) {
      const [points, values] = [[state.draw(streamOf(-1 - sample))], new Map<number, Complex[][]>()];
      for (let step = 0; step < steps; step++) {
        if (step > 0) points.push(await state.advance(points[step - 1], `sample ${sample + 1} of ${count}`, steps));
        if (greenSteps.includes(step)) values.set(step, await green.values(state.hamiltonian.basis, state.parts));
      }
      drawn.push(sampleOf(points, values));
    }
    return drawn;
  });

  const compared = spacedSteps(steps, 1).reverse();
  const numbers = compared.length * 7 + 2 * greenSteps.length * sum(green.lists.map(({ rows }) => rows.length));
  const weighings = new Map<number, Weighing>();
  const weighing = (step: number) =>
    entry(weighings, step, () => new Weighing([theirs, ours], step, FALSE_ALARMS / numbers));
  const [main, norms, counts] = seriesNames(whole[0].sample).map((name) => folder.path(name));
  const comparisons: Comparison[] = compared.flatMap((step) => [
    ...Object.entries(QUANTITIES).map(([key, quantity]) =>
      compare({ quantity, file: key.startsWith("sz") ? counts : main, step }, [
        weighing(step).average(({ points }) => points[step][key as keyof typeof QUANTITIES]),
      ]),
    ),
    compare({ quantity: "weight, relative to ours", file: norms, step }, [weighing(step).weight()]),
  ]);
  const temperatures = theirs.flatMap(({ points }) =>
    points.map(({ step, energy, parameter }) => {
      const beta = inverseTemperature(method, model.twoS.length, step, energy);
      return { indices: [step], theirs: parameter, ours: beta, tolerance: ROUNDING * Math.max(1, Math.abs(beta)) };
    }),
  );
  const ownNorms = theirs.flatMap(({ points }) =>
    points.slice(1).map((point, at) => impliedNorm(method, model.twoS.length, points[at], point)),
  );
  comparisons.push(
    compare({ quantity: "inverse temperature", file: main }, temperatures),
    compare({ quantity: "norm, from the sample's energies", file: norms }, ownNorms),
  );
  for (const step of greenSteps) {
    green.lists.forEach(({ bodies, rows }, list) => {
      const pairs = rows.flatMap((indices, row) =>
        [0, 1].map((part) => ({
          indices,
          ...weighing(step).average((sample) => sample.green.get(step)?.[list][row][part] ?? NaN),
        })),
      );
      const file = folder.path(green.names(greenSuffix(whole[0].sample, step))[list]);
      comparisons.push(compare({ quantity: `${bodies}-body Green functions`, file, step }, pairs));
    });
  }
  const isSharp = count >= theirs.length;
  if (!isSharp) run.warnings.include("We drew fewer samples than HΦ. Use more --samples.");
  return {
    verdict: comparisons.some(({ verdict }) => verdict === "disagree")
      ? "disagree"
      : isSharp
        ? "agree"
        : "inconclusive",
    resolution: comparisons[0].tolerance ?? null,
    comparisons,
    samples: count,
    warnings: run.warnings.list(),
  };
}
