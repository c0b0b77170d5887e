import { hamiltonianTerms, type LatticeModel } from "../../lattice/model.js";
import { normalOrder, type NormalTerm, sigmaOf, siteOf, staysInSector } from "../../lattice/normal-order.js";
import { Hop, type Occupation } from "../../lattice/occupation.js";
import { term } from "../../lattice/terms.js";

/** Gives ψ(x′)/ψ(x), or that times a local value at x′. */
export interface Amplitudes {
  multiplyRatio(hop: Hop, ratio: Float64Array): void;
}

/** Rows of four orbitals, the operator that each belongs to, and (re, im) coefficients. */
interface Rows {
  readonly orbitals: Int32Array;
  readonly operators: Int32Array;
  readonly values: Float64Array;
}

interface Row {
  readonly moves: number;
  readonly orbitals: readonly number[];
  readonly operator: number;
  readonly value: readonly number[];
}

/**
 * ⟨x| c†p c†p′ cr′ cr sends the particle in p to r, and that in p′ to r′. The row is [p, r, p′, r′] with any particle
 * that stays put last; r and r′ are exchanged, at the cost of a sign, where that keeps a particle's place or spin.
 */
export function rowOf({ create, annihilate, value }: NormalTerm, operator: number, sites: number): Row {
  const [from, to] = [create, annihilate].map((modes) => modes.map((mode) => siteOf(mode) + sites * sigmaOf(mode)));
  const sameSpin = (a: number, b: number) => a < sites === b < sites;
  const stays = from.some((orbital, at) => orbital === to[at]);
  const crosses = from.length === 2 && (from[0] === to[1] || from[1] === to[0]);
  const keepsSpins = from.length === 2 && !sameSpin(from[0], to[0]) && sameSpin(from[0], to[1]);
  const sign = crosses || (keepsSpins && !stays) ? -1 : 1;
  if (sign < 0) to.reverse();
  const pairs = from.map((orbital, at) => [orbital, to[at]]);
  const moving = pairs.filter(([p, r]) => p !== r);
  const ordered = [...moving, ...pairs.filter(([p, r]) => p === r), [from[0], from[0]]];
  return { moves: moving.length, orbitals: ordered.flat().slice(0, 4), operator, value: value.map((x) => sign * x) };
}

/** ⟨x|O|ψ⟩/⟨x|ψ⟩ for a list of one- and two-body operators that stay in the sector. */
export class LocalOperators {
  /** By the number of particles that move. */
  private readonly rows: Rows[];
  private readonly hop = new Hop();
  private readonly ratio = new Float64Array(2);
  /** The diagonal parts, as (re, im) pairs. */
  readonly diagonal: Float64Array;

  constructor(
    operators: readonly (readonly NormalTerm[])[],
    private readonly occupation: Occupation,
  ) {
    const all = operators.flatMap((terms, at) => terms.map((term) => rowOf(term, at, occupation.sites)));
    this.rows = [0, 1, 2].map((moves) => {
      const rows = all.filter((row) => row.moves === moves);
      return {
        orbitals: Int32Array.from(rows.flatMap((row) => row.orbitals)),
        operators: Int32Array.from(rows, (row) => row.operator),
        values: Float64Array.from(rows.flatMap((row) => row.value)),
      };
    });
    this.diagonal = new Float64Array(2 * operators.length);
  }

  /** The numbers of terms that move no particle, one and two. */
  get termCounts(): number[] {
    return this.rows.map(({ operators }) => operators.length);
  }

  /** Writes the local values, less their diagonal parts. */
  offDiagonal(amplitudes: Amplitudes, out: Float64Array): void {
    const { ratio, hop } = this;
    const { particleAt } = this.occupation;
    for (let at = 0; at < this.diagonal.length; at++) out[at] = 0;
    for (let moves = 1; moves <= 2; moves++) {
      const { orbitals, operators, values } = this.rows[moves];
      for (let row = 0; row < operators.length; row++) {
        const a = particleAt[orbitals[4 * row]];
        const toA = orbitals[4 * row + 1];
        const b = particleAt[orbitals[4 * row + 2]];
        // One test for "a and b exist, and toA is empty": branches on occupations are unpredictable.
        if ((a | b | ~particleAt[toA]) < 0) continue;
        const toB = orbitals[4 * row + 3];
        if (moves === 2 && particleAt[toB] >= 0) continue;
        ratio[0] = values[2 * row];
        ratio[1] = values[2 * row + 1];
        amplitudes.multiplyRatio(hop.set(a, toA, moves === 2 ? b : -1, toB), ratio);
        out[2 * operators[row]] += ratio[0];
        out[2 * operators[row] + 1] += ratio[1];
      }
    }
  }

  updateDiagonal(): void {
    const { diagonal } = this;
    const { particleAt } = this.occupation;
    const { orbitals, operators, values } = this.rows[0];
    for (let at = 0; at < diagonal.length; at++) diagonal[at] = 0;
    for (let row = 0; row < operators.length; row++) {
      const occupied = ~(particleAt[orbitals[4 * row]] | particleAt[orbitals[4 * row + 2]]) >>> 31;
      diagonal[2 * operators[row]] += occupied * values[2 * row];
      diagonal[2 * operators[row] + 1] += occupied * values[2 * row + 1];
    }
  }

  evaluate(amplitudes: Amplitudes, out: Float64Array): void {
    this.offDiagonal(amplitudes, out);
    this.updateDiagonal();
    for (let at = 0; at < this.diagonal.length; at++) out[at] += this.diagonal[at];
  }
}

/** A model's Hamiltonian and Green functions. A product that leaves the sector has the value 0. */
export function latticeOperators(
  model: LatticeModel,
  products: readonly (readonly number[])[],
  occupation: Occupation,
) {
  const energyTerms = hamiltonianTerms(model);
  const greenTerms = products.map((indices) =>
    normalOrder(model.twoS, [term(indices, 1)]).filter((normal) => staysInSector(model, normal)),
  );
  const [hamiltonian, green] = [[energyTerms], greenTerms].map((terms) => new LocalOperators(terms, occupation));
  return { energyTerms, greenTerms, hamiltonian, green };
}
