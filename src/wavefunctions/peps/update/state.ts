/**
 * A PEPS with weights λ on its bonds. Each tensor includes the whole λ of all its bonds, so it alone is the state of
 * its site in the mean field of the others, and joining two tensors takes 1/λ.
 *
 * With the legs in the order (u, l, p, d, r), and d and r as bras, the signs of graded tensors are those of spec.ts.
 */
import { range } from "../../../arrays.js";
import { type Graded, hasLeg, jointParities, type Leg, permuted, weighted } from "../../../linalg/graded/tensor.js";
import { newTensor } from "../../../linalg/tensor.js";
import { Random } from "../../../random.js";
import { legsOf, parametersOf, parityOf, type PepsSpec, siteCount } from "../spec.js";
import { rescaled } from "../start.js";

export interface WeightedPeps {
  readonly spec: PepsSpec;
  readonly tensors: Graded[];
  /** By the name of the bond. */
  readonly weights: Map<string, readonly number[]>;
}

const STREAM = 2 ** 31 + 2;
/** An odd leg of length 1, which makes the odd tensor even. */
const SPARE: Leg = { name: "spare", parities: [1], bra: false };

export const bondName = (i: number, j: number): string => (i < j ? `${i}-${j}` : `${j}-${i}`);
export const physicalName = (site: number): string => `p${site}`;

export const physicalLeg = (spec: PepsSpec, site: number): Leg => ({
  name: physicalName(site),
  parities: spec.patterns.map((_, p) => parityOf(spec, p)),
  bra: false,
});

/** The sites at l, r, u and d, or undefined beyond the edge. */
export function neighboursOf(spec: PepsSpec, site: number): (number | undefined)[] {
  const inside = legsOf({ ...spec, bond: 2 }, site);
  return [-1, 1, -spec.width, spec.width].map((step, leg) => (inside[leg] > 1 ? site + step : undefined));
}

/** The tensor times a power of the weights on one of its bonds. */
export function withWeights({ weights }: WeightedPeps, tensor: Graded, bond: string, power: number): Graded {
  const factors = (weights.get(bond) ?? []).map((weight) => weight ** power);
  return weighted(tensor, bond, factors);
}

function orderedLegs(spec: PepsSpec, site: number, parities: readonly number[]): Leg[] {
  const [l, r, u, d] = neighboursOf(spec, site).map((other) =>
    other === undefined ? [] : [{ name: bondName(site, other), parities, bra: other > site }],
  );
  const spare = spec.odd && site === siteCount(spec) - 1 ? [SPARE] : [];
  return [...u, ...l, physicalLeg(spec, site), ...d, ...r, ...spare];
}

/**
 * Entries of nearly equal size and random phase, on the shortest bonds that admit every state of a site. Spins then
 * order in the plane if they can, where the projection on Sz gains most.
 */
export function randomState(spec: PepsSpec, seed: number): WeightedPeps {
  const random = Random.seeded(seed, STREAM);
  const parities = spec.fermionic ? [0, 1] : [0];
  const weights = new Map<string, readonly number[]>();
  const tensors = range(siteCount(spec)).map((site) => {
    const legs = orderedLegs(spec, site, parities);
    for (const other of neighboursOf(spec, site))
      if (other !== undefined)
        weights.set(
          bondName(site, other),
          parities.map(() => 1),
        );
    const entries = jointParities(legs).flatMap((odd) => {
      const [size, angle] = [1 + 0.02 * random.symmetric(), Math.PI * random.symmetric()];
      return odd ? [0, 0] : [size * Math.cos(angle), size * Math.sin(angle)];
    });
    return { legs, data: Float64Array.from(entries) };
  });
  return { spec, tensors, weights };
}

/** Indices that the state does not use stay zero. */
export function parametersOfState(state: WeightedPeps): Float64Array {
  const { spec } = state;
  const tensors = state.tensors.map((own, site) => {
    const bonds = neighboursOf(spec, site).map((other) => (other === undefined ? "" : bondName(site, other)));
    const shared = bonds.reduce((t, bond) => (hasLeg(t, bond) ? withWeights(state, t, bond, -0.5) : t), own);
    const { legs, data } = permuted(
      shared,
      orderedLegs(spec, site, []).map(({ name }) => name),
    );
    const tensor = newTensor([spec.patterns.length, ...legsOf(spec, site)], true);
    const strides = tensor.shape.map((_, axis) => tensor.shape.slice(axis + 1).reduce((a, b) => a * b, 1));
    let places = [0];
    for (const { name, parities } of legs) {
      const axis = [physicalName(site), ...bonds].indexOf(name);
      const indices = parities.map((parity, k) =>
        spec.fermionic && axis > 0 ? 2 * (k - parities.indexOf(parity)) + parity : k,
      );
      places = places.flatMap((place) => indices.map((index) => place + (axis < 0 ? 0 : index * strides[axis])));
    }
    for (const [k, place] of places.entries()) tensor.data.set(data.subarray(2 * k, 2 * k + 2), 2 * place);
    return tensor;
  });
  return rescaled(spec, parametersOf(spec, tensors));
}
