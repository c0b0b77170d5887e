import { range } from "../../arrays.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import type { BasisFunctions } from "../../molecule/basis-functions.js";
import { KINDS, type OrbitalJastrow } from "../../molecule/pair-functions.js";
import type { Displacement, Particles } from "../../molecule/particles.js";
import { RecentRows } from "../../molecule/recent-rows.js";
import type { SpatialAnsatz } from "../spatial-ansatz.js";

const isSame = (a: Float64Array | undefined, b: Float64Array | undefined) =>
  a && b ? a.every((value, at) => value === b[at]) : a === b;

/** The kinds of particle that feel the same coefficients. */
interface Group {
  readonly linear: Float64Array;
  /** Pointers, by the kind of the other particle, and 0 if absent. */
  readonly matrices: number[];
  /** matrix·χ of each particle, and their sum with `linear`. */
  readonly shares: Float64Array;
  readonly field: Float64Array;
  readonly sharesAt: number;
  readonly fieldAt: number;
}

/** J is linear in the functions of each particle, with the coefficients `field` less the particle's own share. */
export class OrbitalJastrowFactor implements SpatialAnsatz {
  readonly vanishes = false;
  private readonly groups: Group[] = [];
  private readonly groupOf: Group[];
  /** χ of each particle. */
  private readonly values: Float64Array;
  private readonly recent: RecentRows;
  private readonly size: number;
  /** The move whose functions are in hand, and where they start. */
  private evaluated = -1;
  private start = 0;

  constructor(
    { linear, quadratic }: OrbitalJastrow,
    functions: BasisFunctions,
    private readonly particles: Particles,
    arena: Arena,
  ) {
    const { fermions } = particles;
    const kinds = range(fermions).map((particle) => particles.kindOf(particle));
    const isLike = (a: number, b: number) =>
      isSame(linear[a], linear[b]) &&
      range(KINDS).every((k) => isSame(quadratic[a * KINDS + k], quadratic[b * KINDS + k]));
    const groupFor = (kind: number): Group => {
      const [shares, field] = [arena.float64(fermions * functions.size), arena.float64(functions.size)];
      const matrices = quadratic
        .slice(kind * KINDS, (kind + 1) * KINDS)
        .map((matrix) => (matrix ? functions.matrix((k, l, count) => matrix[k * count + l]).byteOffset : 0));
      return {
        linear: functions.vector(linear[kind]),
        matrices,
        shares,
        field,
        sharesAt: shares.byteOffset,
        fieldAt: field.byteOffset,
      };
    };
    const byKind: Group[] = [];
    for (const kind of new Set(kinds)) {
      const like = kinds.find((other) => other < kind && isLike(other, kind));
      byKind[kind] = like === undefined ? groupFor(kind) : byKind[like];
      if (like === undefined) this.groups.push(byKind[kind]);
    }
    this.groupOf = kinds.map((kind) => byKind[kind]);
    this.values = new Float64Array(fermions * functions.size);
    this.recent = new RecentRows(functions, fermions, arena);
    this.size = functions.size;
  }

  rebuild(): void {
    for (const { linear, shares, field } of this.groups) {
      shares.fill(0);
      field.set(linear);
    }
    for (let particle = 0; particle < this.groupOf.length; particle++)
      this.place(particle, this.recent.find(particle, this.particles.positions, 3 * particle));
  }

  addLog(log: Float64Array): void {
    const { size } = this;
    this.groupOf.forEach(({ linear, shares, field }, particle) => {
      for (let k = 0, at = particle * size; k < size; k++, at++)
        log[0] += (this.values[at] * (linear[k] + field[k] - shares[at])) / 2;
    });
  }

  probe(move: Displacement, ratio: Float64Array, gradient: Float64Array): void {
    if (move.particle >= this.groupOf.length) return;
    this.addSlope(move.particle, move.position, 0, gradient);
    this.multiplyChange(move, ratio);
  }

  addDrift({ particle, position }: Displacement, gradient: Float64Array): void {
    if (particle < this.groupOf.length) this.addSlope(particle, position, 0, gradient);
  }

  multiplyRatio(move: Displacement, ratio: Float64Array): void {
    if (move.particle >= this.groupOf.length) return;
    this.start = this.recent.valuesAt(move.position, 0);
    this.multiplyChange(move, ratio);
  }

  private multiplyChange({ particle, serial }: Displacement, ratio: Float64Array): void {
    const { values, size, start } = this;
    const { rows } = this.recent;
    const { field, shares } = this.groupOf[particle];
    this.evaluated = serial;
    let change = 0;
    for (let k = 0, at = particle * size; k < size; k++, at++)
      change += (rows[start + k] - values[at]) * (field[k] - shares[at]);
    ratio[0] *= Math.exp(change);
  }

  accept({ particle, position, serial }: Displacement): void {
    if (particle >= this.groupOf.length) return;
    this.place(particle, serial === this.evaluated ? this.start : this.recent.valuesAt(position, 0));
  }

  private place(particle: number, start: number): void {
    const { recent, values, groups, size } = this;
    const first = particle * size;
    this.evaluated = -1;
    for (let k = 0; k < size; k++) values[first + k] = recent.rows[start + k];
    for (let group = 0; group < groups.length; group++) {
      const { matrices, sharesAt, fieldAt } = groups[group];
      const matrix = matrices[this.particles.kindOf(particle)];
      if (matrix) recent.replaceShare(matrix, start, sharesAt + 8 * first, fieldAt);
    }
  }

  addGradients(gradients: Float64Array, laplacians: Float64Array): void {
    for (let particle = 0; particle < this.groupOf.length; particle++) {
      this.addSlope(particle, this.particles.positions, 3 * particle, gradients);
      laplacians[particle] += this.recent.weighed[4];
    }
  }

  /** `out` has the layout of `points`. */
  private addSlope(particle: number, points: Float64Array, from: number, out: Float64Array): void {
    const { recent } = this;
    const { fieldAt, sharesAt } = this.groupOf[particle];
    this.evaluated = -1;
    this.start = recent.find(particle, points, from);
    recent.weigh(this.start, fieldAt, sharesAt + 8 * particle * this.size);
    for (let axis = 0; axis < 3; axis++) out[from + axis] += recent.weighed[1 + axis];
  }
}
