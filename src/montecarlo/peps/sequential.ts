import { range } from "../../arrays.js";
import { hamiltonianTerms, type LatticeModel } from "../../lattice/model.js";
import { siteOf } from "../../lattice/normal-order.js";
import type { Random } from "../../random.js";
import type { Network } from "../../wavefunctions/peps/network.js";
import { type PepsSpec, siteCount } from "../../wavefunctions/peps/spec.js";

/**
 * For each site: whether H moves something along the falling (bit 0) or the rising (bit 1) diagonal of the plaquette
 * that begins there, but round neither corner. The states on the way may then have no amplitude.
 */
function lonelyDiagonals(spec: PepsSpec, model: LatticeModel): Uint8Array {
  const [sites, { width }] = [siteCount(spec), spec];
  const coupled = new Set<number>();
  for (const { create, annihilate } of hamiltonianTerms(model)) {
    const changed = [...create, ...annihilate].filter((mode) => create.includes(mode) !== annihilate.includes(mode));
    for (const i of changed) for (const j of changed) coupled.add(siteOf(i) * sites + siteOf(j));
  }
  const joins = (i: number, j: number) => coupled.has(i * sites + j);
  const isLonely = (i: number, j: number, ...corners: number[]) =>
    Number(joins(i, j) && !corners.some((k) => joins(i, k) && joins(k, j)));
  return Uint8Array.from(range(sites), (a) => {
    const [b, c, d] = [a + 1, a + width, a + width + 1];
    return b % width > 0 && d < sites ? isLonely(a, d, b, c) + 2 * isLonely(b, c, a, d) : 0;
  });
}

/**
 * Visits the bonds row by row, so that a sweep renews each boundary once. The fixed order breaks detailed balance, but
 * every move leaves |ψ|² stationary. Metropolis's rule would make the sweep of a uniform state a permutation, so moves
 * are accepted with R/(1 + R).
 */
export class SequentialSweep {
  proposed = 0;
  accepted = 0;
  /** For the states p·d + q of a bond: the others with the same conserved charges. */
  private readonly partners: Uint8Array[];
  private readonly diagonals: Uint8Array;
  private readonly ratio = new Float64Array(2);

  constructor(
    private readonly network: Network,
    model: LatticeModel,
  ) {
    const keepsSz = model.sector.twoSz !== undefined;
    this.diagonals = lonelyDiagonals(network.spec, model);
    const { patterns } = network.spec;
    const d = patterns.length;
    const charges = (pair: number) => {
      const own = [patterns[Math.floor(pair / d)], patterns[pair % d]];
      const [up, down] = [0, 1].map((spin) => ((own[0] >> spin) & 1) + ((own[1] >> spin) & 1));
      return keepsSz ? 3 * up + down : up + down;
    };
    const pairs = range(d * d);
    this.partners = pairs.map((pair) =>
      Uint8Array.from(pairs.filter((other) => other !== pair && charges(other) === charges(pair))),
    );
  }

  run(random: Random): void {
    const { width, height } = this.network.spec;
    // A single site has no bond, and must not seem to be still waiting for its first move.
    this.proposed = Number(width * height === 1);
    this.accepted = 0;
    for (let y = 0; y < height; y++) {
      for (let site = y * width; site < (y + 1) * width - 1; site++) this.move(site, site + 1, y, y, random);
      for (let site = y * width; y < height - 1 && site < (y + 1) * width; site++) {
        this.move(site, site + width, y, y + 1, random);
        if (this.diagonals[site] & 1) this.move(site, site + width + 1, y, y + 1, random);
        if (this.diagonals[site] & 2) this.move(site + 1, site + width, y, y + 1, random);
      }
    }
  }

  private move(i: number, j: number, first: number, last: number, random: Random): void {
    const { network, ratio } = this;
    const d = network.spec.patterns.length;
    const partners = this.partners[network.states[i] * d + network.states[j]];
    this.proposed++;
    if (partners.length === 0) return;
    const pair = partners[random.below(partners.length)];
    network.trial[i] = Math.floor(pair / d);
    network.trial[j] = pair % d;
    ratio[0] = 1;
    ratio[1] = 0;
    network.multiplyRatio(first, last, ratio);
    if (!(1 / (1 + ratio[0] * ratio[0] + ratio[1] * ratio[1]) < random.uniform())) return;
    network.set(i, Math.floor(pair / d));
    network.set(j, pair % d);
    this.accepted++;
  }
}
