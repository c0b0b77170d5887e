/** The factors that depend on charges and spins alone, and the sign that orders local spins by site. */
import { range } from "../../src/arrays.js";
import type { DoublonHolonSpec } from "../../src/wavefunctions/density/doublon-holon.js";
import type { JastrowSpec } from "../../src/wavefunctions/density/jastrow.js";
import type { LatticeWavefunction } from "../../src/wavefunctions/lattice-wavefunction.js";
import { each, exponential, matmul, minus, plus, scaled, sizeOf } from "../program/complex.js";
import { added, constant, paritySign, type Value, where } from "../program/expression.js";
import { changeOf, type Factor, fromExponent, gainAt, pairNamed, partNumbers, partsNamed, siteAt } from "./factor.js";
import { sumLinks } from "./links.js";

const isComplex = ({ complex, holomorphic }: LatticeWavefunction) => complex && holomorphic === true;

/** n − 1, or n↑ − n↓, as [batch, sites]. */
function chargesOf(occupations: Value, ofSpins = false): Value {
  const [up, down] = [0, 1].map((spin) => occupations.reshape(occupations.shape[0], 2, -1).take(spin, 1));
  return ofSpins ? up.sub(down) : up.add(down).sub(1);
}

/** The exponent is ½ qᵀMq + ½ g·q, with g on the diagonal of M. */
export function jastrow(
  name: string,
  { parameter, ofSpins }: JastrowSpec,
  form: LatticeWavefunction,
  sites: number,
): Factor {
  const complex = isComplex(form);
  const orbitals = range(2 * sites);
  return {
    prepare: (parameters) => ({
      tables: partsNamed(
        name,
        partNumbers(complex).map((part) => Float64Array.from(parameter, (k) => (k < 0 ? 0 : parameters[2 * k + part]))),
      ),
    }),
    at(occupied, tables) {
      const matrix = pairNamed(tables, name, [sites, sites], complex);
      const flat = each(matrix, (part) => part.reshape(-1));
      const halves = each(flat, (part) =>
        part
          .take(
            range(sites).map((i) => i * (sites + 1)),
            0,
          )
          .mul(0.5),
      );
      const charges = chargesOf(occupied.occupations, ofSpins);
      const fields = plus(matmul({ re: charges }, matrix), halves);
      const addends = scaled(plus(fields, halves), charges.mul(0.5));
      const shares = constant(orbitals.map((orbital) => (ofSpins && orbital >= sites ? -1 : 1)));
      const byOrbital = each(fields, (part) =>
        part
          .take(
            orbitals.map((orbital) => orbital % sites),
            1,
          )
          .mul(shares),
      );
      return {
        ...fromExponent(
          each(addends, (part) => part.sum(1)),
          occupied,
        ),
        risk: sizeOf(addends).sum(1).add(sizeOf(flat).reduce("largest", 0)),
        ratios(moves) {
          const places = moves.map((own, k) => ({
            site: siteAt(own, sites),
            gain: shares.take(own, 0).mul(gainAt(k)),
          }));
          const couplings = places.flatMap((a, k) =>
            places
              .slice(0, k + 1)
              .map((b) => ({ at: a.site.mul(sites).add(b.site), weight: a.gain.mul(b.gain).mul(a === b ? 0.5 : 1) })),
          );
          const curvature = each(flat, (part) =>
            added(couplings.map(({ at, weight }) => part.take(at, 0).mul(weight))),
          );
          return { ratio: exponential(plus(changeOf(byOrbital, moves, 1), curvature)) };
        },
        derivatives() {
          // q(q + 1)/2 on the diagonal.
          const identity = constant(range(sites))
            .expand(1)
            .equal(constant(range(sites)));
          const products = charges
            .expand(2)
            .mul(charges.expand(1).add(identity))
            .reshape(-1, sites ** 2);
          const links = range(sites).flatMap((i) =>
            range(i + 1).map((j) => ({
              feature: i * sites + j,
              parameter: parameter[i * sites + j],
              factor: i === j ? 0.5 : 1,
            })),
          );
          return sumLinks({ re: products }, links, form.parameterCount);
        },
      };
    },
  };
}

export function doublonHolon(name: string, spec: DoublonHolonSpec, form: LatticeWavefunction, sites: number): Factor {
  const { first, sets, neighbourCount, neighbours } = spec;
  const complex = isComplex(form);
  const count = 2 * (neighbourCount + 1) * sets;
  const stars = range(sets * sites);
  /** For each star, 1 + its parameter within the family, or 0 if its centre is singly occupied. */
  const classesOf = (charges: Value) => {
    const centres = charges.take(
      stars.map((star) => star % sites),
      -1,
    );
    const opposite = range(neighbourCount).map((k) =>
      charges
        .take(
          stars.map((star) => neighbours[star * neighbourCount + k]),
          -1,
        )
        .add(centres)
        .equal(0),
    );
    const kinds = added([centres.equal(1), ...opposite.map((own) => own.mul(2))]);
    return where(centres, kinds.mul(sets).add(constant(stars.map((star) => 1 + Math.floor(star / sites)))), 0);
  };
  return {
    prepare: (parameters) => ({
      tables: partsNamed(
        name,
        partNumbers(complex).map((part) =>
          Float64Array.of(0, ...range(count).map((k) => parameters[2 * (first + k) + part])),
        ),
      ),
    }),
    at(occupied, tables) {
      const values = pairNamed(tables, name, [count + 1], complex);
      const exponentsOf = (classes: Value) => each(values, (part) => part.take(classes, 0));
      const charges = chargesOf(occupied.occupations);
      const classes = classesOf(charges);
      const exponents = exponentsOf(classes);
      return {
        ...fromExponent(
          each(exponents, (part) => part.sum(1)),
          occupied,
        ),
        risk: sizeOf(exponents).sum(1),
        ratios(moves) {
          const gains = moves.map((own, k) =>
            siteAt(own, sites)
              .expand(1)
              .equal(constant(range(sites)))
              .mul(gainAt(k)),
          );
          const after = exponentsOf(classesOf(charges.expand(1).add(added(gains))));
          const changes = minus(
            after,
            each(exponents, (part) => part.expand(1)),
          );
          return { ratio: exponential(each(changes, (part) => part.sum(2))) };
        },
        derivatives() {
          const counts = classes
            .expand(2)
            .equal(constant(range(count).map((k) => k + 1)))
            .sum(1);
          const links = range(count).map((k) => ({ feature: k, parameter: first + k, factor: 1 }));
          return sumLinks({ re: counts }, links, form.parameterCount);
        },
      };
    },
  };
}

export function siteOrder(sites: number): Factor {
  return {
    prepare: () => ({ tables: {} }),
    at({ occupations, earlier, zeros }) {
      // Each up spin passes the down spins on earlier sites.
      const downs = earlier.slice(1, sites, 2 * sites).sub(earlier.take([sites], 1));
      const swaps = occupations.slice(1, 0, sites).mul(downs).sum(1);
      return {
        logAbs: zeros,
        unit: { re: paritySign(swaps) },
        risk: zeros,
        // A particle leaves its site only to change places with the other one.
        ratios: ([from, to]) => ({ ratio: { re: where(siteAt(from, sites).equal(siteAt(to, sites)), 1, -1) } }),
      };
    },
  };
}
