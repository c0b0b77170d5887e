/** The Hamiltonian as a sum over pairs of sites, and the exponentials of its parts. */
import { entry, range } from "../../../arrays.js";
import { magnitude } from "../../../complex.js";
import { RequestError } from "../../../errors.js";
import { hamiltonianTerms, type LatticeModel } from "../../../lattice/model.js";
import { asTerm, type NormalTerm, sigmaOf, siteOf } from "../../../lattice/normal-order.js";
import { contract, dual, type Graded, primed, renamed } from "../../../linalg/graded/tensor.js";
import { type PepsSpec, siteCount } from "../spec.js";
import { bondName, neighboursOf, physicalLeg } from "./state.js";

/** An operator on the sites i < j. Its legs are the new states (i′, j′), and then the old ones (j, i). */
export interface PairOperator {
  readonly sites: readonly [number, number];
  readonly tensor: Graded;
}

const sitesOf = ({ create, annihilate }: NormalTerm) =>
  [...new Set([...create, ...annihilate].map(siteOf))].sort((a, b) => a - b);

function addTerm({ patterns }: PepsSpec, { sites, tensor }: PairOperator, term: NormalTerm, share: number): void {
  const d = patterns.length;
  for (let old = 0; old < d * d; old++) {
    let [occupied, factor] = [patterns[old % d] | (patterns[Math.floor(old / d)] << 2), share];
    for (const [k, mode] of [...term.annihilate, ...term.create.toReversed()].entries()) {
      const bit = 2 * sites.indexOf(siteOf(mode)) + sigmaOf(mode);
      if (((occupied >> bit) & 1) !== Number(k < term.annihilate.length)) factor = 0;
      for (let below = 0; below < bit; below++) if ((occupied >> below) & 1) factor = -factor;
      occupied ^= 1 << bit;
    }
    if (factor === 0) continue;
    const at = (patterns.indexOf(occupied & 3) * d + patterns.indexOf(occupied >> 2)) * d * d + old;
    for (const part of [0, 1]) tensor.data[2 * at + part] += factor * term.value[part];
  }
}

/**
 * In units of the largest coupling. Every nearest bond has a part, and those share the terms on one site.
 * Refuses a term on more than two sites.
 */
export function pairHamiltonians(spec: PepsSpec, model: LatticeModel): PairOperator[] {
  const isPresent = (mode: number) => spec.patterns.some((pattern) => (pattern >> sigmaOf(mode)) & 1);
  const terms = hamiltonianTerms(model).filter(({ annihilate }) => annihilate.every(isPresent));
  const unit = terms.reduce((most, t) => Math.max(most, magnitude(t.value) / (sitesOf(t).length > 1 ? 1 : 8)), 0);
  const parts = new Map<string, PairOperator>();
  const partOf = (a: number, b: number) =>
    entry(parts, bondName(a, b), (): PairOperator => {
      const sites = [Math.min(a, b), Math.max(a, b)] as const;
      const old = sites.map((site) => physicalLeg(spec, site));
      const legs = [...old.map((leg) => ({ ...leg, name: primed(leg.name) })), ...old.map(dual).reverse()];
      return { sites, tensor: { legs, data: new Float64Array(2 * spec.patterns.length ** 4) } };
    });
  const around = range(siteCount(spec)).map((site) =>
    neighboursOf(spec, site).flatMap((other) => (other === undefined ? [] : [partOf(site, other)])),
  );
  for (const term of terms) {
    const sites = sitesOf(term);
    if (sites.length > 2)
      throw new RequestError(
        `The term [${asTerm(term).indices.join(" ")}] acts on the sites ${sites.join(", ")}. An imaginary-time update takes terms on one or two sites.`,
      );
    const owners = sites.length === 2 ? [partOf(sites[0], sites[1])] : around[sites[0]];
    for (const owner of owners) addTerm(spec, owner, term, 1 / (unit * owners.length));
  }
  return [...parts.values()];
}

/** The operator applied to a tensor that has both its physical legs. */
export function applied({ tensor }: PairOperator, to: Graded): Graded {
  const [i, j] = tensor.legs;
  return renamed(contract(tensor, to), (name) => (name === i.name || name === j.name ? name.slice(0, -1) : name));
}

const TAYLOR_ORDER = 12;

/** exp(−τh), by a Taylor series for a small step and then squaring. */
export function gateOf({ sites, tensor: { legs, data: h } }: PairOperator, tau: number): PairOperator {
  const d = legs[0].parities.length;
  const size = d * d;
  const index = (name: string) => ({ name, parities: range(size).map(() => 0), bra: true });
  // The old states are stored as (j, i), and a matrix needs (i, j).
  const exchanged = (m: Float64Array) =>
    m.map((_, at) => {
      const column = (at >> 1) % size;
      return m[at + 2 * ((column % d) * d + Math.floor(column / d) - column)];
    });
  const times = (a: Float64Array, b: Float64Array) =>
    contract({ legs: [index("i"), index("k")], data: a }, { legs: [index("k"), index("j")], data: b }).data;
  const squarings = Math.max(0, Math.ceil(Math.log2(4 * tau * Math.hypot(...h))));
  const step = exchanged(h).map((x) => (-tau * x) / 2 ** squarings);
  let result: Float64Array = new Float64Array(h.length);
  for (let order = TAYLOR_ORDER; order > 0; order--)
    result = times(step, result).map((x, at) => x / order + Number(at % (2 * size + 2) === 0));
  for (let k = 0; k < squarings; k++) result = times(result, result);
  return { sites, tensor: { legs, data: exchanged(result) } };
}
