/** The lowest eigenpairs of a real symmetric operator whose diagonal says much about it. */
import { largestMagnitude, range } from "../arrays.js";
import { NumericalError, OVERFLOW } from "../errors.js";
import { Task } from "../task.js";
import { hermitianEigen } from "./hermitian-eigen.js";
import { combine, dot, norm, projectOut, scaled } from "./rows.js";
import { Arena, fitsMemory } from "./wasm/arena.js";
import type { Team } from "./wasm/team.js";

export interface SymmetricOperator {
  readonly arena: Arena;
  readonly team: Team;
  readonly diagonal: Float64Array;
  /** y ← H·x, for vectors in the arena. */
  multiply(x: Float64Array, y: Float64Array): void;
}

export interface Eigenpair {
  readonly value: number;
  /** ‖Hx − value·x‖ */
  readonly residual: number;
  /** In the operator's arena. */
  readonly vector: Float64Array;
}

export interface Search {
  readonly count: number;
  /** What progress and errors call it. */
  readonly stage: string;
  /** Added to the energies that progress reports. */
  readonly offset?: number;
  readonly maxSteps?: number;
}

/** The residual to reach, relative to ‖H‖. Far lower than the energy needs, so that no lower level can hide in it. */
const TOLERANCE = 1e-11;
const MAX_STEPS = 5000;
/** Elements of all vectors that a restart combines at once. */
const CHUNK = 2048;

const isDense = (size: number, count: number) => size <= 100 || count > size / 16;

/** The fewest vectors with which `lowestEigenpairs` can work. */
export const vectorsNeeded = (size: number, count: number): number =>
  isDense(size, count) ? 2 * size + 2 : 8 * count + 1;

/**
 * Block Davidson, which at a restart also keeps the last step's Ritz vectors (GD+k: Stathopoulos, SIAM J. Sci. Comput.
 * 29, 481). The usual start from a few low determinants misses levels of other symmetries. Here the start is random,
 * and the preconditioner is positive definite, so each step descends and only the lowest levels are stable.
 */
class Davidson {
  /** The first `size` are orthonormal. */
  private readonly basis: Float64Array[];
  private readonly products: Float64Array[];
  private size = 0;
  /** basisᵀ·H·basis, by rows. */
  private readonly projected: Float64Array[];
  private readonly work: Float64Array;
  private readonly chunks: Float64Array[];
  private readonly lowestDiagonal: number;
  /** An estimate of ‖H‖. */
  private scale: number;
  private readonly quiet = new Task({ threads: 1 });

  constructor(
    private readonly operator: SymmetricOperator,
    private readonly count: number,
  ) {
    const { arena, diagonal } = operator;
    const used = arena.allocate(0);
    let room = 4 * count + 16;
    while (room > 4 * count && !fitsMemory(used + 8 * (2 * room + 2) * (diagonal.length + CHUNK))) room--;
    [this.basis, this.products] = [0, 1].map(() => range(room).map(() => arena.float64(diagonal.length)));
    this.work = arena.float64(diagonal.length);
    this.chunks = range(room).map(() => arena.float64(Math.min(CHUNK, diagonal.length)));
    this.projected = range(room).map(() => new Float64Array(room));
    this.lowestDiagonal = diagonal.reduce((least, value) => Math.min(least, value));
    this.scale = largestMagnitude(diagonal);
  }

  async solve({ stage, offset = 0, maxSteps = MAX_STEPS }: Search, task: Task): Promise<Eigenpair[]> {
    const { count, work, basis } = this;
    const { team } = this.operator;
    for (let k = 0; k < count; k++) {
      team.randomize(task.seed, k, work);
      this.append();
      await task.advance({ stage, step: 0 });
    }
    let previous: Float64Array[] = [];
    let worst = Infinity;
    for (let step = 1; step <= maxSteps; step++) {
      const ritz = await this.ritzPairs();
      let weights = ritz.weights.slice(0, count);
      if (this.size + count > basis.length) {
        const kept = Math.max(count, Math.floor((basis.length - count) / 3));
        this.restart(ritz.weights.slice(0, kept), previous);
        weights = range(count).map((k) => new Float64Array(basis.length).fill(1, k, k + 1));
      }
      const spanned = this.size;
      [previous, worst] = [[], 0];
      for (const [k, value] of ritz.values.slice(0, count).entries()) {
        const residual = this.residualOf(weights[k], value, spanned);
        worst = Math.max(worst, residual);
        if (residual <= TOLERANCE * this.scale) continue;
        previous.push(weights[k]);
        this.precondition(value, residual, ritz.values[0]);
        this.append();
        await task.advance({ stage, step, energy: ritz.values[0] + offset });
      }
      if (previous.length === 0) return this.finish(weights, stage);
    }
    throw new NumericalError(
      `${stage} did not converge in ${maxSteps} steps: a residual is still ${worst.toExponential(1)}.`,
    );
  }

  /** Adds the part of `work` that is new to the basis. */
  private append(): void {
    const { basis, products, work, size, operator } = this;
    const { team } = operator;
    let squares = team.dot(work, work);
    // A pass that removes most of the vector leaves rounding errors along the basis.
    for (let before = Infinity; size > 0 && squares < before / 4;) {
      before = squares;
      for (let at = 0; at < size; at++) squares = team.combine(-team.dot(basis[at], work), basis[at], 1, work);
    }
    if (squares === 0) return;
    team.combine(1 / Math.sqrt(squares), work, 0, basis[size]);
    operator.multiply(basis[size], products[size]);
    this.scale = Math.max(this.scale, Math.sqrt(team.dot(products[size], products[size])));
    requireFinite(this.scale);
    for (let at = 0; at <= size; at++)
      this.projected[at][size] = this.projected[size][at] = team.dot(basis[at], products[size]);
    this.size++;
  }

