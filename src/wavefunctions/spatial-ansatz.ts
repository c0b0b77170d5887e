import { Displacement, type Particles } from "../molecule/particles.js";
import { type Ansatz, Product } from "./ansatz.js";

/** A real ansatz of particles in space. */
export interface SpatialAnsatz extends Ansatz<Displacement> {
  /** Adds ∇ ln ψ and ∇² ln ψ of each particle. Of the second, only the sum over the electrons need be right. */
  addGradients(gradients: Float64Array, laplacians: Float64Array): void;
  /** As `multiplyRatio`, and adds ∇ ln ψ of the particle at its new place. Differences stand in where this is absent. */
  probe?(move: Displacement, ratio: Float64Array, gradient: Float64Array): void;
  /** The same gradient for a move that stays in place, if that is cheaper. */
  addDrift?(here: Displacement, gradient: Float64Array): void;
}

/** In bohr. A drift need not be exact: the acceptance of a move makes up for its error. */
const NUDGE = 1e-7;

export class SpatialProduct extends Product<Displacement, SpatialAnsatz> implements SpatialAnsatz {
  private readonly nudged: Displacement;
  private readonly own = new Float64Array(2);
  private readonly unused = new Float64Array(2);
  private readonly beside = new Float64Array(3);

  constructor(
    factors: readonly SpatialAnsatz[],
    private readonly particles: Particles,
  ) {
    super(factors);
    this.nudged = new Displacement(particles);
  }

  probe(move: Displacement, ratio: Float64Array, gradient: Float64Array): void {
    for (let at = 0; at < this.factors.length; at++) this.probeFactor(this.factors[at], move, ratio, gradient);
  }

  addDrift(here: Displacement, gradient: Float64Array): void {
    for (let at = 0; at < this.factors.length; at++) {
      const factor = this.factors[at];
      if (factor.addDrift) factor.addDrift(here, gradient);
      else this.probeFactor(factor, here, this.unused.fill(1), gradient);
    }
  }

  private probeFactor(factor: SpatialAnsatz, move: Displacement, ratio: Float64Array, gradient: Float64Array): void {
    if (factor.probe) {
      factor.probe(move, ratio, gradient);
      return;
    }
    const { nudged, own, beside } = this;
    for (let axis = 0; axis < 3; axis++) {
      nudged.position.set(move.position);
      nudged.position[axis] += NUDGE;
      factor.multiplyRatio(this.particles.complete(nudged, move.particle), own.fill(1));
      beside[axis] = own[0];
    }
    factor.multiplyRatio(move, own.fill(1));
    ratio[0] *= own[0];
    for (let axis = 0; axis < 3; axis++) gradient[axis] += (beside[axis] / own[0] - 1) / NUDGE;
  }

  addGradients(gradients: Float64Array, laplacians: Float64Array): void {
    for (let at = 0; at < this.factors.length; at++) this.factors[at].addGradients(gradients, laplacians);
  }
}

/**
 * For a factor that is linear in one particle's functions, with these cofactors. Its rows of ∂x, ∂y, ∂z and ∇² follow the
 * row of values at `from`.
 */
export function addLinearGradient(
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
export function probeLinear(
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
