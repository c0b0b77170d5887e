/** The plain data of a projection: how walkers move, and the state of one population. */

export interface ProjectionRule {
  readonly method: "dmc" | "lrdmc";
  /** The time step of DMC, or the lattice spacing of LRDMC. */
  readonly step: number;
  /** Of LRDMC. */
  readonly meshes: 1 | 2;
  /** Whether electrons hop by the non-local potentials. If not, these are localised. */
  readonly tMoves: boolean;
  /** The target weight of each population. */
  readonly walkers: number;
}

/** The imaginary time of one step. On the lattice, each particle hops about once in it. */
export const stepTime = ({ method, step }: Pick<ProjectionRule, "method" | "step">): number =>
  method === "dmc" ? step : step ** 2 / 3;

/** In 1/hartree. */
const GENERATION_TIME = 0.1;
const LONGEST_GENERATION = 10;

/** Steps between branchings. A walker's caches are rebuilt once in each generation. */
export const generationLength = (rule: ProjectionRule): number =>
  Math.max(1, Math.min(LONGEST_GENERATION, Math.round(GENERATION_TIME / stepTime(rule))));

export interface Walkers {
  /** Of all particles, walker by walker. */
  readonly positions: ArrayLike<number>;
  /** For each particle: the steps since it last moved. */
  readonly ages: ArrayLike<number>;
  readonly weights: ArrayLike<number>;
  readonly energies: ArrayLike<number>;
}

/** What steers a population. */
export interface Control {
  time: number;
  /** Running means of the local energy, and of the energy at which the weight would stay constant. */
  best: number;
  growth: number;
  /** ln of the factor that undoes recent population control. */
  undo: number;
  /** Squared displacements so far. Their ratio is the effective share of the time step. */
  proposedSquares: number;
  acceptedSquares: number;
}

export interface Population {
  readonly random: readonly number[];
  /** Absent before the first step. */
  readonly walkers?: Walkers | undefined;
  readonly control: Readonly<Control>;
}

export const newControl = (): Control => ({
  time: 0,
  best: 0,
  growth: 0,
  undo: 0,
  proposedSquares: 0,
  acceptedSquares: 0,
});

/** The numbers of one step. The first four are sums of weight × value over the walkers. */
export const Column = {
  weight: 0,
  energy: 1,
  square: 2,
  kinetic: 3,
  walkers: 4,
  proposed: 5,
  accepted: 6,
  /** How many local energies were limited in the weights. */
  limited: 7,
  trialEnergy: 8,
  effectiveStep: 9,
  count: 10,
} as const;

export interface PopulationJob {
  readonly kind: "population";
  readonly first: 0;
  readonly count: 0;
  readonly rule: ProjectionRule;
  readonly population: Population;
  readonly steps: number;
}

export interface PopulationResult {
  readonly population: Population;
  /** A row of `Column` for each step. */
  readonly rows: Float64Array;
  /** Why attempts were given up. If the last one was, too, `failed` is set and the population is the old one. */
  readonly faults: readonly string[];
  readonly failed: boolean;
}
