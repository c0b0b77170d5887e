/** Green functions of the impurity model, as continued fractions from c†|0⟩ and c|0⟩. */
import { entry, range } from "../arrays.js";
import { type Complex, magnitude } from "../complex.js";
import { NumericalError } from "../errors.js";
import { Hamiltonian } from "../exact/hamiltonian.js";
import { type Fraction, ShiftedKrylov } from "../exact/resolvent.js";
import type { LatticeModel } from "../lattice/model.js";
import { accumulate, type Rows } from "../linalg/rows.js";
import type { Task } from "../task.js";
import { type GroundState, inSector } from "./ground-states.js";
import { type Filling, StringBasis } from "./strings.js";

/** A frequency above the real axis, and the relative error that G may have there. */
export interface GreenPoint {
  readonly z: Complex;
  readonly tolerance: number;
}

const MAX_STEPS = 50_000;

/** The Lanczos recursion in a sector that has one electron more (sign 1) or less (−1) than the ground state. */
class ExcitedSector {
  private readonly order: Int32Array;
  private readonly vectors: Float64Array[];

  constructor(
    private readonly hamiltonian: Hamiltonian,
    basis: StringBasis,
    private readonly task: Task,
  ) {
    this.order = basis.orderOf(hamiltonian.basis);
    this.vectors = range(2).map(() => hamiltonian.newLargeVector());
  }

  /** ⟨x|1/(z − sign·(H − energy))|x⟩ */
  async resolvent(x: Float64Array, sign: number, energy: number, points: readonly GreenPoint[]): Promise<Float64Array> {
    const { hamiltonian, order } = this;
    let [current, previous] = this.vectors;
    for (let at = 0; at < order.length; at++) current[at] = Math.sign(order[at]) * x[Math.abs(order[at]) - 1];
    let [norm, previousNorm] = [Math.sqrt(hamiltonian.team.dot(current, current)), Infinity];
    const fraction: Fraction = { weight: norm ** 2, diagonal: [], couplings: [] };
    const sums = new ShiftedKrylov(
      fraction,
      points.map(({ z }) => z),
    );
    // The whole G has weight 1, so a faint part of it need not be accurate by itself.
    const isOpen = ({ z, tolerance }: GreenPoint, n: number) =>
      sums.residual(n) ** 2 * Math.min(1, fraction.weight) > tolerance * z[1] * magnitude(sums.value(n));
    let open = points.findIndex(isOpen);
    for (let step = 1; open >= 0; step++) {
      if (step > MAX_STEPS) {
        throw new NumericalError(
          `The impurity's Green function did not converge in ${MAX_STEPS} Lanczos steps. Raise broadening, or lower beta.`,
        );
      }
      const diagonal = hamiltonian.multiply(1 / norm, current, -norm / previousNorm, previous) / norm;
      const coupling = hamiltonian.team.combine(-diagonal / norm, current, 1, previous);
      fraction.diagonal.push([sign * (diagonal - energy), 0]);
      fraction.couplings.push([coupling, 0]);
      sums.advance();
      if (!isOpen(points[open], open)) open = points.findIndex(isOpen);
      [current, previous, norm, previousNorm] = [previous, current, Math.sqrt(coupling), norm];
      await this.task.advance({ stage: "continued fraction", step });
    }
    return Float64Array.from(points.flatMap((_, n) => sums.value(n)));
  }
}

/** For each orbital and point, G averaged over the ground states and the spins. Orbitals cover the first sites. */
export async function impurityGreen(
  model: LatticeModel,
  states: readonly GroundState[],
  orbitals: Rows,
  points: readonly GreenPoint[],
  task: Task,
): Promise<Complex[][]> {
  const sites = model.twoS.length;
  const bySector = new Map<string, { state: GroundState; sigma: number; sign: number; filling: Filling }[]>();
  for (const state of states) {
    const [up, down] = state.basis.filling;
    for (const sigma of state.polarized ? [0, 1] : [0]) {
      for (const sign of [1, -1]) {
        const filling: Filling = sigma === 0 ? [up + sign, down] : [up, down + sign];
        if (filling[sigma] < 0 || filling[sigma] > sites) continue;
        entry(bySector, filling.join(), () => []).push({ state, sigma, sign, filling });
      }
    }
  }

  const totals = orbitals.map(() => new Float64Array(2 * points.length));
  for (const excitations of bySector.values()) {
    const basis = new StringBasis(sites, excitations[0].filling);
    await new Hamiltonian(inSector(model, basis.filling), task.threads).during(async (hamiltonian) => {
      const sector = new ExcitedSector(hamiltonian, basis, task);
      for (const { state, sigma, sign } of excitations) {
        const weight = state.polarized ? state.weight / 2 : state.weight;
        for (const [k, orbital] of orbitals.entries()) {
          const excited = state.basis.ladder(state.vector, orbital, sigma, basis);
          accumulate(totals[k], weight, await sector.resolvent(excited, sign, state.energy, points));
        }
      }
    });
  }
  return totals.map((total) => points.map((_, n) => [total[2 * n], total[2 * n + 1]]));
}
