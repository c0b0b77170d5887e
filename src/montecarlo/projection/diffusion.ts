/**
 * One step of fixed-node DMC, particle by particle: the limited drift and the treatment of nuclei of Umrigar, Nightingale
 * and Runge (J. Chem. Phys. 99, 2865), and the T-moves of Casula et al. (J. Chem. Phys. 132, 154113).
 */
import { Displacement } from "../../molecule/particles.js";
import type { Random } from "../../random.js";
import type { MoleculeWalker } from "../molecule/molecule-walker.js";
import type { Ledger, Mover } from "./ledger.js";
import { Column, type ProjectionRule } from "./rule.js";

/** After so many rejections in a row, a particle's moves are accepted ever more readily. */
const PATIENCE = 50;
const IMPATIENCE = 1.1;
/** The a of the limited drift, where there is no nucleus to go by. */
const PLAIN_LIMIT = 0.5;
/** In widths of the Gaussian. From further out, no move would overshoot a nucleus. */
const LAST_OVERSHOOT = 6;

/** The time for which a drift v acts. @param limit a·v² */
const limitedTime = (limit: number, variance: number) => (2 * variance) / (1 + Math.sqrt(1 + 2 * limit * variance));

/** The density of moves from one place: a drifted Gaussian, and an exponential about the nucleus for what would overshoot it. */
class Proposal {
  readonly centre = new Float64Array(3);
  readonly nucleus = new Float64Array(3);
  readonly drift = new Float64Array(3);
  private overshoot = 0;
  private zeta = 0;
  private readonly width: number;
  private readonly sharpness: number;
  private readonly peak: number;

  constructor(private readonly variance: number) {
    this.width = Math.sqrt(variance);
    this.sharpness = 1 / this.width;
    this.peak = (2 * Math.PI * variance) ** -1.5;
  }

  /** From `drift`, with a nucleus of this charge at `nucleus`. */
  shape(from: Float64Array, charge: number): void {
    const { centre, nucleus, drift, variance } = this;
    const squares = drift[0] ** 2 + drift[1] ** 2 + drift[2] ** 2;
    this.overshoot = 0;
    if (!(charge > 0)) {
      const time = limitedTime(PLAIN_LIMIT * squares, variance);
      for (let axis = 0; axis < 3; axis++) centre[axis] = from[axis] + time * drift[axis];
      return;
    }
    const x = from[0] - nucleus[0];
    const y = from[1] - nucleus[1];
    const z = from[2] - nucleus[2];
    const distance = Math.sqrt(x * x + y * y + z * z);
    const inverse = 1 / distance;
    const outward = (drift[0] * x + drift[1] * y + drift[2] * z) * inverse;
    const scaled = (charge * distance) ** 2;
    const limit = (squares + outward * Math.sqrt(squares)) / 2 + (squares * scaled) / (10 * (4 + scaled));
    const time = limitedTime(limit, variance);
    const reached = distance + time * outward;
    const radius = Math.max(reached, 0);
    const sideways = (2 * time * radius) / (distance + radius);
    const along = (radius - sideways * outward) * inverse;
    centre[0] = nucleus[0] + along * x + sideways * drift[0];
    centre[1] = nucleus[1] + along * y + sideways * drift[1];
    centre[2] = nucleus[2] + along * z + sideways * drift[2];
    // Page's logistic form of the normal tail. Its error of 1e-4 does no harm, as the acceptance uses the same number.
    const sigmas = reached * this.sharpness;
    if (!(sigmas < LAST_OVERSHOOT)) return;
    this.overshoot = 1 / (1 + Math.exp(sigmas * (1.5976 + 0.070566 * sigmas * sigmas)));
    this.zeta = Math.sqrt(charge * charge + this.sharpness ** 2);
  }

  draw(random: Random, out: Float64Array): void {
    random.normals(out);
    if (this.overshoot > 0 && random.uniform() < this.overshoot) {
      const radius = -Math.log(random.uniform() * random.uniform() * random.uniform()) / (2 * this.zeta);
      const scale = radius / Math.sqrt(out[0] ** 2 + out[1] ** 2 + out[2] ** 2);
      for (let axis = 0; axis < 3; axis++) out[axis] = this.nucleus[axis] + scale * out[axis];
    } else for (let axis = 0; axis < 3; axis++) out[axis] = this.centre[axis] + this.width * out[axis];
  }

