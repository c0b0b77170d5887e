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
