/** One gate on a PEPS, and the cut of the bonds that it has enlarged. */
import { qr, svd, type Truncation } from "../../../linalg/graded/factor.js";
import { contract, type Graded, hasLeg, permuted, renamed, weighted } from "../../../linalg/graded/tensor.js";
import { clusterSites, ENDS, fitted, metricOf } from "./cluster.js";
import { applied, type PairOperator } from "./gates.js";
import { bondName, neighboursOf, physicalName, type WeightedPeps, withWeights } from "./state.js";

export interface Cut {
  readonly truncation: Truncation;
  /** Sites along the bond and across it. Absent for the simple update. */
  readonly cluster: readonly number[] | undefined;
  /** 0 or 1: which of two equally good clusters, or middle sites, to take. */
  readonly lean: number;
}

/** Joins two neighbours, applies any gate, and parts them so that each has the physical leg in `physical`. */
function updateBond(
  state: WeightedPeps,
  sites: readonly number[],
  physical: readonly string[],
  cut: Cut,
  gate?: PairOperator,
): void {
  if (sites[0] > sites[1]) [sites, physical] = [sites.toReversed(), physical.toReversed()];
  const bond = bondName(sites[0], sites[1]);
  const [a, b] = sites.map((site, end) => {
    const tensor = state.tensors[site];
    return qr(tensor, [bond, ...physical.filter((name) => hasLeg(tensor, name))], ENDS[end]);
  });
  const joined = contract(withWeights(state, a.rest, bond, -1), b.rest);
  let pair: Graded = permuted(gate ? applied(gate, joined) : joined, [ENDS[0], ...physical, ENDS[1]]);
  let { values, left, right } = svd(pair, 2, bond, cut.truncation);
  if (cut.cluster) {
    const around = clusterSites(state.spec, sites, cut.cluster, cut.lean);
    pair = fitted(pair, right, bond, metricOf(state, around, sites, [a.isometry, b.isometry]));
    ({ values, left, right } = svd(pair, 2, bond, cut.truncation));
  }
  const norm = Math.hypot(...values);
  const weights = values.map((value) => value / norm);
  state.weights.set(bond, weights);
  state.tensors[sites[0]] = contract(a.isometry, weighted(left, bond, weights));
  state.tensors[sites[1]] = contract(b.isometry, weighted(right, bond, weights));
}

/** A diagonal gate lends the physical leg of its first site to a middle site, which takes two cuts. */
export function applyGate(state: WeightedPeps, gate: PairOperator, cut: Cut): void {
  const [i, j] = gate.sites;
  const physical = gate.sites.map(physicalName);
  if (neighboursOf(state.spec, i).includes(j)) {
    updateBond(state, gate.sites, physical, cut, gate);
    return;
  }
  const middle = cut.lean ? i + state.spec.width : j - state.spec.width;
  const bond = bondName(i, middle);
  const { isometry, rest } = qr(state.tensors[i], [bond, physical[0]], ENDS[0]);
  const asBond = (name: string) => (name === ENDS[0] ? bond : name);
  state.tensors[i] = renamed(isometry, asBond);
  state.tensors[middle] = renamed(contract(withWeights(state, rest, bond, -1), state.tensors[middle]), asBond);
  state.weights.set(
    bond,
    isometry.legs[0].parities.map(() => 1),
  );
  updateBond(state, [middle, j], physical, cut, gate);
  updateBond(state, [i, middle], [physical[0], physicalName(middle)], cut);
}
