import type { Hop, Occupation } from "../../lattice/occupation.js";
import type { Ansatz } from "../ansatz.js";
import { multiplyExponential, type Part } from "./exponent.js";

/**
 * In each set t, a holon (s = 0) with m doublons among its neighbours, or a doublon (s = 1) with m holons among them,
 * contributes exp(p[first + (2m + s)·sets + t]).
 */
export interface DoublonHolonSpec {
  readonly first: number;
  readonly sets: number;
  readonly neighbourCount: number;
  /** sets × sites × neighbourCount */
  readonly neighbours: Int32Array;
}

export class DoublonHolon implements Ansatz<Hop> {
  readonly vanishes = false;
  private parameters: Float64Array = new Float64Array(0);
  private readonly charges: Int32Array;
  private readonly change = new Float64Array(1);
  /** For each site, the stars (set · sites + centre) that it belongs to. */
  private readonly stars: Int32Array[];

  constructor(
    private readonly spec: DoublonHolonSpec,
    private readonly occupation: Occupation,
    private readonly part: Part = 0,
  ) {
    const { sites } = occupation;
    this.charges = new Int32Array(sites);
    const stars = Array.from({ length: sites }, () => new Set<number>());
    spec.neighbours.forEach((neighbour, at) => {
      const star = Math.floor(at / spec.neighbourCount);
      stars[neighbour].add(star);
      stars[star % sites].add(star);
    });
    this.stars = stars.map((list) => Int32Array.from(list));
  }

  setParameters(parameters: Float64Array): void {
    this.parameters = parameters.slice();
  }

  rebuild(): void {
    this.occupation.writeCharges(this.charges);
  }

  addLog(log: Float64Array): void {
    for (let star = 0; star < this.spec.sets * this.charges.length; star++) log[this.part] += this.exponentOf(star);
  }

  multiplyRatio(hop: Hop, ratio: Float64Array): void {
    this.carryOut(hop);
    multiplyExponential(ratio, this.change[0], this.part);
    this.transfer(hop.a, hop.toA, -1);
    if (hop.b >= 0) this.transfer(hop.b, hop.toB, -1);
  }

  accept(hop: Hop): void {
    this.transfer(hop.a, hop.toA, 1);
    if (hop.b >= 0) this.transfer(hop.b, hop.toB, 1);
  }

  addDerivatives(derivatives: Float64Array): void {
    if (this.part === 1) return;
    for (let star = 0; star < this.spec.sets * this.charges.length; star++) {
      const parameter = this.parameterOf(star);
      if (parameter >= 0) derivatives[2 * parameter]++;
    }
  }

  /** −1 if the centre is singly occupied. */
  private parameterOf(star: number): number {
    const { first, sets, neighbourCount, neighbours } = this.spec;
    const { charges } = this;
    const centre = star % charges.length;
    if (charges[centre] === 0) return -1;
    let opposite = 0;
    for (let at = star * neighbourCount; at < (star + 1) * neighbourCount; at++) {
      if (charges[neighbours[at]] === -charges[centre]) opposite++;
    }
    return first + (2 * opposite + (charges[centre] > 0 ? 1 : 0)) * sets + (star - centre) / charges.length;
  }

  private exponentOf(star: number): number {
    const parameter = this.parameterOf(star);
    return parameter < 0 ? 0 : this.parameters[2 * parameter + this.part];
  }

  /** Changes the charges, and leaves the change of the exponent in `change`. */
  private carryOut({ a, toA, b, toB }: Hop): void {
    const { orbitalOf } = this.occupation;
    this.change[0] = 0;
    this.addCharge(orbitalOf[a], -1);
    this.addCharge(toA, 1);
    if (b < 0) return;
    this.addCharge(orbitalOf[b], -1);
    this.addCharge(toB, 1);
  }

  private addCharge(orbital: number, amount: number): void {
    const site = this.occupation.siteOf(orbital);
    const stars = this.stars[site];
    for (let at = 0; at < stars.length; at++) this.change[0] -= this.exponentOf(stars[at]);
    this.charges[site] += amount;
    for (let at = 0; at < stars.length; at++) this.change[0] += this.exponentOf(stars[at]);
  }

  private transfer(particle: number, orbital: number, amount: number): void {
    const { occupation } = this;
    this.charges[occupation.siteOf(occupation.orbitalOf[particle])] -= amount;
    this.charges[occupation.siteOf(orbital)] += amount;
  }
}
