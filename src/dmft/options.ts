import { range } from "../arrays.js";
import { RequestError, requireChoice, requireInteger, requireObject, requirePositive } from "../errors.js";
import type { TaskOptions } from "../task.js";
import { FitGrid } from "./bath-fit.js";
import { cellularChain, coarseGrainedChain, type Embedding, singleSite } from "./embedding.js";
import type { BathSite } from "./impurity-model.js";
import { MAX_IMPURITY_SITES } from "./strings.js";

/** For H = −t Σ c†c + U Σ n↑n↓ − μN. The defaults below are in units of |t|, or of |U| if t = 0. */
export interface DmftOptions extends TaskOptions {
  /** The Bethe lattice has infinite coordination, and the band from −2t to 2t like the chain. */
  readonly lattice: "bethe" | "chain";
  readonly U: number;
  /** Default: 1. */
  readonly t?: number;
  /** Default: U/2, which is half filling. */
  readonly mu?: number;
  /** Default: 1. */
  readonly clusterSites?: number;
  /** Default: "cdmft". */
  readonly scheme?: "cdmft" | "dca";
  /** Default: 5 for one site, 4 for CDMFT, and 2 per site for DCA. */
  readonly bathSites?: number;
  /** The fictitious inverse temperature, which sets the frequencies of the fit. Default: 100. */
  readonly beta?: number;
  /** How many Matsubara frequencies are fitted and returned. Default: 128. */
  readonly matsubaraCount?: number;
  /** The fit weighs each squared difference with ω to minus this power. Default: 1. */
  readonly weightExponent?: number;
  /** Real frequencies, from the Fermi level. Default: 401 that cover both Hubbard bands. */
  readonly frequencies?: ArrayLike<number>;
  /** Their imaginary part. Default: 0.1. */
  readonly broadening?: number;
  /** The free lattice, isolated clusters, or the `bath` of an earlier result. Default: "metal". */
  readonly start?: "metal" | "insulator" | readonly BathSite[];
  /** For the root mean square change of the hybridisation in one iteration, over |t|. Default: 1e-6. */
  readonly tolerance?: number;
  /** Default: 200. */
  readonly maxIterations?: number;
  /** The share of the new hybridisation in a plain step. Default: 1. */
  readonly mixing?: number;
}

export type Settings = ReturnType<typeof settingsOf>;

const MAX_FREQUENCIES = 100_000;
const DEFAULT_FREQUENCIES = 401;

function requireReal(name: string, value: number): number {
  if (Number.isFinite(value)) return value;
  throw new RequestError(`${name} must be a finite number, not ${value}.`);
}

function requireWithin(name: string, value: number, least: number, most: number): number {
  if (requireReal(name, value) >= least && value <= most) return value;
  throw new RequestError(`${name} must be from ${least} to ${most}, not ${value}.`);
}

function embeddingOf(options: DmftOptions, t: number): { embedding: Embedding; levels: number } {
  const lattice = requireChoice("lattice", options.lattice, ["bethe", "chain"]);
  const scheme = requireChoice("scheme", options.scheme ?? "cdmft", ["cdmft", "dca"]);
  const sites = requireInteger("clusterSites", options.clusterSites ?? 1, 1, MAX_IMPURITY_SITES - 2);
  if (lattice === "bethe" && sites > 1)
    throw new RequestError("The Bethe lattice has no clusters: DMFT is exact there.");
  const isDca = scheme === "dca";
  const copies = sites === 1 || isDca ? sites : 2;
  const bath = requireInteger("bathSites", options.bathSites ?? (sites === 1 ? 5 : 2 * copies), 1);
  if (bath % copies !== 0) {
    const reason = isDca ? "Each cluster momentum needs as many bath sites" : "The two ends have the same bath";
    throw new RequestError(`${reason}, so bathSites must be a multiple of ${copies}, not ${bath}.`);
  }
  if (sites + bath > MAX_IMPURITY_SITES) {
    throw new RequestError(`Cluster and bath can have ${MAX_IMPURITY_SITES} sites together, not ${sites} + ${bath}.`);
  }
  const chain = isDca ? coarseGrainedChain : cellularChain;
  const embedding = sites === 1 ? singleSite(t, lattice === "bethe" ? 1 : 2) : chain(t, sites);
  return { embedding, levels: bath / copies };
}

function startOf({ start = "metal" }: DmftOptions, sites: number): NonNullable<DmftOptions["start"]> {
  if (!Array.isArray(start))
    return requireChoice<"metal" | "insulator">("start", start as "metal", ["metal", "insulator"]);
  return (start as Partial<BathSite>[]).map((site, l) => {
    const { energy = NaN, couplings } = requireObject(`start[${l}]`, site);
    if (couplings?.length !== sites) {
      throw new RequestError(`start[${l}].couplings must hold ${sites}, one for each site of the cluster.`);
    }
    return {
      energy: requireReal(`start[${l}].energy`, energy),
      couplings: Array.from(couplings, (value) => requireReal(`Each of start[${l}].couplings`, value)),
    };
  });
}

export function settingsOf(options: DmftOptions) {
  const U = requireReal("U", requireObject("The options", options).U);
  const t = requireReal("t", options.t ?? 1);
  const mu = requireReal("mu", options.mu ?? U / 2);
  const unit = Math.abs(t) || Math.abs(U) || 1;
  const { embedding, levels } = embeddingOf(options, t);
  const beta = requirePositive("beta", options.beta ?? 100 / unit);
  // Each frequency gives two numbers, and each level takes two.
  const count = requireInteger("matsubaraCount", options.matsubaraCount ?? 128, levels, MAX_FREQUENCIES);
  const matsubara = Float64Array.from(range(count), (n) => ((2 * n + 1) * Math.PI) / beta);
  /** Both Hubbard bands lie within this distance of the Fermi level. */
  const reach = Math.max(Math.abs(mu), Math.abs(U - mu)) + 4 * unit;
  const frequencies =
    options.frequencies ?? range(DEFAULT_FREQUENCIES).map((n) => reach * ((2 * n) / (DEFAULT_FREQUENCIES - 1) - 1));
  requireInteger("The number of frequencies", frequencies.length, 0, MAX_FREQUENCIES);
  return {
    U,
    t,
    mu,
    unit,
    reach,
    embedding,
    /** In each channel. */
    levels,
    /** Whether particles and holes are alike. */
    symmetric: Math.abs(mu - U / 2) <= 1e-12 * unit && embedding.channels[0].conjugate !== undefined,
    grid: new FitGrid(matsubara, requireWithin("weightExponent", options.weightExponent ?? 1, 0, 4)),
    frequencies: Float64Array.from(frequencies, (omega) => requireReal("Each frequency", omega)),
    broadening: requirePositive("broadening", options.broadening ?? 0.1 * unit),
    start: startOf(options, embedding.sites),
    tolerance: requirePositive("tolerance", options.tolerance ?? 1e-6),
    maxIterations: requireInteger("maxIterations", options.maxIterations ?? 200, 1),
    mixing: requireWithin("mixing", options.mixing ?? 1, 0.01, 1),
  };
}
