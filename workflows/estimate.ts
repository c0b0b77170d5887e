/** Energies of trial wavefunctions, by sampling or by the full sum. */
import type { Complex } from "../src/complex.js";
import { type ChainPlan, Chains, newChains } from "../src/montecarlo/chains.js";
import { FullSum } from "../src/montecarlo/full-sum.js";
import { chainCount, type Measurement, measurementPlan, type SamplingOptions } from "../src/montecarlo/measure.js";
import type { WalkerPool } from "../src/montecarlo/pool.js";
import type { Sampler } from "../src/montecarlo/sampler.js";
import type { Estimate } from "../src/montecarlo/statistics/estimate.js";
import type { Task } from "../src/task.js";

import type { Whereabouts } from "./backend.js";

export interface GreenFunction {
  readonly indices: readonly number[];
  readonly value: Complex;
  /** Of the real and the imaginary part together, where the value is sampled. */
  readonly error?: number;
}

/** The energy is the sum of these, without `kineticByGradient`. */
export interface EnergyComponents {
  /** −½∇²ψ/ψ */
  readonly kinetic: Estimate;
  /** ½|∇ ln ψ|², whose mean is the same. */
  readonly kineticByGradient: Estimate;
  /** Positrons count as electrons in these two. */
  readonly electronElectron: Estimate;
  /** With the local part of any pseudopotentials. */
  readonly electronNucleus: Estimate;
  readonly nonLocal: Estimate;
  /** The electric field, and all that involves Drude oscillators but their motion. */
  readonly external: Estimate;
  readonly nuclearRepulsion: Estimate;
}

export interface VariationalEnergy extends Whereabouts {
  readonly method: "sum" | "vmc";
  /** With its reblocked standard error, which is 0 for a full sum. */
  readonly energy: Estimate;
  /** Absent for a lattice model, whose energies are in the unit of its couplings. */
  readonly unit?: "hartree";
  /** Of the local energy. */
  readonly variance: number;
  /** The number of local energies. */
  readonly samples: number;
  readonly seed: number;
  /** False if the run is too short for its error bar, or its chains disagree. A warning then says why. */
  readonly reliable: boolean;
  /** In samples: 1 + 2Σρ. */
  readonly autocorrelationTime?: number;
  readonly acceptance?: number;
  /** Of a PEPS: by how much the amplitudes from different rows disagree. */
  readonly truncationError?: number | undefined;
  /** Of direct sampling: (Σw)²/Σw². */
  readonly effectiveSamples?: number;
  /** The best state (1 + αH)ψ. */
  readonly lanczos?: { readonly energy: Estimate; readonly alpha: number; readonly variance: number };
  /** Of a molecule. */
  readonly components?: EnergyComponents;
  /** Of all charges about the origin, in atomic units: x, y, z, and the traceless ½ Σ q(3ab − δr²) as xx, yy, zz, xy, xz, yz. */
  readonly dipole?: Estimate[];
  readonly quadrupole?: Estimate[];
  readonly oneBody?: GreenFunction[];
  readonly twoBody?: GreenFunction[];
  /** The means of the option of this name: for each, its columns in row-major order. */
  readonly observables?: Record<string, Estimate[]>;
  readonly warnings: string[];
}

/** Of VMC on a FCIDUMP file. */
export interface OrbitalOptions {
  /** Default: uhf. A ghf determinant is complex, and is projected on Sz and on its real part. */
  readonly determinant?: "rhf" | "uhf" | "ghf";
  /** In hartree: smaller matrix elements are left out. Default: 1e-8, and 1e-4 while optimising. */
  readonly screening?: number;
}

export const DEFAULT_SAMPLES = 100_000;

export function samplerFor(
  pool: WalkerPool,
  method: "sum" | "vmc",
  options: SamplingOptions & Partial<Pick<ChainPlan, "interval" | "only">>,
  task: Task,
): Sampler {
  if (method === "sum") return new FullSum(pool);
  const chains = chainCount(options);
  return new Chains(pool, newChains(chains, task.seed), {
    ...measurementPlan(options.samples ?? DEFAULT_SAMPLES, chains, options.interval),
    only: options.only,
  });
}

export function summary(measurement: Measurement, task: Task, inputWarnings: readonly string[]): VariationalEnergy {
  const { exact, energy, total, reliable, autocorrelationTime, warnings } = measurement;
  return {
    method: exact ? "sum" : "vmc",
    energy,
    variance: total.variance,
    samples: total.count,
    seed: task.seed,
    reliable,
    backend: "cpu",
    ...(!exact && { autocorrelationTime, acceptance: total.accepted / total.proposed }),
    warnings: [...inputWarnings, ...warnings],
  };
}
