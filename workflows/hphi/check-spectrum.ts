import { outputPrefix } from "../../converters/hphi/conventions.js";
import { readDynamicalGreen, spectrumNames } from "../../converters/hphi/spectrum-files.js";
import type { Folder } from "../../converters/text/folder.js";
import { magnitude } from "../../src/complex.js";
import { fractionAt, resolvent } from "../../src/exact/resolvent.js";
import type { Task } from "../../src/task.js";
import type { CheckResult } from "../check.js";
import { compare, nothingCompared } from "../comparison.js";
import type { LoadedRun } from "../load.js";
import { MOST_STEPS, spectrumProblem } from "./spectrum.js";
import { levelOf, notEigenstate, startForCheck } from "./start-vector.js";

/** Of the largest |G|, with HΦ's own starting vector, and with our ground state in its place. */
const [TOLERANCE, GUESSED_TOLERANCE] = [1e-6, 1e-4];
/** The file has ten decimals. */
const ROUNDING = 1e-9;

export async function checkSpectrum(run: LoadedRun, folder: Folder, task: Task): Promise<CheckResult> {
  const { warnings } = run;
  const { omega, z, model, target, excited } = spectrumProblem(run);
  const name = spectrumNames(outputPrefix(run.settings)).green;
  const [file, rows] = [folder.path(name), readDynamicalGreen(folder, name)];
  if (rows.length !== z.length)
    warnings.add({ file }, `it has ${rows.length} rows, but the input asks for ${z.length}.`);
  if (rows.length === 0) return nothingCompared(warnings.list());
  const start = await startForCheck(run, folder, () => model, task);
  const doubt = notEigenstate(await levelOf(model, start.state, task));
  if (doubt) warnings.add(start, `this is ${doubt}. It is excited as it stands.`);

  const { fraction, error } = await resolvent(target, excited(start.state), z, task, { mostSteps: MOST_STEPS });
  const values = z.map((point) => fractionAt(fraction, point));
  const size = values.reduce((most, value) => Math.max(most, magnitude(value)), 0);
  const allowed = (start.guessed ? GUESSED_TOLERANCE : TOLERANCE) * size + ROUNDING;
  const shared = rows.slice(0, z.length);
  const comparisons = [
    compare(
      { quantity: "dynamical Green function", file },
      shared.map(({ value }, at) => ({ indices: [at], theirs: value, ours: values[at], tolerance: allowed + error })),
    ),
    compare(
      { quantity: "frequency", file },
      shared.map((row, at) => ({ indices: [at], theirs: row.omega, ours: omega[at], tolerance: ROUNDING })),
    ),
  ];
  const disagrees = comparisons.some(({ verdict }) => verdict === "disagree");
  const isOpen = error > allowed || (disagrees && start.guessed) || (!disagrees && rows.length !== z.length);
  if (error > allowed) warnings.add(run, "our own spectrum did not converge. A larger OmegaIm would.");
  if (disagrees && !isOpen)
    warnings.add(run, "HΦ writes a spectrum even if it has not converged. Is Lanczos_max large enough?");
  return {
    verdict: isOpen ? "inconclusive" : disagrees ? "disagree" : "agree",
    resolution: allowed + error,
    comparisons,
    warnings: warnings.list(),
  };
}