  /** Ascending. The weights refer to the basis, and are padded with zeros. */
  private async ritzPairs(): Promise<{ values: number[]; weights: Float64Array[] }> {
    const { size, projected } = this;
    const arena = Arena.acquire();
    try {
      const columns = range(size).map(() => ({ re: arena.float64(size) }));
      columns.forEach(({ re }, at) => re.set(projected[at].subarray(0, size)));
      const { values, vectors } = await hermitianEigen(arena, columns, true, this.quiet);
      const weights = vectors.map(() => new Float64Array(projected.length));
      weights.forEach((padded, at) => padded.set(vectors[at].re));
      return { values, weights };
    } finally {
      arena.release();
    }
  }

  /** Leaves the residual of a Ritz vector in `work`, and returns its norm. */
  private residualOf(weights: Float64Array, value: number, size: number): number {
    const { team } = this.operator;
    let squares = 0;
    this.work.fill(0);
    for (let at = 0; at < size; at++) {
      if (weights[at] === 0) continue;
      team.combine(weights[at], this.products[at], 1, this.work);
      squares = team.combine(-value * weights[at], this.basis[at], 1, this.work);
    }
    return Math.sqrt(squares);
  }

  /** Divides by |diagonal − value|, kept away from zero by the residual and by what correlation gains. */
  private precondition(value: number, residual: number, lowestValue: number): void {
    const { work, lowestDiagonal } = this;
    const { diagonal } = this.operator;
    // Far from convergence, the level lies some residuals below the value.
    const shift = Math.max(value - 4 * residual, Math.min(value, lowestDiagonal));
    const least = lowestDiagonal - lowestValue;
    for (let at = 0; at < work.length; at++) work[at] /= Math.max(Math.abs(diagonal[at] - shift), least) + residual;
  }

  /** Shrinks the basis to the given Ritz vectors, and what `others` add to them. */
  private restart(ritz: readonly Float64Array[], others: readonly Float64Array[]): void {
    const kept = [...ritz];
    for (const other of others) {
      const rest = projectOut(other.slice(), kept);
      if (norm(rest) < 1e-14) continue;
      const again = projectOut(scaled(rest, 1 / norm(rest)), kept);
      kept.push(scaled(again, 1 / norm(again)));
    }
    for (const vectors of [this.basis, this.products]) this.recombine(vectors, kept);
    this.size = kept.length;
    const images = kept.map((weights) => combine(weights, this.projected));
    for (let i = 0; i < kept.length; i++)
      for (let j = 0; j <= i; j++) this.projected[i][j] = this.projected[j][i] = dot(kept[i], images[j]);
  }

  /** In place, so that it needs no spare vectors. */
  private recombine(vectors: readonly Float64Array[], combinations: readonly Float64Array[]): void {
    const { kernels } = this.operator.arena;
    const { chunks, size, work } = this;
    for (let first = 0; first < work.length; first += CHUNK) {
      const length = Math.min(CHUNK, work.length - first);
      combinations.forEach((weights, k) => {
        const to = chunks[k].fill(0).byteOffset;
        for (let at = 0; at < size; at++) kernels.axpy(weights[at], vectors[at].byteOffset + 8 * first, to, length);
      });
      combinations.forEach((_, k) => vectors[k].set(chunks[k].subarray(0, length), first));
    }
  }

  /** Restarts gather rounding errors in the products, so the results come from new ones. */
  private finish(weights: readonly Float64Array[], stage: string): Eigenpair[] {
    const { operator, work } = this;
    const { team } = operator;
    this.recombine(this.basis, weights);
    const pairs = this.basis.slice(0, this.count).map((vector) => {
      team.combine(0, vector, 1 / Math.sqrt(team.dot(vector, vector)), vector);
      operator.multiply(vector, work);
      const value = team.dot(vector, work);
      const residual = Math.sqrt(team.combine(-value, vector, 1, work));
      if (residual <= 10 * TOLERANCE * this.scale) return { value, residual, vector };
      throw new NumericalError(`${stage} did not converge: a true residual is ${residual.toExponential(1)}.`);
    });
    return pairs.sort((a, b) => a.value - b.value);
  }
}

function requireFinite(size: number): void {
  if (!Number.isFinite(size)) throw new NumericalError(OVERFLOW);
}

async function solveDense(operator: SymmetricOperator, { count, stage }: Search, task: Task): Promise<Eigenpair[]> {
  const { arena, team, diagonal } = operator;
  const size = diagonal.length;
  const unit = arena.float64(size);
  const columns = range(size).map(() => ({ re: arena.float64(size) }));
  for (const [at, { re }] of columns.entries()) {
    operator.multiply(unit.fill(0).fill(1, at, at + 1), re);
    requireFinite(team.dot(re, re));
    await task.advance({ stage, step: at + 1, total: size });
  }
  const { values, vectors } = await hermitianEigen(arena, columns, true, task);
  const residual = size * Number.EPSILON * Math.max(-values[0], values[size - 1]);
  return range(count).map((k) => ({ value: values[k], residual, vector: vectors[k].re }));
}

/** Ascending, with multiplicity. */
export function lowestEigenpairs(operator: SymmetricOperator, search: Search, task: Task): Promise<Eigenpair[]> {
  if (isDense(operator.diagonal.length, search.count)) return solveDense(operator, search, task);
  return new Davidson(operator, search.count).solve(search, task);
}
