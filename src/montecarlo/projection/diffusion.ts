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

/** The density of moves from one place: a drifted Gaussian, and an exponential about the nucleus for what would overshoot it. */
class Proposal {
  readonly centre = new Float64Array(3);
  readonly nucleus = new Float64Array(3);
  readonly drift = new Float64Array(3);
  variance = 0;
  overshoot = 0;
  zeta = 0;

  /** From `drift`, with a nucleus of this charge at `nucleus`. */
  shape(from: Float64Array, charge: number): void {
    const { centre, nucleus, drift, variance } = this;
    let squares = 0;
    let z = 0;
    let outward = 0;
    for (let axis = 0; axis < 3; axis++) {
      squares += drift[axis] ** 2;
      z += (from[axis] - nucleus[axis]) ** 2;
      outward += drift[axis] * (from[axis] - nucleus[axis]);
    }
    z = Math.sqrt(z);
    outward /= z;
    const scaled = (charge * z) ** 2;
    const a = charge > 0 ? (1 + outward / Math.sqrt(squares + 1e-300)) / 2 + scaled / (10 * (4 + scaled)) : PLAIN_LIMIT;
    const time = (2 * variance) / (1 + Math.sqrt(1 + 2 * a * squares * variance));
    this.overshoot = 0;
    if (!(charge > 0)) {
      for (let axis = 0; axis < 3; axis++) centre[axis] = from[axis] + time * drift[axis];
      return;
    }
    const reached = z + time * outward;
    const radius = Math.max(reached, 0);
    for (let axis = 0; axis < 3; axis++) {
      const along = (from[axis] - nucleus[axis]) / z;
      centre[axis] =
        nucleus[axis] + radius * along + (2 * time * radius * (drift[axis] - outward * along)) / (z + radius);
    }
    // Page's logistic form of the normal tail. Its error of 1e-4 does no harm, as the acceptance uses the same number.
    const x = reached / Math.sqrt(variance);
    if (x < 6) this.overshoot = 1 / (1 + Math.exp(x * (1.5976 + 0.070566 * x * x)));
    this.zeta = Math.sqrt(charge * charge + 1 / variance);
  }

  draw(random: Random, out: Float64Array): void {
    random.normals(out);
    if (this.overshoot > 0 && random.uniform() < this.overshoot) {
      const radius = -Math.log(random.uniform() * random.uniform() * random.uniform()) / (2 * this.zeta);
      const scale = radius / Math.sqrt(out[0] ** 2 + out[1] ** 2 + out[2] ** 2);
      for (let axis = 0; axis < 3; axis++) out[axis] = this.nucleus[axis] + scale * out[axis];
    } else for (let axis = 0; axis < 3; axis++) out[axis] = this.centre[axis] + Math.sqrt(this.variance) * out[axis];
  }

  density(at: Float64Array): number {
    const { variance, overshoot, zeta } = this;
    const spread = 2 * Math.PI * variance;
    const gaussian = Math.exp(-squaredDistance(at, this.centre) / (2 * variance)) / (spread * Math.sqrt(spread));
    if (overshoot === 0) return gaussian;
    const exponential =
      (zeta * zeta * zeta * Math.exp(-2 * zeta * Math.sqrt(squaredDistance(at, this.nucleus)))) / Math.PI;
    return (1 - overshoot) * gaussian + overshoot * exponential;
  }
}

const squaredDistance = (a: Float64Array, b: Float64Array) =>
  (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2;

export class Diffusion implements Mover {
  private readonly forward = new Proposal();
  private readonly back = new Proposal();
  private readonly move: Displacement;
  private readonly start = new Float64Array(3);
  private readonly ratio = new Float64Array(2);

  constructor(
    private readonly walker: MoleculeWalker,
    private readonly rule: ProjectionRule,
    private readonly ledger: Ledger,
  ) {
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
    const { forward, back, move, start, ratio, ledger } = this;
    const { particles, ansatz, masses } = this.walker;
    forward.variance = back.variance = this.rule.step / masses[particle];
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
