/** HΦ's real-time evolution. */
import { formatHphiEigenvector, type StoredVector } from "../../converters/hphi/eigenvector.js";
import { formatSeries, readSeries, seriesNames } from "../../converters/hphi/series-files.js";
import type { LatticeRun } from "../../converters/lattice-run.js";
import type { Content } from "../../converters/text/text-file.js";
import { InputError, RequestError } from "../../src/errors.js";
import { gridEvolution } from "../../src/exact/grid-evolution.js";
import type { SeriesPoint } from "../../src/exact/moments.js";
import { publicOrder, toPublicState } from "../../src/exact/state.js";
import type { RunResult } from "../run.js";
import { GreenFiles } from "./green.js";
import type { HphiJob } from "./job.js";
import { levelOf, notEigenstate, startVectorName } from "./start-vector.js";

export function evolutionSettings(run: LatticeRun) {
  const { dynamics, settings, unread } = run;
  if (unread.length > 0) throw new RequestError(`The Hamiltonian may be incomplete. ${unread.join(" ")}`);
  if (!dynamics) throw new InputError(run, "a TEOneBody or TETwoBody line, which gives the times", "neither");
  const [times, steps] = [dynamics.times(), settings.required("Lanczos_max", 1)];
  if (steps > times.length)
    throw new InputError(settings.at("Lanczos_max"), `at most the drive's ${times.length} times`, String(steps));
  const interval = settings.required("ExpecInterval", 1);
  return { dynamics, schedule: dynamics.schedule({ anyStart: true }), times: times.slice(0, steps), interval };
}

/** The step at which a restart vector stands, and the series before it. */
function resume(job: HphiJob, stored: StoredVector, steps: number) {
  const [name] = seriesNames();
  const folder = job.folderOf(name);
  const earlier = folder.size(name) > 0 ? readSeries(folder, "evolution", job.run.model) : [];
  const isFinal = earlier.at(-1)?.step === stored.steps - 1;
  const first = isFinal ? stored.steps - 1 : stored.steps;
  if (isFinal) job.warn("ReStart", `the vector is that of step ${first}. HΦ would take it for step ${stored.steps}.`);
  if (!earlier.some(({ step }) => step === first))
    job.warn("ReStart", `the run resumes at step ${first}, as the vector's header says, but ${name} has no such step.`);
  if (first < 0 || first >= steps)
    throw new InputError(
      stored,
      `a restart vector from before step ${steps}`,
      `one of step ${first}`,
      "Raise Lanczos_max.",
    );
  return { first, earlier: earlier.filter(({ step }) => step < first) };
}

export async function runEvolution(job: HphiJob): Promise<RunResult> {
  const { run, task, restart } = job;
  const { model, settings } = run;
  const { dynamics, schedule, times, interval } = evolutionSettings(run);
  const stored = job.readVector(startVectorName(run));
  const { first, earlier } = restart.reads ? resume(job, stored, times.length) : { first: 0, earlier: [] };
  const writesVectors = settings.integer("OutputEigenVec") === 1;
  const vectorInterval = settings.integer("OutputInterval", 1) ?? Infinity;
  await job.reserve([...seriesNames(), ...(writesVectors ? [job.eigenvectorName(0)] : [])]);
  const doubt =
    run.mode === "standard" && first === 0 && notEigenstate(await levelOf(dynamics.before(), stored.state, task));
  if (doubt) run.warnings.add(stored, `before the drive, this is ${doubt}. Is it from the right run?`);
  if (!schedule.constant)
    run.warnings.add(
      run,
      "the drive is followed to fourth order. HΦ's steps are of first order, so it will differ by O(dt).",
    );

  const green = new GreenFiles(run, task);
  const files: (readonly [string, Content])[] = [];
  const points: SeriesPoint[] = [...earlier];
  await gridEvolution({ schedule, times, first, start: stored.state }, task, async (point, basis, vector) => {
    const { step } = point;
    points.push(point);
    if (step % interval === 0) files.push(...(await green.measure(basis, vector, `_step${step}`)));
    const numbers = [
      ...(step > 0 && step % vectorInterval === 0 ? [step] : []),
      ...(step === times.length - 1 ? [0] : []),
    ];
    for (const number of writesVectors ? numbers : [])
      files.push([
        job.eigenvectorName(number),
        formatHphiEigenvector(toPublicState(model, publicOrder(basis), vector), step),
      ]);
  });
  const { energy, energySquared } = points[points.length - 1];
  return job.finish([...formatSeries("evolution", model, points), ...files], {
    solver: "evolution",
    energy: { mean: energy, error: 0 },
    variance: energySquared - energy ** 2,
  });
}
