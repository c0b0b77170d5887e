/** The fourth-order commutator-free Magnus scheme (Blanes and Moan 2006), with step control by doubling. */
import { largestMagnitude } from "../arrays.js";
import { nextStop, type Schedule, timeRounding } from "../dynamics/schedule.js";
import { NumericalError } from "../errors.js";
import { type Couplings, type DrivenHamiltonian, mix } from "./driven-hamiltonian.js";
import type { Propagator } from "./propagator.js";

const GAUSS = Math.sqrt(3) / 6;
/** The weights of H at the two Gauss points in the first exponential. The second has them exchanged. */
const WEIGHTS = [0.5 + 2 * GAUSS, 0.5 - 2 * GAUSS];
/** The fourth-order error allowed per unit of time × largest coupling. Extrapolation leaves a small part of it. */
const TOLERANCE = 1e-9;
/** What any step may add. Shrinking steps thus get across a jump that was not announced. */
const ERROR_FLOOR = 1e-12;
/**
 * The difference of two sixth-order quadratures, over both ends, the middle, and the Gauss points of the step and of
 * its halves. A jump or corner anywhere in the step shows in it, even outside all Gauss points.
 */
const ROUGHNESS = [1, 1, 4, 5, 5, -4, -4, -4, -4].map((weight) => weight / 15);

export const MAGNUS_VECTORS = 2;

export class Magnus {
  private readonly coarse: Float64Array;
  private readonly fine: Float64Array;

  /** @param step The length to try first. */
  constructor(
    private readonly schedule: Schedule,
    private readonly hamiltonian: DrivenHamiltonian,
    private readonly propagator: Propagator,
    public step: number,
  ) {
    this.coarse = hamiltonian.newVector();
    this.fine = hamiltonian.newVector();
  }

  /** One step of fourth order, without control. Returns the couplings at its two Gauss points. */
  async fixedStep(vector: Float64Array, time: number, length: number): Promise<Couplings[]> {
    const nodes = [0.5 - GAUSS, 0.5 + GAUSS].map((fraction) => this.couplingsAt(time + fraction * length));
    for (const weights of [WEIGHTS, WEIGHTS.toReversed()]) {
      this.hamiltonian.use(mix(weights, nodes));
      await this.propagator.apply(vector, length / 2);
    }
    return nodes;
  }

  /** Takes a unit vector one accepted step toward `target`, and returns the time reached. */
  async advance(vector: Float64Array, time: number, target: number): Promise<number> {
    const { coarse, fine } = this;
    const { team } = this.hamiltonian;
    const stop = nextStop(this.schedule, time, target);
    for (;;) {
      const steps = Math.ceil((stop - time) / this.step);
      const reached = steps > 1 ? time + (stop - time) / steps : stop;
      const length = reached - time;
      const excess = await this.attempt(vector, time, length);
      const proposal = length * Math.min(4, Math.max(0.2, 0.9 * excess ** -0.25));
      // A step that an output time or a kink cut short says nothing against a longer one.
      this.step = excess <= 1 && proposal >= length ? Math.max(proposal, this.step) : proposal;
      if (excess <= 1) {
        // The scheme is symmetric in time, so this is of sixth order.
        team.combine(1 / Math.sqrt(team.combine(-1 / 15, coarse, 1, fine)), fine, 0, vector);
        return reached;
      }
      if (!(this.step > timeRounding(time) / 4)) {
        throw new NumericalError(`The step size collapsed at t = ${time}. If H jumps there, list it among the kinks.`);
      }
    }
  }

  /** Leaves two half steps in `fine`, and what one whole step differs by in `coarse`. Returns error over tolerance. */
  private async attempt(vector: Float64Array, time: number, length: number): Promise<number> {
    const { coarse, fine } = this;
    const { team } = this.hamiltonian;
    for (const copy of [coarse, fine]) team.combine(1, vector, 0, copy);
    // Just inside, because H may jump at either end.
    const inset = Math.min(length / 16, 2 * timeRounding(time + length));
    const samples = [
      ...[inset, length - inset, length / 2].map((offset) => this.couplingsAt(time + offset)),
      ...(await this.fixedStep(coarse, time, length)),
      ...(await this.fixedStep(fine, time, length / 2)),
      ...(await this.fixedStep(fine, time + length / 2, length / 2)),
    ];
    const doubling = Math.sqrt(team.combine(-1, fine, 1, coarse)) / 15;
    const roughness = length * largestMagnitude(mix(ROUGHNESS, samples));
    const radians = length * largestMagnitude(samples[2]);
    return Math.max(doubling, roughness) / (TOLERANCE * Math.min(1, radians) + ERROR_FLOOR);
  }

  private couplingsAt(time: number): Couplings {
    return this.hamiltonian.couplingsOf(this.schedule.at(time));
  }
}
