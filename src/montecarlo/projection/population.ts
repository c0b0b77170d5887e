/** Generations of one population: its walkers move, branch, and are held near the target weight. */
import { sum } from "../../arrays.js";
import { Random } from "../../random.js";
import { findStart } from "../chain-start.js";
import type { MoleculeWalker } from "../molecule/molecule-walker.js";
import { Diffusion } from "./diffusion.js";
import { LatticeHops } from "./lattice-hops.js";
import { Ledger, type Mover } from "./ledger.js";
import {
  Column,
  type Control,
  generationLength,
  type PopulationJob,
  type PopulationResult,
  type ProjectionRule,
  stepTime,
  type Walkers,
} from "./rule.js";

const [START_SWEEPS, SWEEPS_APART] = [300, 5];
/** In 1/hartree: how fast the weight is steered back, and for how long that is undone in the averages. */
const [FEEDBACK_TIME, UNDO_TIME] = [1, 10];
/** Local energies count in weights up to this times √(N/τ) from the mean (Zen et al., Phys. Rev. B 93, 241118). */
const LIMIT = 0.2;
/** The factor by which a population may stray from its target. */
const TRIP = 5;
const OLDEST = 500;
/** On the wide mesh, or when heavy, a particle rests for many steps. */
const OLDEST_ON_LATTICE = 100_000;
const ATTEMPTS = 4;

type Mutable = { -readonly [Key in keyof Walkers]: Float64Array };

/** Samples of |ψ|². */
function firstWalkers(walker: MoleculeWalker, count: number, random: Random): Mutable | undefined {
  if (!findStart(walker, random)) return undefined;
  const { positions } = walker.particles;
  const walkers = {
    positions: new Float64Array(count * positions.length),
    ages: new Float64Array(count * walker.particles.count),
    weights: new Float64Array(count).fill(1),
    energies: new Float64Array(count),
  };
  const local = new Float64Array(2);
  for (let sweep = 0; sweep < START_SWEEPS; sweep++) walker.tune(random);
  for (let at = 0; at < count; at++) {
    walker.restore(walker.save());
    for (let sweep = 0; sweep < SWEEPS_APART; sweep++) walker.sweep(random);
    walker.localEnergy(local);
    walkers.positions.set(positions, at * positions.length);
    walkers.energies[at] = local[0];
  }
  return walkers;
}

function copied(walkers: Walkers, sources: readonly number[], weights: ArrayLike<number>): Mutable {
  const pick = (values: ArrayLike<number>) => {
    const width = values.length / walkers.weights.length;
    const picked = new Float64Array(width * sources.length);
    for (let to = 0; to < sources.length; to++)
      for (let k = 0; k < width; k++) picked[to * width + k] = values[sources[to] * width + k];
    return picked;
  };
  const { positions, ages, energies } = walkers;
  return {
    positions: pick(positions),
    ages: pick(ages),
    energies: pick(energies),
    weights: Float64Array.from(weights),
  };
}

/** Splits heavy walkers and joins pairs of light ones, which keeps the total weight. */
function branched(walkers: Walkers, random: Random): Mutable {
  const [sources, weights]: number[][] = [[], []];
  let light = -1;
  for (let at = 0; at < walkers.weights.length; at++) {
    const weight = walkers.weights[at];
    if (weight < 0.5 && light >= 0) {
      weights[light] += weight;
      if (random.uniform() * weights[light] < weight) sources[light] = at;
      light = -1;
      continue;
    }
    if (weight < 0.5) light = sources.length;
    const copies = Math.max(1, Math.floor(weight));
    for (let copy = 0; copy < copies; copy++) {
      sources.push(at);
      weights.push(weight / copies);
    }
  }
  return copied(walkers, sources, weights);
}

class Generations {
  readonly ledger: Ledger;
  private readonly mover: Mover;
  private readonly position: Float64Array;

  constructor(
    private readonly walker: MoleculeWalker,
    private readonly rule: ProjectionRule,
    readonly control: Control,
    steps: number,
  ) {
    this.ledger = new Ledger(walker, new Float64Array(steps * Column.count));
    this.mover = new (rule.method === "dmc" ? Diffusion : LatticeHops)(walker, rule, this.ledger);
    this.position = new Float64Array(walker.particles.positions.length);
    this.ledger.reach = LIMIT * Math.sqrt(walker.particles.count / stepTime(rule));
  }

