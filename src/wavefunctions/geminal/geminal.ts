import { UpdatedInverse } from "../../linalg/updated-inverse.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import type { BasisFunctions } from "../../molecule/basis-functions.js";
import type { Pairing } from "../../molecule/pairing.js";
import type { Displacement, Particles } from "../../molecule/particles.js";
import { RecentRows } from "../../molecule/recent-rows.js";
import type { SpatialAnsatz } from "../spatial-ansatz.js";

/** The Pfaffian of a `Pairing`. Element (a, b) is φ(a)·partners[spin of a][b], so a ratio needs no matrix product. */
export class Geminal implements SpatialAnsatz {
  private readonly pfaffian: UpdatedInverse;
  /** Pointers to rows of `width` numbers. The blocks are by the spins of a and of b, at 2a + b, and 0 if absent. */
  private readonly blocks: number[];
  private readonly partners: number[];
  private readonly cofactors: number;
  private readonly width: number;
  private readonly recent: RecentRows;
  private readonly kernels: Arena["kernels"];
  /** The move whose functions and row are in hand, and where the functions start. */
  private evaluated = -1;
  private start = 0;
  /** The electron whose cofactors are in hand. */
  private cofactorsOf = -1;

  constructor(
    { antiparallel, parallel, unpaired }: Pairing,
    functions: BasisFunctions,
    private readonly particles: Particles,
    arena: Arena,
  ) {
    const size = particles.electrons + unpaired.length;
    const plain = (matrix: Float64Array | undefined) =>
      matrix && functions.matrix((k, l, count) => matrix[k * count + l]);
    const reversed = antiparallel && functions.matrix((k, l, count) => -antiparallel[l * count + k]);
    this.pfaffian = new UpdatedInverse(arena, size, true);
    this.blocks = [plain(parallel[0]), plain(antiparallel), reversed, plain(parallel[1])].map(
      (block) => block?.byteOffset ?? 0,
    );
    this.partners = [0, 1].map((spin) => {
      const rows = arena.float64(size * functions.size);
      unpaired.forEach((column, k) =>
        rows.set(functions.vector(column[spin]), (particles.electrons + k) * functions.size),
      );
      return rows.byteOffset;
    });
    this.width = functions.size;
    this.cofactors = arena.allocate(8 * functions.size);
    this.recent = new RecentRows(functions, particles.electrons, arena);
    this.kernels = arena.kernels;
  }

  get vanishes(): boolean {
    return this.pfaffian.vanishes;
  }

  rebuild(): void {
    const { electrons, positions } = this.particles;
    const { matrix, row, size, stride } = this.pfaffian;
    for (let a = electrons - 1; a >= 0; a--) {
      this.start = this.recent.find(a, positions, 3 * a);
      this.updatePartners(a);
      // Only the partners of later electrons are up to date, and only those are needed.
      this.writeRow(a);
      for (let b = a + 1; b < size; b++) matrix[b * stride + a] = -(matrix[a * stride + b] = row[b]);
    }
    this.pfaffian.rebuild();
    this.evaluated = this.cofactorsOf = -1;
  }

  addLog(log: Float64Array): void {
    log[0] += this.pfaffian.log;
    if (this.pfaffian.sign < 0) log[1] += Math.PI;
  }

  multiplyRatio(move: Displacement, ratio: Float64Array): void {
    if (move.particle >= this.particles.electrons) return;
    const { row, inverse, size, stride } = this.pfaffian;
    this.evaluate(move);
    let sum = 0;
    for (let b = 0; b < size; b++) sum += row[b] * inverse[move.particle * stride + b];
    ratio[0] *= sum;
  }

  accept(move: Displacement): void {
    if (move.particle >= this.particles.electrons) return;
    if (move.serial !== this.evaluated) this.evaluate(move);
    this.pfaffian.replace(move.particle);
    this.updatePartners(move.particle);
    this.cofactorsOf = -1;
  }

  addGradients(gradients: Float64Array, laplacians: Float64Array): void {
    const { electrons, positions } = this.particles;
    const { weighed } = this.recent;
    this.evaluated = -1;
    for (let a = 0; a < electrons; a++) {
      this.weigh(a, positions, 3 * a);
      for (let axis = 0; axis < 3; axis++) gradients[3 * a + axis] += weighed[1 + axis];
      laplacians[a] += weighed[4] - weighed[1] ** 2 - weighed[2] ** 2 - weighed[3] ** 2;
    }
  }

  probe(move: Displacement, ratio: Float64Array, gradient: Float64Array): void {
    if (move.particle >= this.particles.electrons) return;
    this.addDrift(move, gradient);
    this.writeRow(move.particle);
    this.evaluated = move.serial;
    ratio[0] *= this.recent.weighed[0];
  }

  addDrift({ particle, position }: Displacement, gradient: Float64Array): void {
    if (particle >= this.particles.electrons) return;
    const { weighed } = this.recent;
    this.evaluated = -1;
    this.weigh(particle, position, 0);
    const inverse = 1 / weighed[0];
    for (let axis = 0; axis < 3; axis++) gradient[axis] += weighed[1 + axis] * inverse;
  }

  /** The ratio of the Pfaffian with electron a at this point, and its derivatives. */
  private weigh(a: number, points: Float64Array, from: number): void {
    const { cofactors, recent } = this;
    if (a !== this.cofactorsOf) {
      const { inverseAt, size, stride } = this.pfaffian;
      const partners = this.partners[this.particles.spinOf(a)];
      this.kernels.combineRows(partners, size, 8 * this.width, inverseAt + 8 * a * stride, a, cofactors);
      this.cofactorsOf = a;
    }
    this.start = recent.find(a, points, from);
    recent.weigh(this.start, cofactors);
  }

  private evaluate({ particle, position, serial }: Displacement): void {
    this.start = this.recent.valuesAt(position, 0);
    this.writeRow(particle);
    this.evaluated = serial;
  }

  private writeRow(a: number): void {
    const { row, rowAt, size } = this.pfaffian;
    this.recent.multiply(this.partners[this.particles.spinOf(a)], size, this.start, rowAt);
    row[a] = 0;
  }

  private updatePartners(b: number): void {
    const { width } = this;
    for (let spin = 0; spin < 2; spin++) {
      const block = this.blocks[2 * spin + this.particles.spinOf(b)];
      if (block) this.recent.multiply(block, width, this.start, this.partners[spin] + 8 * b * width);
    }
  }
}
