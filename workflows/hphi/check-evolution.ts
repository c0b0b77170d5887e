/** Repeats HΦ's own time steps, and says how far those are from the converged evolution. */
import { readVector } from "../../converters/hphi/eigenvector.js";
import { readGreenValues, readSeries, seriesNames } from "../../converters/hphi/series-files.js";
import type { Folder } from "../../converters/text/folder.js";
import { entry, largestMagnitude } from "../../src/arrays.js";
import { gridEvolution } from "../../src/exact/grid-evolution.js";
import type { SeriesPoint } from "../../src/exact/moments.js";
import type { Task } from "../../src/task.js";
import type { CheckResult } from "../check.js";
import { compare, type Comparison, nothingCompared, type Pair } from "../comparison.js";
import type { LoadedRun } from "../load.js";
import { evolutionSettings } from "./evolution.js";
import { GreenFiles } from "./green.js";
import { startForCheck, startVectorName } from "./start-vector.js";

/** Relative, with HΦ's own starting vector, and with our ground state in its place. */
const [TOLERANCE, GUESSED_TOLERANCE] = [1e-8, 1e-5];
/** An error of the time step above this part of the energies makes the series worthless. */
const COARSE = 0.05;
const QUANTITIES = {
  energy: ["energy", 0],
  energySquared: ["⟨H²⟩", 0],
  parameter: ["time", 0],
  doublon: ["doublon", 0],
  particles: ["electrons", 0],
  norm: ["norm", 1],
  sz: ["sz", 2],
  szSquared: ["⟨Sz²⟩", 2],
  doublonSquared: ["⟨D²⟩", 2],
  particlesSquared: ["⟨N²⟩", 2],
} as const;

export async function checkEvolution(run: LoadedRun, folder: Folder, task: Task): Promise<CheckResult> {
  const { model, settings, warnings } = run;
  const { dynamics, schedule, times: all, interval } = evolutionSettings(run);
  const read = readSeries(folder, "evolution", model).filter(({ step }) => step < all.length);
  if (read.at(-1)?.step !== all.length - 1) warnings.add(run, `HΦ's series ends before step ${all.length - 1}.`);
  if (read.length < 2) return nothingCompared(warnings.list());

  // The last state is written as number 0, which is usually the name of the first.
  const name = startVectorName(run);
  const overwritten =
    settings.integer("OutputEigenVec") === 1 &&
    folder.size(name) > 0 &&
    name.endsWith("_eigenvec_0_rank_0.dat") &&
    readVector(folder, name, model).steps === all.length;
  const { state, guessed, degenerate } = await startForCheck(run, folder, () => dynamics.before(), task, overwritten);
  const first = read[0].step;
  const problem = { schedule, times: all.slice(0, first + read.length), first, start: state };
  const relative = guessed ? GUESSED_TOLERANCE : TOLERANCE;

  const green = new GreenFiles(run, task);
  const ours: SeriesPoint[] = [];
  const greenComparisons: Comparison[] = [];
  const taylorOrder = settings.integer("ExpandCoef", 1) ?? 10;
  await gridEvolution({ ...problem, taylorOrder }, task, async (point, basis, vector) => {
    const { step } = point;
    ours.push(point);
    if (step % interval !== 0 || !green.existIn(folder, `_step${step}`)) return;
    const values = await green.values(basis, vector);
    green.names(`_step${step}`).forEach((file, list) => {
      const { bodies, rows } = green.lists[list];
      const pairs = readGreenValues(folder, file, model, rows).map((theirs, row) => {
        return { indices: rows[row], theirs, ours: values[list][row], tolerance: relative };
      });
      greenComparisons.push(
        compare({ quantity: `${bodies}-body Green functions`, file: folder.path(file), step }, pairs),
      );
    });
  });
  const pairs = new Map<keyof typeof QUANTITIES, Pair[]>();
  const pairsOf = (key: keyof typeof QUANTITIES) =>
    entry(pairs, key, () => {
      const tolerance = relative * Math.max(1, largestMagnitude(ours.map((point) => point[key])));
      return read.map((point, at) => ({ indices: [point.step], theirs: point[key], ours: ours[at][key], tolerance }));
    });
  const subjects = Object.entries(QUANTITIES).map(([key, [quantity, file]]) => ({
    key: key as keyof typeof QUANTITIES,
    subject: { quantity, file: folder.path(seriesNames()[file]) },
  }));
  const comparisons = [...subjects.map(({ key, subject }) => compare(subject, pairsOf(key))), ...greenComparisons];
  const startsAlike = subjects.every(
    ({ key, subject }) => compare(subject, pairsOf(key).slice(0, 1)).verdict === "agree",
  );
  if (guessed && !startsAlike) warnings.add(run, "HΦ started from another state, so nothing can be concluded.");

  const converged: SeriesPoint[] = [];
  await gridEvolution(problem, task, (point) => void converged.push(point));
  const [energyError, doublonError] = (["energy", "doublon"] as const).map((key) =>
    largestMagnitude(converged.map((point, at) => point[key] - ours[at][key])),
  );
  if (Math.max(energyError, doublonError) > 1e-6) {
    const errors = `${energyError.toPrecision(2)} in the energy and ${doublonError.toPrecision(2)} in the doublons`;
    warnings.add(run, `HΦ's time steps are off by up to ${errors}, against a converged evolution. A smaller dt helps.`);
  }
  const isCoarse =
    energyError > COARSE * Math.sqrt(largestMagnitude(converged.map(({ energySquared }) => energySquared)));
  const disagrees = comparisons.some(({ verdict }) => verdict === "disagree");
  const isOpen = disagrees ? degenerate || (guessed && !startsAlike) : isCoarse;
  return {
    verdict: isOpen ? "inconclusive" : disagrees ? "disagree" : "agree",
    resolution: comparisons[0].tolerance ?? null,
    comparisons,
    warnings: warnings.list(),
  };
}
