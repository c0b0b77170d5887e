import { range, sum } from "../../arrays.js";
import type { LatticeSpace } from "../../lattice/space.js";
import type { Tensor } from "../../linalg/tensor.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import { Random } from "../../random.js";
import { Conditionals } from "../../wavefunctions/peps/conditionals.js";
import type { Network } from "../../wavefunctions/peps/network.js";
import { siteCount, tensorsOf } from "../../wavefunctions/peps/spec.js";
import { rescaled } from "../../wavefunctions/peps/start.js";
import { type Charge, Quotas } from "./quotas.js";

/** Truncation can hide a state, so each gets a least probability. This is about the share of draws that it may cost. */
const FLOOR = 0.05;
const EXACT_FLOOR = 1e-12;
const PILOT_DRAWS = 16;
const PILOT_STREAM = 2 ** 31 + 2;
const TUNING_ROUNDS = 8;
/** A mean charge within this many standard deviations of the sector's is near enough. */
const NEAR = 0.75;

/** Up and down electrons are correlated; their sum and their difference hardly are. */
function uncorrelated(charges: readonly Charge[]): readonly Charge[] {
  if (charges.length < 2) return charges;
  const [up, down] = charges;
  return [1, -1].map((sign) => ({
    each: up.each.map((own, p) => own + sign * down.each[p]),
    total: up.total + sign * down.total,
  }));
}

/** Draws independent configurations from a p near |ψ|². Truncation and the sector change p, which the weight undoes. */
export class DirectSampler {
  readonly proposed = 1;
  readonly accepted = 1;
  /** |ψ|²/p of the last draw, relative to its mean in a pilot run. */
  weight = 1;
  private readonly conditionals: Conditionals;
  private readonly quotas: Quotas;
  private readonly states: Uint8Array;
  private readonly floor: number;
  /** Parameters whose environments are still to be made. */
  private pending: Float64Array | undefined;
  private logScale = 0;
  /** Of the draw in progress. */
  private random = Random.seeded(0);
  private isConfined = true;
  private logProbability = 0;

  /** @param boundary χ */
  constructor(
    private readonly network: Network,
    boundary: number,
    space: LatticeSpace,
    arena: Arena,
  ) {
    const { spec } = network;
    // Longer bonds cost more than they gain in effective samples.
    const single = Math.min(boundary, Math.max(16, 4 * spec.bond));
    const double = Math.min(Math.max(spec.bond, Math.ceil(boundary / 2)), Math.max(16, 2 * spec.bond));
    this.conditionals = new Conditionals(spec, single, double, arena);
    this.quotas = new Quotas(spec, space);
    this.states = new Uint8Array(siteCount(spec));
    this.floor = this.conditionals.isExact ? EXACT_FLOOR : FLOOR / (siteCount(spec) * (spec.patterns.length - 1));
  }

  setParameters(parameters: Float64Array): void {
    this.pending = rescaled(this.network.spec, parameters);
  }

  /** Leaves the network at the new configuration. */
  run(random: Random): void {
    if (this.pending) this.prepare(this.pending);
    this.weight = Math.exp(this.drawWeighted(random) - this.logScale);
  }

  /** The pilot draws have their own stream, so the outcome is the same on every thread. */
  private prepare(parameters: Float64Array): void {
    const random = Random.seeded(0, PILOT_STREAM);
    this.centre(tensorsOf(this.network.spec, parameters), random);
    const logs = range(PILOT_DRAWS).map(() => this.drawWeighted(random));
    const largest = Math.max(...logs);
    this.logScale = largest + Math.log(sum(logs.map((log) => Math.exp(log - largest))) / PILOT_DRAWS);
    this.pending = undefined;
  }

  /**
   * A factor e^(μ·charge) changes nothing within the sector, so the tensors may have most of their norm far from it,
   * and the quotas would then force many sites. Newton's steps in μ bring the mean charges to the sector's.
   */
  private centre(tensors: readonly Tensor[], random: Random): void {
    const charges = uncorrelated(this.quotas.charges);
    const [steps, limits] = [0, 2].map((value) => charges.map(() => value));
    this.conditionals.set(tensors);
    for (let round = 0; round < TUNING_ROUNDS && charges.length > 0; round++) {
      const draws = range(PILOT_DRAWS).map(() => [...this.draw(random, false)]);
      const moments = charges.map(({ each, total }) => {
        const gaps = draws.map((states) => total - sum(states.map((p) => each[p])));
        const gap = sum(gaps) / PILOT_DRAWS;
        return { gap, variance: sum(gaps.map((own) => (own - gap) ** 2)) / (PILOT_DRAWS - 1) };
      });
      if (moments.every(({ gap, variance }) => gap ** 2 <= NEAR ** 2 * variance)) return;
      for (const [k, { gap, variance }] of moments.entries()) {
        if (gap * steps[k] < 0) limits[k] = Math.abs(steps[k]) / 2;
        steps[k] = gap && Math.sign(gap) * Math.min(limits[k], Math.abs(gap) / variance);
      }
      const factors = this.network.spec.patterns.map((_, p) =>
        Math.exp(sum(charges.map(({ each }, k) => steps[k] * each[p])) / 2),
      );
      for (const { data } of tensors)
        for (let at = 0; at < data.length; at++) data[at] *= factors[Math.floor((at * factors.length) / data.length)];
      this.conditionals.set(tensors);
    }
  }

  /** Returns ln(|ψ|²/p). */
  private drawWeighted(random: Random): number {
    const { network } = this;
    const states = this.draw(random, true);
    for (let site = 0; site < states.length; site++) network.set(site, states[site]);
    return 2 * network.amplitude()[0] - this.logProbability;
  }

  private draw(random: Random, isConfined: boolean): Uint8Array {
    this.random = random;
    this.isConfined = isConfined;
    this.logProbability = 0;
    this.quotas.reset();
    this.conditionals.visit(this.choose);
    return this.states;
  }

  private readonly choose = (site: number, shares: Float64Array): number => {
    const { quotas, isConfined } = this;
    let all = 0;
    for (const share of shares) all += Math.abs(share);
    let total = 0;
    for (let p = 0; p < shares.length; p++) {
      // The size of a negative share is that of its error. If all are zero, the floor makes them equal.
      const share = Math.max(Math.abs(shares[p]) / all || 0, this.floor);
      total += shares[p] = !isConfined || quotas.allows(p) ? share : 0;
    }
    let chosen = 0;
    for (let p = 0, rest = total * this.random.uniform(); p < shares.length && rest >= 0; rest -= shares[p++])
      if (shares[p] > 0) chosen = p;
    this.logProbability += Math.log(shares[chosen] / total);
    quotas.take(chosen);
    return (this.states[site] = chosen);
  };
}