  /** Moves all walkers through these steps. Returns the fault, if there is one. */
  advance(walkers: Mutable, first: number, steps: number, random: Random): string | undefined {
    const { ledger, control, rule } = this;
    const time = steps * stepTime(rule);
    const before = sum(walkers.weights);
    const steering = Math.log(before / rule.walkers) / Math.max(FEEDBACK_TIME, 2 * time);
    const effective = control.proposedSquares > 0 ? control.acceptedSquares / control.proposedSquares : 1;
    ledger.best = control.best;
    ledger.trialEnergy = control.growth - steering;
    ledger.effectiveStep = effective * stepTime(rule);
    ledger.proposedSquares = ledger.acceptedSquares = 0;
    for (let at = 0; at < walkers.weights.length; at++) this.move(walkers, at, first, steps, random);

    const after = sum(walkers.weights);
    if (Number.isNaN(after)) return "A local energy is not a number";
    if (after > TRIP * rule.walkers) return `The population exploded to ${TRIP} times its target weight`;
    if (after < rule.walkers / TRIP) return `The population died to 1/${TRIP} of its target weight`;
    const oldest = rule.method === "dmc" ? OLDEST : OLDEST_ON_LATTICE;
    if (walkers.ages.some((age) => age > oldest))
      return `A walker is stuck: one particle has not moved in ${oldest} steps`;

    const energy = this.closeRows(first, steps, walkers.weights.length, steering);
    const growth = ledger.trialEnergy - Math.log(after / before) / (effective * time);
    control.time += time;
    // The memory is a quarter of the time so far, so the start is forgotten.
    const share = Math.min(1, (4 * time) / control.time);
    control.best += share * Math.max(-ledger.reach, Math.min(ledger.reach, energy - control.best));
    control.growth += share * (growth - control.growth);
    control.proposedSquares += ledger.proposedSquares;
    control.acceptedSquares += ledger.acceptedSquares;
    return undefined;
  }

  private move(walkers: Mutable, at: number, first: number, steps: number, random: Random): void {
    const { walker, ledger, mover, position } = this;
    const { ages } = ledger;
    for (let k = 0; k < position.length; k++) position[k] = walkers.positions[at * position.length + k];
    for (let k = 0; k < ages.length; k++) ages[k] = walkers.ages[at * ages.length + k];
    ledger.weight = walkers.weights[at];
    ledger.energy = walkers.energies[at];
    walker.restore(position);
    mover.begin?.(random);
    for (let step = first; step < first + steps; step++) {
      ledger.row = step * Column.count;
      mover.step(random);
    }
    walkers.positions.set(walker.particles.positions, at * position.length);
    walkers.ages.set(ages, at * ages.length);
    walkers.weights[at] = ledger.weight;
    walkers.energies[at] = ledger.energy;
  }

  /** Undoes the recent steering in the sums, which removes its bias. Returns the mean energy. */
  private closeRows(first: number, steps: number, walkers: number, steering: number): number {
    const { control } = this;
    const { rows, trialEnergy, effectiveStep } = this.ledger;
    let [weight, energy] = [0, 0];
    for (let row = first * Column.count; row < (first + steps) * Column.count; row += Column.count) {
      weight += rows[row + Column.weight];
      energy += rows[row + Column.energy];
      control.undo = control.undo * Math.exp(-effectiveStep / UNDO_TIME) + effectiveStep * steering;
      for (let column = 0; column < Column.walkers; column++) rows[row + column] *= Math.exp(control.undo);
      rows[row + Column.walkers] = walkers;
      rows[row + Column.trialEnergy] = trialEnergy;
      rows[row + Column.effectiveStep] = effectiveStep;
    }
    return energy / weight;
  }
}

function attempt(walker: MoleculeWalker, { rule, population, steps }: PopulationJob, random: Random) {
  const [control, known] = [{ ...population.control }, population.walkers];
  let walkers = known ? branched(known, random) : firstWalkers(walker, rule.walkers, random);
  if (!walkers) return "The wavefunction is zero on every configuration that was tried";
  if (!known) control.best = control.growth = walkers.energies.toSorted()[rule.walkers >> 1];
  const generations = new Generations(walker, rule, control, steps);
  const length = generationLength(rule);
  for (let first = 0; first < steps; first += length) {
    if (first > 0) walkers = branched(walkers, random);
    const fault = generations.advance(walkers, first, Math.min(length, steps - first), random);
    if (fault) return fault;
  }
  return { population: { random: [...random.state], walkers, control }, rows: generations.ledger.rows };
}

/** After a fault, the steps are taken again with other random numbers. */
export function advancePopulation(walker: MoleculeWalker, job: PopulationJob): PopulationResult {
  const random = new Random(Uint32Array.from(job.population.random));
  const faults: string[] = [];
  while (faults.length < ATTEMPTS) {
    const outcome = attempt(walker, job, random);
    if (typeof outcome !== "string") return { ...outcome, faults, failed: false };
    faults.push(outcome);
  }
  return { population: job.population, rows: new Float64Array(0), faults, failed: true };
}
