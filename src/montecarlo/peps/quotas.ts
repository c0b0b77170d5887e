import { type LatticeSpace, particleCount } from "../../lattice/space.js";
import { type PepsSpec, siteCount } from "../../wavefunctions/peps/spec.js";

/** A number that the sector fixes: what each state of a site adds to it, and its total. */
export interface Charge {
  readonly each: readonly number[];
  readonly total: number;
}

/** None follows from the others, and any totals that fit the sites one by one also fit them together. */
function chargesOf({ patterns, fermionic }: PepsSpec, space: LatticeSpace): Charge[] {
  const [particles, { twoSz }] = [particleCount(space), space.sector];
  if (twoSz === undefined)
    return fermionic ? [{ each: patterns.map((pattern) => (pattern & 1) + (pattern >> 1)), total: particles }] : [];
  const bySpin = [1, -1].map((sign, spin) => ({
    each: patterns.map((pattern) => (pattern >> spin) & 1),
    total: (particles + sign * twoSz) / 2,
  }));
  return fermionic ? bySpin.filter(({ each }) => each.includes(1)) : [bySpin[0]];
}

/** Keeps a configuration that is drawn site by site on its way into the sector. */
export class Quotas {
  readonly charges: Charge[];
  private readonly capacities: number[];
  private readonly missing: Int32Array;
  private sitesLeft = 0;

  constructor(
    private readonly spec: PepsSpec,
    space: LatticeSpace,
  ) {
    this.charges = chargesOf(spec, space);
    this.capacities = this.charges.map(({ each }) => Math.max(...each));
    this.missing = new Int32Array(this.charges.length);
  }

  reset(): void {
    this.sitesLeft = siteCount(this.spec);
    for (let k = 0; k < this.missing.length; k++) this.missing[k] = this.charges[k].total;
  }

  /** Whether the other sites can still complete the sector, if the next has the state p. */
  allows(p: number): boolean {
    for (let k = 0; k < this.missing.length; k++) {
      const rest = this.missing[k] - this.charges[k].each[p];
      if (rest < 0 || rest > this.capacities[k] * (this.sitesLeft - 1)) return false;
    }
    return true;
  }

  take(p: number): void {
    this.sitesLeft--;
    for (let k = 0; k < this.missing.length; k++) this.missing[k] -= this.charges[k].each[p];
  }
}
