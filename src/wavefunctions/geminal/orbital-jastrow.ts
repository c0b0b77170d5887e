import { range } from "../../arrays.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import type { BasisFunctions } from "../../molecule/basis-functions.js";
import { Rows } from "../../molecule/orbital-values.js";
import { KINDS, type OrbitalJastrow } from "../../molecule/pair-functions.js";
import type { Displacement, Particles } from "../../molecule/particles.js";
import { RecentRows } from "../../molecule/recent-rows.js";
import type { SpatialAnsatz } from "../spatial-ansatz.js";

const isSame = (a: Float64Array | undefined, b: Float64Array | undefined) =>
  a && b ? a.every((value, at) => value === b[at]) : a === b;

/** The kinds of particle that feel the same coefficients. */
interface Group {
  readonly linear: Float64Array;
  /** By the kind of the other particle. */
  readonly matrices: (Float64Array | undefined)[];
  /** matrix·χ of each particle, and their sum with `linear`. */
  readonly shares: Float64Array;
  readonly field: Float64Array;
}

/** J is linear in the functions of each particle, with the coefficients `field` less the particle's own share. */
export class OrbitalJastrowFactor implements SpatialAnsatz {
  readonly vanishes = false;
  private readonly groups: Group[] = [];
  private readonly groupOf: Group[];
  /** χ of each particle. */
  private readonly values: Float64Array;
  private readonly recent: RecentRows;
  private evaluated = -1;

  constructor(
    { linear, quadratic }: OrbitalJastrow,
    private readonly functions: BasisFunctions,
    private readonly particles: Particles,
    arena: Arena,
  ) {
    const { fermions } = particles;
    const kinds = range(fermions).map((particle) => particles.kindOf(particle));
    const isLike = (a: number, b: number) =>
      isSame(linear[a], linear[b]) &&
      range(KINDS).every((k) => isSame(quadratic[a * KINDS + k], quadratic[b * KINDS + k]));
    const byKind: Group[] = [];
    for (const kind of new Set(kinds)) {
      const like = kinds.find((other) => other < kind && isLike(other, kind));
      byKind[kind] =
        like !== undefined
          ? byKind[like]
          : {
              linear: functions.vector(linear[kind]),
              matrices: quadratic
                .slice(kind * KINDS, (kind + 1) * KINDS)
                .map((matrix) => matrix && functions.matrix((k, l, count) => matrix[k * count + l])),
              shares: arena.float64(fermions * functions.size),
              field: new Float64Array(functions.size),
            };
      if (like === undefined) this.groups.push(byKind[kind]);
    }
    this.groupOf = kinds.map((kind) => byKind[kind]);
    this.values = new Float64Array(fermions * functions.size);
    this.recent = new RecentRows(functions, fermions);
  }

  rebuild(): void {
    for (const { linear, shares, field } of this.groups) {
      shares.fill(0);
      field.set(linear);
    }
    for (let particle = 0; particle < this.groupOf.length; particle++) this.accept(this.particles.stay(particle));
  }

  addLog(log: Float64Array): void {
    const { size } = this.functions;
    this.groupOf.forEach(({ linear, shares, field }, particle) => {
      for (let k = 0, at = particle * size; k < size; k++, at++)
        log[0] += (this.values[at] * (linear[k] + field[k] - shares[at])) / 2;
    });
  }

  probe(move: Displacement, ratio: Float64Array, gradient: Float64Array): void {
    if (move.particle >= this.groupOf.length) return;
    const start = this.recent.find(move.particle, move.position, 0);
    this.addSlope(move.particle, start, gradient, 0);
    this.recent.recall(start);
    this.multiplyChange(move, ratio);
  }

  addDrift({ particle, position }: Displacement, gradient: Float64Array): void {
    this.evaluated = -1;
    if (particle < this.groupOf.length) this.addSlope(particle, this.recent.find(particle, position, 0), gradient, 0);
  }

  multiplyRatio(move: Displacement, ratio: Float64Array): void {
    if (move.particle >= this.groupOf.length) return;
    this.functions.evaluate(move.position, 0, Rows.value);
    this.multiplyChange(move, ratio);
  }

  /** From the functions as last evaluated. */
  private multiplyChange({ particle, serial }: Displacement, ratio: Float64Array): void {
    const { functions, values } = this;
    const { rows, size } = functions;
    const { field, shares } = this.groupOf[particle];
    this.evaluated = serial;
    let change = 0;
    for (let k = 0, at = particle * size; k < size; k++, at++)
      change += (rows[k] - values[at]) * (field[k] - shares[at]);
    ratio[0] *= Math.exp(change);
  }

  accept({ particle, position, serial }: Displacement): void {
    if (particle >= this.groupOf.length) return;
    const { functions, values, groups } = this;
    const { rows, size } = functions;
    const first = particle * size;
    if (serial !== this.evaluated) functions.evaluate(position, 0, Rows.value);
    for (let k = 0; k < size; k++) values[first + k] = rows[k];
    for (let group = 0; group < groups.length; group++) {
      const { matrices, shares, field } = groups[group];
      const matrix = matrices[this.particles.kindOf(particle)];
      if (!matrix) continue;
      for (let k = 0; k < size; k++) field[k] -= shares[first + k];
      functions.multiply(matrix, shares, first);
      for (let k = 0; k < size; k++) field[k] += shares[first + k];
    }
  }

  addGradients(gradients: Float64Array, laplacians: Float64Array): void {
    const { rows } = this.recent;
    const { size } = this.functions;
    this.evaluated = -1;
    for (let particle = 0; particle < this.groupOf.length; particle++) {
      const { field, shares } = this.groupOf[particle];
      const start = this.recent.find(particle, this.particles.positions, 3 * particle);
      this.addSlope(particle, start, gradients, 3 * particle);
      for (let k = 0; k < size; k++)
        laplacians[particle] += (field[k] - shares[particle * size + k]) * rows[start + 4 * size + k];
    }
  }

  private addSlope(particle: number, start: number, out: Float64Array, to: number): void {
    const { rows } = this.recent;
    const { size } = this.functions;
    const { field, shares } = this.groupOf[particle];
    let x = 0;
    let y = 0;
    let z = 0;
    for (let k = 0, at = start + size; k < size; k++, at++) {
      const coefficient = field[k] - shares[particle * size + k];
      x += coefficient * rows[at];
      y += coefficient * rows[at + size];
      z += coefficient * rows[at + 2 * size];
    }
    out[to] += x;
    out[to + 1] += y;
    out[to + 2] += z;
  }
}
