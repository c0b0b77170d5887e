import { sortingSign } from "../arrays.js";
import type { Hop, Occupation } from "../lattice/occupation.js";
import type { Ansatz } from "./ansatz.js";

/** The sign that orders the particles of a lattice of spins by site. Other factors are then amplitudes of product states. */
export class SiteOrder implements Ansatz<Hop> {
  readonly vanishes = false;
  private readonly sites: Int32Array;

  constructor(private readonly occupation: Occupation) {
    this.sites = new Int32Array(occupation.orbitalOf.length);
  }

  rebuild(): void {
    // There is no cache.
  }

  accept(): void {
    // There is no cache.
  }

  addLog(log: Float64Array): void {
    const { sites, occupation } = this;
    for (let a = 0; a < sites.length; a++) sites[a] = occupation.siteOf(occupation.orbitalOf[a]);
    if (sortingSign(sites) < 0) log[1] += Math.PI;
  }

  multiplyRatio({ a, toA }: Hop, ratio: Float64Array): void {
    const { occupation } = this;
    // A particle leaves its site only to change places with the other one.
    if (occupation.siteOf(occupation.orbitalOf[a]) === occupation.siteOf(toA)) return;
    ratio[0] = -ratio[0];
    ratio[1] = -ratio[1];
  }
}
