import { UpdatedInverse } from "../../linalg/updated-inverse.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import type { BasisFunctions } from "../../molecule/basis-functions.js";
import { Rows } from "../../molecule/orbital-values.js";
import type { Pairing } from "../../molecule/pairing.js";
import type { Displacement, Particles } from "../../molecule/particles.js";
import { RecentRows } from "../../molecule/recent-rows.js";
import { addLinearGradient, probeLinear, type SpatialAnsatz } from "../spatial-ansatz.js";

/** The Pfaffian of a `Pairing`. Element (a, b) is φ(a)·partners[spin of a][b], so a ratio needs no matrix product. */
export class Geminal implements SpatialAnsatz {
  private readonly pfaffian: UpdatedInverse;
  /** By the spins of a and of b, at 2a + b. */
  private readonly blocks: (Float64Array | undefined)[];
  private readonly partners: Float64Array[];
  private readonly cofactors: Float64Array;
  private readonly recent: RecentRows;
  private readonly unused = new Float64Array(2);
  private evaluated = -1;
  /** The electron whose cofactors are in hand. */
  private cofactorsOf = -1;

  constructor(
    { antiparallel, parallel, unpaired }: Pairing,
    private readonly functions: BasisFunctions,
    private readonly particles: Particles,
    arena: Arena,
  ) {
    const size = particles.electrons + unpaired.length;
    const plain = (matrix: Float64Array | undefined) =>
      matrix && functions.matrix((k, l, count) => matrix[k * count + l]);
    const reversed = antiparallel && functions.matrix((k, l, count) => -antiparallel[l * count + k]);
    this.pfaffian = new UpdatedInverse(arena, size, true);
    this.blocks = [plain(parallel[0]), plain(antiparallel), reversed, plain(parallel[1])];
    this.partners = [0, 1].map((spin) => {
      const rows = arena.float64(size * functions.size);
      unpaired.forEach((column, k) =>
        rows.set(functions.vector(column[spin]), (particles.electrons + k) * functions.size),
      );
      return rows;
    });
    this.cofactors = new Float64Array(functions.size);
    this.recent = new RecentRows(functions, particles.electrons);
  }

  get vanishes(): boolean {
    return this.pfaffian.vanishes;
  }

  rebuild(): void {
    const { particles } = this;
    const { matrix, row, size, stride } = this.pfaffian;
    for (let a = 0; a < particles.electrons; a++) {
      this.functions.evaluate(particles.positions, 3 * a, Rows.value);
      this.updatePartners(a);
    }
    for (let a = 0; a < particles.electrons; a++) {
      this.evaluate(particles.stay(a));
      for (let b = a + 1; b < size; b++) matrix[b * stride + a] = -(matrix[a * stride + b] = row[b]);
    }
    this.pfaffian.rebuild();
    this.cofactorsOf = -1;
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
    const { cofactors, particles, recent } = this;
    this.evaluated = -1;
    for (let a = 0; a < particles.electrons; a++) {
      this.writeCofactors(a);
      addLinearGradient(cofactors, recent.rows, recent.find(a, particles.positions, 3 * a), a, gradients, laplacians);
    }
  }

  probe(move: Displacement, ratio: Float64Array, gradient: Float64Array): void {
    if (move.particle >= this.particles.electrons) return;
    const start = this.recent.find(move.particle, move.position, 0);
    this.recent.recall(start);
    this.writeRow(move);
    this.writeCofactors(move.particle);
    probeLinear(this.cofactors, this.recent.rows, start, ratio, gradient);
  }

  addDrift({ particle, position }: Displacement, gradient: Float64Array): void {
    if (particle >= this.particles.electrons) return;
    this.evaluated = -1;
    this.writeCofactors(particle);
    this.unused[0] = 1;
    probeLinear(this.cofactors, this.recent.rows, this.recent.find(particle, position, 0), this.unused, gradient);
  }

  private writeCofactors(a: number): void {
    if (a === this.cofactorsOf) return;
    this.cofactorsOf = a;
    const { cofactors } = this;
    const { inverse, size, stride } = this.pfaffian;
    const partners = this.partners[this.particles.spinOf(a)];
    for (let k = 0; k < cofactors.length; k++) {
      let sum = 0;
      for (let b = 0; b < size; b++) if (b !== a) sum += inverse[a * stride + b] * partners[b * cofactors.length + k];
      cofactors[k] = sum;
    }
  }

  private evaluate(move: Displacement): void {
    this.functions.evaluate(move.position, 0, Rows.value);
    this.writeRow(move);
  }

  private writeRow({ particle, serial }: Displacement): void {
    this.functions.multiply(this.partners[this.particles.spinOf(particle)], this.pfaffian.row, 0);
    this.pfaffian.row[particle] = 0;
    this.evaluated = serial;
  }

  /** From the functions as last evaluated. */
  private updatePartners(b: number): void {
    for (let spin = 0; spin < 2; spin++) {
      const block = this.blocks[2 * spin + this.particles.spinOf(b)];
      if (block) this.functions.multiply(block, this.partners[spin], b * this.functions.size);
    }
  }
}
