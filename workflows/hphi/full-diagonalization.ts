/** HΦ's FullDiag, with the matrix in and out. */
import { hphiSigns } from "../../converters/hphi/eigenvector.js";
import { readHphiMatrix } from "../../converters/hphi/outputs.js";
import {
  formatEigenvalues,
  formatMatrix,
  formatPhys,
  physName,
  type Scalars,
} from "../../converters/hphi/write-outputs.js";
import { range } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import { degenerateStates } from "../../src/exact/level.js";
import { fillColumns, lowerTriangle } from "../../src/exact/matrix-elements.js";
import { denseLevels, Spectrum } from "../../src/exact/spectrum.js";
import { SplitBasis } from "../../src/exact/split-basis.js";
import { publicOrder } from "../../src/exact/state.js";
import { allocateSplit } from "../../src/linalg/split-vectors.js";
import { Arena, requireMemory } from "../../src/linalg/wasm/arena.js";
import { wholeModel } from "../load.js";
import type { RunResult } from "../run.js";
import { GreenFiles } from "./green.js";
import type { HphiJob } from "./job.js";
import { scalarMeter } from "./scalars.js";

type Eigensystem = Pick<Spectrum, "basis" | "levels" | "vectors">;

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

async function fromMatrix(job: HphiJob, name: string): Promise<RunResult> {
  const { model } = job.run;
  const folder = job.folderOf(name);
  if (folder.size(name) === 0)
    throw new InputError(
      { file: folder.path(name) },
      "a matrix",
      "no such file",
      'Run FullDiag with HamIO = "out" first.',
    );
  const { file, elements } = readHphiMatrix(folder, name, model);
  const stray = elements.find(({ row, column, value }) => row < column || (row === column && value[1] !== 0));
  if (stray)
    throw new InputError(
      { file },
      "the lower triangle of a Hermitian matrix",
      `element ${stray.row + 1} ${stray.column + 1}`,
    );
  const [basis, complex] = [new SplitBasis(model, []), elements.some(({ value }) => value[1] !== 0)];
  const size = basis.dimension;
  requireMemory((complex ? 32 : 16) * size ** 2, `The dense matrix of dimension ${size}`);
  job.warn("InputHam", `the Hamiltonian is that of ${file}, and the input's couplings are not used.`);
  const arena = Arena.acquire();
  try {
    const columns = range(size).map(() => allocateSplit(arena, size, complex));
    fillColumns(elements, publicOrder(basis), hphiSigns(model), columns);
    return await report(job, { basis, ...(await denseLevels(arena, columns, true, job.task)) });
  } finally {
    arena.release();
  }
}

export async function runFullDiag(job: HphiJob): Promise<RunResult> {
  const { run, task } = job;
  const matrixName = `${job.prefix}_Ham.dat`;
  const reads = run.settings.integer("InputHam") === 1;
  const writes = run.settings.integer("OutputHam") === 1 && !reads;
  if (run.settings.integer("OutputEigenVec")) job.warn("OutputEigenVec", "FullDiag writes no vectors, here or in HΦ.");
  await job.reserve(writes ? [matrixName] : ["Eigenvalue.dat", physName(job.prefix, run.model)]);
  if (reads) return fromMatrix(job, matrixName);
  return Spectrum.use(wholeModel(run), task, async (spectrum) => {
    const size = spectrum.basis.dimension;
    await (writes ? spectrum.extend(1, 0) : spectrum.extend(size));
    if (!writes) return report(job, spectrum);
    const matrix = formatMatrix(size, await lowerTriangle(spectrum, hphiSigns(run.model), task));
    return job.finish([[matrixName, matrix]], { ...findings(spectrum.levels), energies: [spectrum.levels[0].energy] });
  });
}
