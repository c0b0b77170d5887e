/** A determinant in orbital space, sampled in continuous time: every move is taken, and a sample weighs as long as it lasts. */
import { dimension } from "../lattice/space.js";
import { dot } from "../linalg/rows.js";
import { type Integrals, spaceOf } from "../orbitals/integrals.js";
import { Couplings } from "../orbitals/variational/couplings.js";
import { ProjectedDeterminant } from "../orbitals/variational/determinant.js";
import { Excitations } from "../orbitals/variational/excitations.js";
import { type OccupationFactor, occupationFactor } from "../orbitals/variational/factors.js";
import type { OrbitalForm } from "../orbitals/variational/form.js";
import type { Random } from "../random.js";
import { Configurations } from "./lattice/configurations.js";
import type { Costs, Walker } from "./walker.js";

export interface OrbitalSystem {
  readonly kind: "orbitals";
  readonly integrals: Integrals;
  readonly form: OrbitalForm;
  /** In hartree: excitations whose matrix element cannot exceed this are left out. */
  readonly screening: number;
}

export class OrbitalWalker implements Walker {
  readonly complex = false;
  readonly observableCount = 0;
  readonly dimension: number;
  readonly costs: Costs;
  proposed = 0;
  accepted = 0;
  readonly excitations = new Excitations();
  private readonly couplings: Couplings;
  private readonly determinant: ProjectedDeterminant;
  private readonly factor: OccupationFactor;
  private configurations: Configurations | undefined;
  private isSurveyed = false;
  private energy = 0;
  /** Σ |ratio| */
  private rate = 0;

  constructor(private readonly system: OrbitalSystem) {
    const { integrals, form, screening } = system;
    const { like, unlike, screens } = (this.couplings = new Couplings(integrals, screening));
    [this.determinant, this.factor] = [new ProjectedDeterminant(form), occupationFactor(form)];
    this.dimension = dimension(spaceOf(form));
    const [filling, size] = [form.sector.electrons / (2 * form.orbitals), 2 * form.orbitals * form.sector.electrons];
    const sweep =
      500 + 10 * size + 2 * screens.values.length + 10 * filling ** 2 * (2 * like.values.length + unlike.values.length);
    this.costs = { sweep, restore: sweep + 3 * size * form.sector.electrons, energy: 100, observables: 0 };
  }

  get vanishes(): boolean {
    return this.determinant.vanishes;
  }

  get configuration(): Int32Array {
    return this.determinant.slots;
  }

  get weight(): number {
    return this.rate > 0 ? 1 / this.rate : 1;
  }

  /** Whether this configuration outweighs all that one move reaches, together. */
  get dominates(): boolean {
    this.survey();
    const ratios = this.excitations.ratios.subarray(0, this.excitations.count);
    return dot(ratios, ratios) < 1;
  }

  /** ⟨x|H|x⟩ */
  get diagonalEnergy(): number {
    this.survey();
    const { count, elements, ratios } = this.excitations;
    return this.energy - dot(elements.subarray(0, count), ratios.subarray(0, count));
  }

  setParameters(parameters: Float64Array): void {
    this.determinant.setParameters(parameters);
    this.factor.setParameters(parameters);
  }

  save(): number[] {
    return [...this.determinant.slots];
  }

  restore(orbitals: ArrayLike<number>): void {
    this.determinant.place(orbitals);
    this.moved();
  }

  randomize(random: Random): void {
    this.determinant.placeLikely(random);
    this.moved();
  }

  visit(index: number): void {
    this.restore((this.configurations ??= new Configurations(spaceOf(this.system.form))).at(index));
  }

  /** One move, chosen in proportion to |ratio|. */
  sweep(random: Random): void {
    this.survey();
    this.proposed++;
    if (!(this.rate > 0)) return;
    const { count, moves, ratios } = this.excitations;
    let at = 0;
    for (let left = random.uniform() * this.rate; at < count - 1 && (left -= Math.abs(ratios[at])) > 0;) at++;
    this.determinant.move(moves[4 * at], moves[4 * at + 1], moves[4 * at + 2], moves[4 * at + 3]);
    this.accepted++;
    this.moved();
    this.survey();
  }

