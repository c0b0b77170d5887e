/**
 * Keeps the mean number of electrons and the mean Sz at those of the sector, by a chemical potential and a field. Both
 * commute with the Hamiltonian, so they shift weight between sectors and change no state within one.
 */
import { range, sum } from "../../../arrays.js";
import type { Sector } from "../../../lattice/space.js";
import { doubled, ungraded, weighted } from "../../../linalg/graded/tensor.js";
import { type PepsSpec, siteCount } from "../spec.js";
import type { PairOperator } from "./gates.js";
import { neighboursOf, physicalName, type WeightedPeps } from "./state.js";

/** The means are estimates, and chasing their error would push the potential out of a gap. */
const SLACK = 0.05;
const GAIN = 0.5;
/** The share of each correction that stays in the potential. */
const MEMORY = 0.2;

/** The places of ⟨p q|h|p q⟩ in a pair operator. */
const diagonalOf = (d: number) =>
  range(d).flatMap((p) => range(d).map((q) => ({ p, q, at: 2 * (((p * d + q) * d + q) * d + p) })));

class ChargeControl {
  /** μ in H − μQ. */
  potential: number;

  /** @param charges For each physical index. */
  constructor(
    readonly name: string,
    private readonly charges: readonly number[],
    readonly target: number,
    private readonly spec: PepsSpec,
    parts: readonly PairOperator[],
  ) {
    // The μ that makes H − μQ smallest. It cancels a uniform potential or field from the start.
    const centred = charges.map((charge) => charge - sum(charges) / charges.length);
    const overlaps = parts.flatMap(({ tensor }) =>
      diagonalOf(charges.length).map(({ p, q, at }) => tensor.data[at] * (centred[p] + centred[q])),
    );
    this.potential = sum(overlaps) / (siteCount(spec) * charges.length * sum(centred.map((charge) => charge ** 2)));
  }

  /** With its share of −μQ. */
  shifted(part: PairOperator): PairOperator {
    const { charges, spec } = this;
    const around = part.sites.map((site) => neighboursOf(spec, site).filter((other) => other !== undefined));
    if (!around[0].includes(part.sites[1])) return part;
    const data = part.tensor.data.slice();
    for (const { p, q, at } of diagonalOf(charges.length))
      data[at] -= this.potential * (charges[p] / around[0].length + charges[q] / around[1].length);
    return { ...part, tensor: { ...part.tensor, data } };
  }

  /** Of the total charge, as if the sites were independent. */
  moments({ tensors }: WeightedPeps): { mean: number; variance: number } {
    const { charges } = this;
    let [mean, variance] = [0, 0];
    for (const [site, tensor] of tensors.entries()) {
      const { data } = doubled(ungraded(tensor), [physicalName(site)]);
      const shares = charges.map((_, p) => data[2 * p * (charges.length + 1)]);
      const [first, second] = [1, 2].map((n) => sum(shares.map((share, p) => share * charges[p] ** n)) / sum(shares));
      mean += first;
      variance += second - first * first;
    }
    return { mean, variance };
  }

  /** Applies exp(δ·Q) with a damped Newton step δ, from which μ learns. */
  steer(state: WeightedPeps, tau: number): void {
    const { mean, variance } = this.moments(state);
    const miss = Math.sign(this.target - mean) * Math.max(0, Math.abs(this.target - mean) - SLACK);
    const correction = Math.max(-0.5, Math.min(0.5, (GAIN * miss) / (2 * variance + 0.5)));
    this.potential += (MEMORY * correction) / tau;
    const factors = this.charges.map((charge) => Math.exp(correction * charge));
    for (const [site, tensor] of state.tensors.entries())
      state.tensors[site] = weighted(tensor, physicalName(site), factors);
  }
}

export function controlsOf(
  spec: PepsSpec,
  { electrons, twoSz }: Sector,
  parts: readonly PairOperator[],
): ChargeControl[] {
  const { patterns, fermionic } = spec;
  const charges = (down: number) => patterns.map((pattern) => (pattern & 1) + down * (pattern >> 1));
  const isSpinless = fermionic && patterns.length === 2;
  return [
    ...(fermionic && electrons !== undefined
      ? [new ChargeControl("electron number", charges(1), electrons, spec, parts)]
      : []),
    ...(!isSpinless && twoSz !== undefined ? [new ChargeControl("2Sz", charges(-1), twoSz, spec, parts)] : []),
  ];
}
