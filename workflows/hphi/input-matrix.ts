/** FullDiag with HamIO = in: the Hamiltonian is the matrix that an earlier run wrote. */
import { CALC_TYPE, outputPrefix } from "../../converters/hphi/conventions.js";
import { hphiSigns } from "../../converters/hphi/eigenvector.js";
import { readHphiMatrix } from "../../converters/hphi/outputs.js";
import type { LatticeRun } from "../../converters/lattice-run.js";
import type { Folder } from "../../converters/text/folder.js";
import { range } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import { fillColumns } from "../../src/exact/matrix-elements.js";
import { denseLevels, type Eigensystem } from "../../src/exact/spectrum.js";
import { SplitBasis } from "../../src/exact/split-basis.js";
import { publicOrder } from "../../src/exact/state.js";
import { allocateSplit } from "../../src/linalg/split-vectors.js";
import { Arena, requireMemory } from "../../src/linalg/wasm/arena.js";
import type { Task } from "../../src/task.js";

export const readsMatrix = ({ settings }: LatticeRun): boolean =>
  settings.required("CalcType") === CALC_TYPE.fulldiag && settings.integer("InputHam") === 1;

export const matrixName = (run: LatticeRun): string => `${outputPrefix(run.settings)}_Ham.dat`;

/** Lends all levels and vectors of the matrix in the folder. */
export async function useInputMatrix<T>(
  run: LatticeRun,
  folder: Folder,
  task: Task,
  work: (eigensystem: Eigensystem) => Promise<T>,
): Promise<T> {
  const [{ model }, name] = [run, matrixName(run)];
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
  run.warnings.add(
    run.settings.at("InputHam"),
    `the Hamiltonian is that of ${file}, and the input's couplings are not used.`,
  );
  const arena = Arena.acquire();
  try {
    const columns = range(size).map(() => allocateSplit(arena, size, complex));
    fillColumns(elements, publicOrder(basis), hphiSigns(model), columns);
    return await work({ basis, ...(await denseLevels(arena, columns, true, task)), extend: () => Promise.resolve() });
  } finally {
    arena.release();
  }
}
