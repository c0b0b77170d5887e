import { range } from "../../src/arrays.js";
import { basisSize, type Nucleus } from "../../src/molecule/basis.js";
import { KINDS, type OrbitalJastrow } from "../../src/molecule/pair-functions.js";
import type { Particles } from "../../src/molecule/particles.js";
import { added, concat, constant, type Value } from "../program/expression.js";
import { type Factor, table, total } from "./factor.js";
import { bareFunctions, orbitalsAt } from "./orbitals.js";

/** QMeCha's dynamical Jastrow factor. Its exponent is linear in the functions of each particle. */
export function orbitalJastrowFactor(
  { basis, linear, quadratic }: OrbitalJastrow,
  nuclei: readonly Nucleus[],
  particles: Particles,
  points: Value,
): Factor[] {
  const size = basisSize(basis);
  if (size === 0) return [];
  const functions = orbitalsAt(bareFunctions(nuclei, basis), points, false);
  const kinds = range(particles.count).map((i) => particles.kindOf(i));
  const present = [...new Set(kinds)];
  const fields = present.map((kind) => {
    const [first, count] = [kinds.indexOf(kind), kinds.filter((own) => own === kind).length];
    // Partners that share a matrix share one product.
    const matrixOf = (other: number) => quadratic[kind * KINDS + other];
    return added(
      [...new Set(present.map(matrixOf))].map((matrix) => {
        const isPartner = (j: number, i: number) =>
          Number(!!matrix && j !== first + i && matrixOf(kinds[j]) === matrix);
        const partners = functions.values.matmul(table([kinds.length, count], isPartner));
        return matrix ? constant(matrix, [size, size]).matmul(partners) : partners;
      }),
    );
  });
  const own = table([size, kinds.length], (k, i) => linear[kinds[i]]?.[k] ?? 0);
  const weights = concat(fields, 2).add(own);
  const { gradient, laplacian, size: condition } = functions.combine(weights);
  return [{ log: total(functions.values.mul(weights.add(own))).mul(0.5), gradient, laplacian, condition }];
}
