/** How far many orbitals are from orthonormal, mostly in a time that grows only as their number of coefficients. */
import { largestMagnitude, range } from "../../src/arrays.js";
import { combine, dot, type Rows, splitRows } from "../../src/linalg/rows.js";
import { basisSize, type MolecularOrbitals } from "../../src/molecule/basis.js";
import { orthonormalityError, overlapMatrix } from "../../src/molecule/overlap.js";
import { Random } from "../../src/random.js";

/** Up to this many orbitals, the whole product costs no more than the probes. */
const FEW = 64;
/** With this many, the chance that a row seems `MARGIN` times smaller than it is lies near 10⁻³ at most. */
const [PROBES, MARGIN] = [8, 3];
const WORST_ROWS = 16;

/** The largest element of the worst rows, and a bound on those of the others. */
function probe(orbitals: Rows, overlaps: Rows): { largest: number; unseen: number } {
  /** (C·S·Cᵀ − 1)·weights */
  const errorTimes = (weights: Float64Array) => {
    const image = combine(combine(weights, orbitals), overlaps);
    return weights.map((weight, k) => dot(orbitals[k], image) - weight);
  };
  const random = Random.seeded(0);
  const squaredNorms = new Float64Array(orbitals.length);
  for (let done = 0; done < PROBES; done++)
    errorTimes(squaredNorms.map(() => random.symmetric())).forEach((error, k) => (squaredNorms[k] += error ** 2));
  const ranked = range(orbitals.length).sort((a, b) => squaredNorms[b] - squaredNorms[a]);
  const largest = largestMagnitude(
    ranked.slice(0, WORST_ROWS).flatMap((row) => [...errorTimes(squaredNorms.map((_, k) => Number(k === row)))]),
  );
  // The weights have the variance 1/3.
  const unseen = ranked.length > WORST_ROWS ? MARGIN * Math.sqrt((3 * squaredNorms[ranked[WORST_ROWS]]) / PROBES) : 0;
  return { largest, unseen };
}

/**
 * The largest element of |C·S·Cᵀ − 1| in its worst rows. Random vectors, which take in every element (Freivalds's
 * test), tell which rows those are. They see only the norm of a row, in which many rounding errors can hide one large
 * element, so the whole product is formed if that could lie on the other side of one of the `limits`.
 */
export function probedOrthonormalityError(orbitals: MolecularOrbitals, limits: readonly number[]): number {
  const { nuclei, basis, sets } = orbitals;
  const [size, count] = [basisSize(basis), Math.max(...sets.map((set) => set.count))];
  // In the second case S would take far more memory than the orbitals do.
  if (count <= FEW || size > FEW * count) return orthonormalityError(orbitals);
  const overlaps = splitRows(overlapMatrix(nuclei, basis), size);
  const used = sets.map(({ coefficients }) => splitRows(coefficients, size).filter((row) => row.some(Boolean)));
  const found = used.filter(({ length }) => length > 0).map((rows) => probe(rows, overlaps));
  const largest = Math.max(0, ...found.map((set) => set.largest));
  const isOpen = limits.some((limit) => largest <= limit && found.some(({ unseen }) => unseen > limit));
  return isOpen ? orthonormalityError(orbitals) : largest;
}
