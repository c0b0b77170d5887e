import type { Arena } from "../../linalg/wasm/arena.js";
import { Rows } from "../../molecule/orbital-values.js";
import type { Displacement, Particles } from "../../molecule/particles.js";
import type { SpatialAnsatz } from "../spatial-ansatz.js";
import { Expansion, type SlaterSpec } from "./expansion.js";
import { SpinOrbitals } from "./spin-orbitals.js";

interface Spin {
  readonly first: number;
  readonly count: number;
  readonly orbitals: SpinOrbitals;
  /** Five rows for each electron. */
  readonly rows: Float64Array;
  /** The same for the move in hand. Only a probe fills more than the first. */
  readonly moved: Float64Array;
  readonly cofactors: Float64Array;
}

/** Determinants of orbitals, with rank-one updates. */
export class Slater implements SpatialAnsatz {
  private readonly expansion: Expansion;
  private readonly spins: Spin[];
  /** Whether an electron has moved since its rows were evaluated. */
  private readonly stale: Uint8Array;
  private readonly unused = new Float64Array(2);
  private evaluated = -1;
  private probed = -1;

  /** @param first The first particle of each spin. */
  constructor(
    spec: SlaterSpec,
    private readonly particles: Particles,
    arena: Arena,
    first = [0, particles.up],
  ) {
    this.expansion = new Expansion(spec, arena);
    this.stale = new Uint8Array(particles.count);
    this.spins = spec.spins.map(({ orbitals: own, columns: [{ length: count }] }, spin) => {
      const orbitals = new SpinOrbitals(own, arena);
      const { stride } = orbitals;
      const [rows, moved] = [arena.float64(count * Rows.laplacian * stride), arena.float64(Rows.laplacian * stride)];
      return { first: first[spin], count, orbitals, rows, moved, cofactors: new Float64Array(stride) };
    });
  }

  get vanishes(): boolean {
    return this.expansion.vanishes;
  }

  rebuild(): void {
    this.stale.fill(1);
    this.refresh();
    for (let spin = 0; spin < 2; spin++)
      this.expansion.rebuild(spin, this.spins[spin].rows, Rows.laplacian * this.spins[spin].orbitals.stride);
    this.expansion.weigh();
  }

  addLog(log: Float64Array): void {
    this.expansion.addLog(log);
  }

  multiplyRatio(move: Displacement, ratio: Float64Array): void {
    const spin = this.evaluate(move);
    if (spin < 0) return;
    const { first, moved, cofactors } = this.spins[spin];
    this.expansion.writeCofactors(spin, move.particle - first, cofactors);
    let sum = 0;
    for (let k = 0; k < cofactors.length; k++) sum += moved[k] * cofactors[k];
    ratio[0] *= sum;
  }

  probe(move: Displacement, ratio: Float64Array, gradient: Float64Array): void {
    const spin = this.spinOf(move.particle);
    if (spin < 0) return;
    const { first, orbitals, moved, cofactors } = this.spins[spin];
    orbitals.evaluate(move.position, 0, Rows.laplacian, moved, 0);
    this.evaluated = this.probed = move.serial;
    this.expansion.writeCofactors(spin, move.particle - first, cofactors);
    probeLinear(cofactors, moved, 0, ratio, gradient);
  }

  addDrift({ particle }: Displacement, gradient: Float64Array): void {
    const spin = this.spinOf(particle);
    if (spin < 0) return;
    if (this.stale[particle]) this.refresh();
    const { first, rows, moved, cofactors } = this.spins[spin];
    this.expansion.writeCofactors(spin, particle - first, cofactors);
    this.unused[0] = 1;
    probeLinear(cofactors, rows, (particle - first) * moved.length, this.unused, gradient);
  }

  accept(move: Displacement): void {
    const spin = this.evaluate(move);
    if (spin < 0) return;
    const { first, rows, moved } = this.spins[spin];
    this.expansion.replace(spin, move.particle - first, moved);
    this.expansion.weigh();
    if (move.serial === this.probed) rows.set(moved, (move.particle - first) * moved.length);
    this.stale[move.particle] = Number(move.serial !== this.probed);
  }

  addGradients(gradients: Float64Array, laplacians: Float64Array): void {
    this.refresh();
    for (let spin = 0; spin < 2; spin++) {
      const { first, count, rows, cofactors } = this.spins[spin];
      for (let a = 0; a < count; a++) {
        this.expansion.writeCofactors(spin, a, cofactors);
        addLinearGradient(cofactors, rows, a * Rows.laplacian * cofactors.length, first + a, gradients, laplacians);
      }
    }
  }

  /** −1 if the particle is none of these. */
  private spinOf(particle: number): number {
    const spin = particle < this.spins[1].first ? 0 : 1;
    const { first, count } = this.spins[spin];
    return particle < first || particle >= first + count ? -1 : spin;
  }

  /** Returns the particle's spin. */
  private evaluate({ particle, position, serial }: Displacement): number {
    const spin = this.spinOf(particle);
    if (spin < 0) return spin;
    const { orbitals, moved } = this.spins[spin];
    if (serial !== this.evaluated) orbitals.evaluate(position, 0, Rows.value, moved, 0);
    this.evaluated = serial;
    return spin;
  }

  private refresh(): void {
    for (let spin = 0; spin < 2; spin++) {
      const { first, count, orbitals, rows } = this.spins[spin];
      for (let a = 0; a < count; a++) {
        if (!this.stale[first + a]) continue;
        orbitals.evaluate(
          this.particles.positions,
          3 * (first + a),
          Rows.laplacian,
          rows,
          a * Rows.laplacian * orbitals.stride,
        );
        this.stale[first + a] = 0;
      }
    }
  }
}

/**
 * For a factor that is linear in one particle's functions, with these cofactors. Its rows of ∂x, ∂y, ∂z and ∇² follow the
 * row of values at `from`.
 */
function addLinearGradient(
  cofactors: Float64Array,
  rows: Float64Array,
  from: number,
  particle: number,
  gradients: Float64Array,
  laplacians: Float64Array,
): void {
  const stride = cofactors.length;
  for (let row = 1; row <= 4; row++) {
    let sum = 0;
    for (let k = 0, at = from + row * stride; k < stride; k++) sum += cofactors[k] * rows[at + k];
    if (row === 4) laplacians[particle] += sum;
    else {
      gradients[3 * particle + row - 1] += sum;
      laplacians[particle] -= sum * sum;
    }
  }
}

/** As `probe`, for such a factor. */
function probeLinear(
  cofactors: Float64Array,
  rows: Float64Array,
  from: number,
  ratio: Float64Array,
  gradient: Float64Array,
): void {
  const stride = cofactors.length;
  let value = 0;
  let x = 0;
  let y = 0;
  let z = 0;
  for (let k = 0, at = from; k < stride; k++, at++) {
    value += cofactors[k] * rows[at];
    x += cofactors[k] * rows[at + stride];
    y += cofactors[k] * rows[at + 2 * stride];
    z += cofactors[k] * rows[at + 3 * stride];
  }
  ratio[0] *= value;
  gradient[0] += x / value;
  gradient[1] += y / value;
  gradient[2] += z / value;
}
