import { range } from "../arrays.js";
import { magnitude } from "../complex.js";
import { hamiltonianTerms, type LatticeModel } from "./model.js";
import { asTerm, normalOrder, siteOf } from "./normal-order.js";
import { largestCoefficient, product, scaled, spinComponents } from "./terms.js";

/** Whether H commutes with the total spin. For a Hermitian H it is enough that it commutes with Sx and Sz. */
export function conservesTotalSpin(model: LatticeModel): boolean {
  const terms = hamiltonianTerms(model);
  const largest = largestCoefficient(terms);
  const spins = range(model.twoS.length).map((site) => spinComponents(site, model.twoS[site]));
  return [0, 2].every((axis) => {
    const commutator = terms.flatMap((term) => {
      const spin = [...new Set([...term.create, ...term.annihilate].map(siteOf))].flatMap((site) => spins[site][axis]);
      return [...product([asTerm(term)], spin), ...scaled(product(spin, [asTerm(term)]), -1)];
    });
    return normalOrder(model.twoS, commutator).every(({ value }) => magnitude(value) <= 1e-10 * largest);
  });
}
