/**
 * One step of lattice-regularised DMC (Casula, Filippi and Sorella, Phys. Rev. Lett. 95, 100201), in continuous time. The
 * potential is such that the local energy is that of the continuum, so hops across a node need only be left out.
 */
import { Displacement } from "../../molecule/particles.js";
import { drawRotation } from "../../molecule/quadrature.js";
import type { Random } from "../../random.js";
import { Hops } from "../molecule/hops.js";
import type { MoleculeWalker } from "../molecule/molecule-walker.js";
import type { Ledger, Mover } from "./ledger.js";
import { Column, type ProjectionRule, stepTime } from "./rule.js";

export class LatticeHops implements Mover {
  private readonly axes = new Float64Array(9);
  private readonly hops: Hops;
  private readonly move: Displacement;
  private readonly ratio = new Float64Array(2);
  private readonly spacings: Float64Array;
  private total = 0;

  constructor(
    private readonly walker: MoleculeWalker,
    private readonly rule: ProjectionRule,
    private readonly ledger: Ledger,
  ) {
    const wider = Math.sqrt(Math.max(0, ...walker.bareCharges) ** 2 / 4 + 1);
    this.spacings = Float64Array.of(rule.step, wider * rule.step).subarray(0, rule.meshes);
    this.hops = new Hops(walker.particles.count, 6 * rule.meshes);
    this.move = new Displacement(walker.particles);
  }

  /** The mesh turns at random, so that a walker is not bound to one lattice. */
  begin(random: Random): void {
    drawRotation(random, this.axes);
    this.walker.pseudo.turn(random);
    this.survey();
  }

  step(random: Random): void {
    const { ledger } = this;
    const duration = stepTime(this.rule);
    for (let left = duration; ;) {
      const wait = Math.min(left, -Math.log(random.uniform()) / this.total);
      const exponent = wait * ledger.rate;
      const grown = Math.expm1(exponent);
      ledger.record(exponent === 0 ? ledger.weight : (ledger.weight * grown) / exponent, wait / duration);
      ledger.weight *= 1 + grown;
      left -= wait;
      if (!(left > 0)) break;
      this.hop(random);
    }
    for (let particle = 0; particle < ledger.ages.length; particle++) ledger.ages[particle]++;
  }

  private hop(random: Random): void {
    const { move, ledger } = this;
    const { particles, ansatz, pseudo } = this.walker;
    let drawn = random.uniform() * this.total;
    for (let kind = 0; kind < (this.rule.tMoves ? 2 : 1); kind++) {
      const hops = kind === 0 ? this.hops : pseudo.hops;
      for (let particle = 0; particle < hops.totals.length; drawn -= hops.totals[particle++]) {
        if (!(drawn < hops.totals[particle])) continue;
        hops.choose(particle, drawn, move.position);
        ansatz.accept(particles.complete(move, particle));
        particles.apply(move);
        ledger.ages[particle] = 0;
        ledger.rows[ledger.row + Column.proposed]++;
        ledger.rows[ledger.row + Column.accepted]++;
        this.survey();
        return;
      }
    }
  }

  /** The local energy, and the rates of all hops. */
  private survey(): void {
    const { hops, move, ratio, axes, spacings } = this;
    const { particles, ansatz, pseudo, masses } = this.walker;
    this.ledger.evaluate();
    hops.clear();
    this.total = 0;
    for (let particle = 0; particle < particles.count; particle++) {
      for (let hop = 0; hop < 6 * spacings.length; hop++) {
        const spacing = spacings[hop < 6 ? 0 : 1];
        const length = hop & 1 ? -spacing : spacing;
        for (let axis = 0; axis < 3; axis++)
          move.position[axis] = particles.positions[3 * particle + axis] + length * axes[3 * ((hop >> 1) % 3) + axis];
        ratio[0] = 1 / (2 * masses[particle] * spacing * spacing);
        if (spacings.length > 1) ratio[0] *= hop < 6 ? this.fineShare(particle) : 1 - this.fineShare(particle);
        ansatz.multiplyRatio(particles.complete(move, particle), ratio);
        if (ratio[0] > 0) hops.add(particle, ratio[0], move.position);
      }
      this.total += hops.totals[particle];
      if (this.rule.tMoves && particle < particles.electrons) this.total += pseudo.hops.totals[particle];
    }
  }

  /** 1/(1 + Z²r²/4) for the nearest nucleus, at the middle of the hop, which keeps the Hamiltonian symmetric. */
  private fineShare(particle: number): number {
    const { particles, bareCharges } = this.walker;
    let nearest = Infinity;
    let charge = 0;
    for (let k = 0; k < bareCharges.length; k++) {
      let square = 0;
      for (let axis = 0; axis < 3; axis++) {
        const middle = (particles.positions[3 * particle + axis] + this.move.position[axis]) / 2;
        square += (middle - particles.centres[3 * k + axis]) ** 2;
      }
      if (bareCharges[k] === 0 || square >= nearest) continue;
      nearest = square;
      charge = bareCharges[k];
    }
    return charge > 0 ? 1 / (1 + (charge * charge * nearest) / 4) : 1;
  }
}
