import { range, sum } from "../arrays.js";
import { add, type Complex } from "../complex.js";
import type { LatticeModel } from "../lattice/model.js";
import type { Task } from "../task.js";
import { type Pole, poleSum } from "./bath-fit.js";
import { reciprocal } from "./complex-functions.js";
import { balanced, electronCounts, type GroundState, groundStates, lowestEnergy } from "./ground-states.js";
import { type GreenPoint, impurityGreen } from "./impurity-green.js";
import { type BathSite, bathSites, impurityModel } from "./impurity-model.js";
import type { Settings } from "./options.js";

/** The relative error of G on the imaginary axis. Σ is a small difference of inverses, so this is near rounding. */
export const IMAGINARY_TOLERANCE = 1e-13;
/** Levels closer than this share of the largest one-electron energy count as one. */
const DEGENERACY = 1e-9;

/** Electrons that the bath holds by itself. */
const bathElectrons = (bath: readonly BathSite[]) => sum(bath.map(({ energy }) => 1 - Math.sign(energy)));

/** An impurity model with its ground states. */
export class Impurity {
  private constructor(
    private readonly settings: Settings,
    /** For each channel. */
    readonly poles: readonly (readonly Pole[])[],
    readonly bath: BathSite[],
    readonly model: LatticeModel,
    readonly states: readonly GroundState[],
    private readonly task: Task,
  ) {}

  /** Searches the sectors next to that of `previous`, or all of them. */
  static async solve(
    settings: Settings,
    poles: readonly (readonly Pole[])[],
    { previous, everywhere }: { readonly previous?: Impurity | undefined; readonly everywhere?: boolean },
    task: Task,
  ): Promise<Impurity> {
    const { embedding, U, reach } = settings;
    const bath = bathSites(embedding, poles);
    const model = impurityModel(embedding, settings, bath);
    const electrons =
      previous?.bath.length === bath.length ? previous.electrons[0] : embedding.sites + bathElectrons(bath);
    // An attraction puts every odd sector above its neighbours.
    const patience = everywhere ? Infinity : U < 0 ? 2 : 1;
    const states = await groundStates(model, { guess: electrons, patience, width: DEGENERACY * reach }, task);
    return new Impurity(settings, poles, bath, model, states, task);
  }

  get electrons(): number[] {
    return electronCounts(this.states);
  }

  /** Whether the sectors lie higher that `solve` may not have seen. */
  async isLowest(): Promise<boolean> {
    const { model, electrons, states, settings, task } = this;
    const others = range(2 * model.twoS.length + 1).filter((count) =>
      electrons.every((own) => Math.abs(count - own) > 1),
    );
    const ceiling = states[0].energy + DEGENERACY * settings.reach;
    for (const count of others) if ((await lowestEnergy(model, balanced(count), task)) <= ceiling) return false;
    return true;
  }

  /** G of the embedding's first components, at each point. */
  green(components: number, points: readonly GreenPoint[]): Promise<Complex[][]> {
    const orbitals = this.settings.embedding.components.slice(0, components).map(({ orbital }) => orbital);
    return impurityGreen(this.model, this.states, orbitals, points, this.task);
  }

  /** Δ for each point and channel, of the lattice that has this self-energy. */
  latticeHybridization(green: readonly (readonly Complex[])[], points: readonly GreenPoint[]): Complex[][] {
    const { embedding } = this.settings;
    return points.map(({ z }, n) =>
      embedding.hybridization(
        embedding.probes.map((channel, probe) => add(reciprocal(green[probe][n]), poleSum(this.poles[channel], z))),
      ),
    );
  }

  /** The same on the grid of the fit. */
  async nextHybridization(): Promise<Complex[][]> {
    const points = this.settings.grid.points.map((z) => ({ z, tolerance: IMAGINARY_TOLERANCE }));
    return this.latticeHybridization(await this.green(this.settings.embedding.probes.length, points), points);
  }
}
