import { range, sum } from "../arrays.js";
import type { LatticeModel } from "../lattice/model.js";
import { Task } from "../task.js";
import { inSector } from "./ground-states.js";
import type { Impurity } from "./impurity.js";
import type { BathSite } from "./impurity-model.js";
import { type DmftOptions, type Settings, settingsOf } from "./options.js";
import { selfConsistency } from "./self-consistency.js";
import { type DmftSpectra, spectraOf } from "./spectra.js";

export interface DmftResult {
  /** Electrons per site, from the lattice's Green function. */
  readonly density: number;
  /** ⟨n↑n↓⟩ of the impurity, averaged over the cluster. */
  readonly doubleOccupancy: number;
  /** 1/(1 − Im Σ/ω) at the first Matsubara frequency. A cluster has none, as its Σ depends on momentum. */
  readonly quasiparticleWeight?: number;
  readonly matsubara: DmftSpectra;
  readonly real: DmftSpectra;
  /** Without the sites that the fit left uncoupled. */
  readonly bath: BathSite[];
  readonly fit: {
    /** The weighted root mean square misfit of the hybridisation, relative to its size. */
    readonly error: number;
    /** Σ V² as a share of its exact value. */
    readonly sumRule: number;
  };
  readonly impurity: {
    /** H − μN of the cluster's sites and then the bath's, in a sector of the ground state. `convert` takes it. */
    readonly model: LatticeModel;
    readonly energy: number;
    /** For each site of the cluster. */
    readonly densities: number[];
    readonly doubleOccupancies: number[];
  };
  readonly iterations: number;
  /** What was held against `tolerance`. */
  readonly residual: number;
  readonly warnings: string[];
}

const POOR_FIT = 0.05;
const DENSITY_MISMATCH = 0.02;

function quasiparticleWeight({ t, mu, unit }: Settings, matsubara: DmftSpectra, density: number): number {
  const [re, im] = matsubara.selfEnergy.data;
  // Off the centre of a Mott gap, Σ is smooth but moves the Fermi level out of the band.
  if (Math.abs(mu - re) > 2 * Math.abs(t) + 1e-6 * unit && Math.abs(density - 1) < 0.5) return 0;
  return 1 / (1 - im / matsubara.frequencies[0]);
}

function describeImpurity({ model, states }: Impurity, sites: number): DmftResult["impurity"] {
  const occupations = range(sites).map((site) => states.map(({ basis, vector }) => basis.occupation(vector, site)));
  const average = (name: "density" | "doubleOccupancy") =>
    occupations.map((values) => sum(values.map((value, k) => states[k].weight * value[name])));
  return {
    model: inSector(model, states[0].basis.filling),
    energy: states[0].energy,
    densities: average("density"),
    doubleOccupancies: average("doubleOccupancy"),
  };
}

function warningsOf({ fit, density, impurity }: Pick<DmftResult, "fit" | "density" | "impurity">): string[] {
  const warnings: string[] = [];
  if (fit.error > POOR_FIT) {
    warnings.push(
      `The bath fits poorly: it misses the hybridisation by ${(100 * fit.error).toFixed(0)}%. ` +
        "Raise bathSites, or lower beta, and see what changes.",
    );
  }
  const own = sum(impurity.densities) / impurity.densities.length;
  if (Math.abs(own - density) > DENSITY_MISMATCH) {
    warnings.push(
      `The density is ${density.toFixed(3)} on the lattice but ${own.toFixed(3)} on the impurity. ` +
        "They agree for a bath that is large enough.",
    );
  }
  return warnings;
}

/** The paramagnetic ground state of the Hubbard model in dynamical mean-field theory, with Lanczos as the solver. */
export async function dmft(options: DmftOptions): Promise<DmftResult> {
  const settings = settingsOf(options);
  const { sites, channels } = settings.embedding;
  const [task, solver] = [new Task(options), new Task({ ...options, onProgress: undefined })];
  const { impurity: solved, fitError, iterations, residual } = await selfConsistency(settings, task, solver);
  const { density, matsubara, real } = await spectraOf(settings, solved);
  const impurity = describeImpurity(solved, sites);
  const coupling = sum(solved.bath.flatMap(({ couplings }) => couplings.map((value) => value ** 2)));
  const exact = sum(channels.map(({ orbitals, sumRule }) => orbitals.length * sumRule));
  const fit = { error: fitError, sumRule: exact > 0 ? coupling / exact : 1 };
  return {
    density,
    doubleOccupancy: sum(impurity.doubleOccupancies) / sites,
    ...(sites === 1 && { quasiparticleWeight: quasiparticleWeight(settings, matsubara, density) }),
    matsubara,
    real,
    bath: solved.bath,
    fit,
    impurity,
    iterations,
    residual,
    warnings: warningsOf({ fit, density, impurity }),
  };
}
