/** Time-dependent VMC, in real or imaginary time: integrates the flow, and keeps account of its errors. */
import { sum } from "../arrays.js";
import { NumericalError } from "../errors.js";
import type { Measurement } from "../montecarlo/measure.js";
import { type Flow, missedShare, type Probe, type Probed, type Slope } from "./flow.js";
import { advanced, type IntegratorName, stepFactor, TABLEAUX } from "./integrators.js";
import { nextStop, rateOf, type Schedule } from "./schedule.js";
import { unresolvedAngle } from "./unresolved.js";

export interface TrajectorySettings {
  readonly imaginary: boolean;
  readonly integrator: IntegratorName;
  /** The longest step. */
  readonly timeStep: number;
  /** For the error of an adaptive step, in the S norm. */
  readonly tolerance: number;
  /** An adaptive step below this has collapsed. */
  readonly shortestStep: number;
  /** A drive is looked at this densely, however long the step. */
  readonly driveSpacing: number;
  /** The ground-state energy, if it is known. In imaginary time errors grow at the rate E − E₀. */
  readonly lowestEnergy?: number | undefined;
}

/** Integrals over the time so far. */
export interface Integrals {
  /** The change of energy that is physical. */
  readonly work: number;
  /** ∫‖Xθ̇ + ie‖ dt, with its growth in imaginary time. It bounds the angle between this state and the exact one. */
  readonly error: number;
  /** The distance that the state has moved, and that an exact one would have. */
  readonly path: number;
  readonly exactPath: number;
  /** The angles that the samples have missed, and that the steps have missed of the drive. */
  readonly unseen: number;
  readonly unresolved: number;
}

/** All that the next step depends on, besides the chains. Plain data, for checkpoints. */
export interface Place {
  readonly t: number;
  readonly parameters: ArrayLike<number>;
  readonly slope: Slope;
  readonly integrals: Integrals;
  /** The next adaptive step. */
  readonly stepLength: number;
  readonly steps: number;
  readonly rejected: number;
}

export interface Arrival {
  readonly place: Place;
  /** Present at an output time. */
  readonly measurement?: Measurement | undefined;
}

/** The first adaptive step turns the state by at most this angle. */
const FIRST_ANGLE = 0.02;
/** The held-out error costs a second solve, and changes slowly. */
const VALIDATION_INTERVAL = 8;
const ROUNDING = 1e-9;

export class Trajectory {
  constructor(
    private readonly flow: Flow,
    private readonly schedule: Schedule,
    private readonly settings: TrajectorySettings,
  ) {}

  async start(parameters: Float64Array): Promise<Arrival> {
    const { slope, measurement } = await this.probe(0, parameters, { observe: true, validate: true, survey: true });
    const integrals = { work: 0, error: 0, path: 0, exactPath: 0, unseen: 0, unresolved: 0 };
    const stepLength = Math.min(this.settings.timeStep, FIRST_ANGLE / slope.speed);
    return { place: { t: 0, parameters, slope, integrals, stepLength, steps: 0, rejected: 0 }, measurement };
  }

  /** One step towards the next output time. A rejected one leaves the time as it was. */
  async step(place: Place, output: number): Promise<Arrival> {
    const { integrator, timeStep, tolerance, driveSpacing } = this.settings;
    const { rows, error } = TABLEAUX[integrator];
    const stop = nextStop(this.schedule, place.t, output);
    const longest = error ? place.stepLength : timeStep;
    const remaining = Math.max(1, Math.ceil((stop - place.t) / longest - ROUNDING));
    const length = (stop - place.t) / remaining;
    const t = remaining === 1 ? stop : place.t + length;

    const unresolved = unresolvedAngle(this.schedule, place.t, length, driveSpacing);
    if (error && unresolved > tolerance)
      return {
        place: { ...place, stepLength: length * stepFactor(unresolved / tolerance), rejected: place.rejected + 1 },
      };

    const slopes = [place.slope];
    const pointBy = (weights: readonly number[], from = place.parameters) =>
      advanced(
        from,
        length,
        weights,
        slopes.map(({ velocity }) => velocity),
      );
    const weights = rows[rows.length - 1];
    let end: Probed;
    let [excess, cause] = [0, "The equation of motion is too stiff or too noisy for the tolerance."];
    try {
      for (const row of rows.slice(0, -1))
        slopes.push((await this.probe(Math.min(t, place.t + length * sum(row)), pointBy(row))).slope);
      const validate = t === output || place.steps % VALIDATION_INTERVAL === 0;
      end = await this.probe(t, pointBy(weights), { observe: t === output, validate, survey: true });
      if (!validate) end = { ...end, slope: { ...end.slope, heldOutError: place.slope.heldOutError } };
      slopes.push(end.slope);
      if (error) excess = this.flow.tangent.norm(pointBy(error, new Float64Array(end.force.length))) / tolerance;
    } catch (failure) {
      if (!error || !(failure instanceof NumericalError)) throw failure;
      [end, excess, cause] = [{ slope: place.slope, force: new Float64Array(0) }, Infinity, failure.message];
    }

    if (!(excess <= 1)) {
      const stepLength = length * (stepFactor(excess) || stepFactor(Infinity));
      this.requireProgress(stepLength, cause);
      return { place: { ...place, stepLength, rejected: place.rejected + 1 } };
    }
    // A step that was cut short for an output time says little against a longer one.
    const proposed = length * stepFactor(excess);
    const stepLength = Math.min(timeStep, proposed > length ? Math.max(proposed, place.stepLength) : proposed);
    if (error && excess > 0.5) this.requireProgress(stepLength, cause);
    const grown = (of: (slope: Slope) => number) => (length * (of(place.slope) + of(end.slope))) / 2;
    const { integrals } = place;
    return {
      place: {
        ...place,
        t,
        parameters: pointBy(weights),
        slope: end.slope,
        stepLength,
        steps: place.steps + 1,
        integrals: {
          work: integrals.work + length * sum(weights.map((weight, k) => weight * slopes[k].power)),
          unseen: integrals.unseen + grown(({ unseen }) => Math.sqrt(unseen)),
          unresolved: integrals.unresolved + unresolved,
          error:
            integrals.error * Math.exp(grown((slope) => this.growthRate(slope))) +
            grown((slope) => Math.sqrt(missedShare(slope) * slope.variance)),
          path: integrals.path + grown(({ speed }) => speed),
          exactPath: integrals.exactPath + grown(({ variance }) => Math.sqrt(variance)),
        },
      },
      measurement: end.measurement,
    };
  }

  /** Without E₀ the spread of the energy stands in, which may be too little. */
  private growthRate({ energy, variance }: Slope): number {
    const { imaginary, lowestEnergy } = this.settings;
    if (!imaginary) return 0;
    return lowestEnergy === undefined ? Math.sqrt(variance) : Math.max(0, energy - lowestEnergy);
  }

  private requireProgress(stepLength: number, cause: string): void {
    if (stepLength < this.settings.shortestStep)
      throw new NumericalError(`The step size collapsed to ${stepLength.toPrecision(2)}. ${cause}`);
  }

  private probe(t: number, parameters: Float64Array, wanted: Omit<Probe, "drive" | "imaginary"> = {}) {
    const { schedule } = this;
    const drive = schedule.constant
      ? { key: "constant", model: schedule.at(0) }
      : { key: String(t), model: schedule.at(t), rate: rateOf(schedule, t) };
    return this.flow.probe(parameters, { drive, imaginary: this.settings.imaginary, ...wanted });
  }
}
