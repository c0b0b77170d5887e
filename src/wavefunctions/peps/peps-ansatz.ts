import { sortingSign } from "../../arrays.js";
import type { Hop, Occupation } from "../../lattice/occupation.js";
import type { Ansatz } from "../ansatz.js";
import type { Network } from "./network.js";

/** A PEPS as the amplitude of labelled particles. Its own modes are ordered by site, and up before down. */
export class PepsAnsatz implements Ansatz<Hop> {
  /** By the pattern of a site. */
  private readonly stateOf = new Uint8Array(4);
  private readonly modes: Int32Array;
  /** The rows that the last move touched. */
  private first = 0;
  private last = 0;

  constructor(
    readonly network: Network,
    private readonly occupation: Occupation,
  ) {
    network.spec.patterns.forEach((pattern, p) => (this.stateOf[pattern] = p));
    this.modes = new Int32Array(occupation.orbitalOf.length);
  }

  get vanishes(): boolean {
    return this.network.vanishes;
  }

  setParameters(parameters: Float64Array): void {
    this.network.setParameters(parameters);
  }

  rebuild(): void {
    for (let site = 0; site < this.occupation.sites; site++) this.network.set(site, this.stateOf[this.patternAt(site)]);
  }

  addLog(log: Float64Array): void {
    const { modes, occupation } = this;
    const amplitude = this.network.amplitude();
    for (let a = 0; a < modes.length; a++) modes[a] = this.modeOf(occupation.orbitalOf[a]);
    const sign = sortingSign(modes);
    log[0] += amplitude[0];
    log[1] += Math.atan2(sign * amplitude[2], sign * amplitude[1]);
  }

  multiplyRatio(hop: Hop, ratio: Float64Array): void {
    const sign = this.stage(hop);
    ratio[0] *= sign;
    ratio[1] *= sign;
    this.network.multiplyRatio(this.first, this.last, ratio);
  }

  accept(hop: Hop): void {
    const { network } = this;
    const { width } = network.spec;
    this.stage(hop);
    for (let site = this.first * width; site < (this.last + 1) * width; site++) network.set(site, network.trial[site]);
  }

  addDerivatives(derivatives: Float64Array): void {
    this.network.addDerivatives(derivatives);
  }

  /** Puts the move into the network's trial, and returns the sign of the reordering. */
  private stage({ a, toA, b, toB }: Hop): number {
    const { orbitalOf, particleAt } = this.occupation;
    const fromA = orbitalOf[a];
    const fromB = b < 0 ? fromA : orbitalOf[b];
    let passed = this.shift(fromA, toA);
    if (b >= 0) passed += this.shift(fromB, toB);
    this.first = this.network.spec.height;
    this.last = 0;
    this.note(fromA);
    this.note(toA);
    if (b >= 0) {
      this.note(fromB);
      this.note(toB);
      particleAt[toB] = -1;
      particleAt[fromB] = b;
    }
    particleAt[toA] = -1;
    particleAt[fromA] = a;
    return 1 - 2 * (passed & 1);
  }

  /** Moves a particle for the moment, and counts those that it passes. */
  private shift(from: number, to: number): number {
    const { particleAt, sites } = this.occupation;
    const end = Math.max(this.modeOf(from), this.modeOf(to));
    let passed = 0;
    for (let mode = Math.min(this.modeOf(from), this.modeOf(to)) + 1; mode < end; mode++)
      passed += ~particleAt[(mode >> 1) + (mode & 1) * sites] >>> 31;
    particleAt[to] = particleAt[from];
    particleAt[from] = -1;
    return passed;
  }

  private note(orbital: number): void {
    const site = this.occupation.siteOf(orbital);
    const y = Math.floor(site / this.network.spec.width);
    this.network.trial[site] = this.stateOf[this.patternAt(site)];
    this.first = Math.min(this.first, y);
    this.last = Math.max(this.last, y);
  }

  private modeOf(orbital: number): number {
    const { sites } = this.occupation;
    return orbital < sites ? 2 * orbital : 2 * (orbital - sites) + 1;
  }

  private patternAt(site: number): number {
    const { particleAt, sites } = this.occupation;
    return (~particleAt[site] >>> 31) + 2 * (~particleAt[site + sites] >>> 31);
  }
}
