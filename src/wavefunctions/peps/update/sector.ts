/**
 * Keeps the mean number of electrons and the mean Sz at those of the sector, by a chemical potential and a field. Both
 * commute with the Hamiltonian, so they shift weight between sectors and change no state within one.
 */
import { sum } from "../../../arrays.js";
import type { Sector } from "../../../lattice/space.js";
import { doubled, ungraded, weighted } from "../../../linalg/graded/tensor.js";
import type { PepsSpec } from "../spec.js";
import { physicalName, type WeightedPeps } from "./state.js";

/** The means are estimates, and chasing their error would push the potential out of a gap. */
const SLACK = 0.05;
const GAIN = 0.5;
/** The share of each correction that stays in the potential. */
const MEMORY = 0.2;

export class ChargeControl {
  private potential = 0;

  /** @param charges For each physical index. */
  constructor(
    readonly name: string,
    private readonly charges: readonly number[],
    readonly target: number,
  ) {}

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

  /** Applies exp(τμQ), and a correction of Newton's kind, from which μ learns. */
  steer(state: WeightedPeps, tau: number): void {
    const { mean, variance } = this.moments(state);
    const miss = Math.sign(this.target - mean) * Math.max(0, Math.abs(this.target - mean) - SLACK);
    const correction = Math.max(-0.5, Math.min(0.5, (GAIN * miss) / (2 * variance + 0.5)));
    const exponent = Math.max(-2, Math.min(2, tau * this.potential + correction));
    this.potential += (MEMORY * correction) / tau;
    const factors = this.charges.map((charge) => Math.exp(exponent * charge));
    for (const [site, tensor] of state.tensors.entries())
      state.tensors[site] = weighted(tensor, physicalName(site), factors);
  }
}

export function controlsOf({ patterns, fermionic }: PepsSpec, { electrons, twoSz }: Sector): ChargeControl[] {
  const charges = (down: number) => patterns.map((pattern) => (pattern & 1) + down * (pattern >> 1));
  const isSpinless = fermionic && patterns.length === 2;
  return [
    ...(fermionic && electrons !== undefined ? [new ChargeControl("electron number", charges(1), electrons)] : []),
    ...(!isSpinless && twoSz !== undefined ? [new ChargeControl("2Sz", charges(-1), twoSz)] : []),
  ];
}
