/** HΦ's FullDiag, with the matrix in and out. */
import { hphiSigns } from "../../converters/hphi/eigenvector.js";
import {
  formatEigenvalues,
  formatMatrix,
  formatPhys,
  physName,
  type Scalars,
} from "../../converters/hphi/write-outputs.js";
import { range } from "../../src/arrays.js";
import { degenerateStates } from "../../src/exact/level.js";
import { lowerTriangle } from "../../src/exact/matrix-elements.js";
import { type Eigensystem, Spectrum } from "../../src/exact/spectrum.js";
import { wholeModel } from "../load.js";
import type { RunResult } from "../run.js";
import { GreenFiles } from "./green.js";
import { matrixName, readsMatrix, useInputMatrix } from "./input-matrix.js";
import type { HphiJob } from "./job.js";
import { scalarMeter } from "./scalars.js";

const findings = ([{ energy, residual }]: Eigensystem["levels"]) =>
  ({ solver: "fulldiag", energy: { mean: energy, error: residual }, variance: residual ** 2 }) as const;

async function report(job: HphiJob, { basis, levels, vectors }: Eigensystem): Promise<RunResult> {
  const green = new GreenFiles(job.run, job.task);
  const meter = scalarMeter(basis, ["electrons", "sz", "spinSquared", "doublon"]);
  const files: [string, string][] = [];
  const scalars: Scalars[] = [];
  for (const [n, vector] of vectors.entries()) {
    scalars.push({ energy: levels[n].energy, ...meter(vector) });
    files.push(...(await green.measure(basis, vector, `_eigen${n}`)));
    await job.task.advance({ stage: "measuring", step: n + 1, total: vectors.length });
  }
  const degenerate = degenerateStates(levels, range(levels.length)).length;
  if (degenerate > 0)
    job.warn("CalcType", `${degenerate} states are degenerate: only sums over a level's states are reproducible.`);
  return job.finish(
    [
      ["Eigenvalue.dat", formatEigenvalues(levels)],
      [physName(job.prefix, basis.space), formatPhys(basis.space, scalars)],
      ...files,
    ],
    { ...findings(levels), energies: levels.map(({ energy }) => energy) },
  );
}

export async function runFullDiag(job: HphiJob): Promise<RunResult> {
  const { run, task } = job;
  const [name, reads] = [matrixName(run), readsMatrix(run)];
  const writes = run.settings.integer("OutputHam") === 1 && !reads;
  if (run.settings.integer("OutputEigenVec")) job.warn("OutputEigenVec", "FullDiag writes no vectors, here or in HΦ.");
  await job.reserve(writes ? [name] : ["Eigenvalue.dat", physName(job.prefix, run.model)]);
  if (reads) return useInputMatrix(run, job.folderOf(name), task, (eigensystem) => report(job, eigensystem));
  return Spectrum.use(wholeModel(run), task, async (spectrum) => {
    const size = spectrum.basis.dimension;
    await (writes ? spectrum.extend(1, 0) : spectrum.extend(size));
    if (!writes) return report(job, spectrum);
    const matrix = formatMatrix(size, await lowerTriangle(spectrum, hphiSigns(run.model), task));
    return job.finish([[name, matrix]], { ...findings(spectrum.levels), energies: [spectrum.levels[0].energy] });
  });
}