  logAmplitude(out: Float64Array): void {
    out[0] = this.determinant.log + this.factor.log;
    out[1] = this.determinant.isNegative ? Math.PI : 0;
  }

  localEnergy(out: Float64Array): void {
    this.survey();
    out[0] = this.energy;
    out[1] = 0;
  }

  observe(): void {
    // There are no observables.
  }

  derivatives(out: Float64Array): void {
    this.factor.addDerivatives(this.configuration, out.fill(0));
    this.determinant.addDerivatives(out);
  }

  energyDerivatives(out: Float64Array): void {
    this.factor.addEnergyDerivatives(this.configuration, this.excitations, out.fill(0));
    this.determinant.addEnergyDerivatives(this.excitations, out);
  }

  private moved(): void {
    this.factor.place(this.configuration);
    this.isSurveyed = false;
  }

  private survey(): void {
    if (this.isSurveyed) return;
    const { excitations, configuration: slots } = this;
    const { orbitals, coreEnergy } = this.system.integrals;
    let energy = coreEnergy;
    excitations.count = 0;
    for (let k = 0; k < slots.length; k++) {
      this.listSingles(slots[k]);
      for (let l = 0; l <= k; l++) energy += this.couplings.diagonal[2 * orbitals * slots[k] + slots[l]];
      for (let l = 0; l < k; l++) this.listDoubles(Math.max(slots[k], slots[l]), Math.min(slots[k], slots[l]));
    }
    this.factor.writeRatios(excitations);
    this.determinant.writeRatios(excitations);
    const { count, elements, ratios } = excitations;
    let rate = 0;
    for (let at = 0; at < count; at++) {
      energy += elements[at] * ratios[at];
      rate += Math.abs(ratios[at]);
    }
    this.energy = energy;
    this.rate = rate;
    this.isSurveyed = true;
  }

  private listSingles(from: number): void {
    const { excitations } = this;
    const { singles, screens, bridges } = this.couplings;
    const { slotOf } = this.determinant;
    const m = this.system.form.orbitals;
    const spin = from < m ? 0 : m;
    const i = from - spin;
    excitations.reserve(m);
    for (let at = singles.starts[i]; at < singles.starts[i + 1]; at++) {
      const a = singles.indices[at];
      if (slotOf[a + spin] >= 0) continue;
      let element = singles.values[at];
      for (let k = screens.starts[i * m + a], end = screens.starts[i * m + a + 1]; k < end; k++) {
        const j = screens.indices[k];
        element += (~slotOf[j < m ? j + spin : j - spin] >>> 31) * screens.values[k];
      }
      this.listSingle(from, a + spin, element);
    }
    for (let at = bridges.starts[i]; at < bridges.starts[i + 1]; at++)
      if (slotOf[bridges.indices[at] + spin] < 0) this.listSingle(from, bridges.indices[at] + spin, 0);
  }

  private listSingle(from: number, target: number, element: number): void {
    const { excitations } = this;
    const to = excitations.count++;
    excitations.elements[to] = element;
    excitations.moves[4 * to] = from;
    excitations.moves[4 * to + 1] = target;
    excitations.moves[4 * to + 2] = excitations.moves[4 * to + 3] = -1;
  }

  private listDoubles(i: number, j: number): void {
    const { excitations } = this;
    const { slotOf } = this.determinant;
    const m = this.system.form.orbitals;
    const first = i < m ? 0 : m;
    const second = j < m ? 0 : m;
    const { starts, indices, values } = first === second ? this.couplings.like : this.couplings.unlike;
    const list = (i - first) * m + j - second;
    excitations.reserve(starts[list + 1] - starts[list] + 1);
    const { moves, elements } = excitations;
    let to = excitations.count;
    for (let at = starts[list], end = starts[list + 1]; at < end; at++) {
      const a = (indices[at] >> 16) + first;
      const b = (indices[at] & 0xffff) + second;
      elements[to] = values[at];
      moves[4 * to] = i;
      moves[4 * to + 1] = a;
      moves[4 * to + 2] = j;
      moves[4 * to + 3] = b;
      // Kept only if both targets are empty. A branch on that would be unpredictable.
      to += (slotOf[a] & slotOf[b]) >>> 31;
    }
    excitations.count = to;
  }
}
