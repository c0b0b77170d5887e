/** The plain data that passes between drivers and the threads that move walkers. */
import type { LatticeModel } from "../lattice/model.js";
import type { PopulationJob, PopulationResult } from "./projection/rule.js";
import type { AnySystem } from "./systems.js";

/** The whole state of a Markov chain. */
export interface ChainState {
  readonly random: readonly number[];
  /** Absent before the first sweep. */
  readonly configuration?: readonly number[];
  /** Of that configuration, if it is an independent draw. */
  readonly weight?: number;
}

/**
 * Parameters that come in one slice for each site and state, of which a sample has derivatives in one slice per site.
 * A row holds these slices, and then the state of each site.
 */
export interface SliceLayout {
  readonly states: number;
  /** The first parameter of each slice, by site and then state, and last their number. */
  readonly firsts: Int32Array;
  /** The first column of each site, and last that of the states. */
  readonly columns: Int32Array;
}

/** Where the log-derivatives of the samples go. */
export interface DerivativeTable {
  /** For each column, 2k for the real part of parameter k, or 2k + 1 for its imaginary part. */
  readonly variables: Int32Array;
  /** In place of `variables`, for a holomorphic ansatz. */
  readonly slices?: SliceLayout;
  /** In shared memory. A sample has one row, or, if the walker is complex, a row of real and one of imaginary parts. */
  readonly rows: Float64Array;
  readonly stride: number;
  /** If present, the derivatives of the local energy follow in each row from this column on. */
  readonly slopesAt?: number;
}

/** A Hamiltonian in place of the system's own, with the same sites and sector. */
export interface Drive {
  /** Drives with the same key are the same. */
  readonly key: string;
  readonly model: LatticeModel;
  /** ∂H/∂t */
  readonly rate?: LatticeModel | undefined;
}

/** What to evaluate at each configuration, besides the local energy. */
export interface Request {
  readonly parameters: Float64Array;
  readonly observe?: boolean | undefined;
  /** Whether to keep each sample's observables, and not only their sums. */
  readonly series?: boolean;
  /** Whether to keep each sample's configuration and amplitude. */
  readonly keep?: boolean;
  readonly derivatives?: DerivativeTable | undefined;
  /** The variables whose derivatives are summed into `forces`. */
  readonly forces?: Int32Array;
  /** Whether given points get turned quadrature rules, as samples do. The turns depend only on their numbers. */
  readonly turned?: boolean;
  /** A system in place of the pool's own. Variants with the same key are the same. */
  readonly variant?: { readonly key: number; readonly system: AnySystem };
  /** Whether a back end will add amplitudes, derivatives and its part of the local energies. */
  readonly deferred?: boolean;
  /** It stays in force for later requests that have none. */
  readonly drive?: Drive | undefined;
}

interface Samples {
  readonly count: number;
  /** The place of the first sample among all that are drawn together. */
  readonly first: number;
}

export interface ChainJob extends Samples {
  readonly kind: "chain";
  readonly state: ChainState;
  /** Sweeps before the first sample's own, and for each sample. */
  readonly warmUp: number;
  readonly interval: number;
}

/** The configurations from number `first` on, with the weights |ψ|²/e^(2·reference). */
export interface SumJob extends Samples {
  readonly kind: "sum";
  readonly reference: number;
}

export interface PointsJob extends Samples {
  readonly kind: "points";
  /** `count` configurations, back to back. */
  readonly configurations: Float64Array;
}

export type Job = ChainJob | SumJob | PointsJob | PopulationJob;

/** One weight and one local energy, as (re, im), for each sample. The arrays are reused for later batches. */
export interface SampleValues {
  readonly weights: Float64Array;
  readonly energies: Float64Array;
}

/** Weighted configurations, reduced to what drivers need. Complex values are (re, im) pairs. */
export interface Batch extends SampleValues, JobResult {}

export interface JobResult {
  readonly first: number;
  /** Σ w·O and Σ w·|O|² for each observable. */
  readonly sums: Float64Array;
  readonly squares: Float64Array;
  /** Σ w·Re (∂H/∂t)ψ/ψ, under a drive with a rate. */
  readonly power?: Float64Array | undefined;
  /** For each variable: Σ w·Re(g*·E), Σ w·Re g and Σ w·Im g, with g its log-derivative. */
  readonly forces?: Float64Array | undefined;
  /** The real parts of the observables, sample by sample. */
  readonly series?: Float64Array | undefined;
  /** ln|ψ| and the phase, for given points and kept samples. At a node the first is −Infinity. */
  readonly logs?: Float64Array | undefined;
  /** Of kept samples, back to back. */
  readonly configurations?: Float64Array | undefined;
  /** A chain's state afterwards; null if no configuration with an amplitude was found. */
  readonly state?: ChainState | null;
  readonly projected?: PopulationResult;
  readonly proposed: number;
  readonly accepted: number;
}
