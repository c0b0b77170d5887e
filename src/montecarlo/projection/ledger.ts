import type { Random } from "../../random.js";
import { Component, type MoleculeWalker } from "../molecule/molecule-walker.js";
import { Column } from "./rule.js";

/** The walker in hand, the constants of its generation, and the row that its step adds to. */
export class Ledger {
  weight = 1;
  /** The local energy where the walker stands. */
  energy = 0;
  readonly ages: Float64Array;
  trialEnergy = 0;
  best = 0;
  /** How far from `best` a local energy counts in a weight. */
  reach = 0;
  effectiveStep = 0;
  proposedSquares = 0;
  acceptedSquares = 0;
  row = 0;
  private readonly local = new Float64Array(2);

  constructor(
    private readonly walker: MoleculeWalker,
    readonly rows: Float64Array,
  ) {
    this.ages = new Float64Array(walker.particles.count);
  }

  /** The rate at which the weight grows here. */
  get rate(): number {
    return this.trialEnergy - Math.max(this.best - this.reach, Math.min(this.best + this.reach, this.energy));
  }

  evaluate(): void {
    this.walker.localEnergy(this.local);
    this.energy = this.local[0];
  }

  /** Adds the last evaluation to the averages. @param share Of the step. */
  record(weight: number, share: number): void {
    const { rows, row, energy } = this;
    rows[row + Column.weight] += weight * share;
    rows[row + Column.energy] += weight * share * energy;
    rows[row + Column.square] += weight * share * energy * energy;
    rows[row + Column.kinetic] += weight * share * this.walker.components[Component.kinetic];
    if (Math.abs(energy - this.best) > this.reach) rows[row + Column.limited] += share;
  }
}

/** Takes the walker in hand through imaginary time. */
export interface Mover {
  /** Follows the walker's `restore`. */
  begin?(random: Random): void;
  step(random: Random): void;
}
