/** How far many orbitals are from orthonormal, in a time that grows only as their number of coefficients. */
import { range } from "../../src/arrays.js";
import { combine, dot, type Rows, splitRows } from "../../src/linalg/rows.js";
import { basisSize, type MolecularOrbitals } from "../../src/molecule/basis.js";
import { orthonormalityError, overlapMatrix } from "../../src/molecule/overlap.js";
import { Random } from "../../src/random.js";

/** Up to this many orbitals, the whole product costs no more than the probes. */
const FEW = 64;
/** With this many, the chance that a row seems ten times smaller than it is lies below 10⁻⁶. */
const PROBES = 8;
const WORST_ROWS = 16;

function largestInWorstRows(orbitals: Rows, overlaps: Rows): number {
  /** (C·S·Cᵀ − 1)·weights */
  const errorTimes = (weights: Float64Array) => {
    const image = combine(combine(weights, orbitals), overlaps);
    return weights.map((weight, k) => dot(orbitals[k], image) - weight);
  };
  const random = Random.seeded(0);
  const squaredNorms = new Float64Array(orbitals.length);
  for (let probe = 0; probe < PROBES; probe++)
    errorTimes(squaredNorms.map(() => random.symmetric())).forEach((error, k) => (squaredNorms[k] += error ** 2));
  return range(orbitals.length)
    .sort((a, b) => squaredNorms[b] - squaredNorms[a])
    .slice(0, WORST_ROWS)
    .flatMap((row) => [...errorTimes(squaredNorms.map((_, k) => Number(k === row)))])
    .reduce((largest, error) => Math.max(largest, Math.abs(error)), 0);
}

/**
 * The largest element of |C·S·Cᵀ − 1| in its worst rows. Random vectors, which take in every element (Freivalds's
 * test), tell which rows those are.
 */
export function probedOrthonormalityError(orbitals: MolecularOrbitals): number {
  const { nuclei, basis, sets } = orbitals;
  const [size, count] = [basisSize(basis), Math.max(...sets.map((set) => set.count))];
  // In the second case S would take far more memory than the orbitals do.
  if (count <= FEW || size > FEW * count) return orthonormalityError(orbitals);
  const overlaps = splitRows(overlapMatrix(nuclei, basis), size);
  const used = sets.map(({ coefficients }) => splitRows(coefficients, size).filter((row) => row.some(Boolean)));
  return Math.max(0, ...used.filter(({ length }) => length > 0).map((rows) => largestInWorstRows(rows, overlaps)));
}
