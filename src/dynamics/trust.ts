/** Says when the diagnostics of a variational evolution no longer vouch for its curve. */
import type { Estimate } from "../montecarlo/statistics/estimate.js";
import { missedShare } from "./flow.js";
import type { Place } from "./trajectory.js";

export interface Diagnostics {
  /** E(t) − E(0), less the work of the drive and, in imaginary time, the descent. Its error is that of the two energies. */
  readonly drift: Estimate;
  /** ‖Sθ̇ + ig‖²/‖g‖² */
  readonly residual: number;
  /** ‖Xθ̇ + ie‖²/‖e‖²: the share of the motion that the ansatz cannot follow now. */
  readonly projectionError: number;
  /** ∫‖Xθ̇ + ie‖ dt. Under full sums it bounds the angle between the variational state and the exact one. */
  readonly integratedError: number;
  /** Of a PEPS: by how much the amplitudes from different rows disagree. */
  readonly truncationError?: number;
}

/** At this angle the fidelity is 99%, and the mean of a projector may be off by 0.1. */
const LARGEST_ANGLE = 0.1;
/** These angles are rough, and no bounds. */
const LARGEST_MISSED = 0.02;
const LARGEST_RESIDUAL = 0.01;
/** In units of the energy's standard deviation and the work. */
const LARGEST_DRIFT = 0.05;
const DRIFT_SIGMAS = 4;
/** A state is frozen if it has covered less than this share of a distance above the least. */
const FROZEN = { share: 0.05, least: 0.02 };

export function diagnose({ slope, integrals }: Place, energy: Estimate, first: Estimate): Diagnostics {
  const error = energy === first ? 0 : Math.hypot(energy.error, first.error);
  return {
    drift: { mean: energy.mean - first.mean - integrals.work, error },
    residual: slope.residual,
    projectionError: missedShare(slope),
    integratedError: integrals.error,
  };
}

const rounded = (value: number) => Number(value.toPrecision(2));

/** By cause. @param floor An energy that is too small to matter. */
export function doubtsAbout(
  place: Place,
  { drift, residual, integratedError }: Diagnostics,
  imaginary: boolean,
  floor: number,
): Record<string, string> {
  const { work, path, exactPath, unseen, unresolved } = place.integrals;
  const spread = Math.sqrt(place.slope.variance);
  const doubts: Record<string, string> = {};
  if (!imaginary && exactPath > FROZEN.least && path < FROZEN.share * exactPath)
    doubts.frozen = `the state is frozen: it has moved by ${rounded(path)}, and the exact one by ${rounded(exactPath)}. The ansatz has no direction to move in, or the shift is too large.`;
  if (unseen > LARGEST_MISSED)
    doubts.nodes = `the exact state has moved by about ${rounded(unseen)} into configurations that are too rare to be sampled, as from a product state or through a node. Use --method sum or more samples, or start from a state without zeros.`;
  if (unresolved > LARGEST_MISSED)
    doubts.drive =
      "the Hamiltonian changes faster than the steps can follow. Take a shorter --time-step, or the adaptive integrator.";
  if (integratedError > LARGEST_ANGLE)
    doubts.ansatz = `the integrated projection error is ${rounded(integratedError)}, above ${LARGEST_ANGLE}. Compare with a larger ansatz and more samples.`;
  if (Math.abs(drift.mean) > DRIFT_SIGMAS * drift.error + LARGEST_DRIFT * (spread + Math.abs(work)) + floor)
    doubts.drift = `the energy has drifted by ${rounded(drift.mean)}. Take shorter steps, a larger shift or more samples.`;
  if (residual > LARGEST_RESIDUAL && spread > floor && place.slope.speed > FROZEN.share * spread)
    doubts.solver = `the solver's residual is ${rounded(residual)}. Take a smaller shift, more samples or another solver.`;
  return doubts;
}
