import { UpdatedInverse } from "../../linalg/updated-inverse.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import type { BasisFunctions } from "../../molecule/basis-functions.js";
import { Rows } from "../../molecule/orbital-values.js";
import type { Pairing } from "../../molecule/pairing.js";
import type { Displacement, Particles } from "../../molecule/particles.js";
import { addLinearGradient, probeLinear, type SpatialAnsatz } from "../spatial-ansatz.js";

/** The Pfaffian of a `Pairing`. Element (a, b) is φ(a)·partners[spin of a][b], so a ratio needs no matrix product. */
export class Geminal implements SpatialAnsatz {
  private readonly pfaffian: UpdatedInverse;
  /** By the spins of a and of b, at 2a + b. */
  private readonly blocks: (Float64Array | undefined)[];
  private readonly partners: Float64Array[];
  private readonly cofactors: Float64Array;
  private evaluated = -1;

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
  }

  addGradients(gradients: Float64Array, laplacians: Float64Array): void {
    const { cofactors, particles, functions } = this;
    this.evaluated = -1;
    for (let a = 0; a < particles.electrons; a++) {
      this.writeCofactors(a);
      functions.evaluate(particles.positions, 3 * a, Rows.laplacian);
      addLinearGradient(cofactors, functions.rows, 0, a, gradients, laplacians);
    }
  }

  probe(move: Displacement, ratio: Float64Array, gradient: Float64Array): void {
    if (move.particle >= this.particles.electrons) return;
    this.evaluate(move, Rows.laplacian);
    this.writeCofactors(move.particle);
    probeLinear(this.cofactors, this.functions.rows, 0, ratio, gradient);
  }

  private writeCofactors(a: number): void {
    const { cofactors } = this;
    const { inverse, size, stride } = this.pfaffian;
    const partners = this.partners[this.particles.spinOf(a)];
    cofactors.fill(0);
    for (let b = 0; b < size; b++) {
      const weight = b === a ? 0 : inverse[a * stride + b];
      for (let k = 0, at = b * cofactors.length; k < cofactors.length; k++) cofactors[k] += weight * partners[at + k];
    }
  }

  private evaluate({ particle, position, serial }: Displacement, rows: number = Rows.value): void {
    this.functions.evaluate(position, 0, rows);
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
