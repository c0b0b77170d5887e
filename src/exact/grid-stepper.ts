/**
 * Real time on a grid whose every point is wanted. The grid is usually finer than Magnus steps need to be, so their
 * error is measured only now and then: doing it at each step would triple the work.
 */
import { largestMagnitude } from "../arrays.js";
import { nextStop, type Schedule, timeRounding } from "../dynamics/schedule.js";
import { NumericalError } from "../errors.js";
import { type DrivenHamiltonian, mix } from "./driven-hamiltonian.js";
import { Magnus } from "./magnus.js";
import { Propagator } from "./propagator.js";

/** The error allowed in a step, relative to the state. */
const TOLERANCE = 1e-8;
/** A measurement holds for so many steps, or until the drive moves this many times faster. */
const [TRUSTED_STEPS, TRUSTED_GROWTH] = [16, 8];
const MOST_PIECES = 2 ** 16;

export class GridStepper {
  private readonly propagator: Propagator;
  private readonly driven: { readonly magnus: Magnus; readonly copies: readonly Float64Array[] } | undefined;
  private trusted = { steps: 0, pieces: 1, change: 0, length: 0 };

  constructor(
    private readonly schedule: Schedule,
    private readonly hamiltonian: DrivenHamiltonian,
    afterProduct: () => Promise<void>,
  ) {
    this.propagator = new Propagator(hamiltonian, false, afterProduct, schedule.constant ? undefined : TOLERANCE / 10);
    if (!schedule.constant) {
      const magnus = new Magnus(schedule, hamiltonian, this.propagator, Infinity);
      this.driven = { magnus, copies: [hamiltonian.newVector(), hamiltonian.newVector()] };
    }
  }

  /** Works in place on a unit vector. It leaves the Hamiltonian's couplings at no particular time. */
  async advance(vector: Float64Array, time: number, target: number): Promise<void> {
    if (!this.driven) return this.propagator.apply(vector, target - time);
    const { magnus, copies } = this.driven;
    const { team } = this.hamiltonian;
    const cross = async (state: Float64Array, length: number, pieces: number) => {
      for (let piece = 0; piece < pieces; piece++)
        await magnus.fixedStep(state, time + (piece * length) / pieces, length / pieces);
    };
    for (let stop; time < target; time = stop) {
      stop = nextStop(this.schedule, time, target);
      const [length, { trusted }] = [stop - time, this];
      const change = this.change(time, length);
      if (trusted.steps-- > 0 && change <= TRUSTED_GROWTH * trusted.change && length <= 1.25 * trusted.length) {
        await cross(vector, length, trusted.pieces);
        continue;
      }
      const [start, coarse] = copies;
      team.combine(1, vector, 0, start);
      let pieces = Math.ceil(trusted.pieces / 2);
      await cross(vector, length, pieces);
      for (; ; pieces *= 2) {
        team.combine(1, vector, 0, coarse);
        team.combine(1, start, 0, vector);
        await cross(vector, length, 2 * pieces);
        if (Math.sqrt(team.combine(-1, vector, 1, coarse)) <= TOLERANCE) break;
        if (pieces >= MOST_PIECES) throw new NumericalError(`The step from t = ${time} did not converge.`);
      }
      this.trusted = { steps: TRUSTED_STEPS, pieces, change, length };
    }
  }

  /** How far a coupling moves in either half of the step. */
  private change(time: number, length: number): number {
    const inset = Math.min(length / 16, 2 * timeRounding(time + length));
    const samples = [inset, length / 2, length - inset].map((offset) =>
      this.hamiltonian.couplingsOf(this.schedule.at(time + offset)),
    );
    return largestMagnitude([...mix([1, -1, 0], samples), ...mix([0, 1, -1], samples)]);
  }
}
