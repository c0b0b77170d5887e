/** HΦ's microcanonical and canonical TPQ runs. */
import { CALC_TYPE } from "../../converters/hphi/conventions.js";
import { formatHphiEigenvector, restartVectorName } from "../../converters/hphi/eigenvector.js";
import { formatSeries, formatThermal, readSeries, seriesNames } from "../../converters/hphi/series-files.js";
import type { LatticeRun } from "../../converters/lattice-run.js";
import type { Content } from "../../converters/text/text-file.js";
import { range } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import type { SeriesPoint } from "../../src/exact/moments.js";
import { fromPublicState, publicOrder, toPublicState } from "../../src/exact/state.js";
import { thermalAverages } from "../../src/exact/thermal-averages.js";
import { inverseTemperature, type TpqMethod, TpqState } from "../../src/exact/tpq.js";
import { wholeModel } from "../load.js";
import type { RunResult } from "../run.js";
import { GreenFiles } from "./green.js";
import type { HphiJob } from "./job.js";

/** With fewer effective samples, a bootstrap says little. */
const FEW_SAMPLES = 3;

export function tpqSettings(run: LatticeRun) {
  const settings = run.methodInput?.settings() ?? run.settings;
  const largeValue = settings.real("LargeValue");
  if (largeValue === undefined || !(largeValue > 0))
    throw new InputError(settings.at("LargeValue"), "a positive LargeValue", String(largeValue ?? "none"));
  const canonical = settings.required("CalcType") === CALC_TYPE.ctpq;
  const start = (["gaussian", "complex", "real"] as const)[1 + (settings.integer("InitialVecType", -1, 1) ?? 0)];
  const method: TpqMethod = { canonical, largeValue, start };
  return {
    method,
    kind: canonical ? ("ctpq" as const) : ("mtpq" as const),
    steps: settings.required("Lanczos_max", canonical ? 1 : 2),
    samples: settings.required("NumAve", 1),
    interval: settings.required("ExpecInterval", 1),
    /** Runs that differ in initial_iv are independent. */
    streamOf: (sample: number) => Math.imul(settings.integer("initial_iv") ?? 0, 0x9e3779b1) + sample,
  };
}

export const greenSuffix = (sample: number, step: number): string => `_set${sample}step${step}`;

/** l − H/sites must favour low energies. */
export async function vetLargeValue(
  run: LatticeRun,
  state: TpqState,
  { canonical, largeValue }: TpqMethod,
): Promise<void> {
  if (canonical) return;
  const sites = run.model.twoS.length;
  const [highest, at] = [(await state.highestEnergy()) / sites, run.settings.at("LargeValue")];
  if (largeValue >= highest - 1e-9 * Math.abs(highest)) return;
  const bound = `the highest energy per site, ${highest.toPrecision(4)}`;
  if (largeValue < (highest + state.draw(0).energy / sites) / 2)
    throw new InputError(at, `a LargeValue above ${bound}`, String(largeValue), "The state would heat up.");
  run.warnings.add(at, `LargeValue is below ${bound}, so the first temperatures are unreliable.`);
}

/** Puts the restart vector into the state, and returns the series that led to it. */
function resume(job: HphiJob, state: TpqState, sample: number): SeriesPoint[] {
  const { model } = job.run;
  const { kind, method } = tpqSettings(job.run);
  const stored = job.readVector(restartVectorName(sample), 'this method with Restart = "save" (ReStart 1)');
  const points = readSeries(job.folderOf(restartVectorName(sample)), kind, model, sample).slice(0, stored.steps);
  fromPublicState(stored.state, publicOrder(state.hamiltonian.basis), state.vector);
  const [found, last] = [state.adopt(stored.steps - 1), points.at(-1)];
  const isNear = (a: number, b: number) => Math.abs(a - b) <= 1e-8 * Math.max(1, Math.abs(a));
  const beta = inverseTemperature(method, model.twoS.length, found.step, found.energy);
  if (last?.step === found.step && isNear(found.energy, last.energy) && isNear(beta, last.parameter)) return points;
  const advice = "The Hamiltonian, the method or LargeValue has changed, or the files are from different runs.";
  throw new InputError(stored, `the state at which ${seriesNames(sample)[0]} ends`, "another", advice);
}

export async function runTpq(job: HphiJob): Promise<RunResult> {
  const { run, task, restart } = job;
  const model = wholeModel(run);
  const { method, kind, steps, samples, interval, streamOf } = tpqSettings(run);
  const green = new GreenFiles(job.run, job.task);
  const thermalName = `${job.prefix}_thermal.dat`;
  const restartNames = restart.writes ? range(samples).map(restartVectorName) : [];
  await job.reserve([thermalName, ...range(samples).flatMap((sample) => seriesNames(sample)), ...restartNames]);

  return TpqState.use(model, method, task, async (state) => {
    const { basis } = state.hamiltonian;
    await vetLargeValue(run, state, method);
    const files: (readonly [string, Content])[] = [];
    const series: SeriesPoint[][] = [];
    for (let sample = 0; sample < samples; sample++) {
      const points = restart.reads ? resume(job, state, sample) : [];
      if (points.length > steps)
        throw new InputError(run.settings.at("Lanczos_max"), `at least the ${points.length} steps done`, String(steps));
      for (let step = points.length; step < steps; step++) {
        const stage = `sample ${sample + 1} of ${samples}`;
        points.push(step === 0 ? state.draw(streamOf(sample)) : await state.advance(points[step - 1], stage, steps));
        if (step % interval === 0) files.push(...(await green.measure(basis, state.parts, greenSuffix(sample, step))));
      }
      series.push(points);
      files.push(...formatSeries(kind, model, points, sample));
      if (restart.writes)
        files.push([
          restartNames[sample],
          formatHphiEigenvector(toPublicState(model, publicOrder(basis), state.parts), steps),
        ]);
    }
    const thermal = thermalAverages(
      series,
      method,
      { sites: model.twoS.length, dimension: basis.dimension },
      task.seed,
    );
    const scarce = thermal.find(({ effectiveSamples }) => effectiveSamples < FEW_SAMPLES);
    if (scarce)
      job.warn(
        "NumAve",
        `from β = ${scarce.beta.toPrecision(3)} on, fewer than ${FEW_SAMPLES} samples may carry the weight, and the error bars are unreliable. Raise NumAve.`,
      );
    if (model.sector.twoSz !== undefined || model.sector.electrons !== undefined)
      job.warn("CalcModel", "the averages are over one sector, not over the whole ensemble.");
    const { energy, energySquared } = thermal[thermal.length - 1];
    return job.finish([...files, [thermalName, formatThermal(model, thermal)]], {
      solver: kind,
      energy,
      variance: energySquared.mean - energy.mean ** 2,
      samples,
      reliable: !scarce,
      thermal,
    });
  });
}
