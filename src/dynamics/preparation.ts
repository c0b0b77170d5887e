/** The variational ground state, by Euler steps in imaginary time whose length adapts to the curvature of the energy. */
import { sum } from "../arrays.js";
import { magnitude } from "../complex.js";
import { hamiltonianTerms, type LatticeModel } from "../lattice/model.js";
import { meanOf } from "../montecarlo/statistics/estimate.js";
import { dot, type Flow } from "./flow.js";
import { advanced } from "./integrators.js";

/** Plain data, for checkpoints. */
export interface Descent {
  readonly parameters: ArrayLike<number>;
  readonly steps: number;
  readonly stepLength: number;
  /** The last velocity, and the rate at which it lowered the energy at its start. */
  readonly last?: { readonly velocity: ArrayLike<number>; readonly power: number };
  /** Of the last two windows. */
  readonly energies: readonly number[];
  readonly converged: boolean;
}

export const PREPARATION_SHIFT = { sum: 1e-5, vmc: 1e-3 };
/** The angle by which one step may turn the state. */
const LONGEST_TURN = 0.2;
const WINDOW = 25;
/** A window has converged if it gains less than this share of variance/scale, which is about what is left to gain… */
const GAIN_BY_VARIANCE = 0.01;
/** …or less than this share of the whole Hamiltonian. */
const GAIN_BY_ENERGY = 2e-8;
/** In units of the scale: the standard deviation of the local energy in what counts as an eigenstate. */
const EIGENSTATE = 1e-7;

/** The size of the couplings that act on one site. */
export const energyScale = (model: LatticeModel): number =>
  sum(hamiltonianTerms(model).map(({ value }) => magnitude(value))) / (2 * model.twoS.length) || 1;

export const firstDescent = (parameters: Float64Array, model: LatticeModel): Descent => ({
  parameters,
  steps: 0,
  stepLength: 0.05 / energyScale(model),
  energies: [],
  converged: false,
});

export async function descendOnce(flow: Flow, model: LatticeModel, descent: Descent): Promise<Descent> {
  const scale = energyScale(model);
  const drive = { key: "initial", model };
  const { slope, force } = await flow.probe(Float64Array.from(descent.parameters), { drive, imaginary: true });
  const energies = [...descent.energies, slope.energy].slice(-2 * WINDOW);
  const steps = descent.steps + 1;
  let converged = Math.sqrt(slope.variance) < EIGENSTATE * scale;
  if (energies.length === 2 * WINDOW && steps % WINDOW === 0) {
    const [before, after] = [energies.slice(0, WINDOW), energies.slice(WINDOW)].map(meanOf);
    const floor = (GAIN_BY_VARIANCE * slope.variance) / scale + GAIN_BY_ENERGY * scale * model.twoS.length;
    // Noise may hide a gain, so a sampled descent stops only when it sees next to none.
    converged ||= Math.abs(before.mean - after.mean) < floor + (flow.sampler.exact ? 0 : after.error);
  }
  if (converged) return { ...descent, steps, energies, converged };

  // What is left of the slope along the last step: 1 − length·curvature. Below −1 the descent is unstable.
  const left = descent.last ? (2 * dot(descent.last.velocity, force)) / descent.last.power : 0;
  const factor = left > 0.3 ? 1.1 : left < -0.5 ? 0.7 : 1;
  const stepLength = Math.min(descent.stepLength * factor, LONGEST_TURN / slope.speed, 10 / scale);
  const { velocity, power } = slope;
  const parameters = advanced(descent.parameters, stepLength, [1], [velocity]);
  return { parameters, steps, stepLength, energies, converged, ...(power < 0 && { last: { velocity, power } }) };
}