  density(at: Float64Array): number {
    const { sharpness, overshoot, zeta } = this;
    const gaussian = this.peak * Math.exp(-0.5 * sharpness * sharpness * squaredDistance(at, this.centre));
    if (overshoot === 0) return gaussian;
    const exponential =
      ((zeta * zeta * zeta) / Math.PI) * Math.exp(-2 * zeta * Math.sqrt(squaredDistance(at, this.nucleus)));
    return (1 - overshoot) * gaussian + overshoot * exponential;
  }
}

const squaredDistance = (a: Float64Array, b: Float64Array) =>
  (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2;

export class Diffusion implements Mover {
  /** Of each particle. */
  private readonly forward: Proposal[];
  private readonly back: Proposal[];
  private readonly move: Displacement;
  private readonly start = new Float64Array(3);
  private readonly ratio = new Float64Array(2);

  constructor(
    private readonly walker: MoleculeWalker,
    private readonly rule: ProjectionRule,
    private readonly ledger: Ledger,
  ) {
    const proposals = () => Array.from(walker.masses, (mass) => new Proposal(rule.step / mass));
    this.forward = proposals();
    this.back = proposals();
    this.move = new Displacement(walker.particles);
  }

  step(random: Random): void {
    const { walker, ledger } = this;
    const { count } = walker.particles;
    const before = ledger.rate;
    for (let particle = 0; particle < count; particle++) this.diffuse(particle, random);
    ledger.rows[ledger.row + Column.proposed] += count;
    walker.pseudo.turn(random);
    ledger.evaluate();
    ledger.weight *= Math.exp((ledger.effectiveStep * (before + ledger.rate)) / 2);
    ledger.record(ledger.weight, 1);
    if (this.rule.tMoves) this.hop(random);
  }

  private diffuse(particle: number, random: Random): void {
    const { move, start, ratio, ledger } = this;
    const { particles, ansatz, masses } = this.walker;
    const forward = this.forward[particle];
    const back = this.back[particle];
    const here = particles.stay(particle);
    for (let axis = 0; axis < 3; axis++) {
      start[axis] = here.position[axis];
      forward.drift[axis] = back.drift[axis] = 0;
    }
    ansatz.addDrift(here, forward.drift);
    this.shape(forward, here);
    forward.draw(random, move.position);
    ratio[0] = 1;
    ansatz.probe(particles.complete(move, particle), ratio, back.drift);
    let chance = 0;
    if (ratio[0] > 0) {
      this.shape(back, move);
      chance = (ratio[0] * ratio[0] * back.density(start)) / forward.density(move.position);
      if (ledger.ages[particle] > PATIENCE) chance *= IMPATIENCE ** (ledger.ages[particle] - PATIENCE);
      chance = chance > 0 ? Math.min(1, chance) : 0;
    }
    const square = masses[particle] * squaredDistance(move.position, forward.centre);
    ledger.proposedSquares += square;
    ledger.acceptedSquares += chance * square;
    ledger.ages[particle]++;
    if (!(random.uniform() < chance)) return;
    ansatz.accept(move);
    particles.apply(move);
    ledger.ages[particle] = 0;
    ledger.rows[ledger.row + Column.accepted]++;
  }

  private shape(proposal: Proposal, { particle, position, toNuclei }: Displacement): void {
    const { particles, bareCharges, masses } = this.walker;
    let nearest = -1;
    for (let k = 0; k < toNuclei.length && particle < particles.electrons; k++)
      if (bareCharges[k] > 0 && (nearest < 0 || toNuclei[k] < toNuclei[nearest])) nearest = k;
    for (let axis = 0; axis < 3 && nearest >= 0; axis++) proposal.nucleus[axis] = particles.centres[3 * nearest + axis];
    proposal.shape(position, nearest < 0 ? 0 : bareCharges[nearest] * masses[particle]);
  }

  /** Each electron stays with the weight 1, or hops with τ times the rate. */
  private hop(random: Random): void {
    const { move, ledger } = this;
    const { particles, ansatz, pseudo } = this.walker;
    const { hops } = pseudo;
    for (let electron = 0; electron < particles.electrons; electron++) {
      const total = hops.totals[electron];
      const drawn = total > 0 ? random.uniform() * (total + 1 / this.rule.step) : Infinity;
      if (drawn >= total) continue;
      hops.choose(electron, drawn, move.position);
      ansatz.accept(particles.complete(move, electron));
      particles.apply(move);
      ledger.evaluate();
    }
  }
}
