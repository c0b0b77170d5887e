import { NumericalError } from "../../errors.js";
import {
  accumulate,
  combine,
  dot,
  norm,
  projectOut,
  type Rows,
  scaled,
  splitRows,
  transposed,
} from "../../linalg/rows.js";
import { basisSize, type MolecularOrbitals } from "../basis.js";
import { overlapMatrix } from "../overlap.js";

/** The rows of L, where L·Lᵀ is the overlap with its diagonal raised by `shift`; undefined unless safely positive. */
function cholesky(overlap: Rows, shift: number): Rows | undefined {
  const lower: Float64Array[] = [];
  for (const [i, source] of overlap.entries()) {
    const [row, diagonal] = [new Float64Array(overlap.length), source[i] || 1];
    for (let j = 0; j < i; j++) row[j] = (source[j] - dot(row, lower[j])) / lower[j][j];
    const pivot = diagonal * (1 + shift) - dot(row, row);
    if (!(pivot > (diagonal * shift) / 2)) return undefined;
    row[i] = Math.sqrt(pivot);
    lower.push(row);
  }
  return lower;
}

/**
 * Coordinates in which the basis is orthonormal. The change is invertible and drops no direction, so a dependent basis
 * or an inexact overlap affects only how orthonormal the orbitals are, and never ψ.
 */
export class Frame {
  private readonly lower: Rows;

  constructor({ nuclei, basis }: MolecularOrbitals) {
    const overlap = splitRows(overlapMatrix(nuclei, basis), basisSize(basis));
    let lower: Rows | undefined;
    for (let shift = 1e-10; !lower && shift < 1; shift *= 10) lower = cholesky(overlap, shift);
    if (!lower) throw new NumericalError("The overlap matrix of the basis is not positive.");
    this.lower = lower;
  }

  vector(coefficients: Float64Array): Float64Array {
    return combine(coefficients, this.lower);
  }

  matrix(coefficients: Float64Array): Rows {
    const half = splitRows(coefficients, this.lower.length).map((row) => this.vector(row));
    return transposed(transposed(half).map((column) => this.vector(column)));
  }

  /** Unit vectors with the span of these orbitals, by Gram-Schmidt. @param dependent What to throw if there are none. */
  orthonormal(orbitals: Rows, dependent: () => Error): Float64Array[] {
    const units: Float64Array[] = [];
    for (const vector of orbitals.map((orbital) => this.vector(orbital))) {
      const rest = projectOut(vector, units);
      if (!(norm(rest) > 1e-12 * norm(vector))) throw dependent();
      units.push(scaled(rest, 1 / norm(rest)));
    }
    return units;
  }

  /** The inverse of `vector`. */
  coefficients(vector: Float64Array): Float64Array {
    const [rest, result] = [vector.slice(), new Float64Array(vector.length)];
    for (let k = vector.length - 1; k >= 0; k--) {
      result[k] = rest[k] / this.lower[k][k];
      accumulate(rest, -result[k], this.lower[k]);
    }
    return result;
  }
}
