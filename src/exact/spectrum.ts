import { range } from "../arrays.js";
import type { SplitVector } from "../complex.js";
import { RequestError } from "../errors.js";
import type { LatticeModel } from "../lattice/model.js";
import { hermitianEigen } from "../linalg/hermitian-eigen.js";
import { halves } from "../linalg/split-vectors.js";
import type { Arena } from "../linalg/wasm/arena.js";
import type { Task } from "../task.js";
import { Hamiltonian, requireVectors } from "./hamiltonian.js";
import { Lanczos, type StepWatcher } from "./lanczos.js";
import { DENSE_FRACTION, type Level } from "./level.js";
import type { SplitBasis } from "./split-basis.js";

/** Levels and vectors, whether they come from a model or from a matrix. */
export type Eigensystem = Pick<Spectrum, "basis" | "levels" | "vectors" | "extend">;

/** The low end of a model's spectrum, extended on demand. Its vectors are valid until `use` returns. */
export class Spectrum {
  /** Ascending, with multiplicity. */
  levels: Level[] = [];
  /** In the order of `levels`, and in the layout of `basis`. */
  vectors: SplitVector[] = [];
  readonly basis: SplitBasis;
  onStep: StepWatcher | undefined;
  private lanczos: Lanczos | undefined;

  private constructor(
    private readonly model: LatticeModel,
    private readonly hamiltonian: Hamiltonian,
    private readonly task: Task,
  ) {
    this.basis = hamiltonian.basis;
  }

  static use<T>(model: LatticeModel, task: Task, work: (spectrum: Spectrum) => Promise<T>): Promise<T> {
    return new Hamiltonian(model, task.threads).during((hamiltonian) => work(new Spectrum(model, hamiltonian, task)));
  }

  /** Makes at least `count` levels known, and the vectors of at least the first `vectors` of them. */
  async extend(count: number, vectors = count): Promise<void> {
    const size = this.basis.dimension;
    if (count > size) throw new RequestError(`${count} states were requested, but the sector has only ${size}.`);
    if (count <= this.levels.length && vectors <= this.vectors.length) return;
    if (count > DENSE_FRACTION * size) return this.solveDense(vectors > 0);

    // Deflation needs the vectors of all levels but the last.
    const kept = Math.max(vectors, count - 1);
    requireVectors(this.model, kept + 2, false);
    const lanczos = (this.lanczos ??= new Lanczos(this.hamiltonian, this.task, this.onStep));
    for (let n = lanczos.vectors.length; n < count; n++) this.levels[n] = await lanczos.next(n < kept);
    this.vectors = lanczos.vectors.map((vector) => halves(vector, size));
  }

  /** The columns of H, one at a time. The vector is reused. */
  *columns(): Generator<SplitVector> {
    const [unit, column] = [this.hamiltonian.newVector(), this.hamiltonian.newVector()];
    for (let at = 0; at < this.basis.dimension; at++) {
      unit[at] = 1;
      this.hamiltonian.multiply(1, unit, 0, column);
      unit[at] = 0;
      yield halves(column, this.basis.dimension);
    }
  }

  private async solveDense(withVectors: boolean): Promise<void> {
    const size = this.basis.dimension;
    requireVectors(this.model, withVectors ? 2 * size : size);
    const columns = range(size).map(() => halves(this.hamiltonian.newVector(), size));
    let at = 0;
    for (const { re, im } of this.columns()) {
      columns[at].re.set(re);
      columns[at++].im?.set(im ?? []);
    }
    ({ levels: this.levels, vectors: this.vectors } = await denseLevels(
      this.hamiltonian.arena,
      columns,
      withVectors,
      this.task,
    ));
  }
}

/** The columns are overwritten. */
export async function denseLevels(arena: Arena, columns: readonly SplitVector[], withVectors: boolean, task: Task) {
  const { values, vectors } = await hermitianEigen(arena, columns, withVectors, task);
  const residual = values.length * Number.EPSILON * Math.max(-values[0], values[values.length - 1]);
  return { levels: values.map((energy): Level => ({ energy, residual })), vectors };
}
