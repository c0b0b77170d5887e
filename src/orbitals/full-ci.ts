import { sum } from "../arrays.js";
import { RequestError, requireInteger } from "../errors.js";
import { dimension } from "../lattice/space.js";
import { lowestEigenpairs, type SymmetricOperator, vectorsNeeded } from "../linalg/davidson.js";
import type { Task } from "../task.js";
import { CiHamiltonian } from "./ci-hamiltonian.js";
import { type Integrals, nonZeroIntegrals, spaceOf } from "./integrals.js";

export interface CiLevel {
  readonly energy: number;
  /** ‖Hψ − Eψ‖: an eigenvalue lies within this distance of `energy`. */
  readonly residual: number;
  readonly spinSquared: number;
}

/** Representations of an Abelian point group, numbered from 0 so that their product is an XOR. */
export interface PointSymmetry {
  readonly orbitals: readonly number[];
  readonly state: number;
}

export interface FullCi {
  readonly dimension: number;
  /** Of all symmetries. Ascending, with multiplicity. */
  readonly levels: CiLevel[];
  /** The lowest energy of the symmetry that was asked about, if any determinant has it. */
  readonly energyOfSymmetry?: number | undefined;
}

/** A ground state with this weight on a symmetry belongs to a level that has it. */
const CLEAR_WEIGHT = 1e-3;

/** The largest integral that the orbitals' representations forbid. */
export function symmetryViolation(integrals: Integrals, irreps: readonly number[]): number {
  let largest = 0;
  for (const { value, p, q, r, s } of nonZeroIntegrals(integrals))
    if (irreps[p] ^ irreps[q] ^ (r < 0 ? 0 : irreps[r] ^ irreps[s])) largest = Math.max(largest, Math.abs(value));
  return largest;
}

/** H among some of the determinants. */
function restricted(whole: CiHamiltonian, places: Int32Array): SymmetricOperator {
  const { arena, team, diagonal } = whole;
  const [from, to] = [0, 1].map(() => arena.float64(diagonal.length));
  return {
    arena,
    team,
    diagonal: Float64Array.from(places, (place) => diagonal[place]),
    multiply(x, y) {
      for (let at = 0; at < places.length; at++) from[places[at]] = x[at];
      whole.multiply(from, to);
      for (let at = 0; at < places.length; at++) y[at] = to[places[at]];
    },
  };
}

async function withHamiltonian<T>(
  integrals: Integrals,
  count: number,
  task: Task,
  work: (hamiltonian: CiHamiltonian) => Promise<T>,
): Promise<T> {
  const vectors = vectorsNeeded(dimension(spaceOf(integrals)), count);
  const hamiltonian = new CiHamiltonian(integrals, task.threads, vectors);
  try {
    return await work(hamiltonian);
  } finally {
    await hamiltonian.close();
  }
}

/** The lowest `count` levels among all determinants of the sector. `symmetry` never restricts them. */
export async function fullCi(
  integrals: Integrals,
  count: number,
  task: Task,
  symmetry?: PointSymmetry,
): Promise<FullCi> {
  const size = dimension(spaceOf(integrals));
  if (requireInteger("states", count, 1) > size)
    throw new RequestError(`${count} states were requested, but the sector has only ${size}.`);
  const offset = integrals.coreEnergy;
  const { levels, places, weight } = await withHamiltonian(integrals, count, task, async (hamiltonian) => {
    const pairs = await lowestEigenpairs(hamiltonian, { count, stage: "Full CI", offset }, task);
    const spins = hamiltonian.spinSquared(pairs.map(({ vector }) => vector));
    const places = symmetry ? hamiltonian.determinantsOf(symmetry.orbitals, symmetry.state) : new Int32Array(0);
    return {
      levels: pairs.map(({ value, residual }, at) => ({ energy: value + offset, residual, spinSquared: spins[at] })),
      places,
      weight: sum(Float64Array.from(places, (place) => pairs[0].vector[place] ** 2)),
    };
  });
  if (places.length === 0) return { dimension: size, levels };
  if (weight > CLEAR_WEIGHT) return { dimension: size, levels, energyOfSymmetry: levels[0].energy };
  // An arena frees nothing, so the second search starts with a new Hamiltonian.
  const [{ value }] = await withHamiltonian(integrals, 1, task, (hamiltonian) =>
    lowestEigenpairs(restricted(hamiltonian, places), { count: 1, stage: "Full CI in one symmetry", offset }, task),
  );
  return { dimension: size, levels, energyOfSymmetry: value + offset };
}
