import type { Random } from "../random.js";
import type { Drive } from "./batch.js";

/** Rough nanoseconds, from the sizes alone. They cut work into batches, so they must not depend on the machine. */
export interface Costs {
  readonly sweep: number;
  /** Of a jump to a new configuration. */
  readonly restore: number;
  readonly energy: number;
  readonly observables: number;
}

/** Of the local energy: what back ends compute, and what they leave to the cpu. */
export type EnergyPart = "offloaded" | "remainder";

/** One configuration of a system with its wavefunction and Hamiltonian: all that a sampler needs. */
export interface Walker {
  /** Whether log-derivatives can be complex. */
  readonly complex: boolean;
  readonly observableCount: number;
  /** The number of configurations; Infinity in the continuum. */
  readonly dimension: number;
  readonly costs: Costs;
  /** Whether the amplitude here is zero to rounding. */
  readonly vanishes: boolean;
  /** The positions, or the orbital of each particle, as they are now. */
  readonly configuration: ArrayLike<number>;
  /** The first so many observables are the components of the last local energy. */
  readonly componentCount?: number;
  /** Whether the local energy has a part that back ends leave out. */
  readonly hasRemainder?: boolean;
  /** Whether each sweep draws afresh, from some p near |ψ|². */
  readonly independent?: boolean;
  /** |ψ|²/p if this configuration is drawn from another p, times a constant that depends only on the parameters. */
  readonly weight?: number;
  /** Moves so far. The caller may reset them. */
  proposed: number;
  accepted: number;

  /** `restore`, `randomize` or `visit` must follow. Absent, as is `derivatives`, if the wavefunction is fixed. */
  setParameters?(parameters: Float64Array): void;
  setDrive?(drive: Drive): void;
  /** The configuration, as plain numbers. */
  save(): number[];
  /** Also rebuilds all caches. */
  restore(configuration: ArrayLike<number>): void;
  randomize(random: Random): void;
  /** Goes to configuration number `index` of `dimension`. */
  visit?(index: number): void;
  /** Metropolis moves that leave |ψ|² stationary, or an independent draw. */
  sweep(random: Random): void;
  /** A sweep of the equilibration, which may also adapt the moves. What it adapts is part of the configuration. */
  tune?(random: Random): void;

  /** Writes ln|ψ| and the phase. */
  logAmplitude(out: Float64Array): void;
  /** Writes ⟨x|H|ψ⟩/⟨x|ψ⟩ as (re, im). */
  localEnergy(out: Float64Array, part?: EnergyPart): void;
  /** The same for the rate of the drive. */
  localPower?(out: Float64Array): void;
  /** The local value of the variance that lies in rare configurations, with local energies beyond `limit` from the mean. */
  tailVariance?(mean: number, limit: number): number;
  /** Writes the local values of the observables as (re, im) pairs, given the local energy. */
  observe(energy: Float64Array, out: Float64Array): void;
  /** Writes ∂ ln ψ/∂ Re p as (re, im) pairs. */
  derivatives?(out: Float64Array): void;
  /** The same for the local energy. Both follow `localEnergy`, and this follows `derivatives`. */
  energyDerivatives?(out: Float64Array): void;
  /** Draws what is random in the local energy, as a sweep does. */
  turn?(random: Random): void;
}
