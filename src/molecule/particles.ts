import type { Molecule } from "./model.js";

/** One particle's new place, with its distances from there. */
export class Displacement {
  particle = 0;
  /** Changes with every new place, so that an ansatz can tell whether its ratio was for this one. Never −1, which is none. */
  serial = 0;
  readonly position = new Float64Array(3);
  readonly toParticles: Float64Array;
  readonly toNuclei: Float64Array;

  constructor({ count, nucleusCount }: Particles) {
    this.toParticles = new Float64Array(count);
    this.toNuclei = new Float64Array(nucleusCount);
  }
}

/** The positions of one walker, with all distances. The order is that of `Molecule`. */
export class Particles {
  readonly nucleusCount: number;
  readonly up: number;
  readonly down: number;
  readonly electrons: number;
  /** Electrons and positrons. */
  readonly fermions: number;
  readonly count: number;
  readonly positions: Float64Array;
  readonly centres: Float64Array;
  /** count × count, and count × nuclei. */
  readonly toParticles: Float64Array;
  readonly toNuclei: Float64Array;
  private readonly firstDownPositron: number;
  private serial = 0;
  private readonly placing: Displacement;

  constructor({
    nuclei,
    up,
    down,
    positrons,
    oscillators,
  }: Pick<Molecule, "nuclei" | "up" | "down" | "positrons" | "oscillators">) {
    this.nucleusCount = nuclei.length;
    [this.up, this.down, this.electrons] = [up, down, up + down];
    this.firstDownPositron = this.electrons + (positrons?.up ?? 0);
    this.fermions = this.firstDownPositron + (positrons?.down ?? 0);
    const count = (this.count = this.fermions + (oscillators?.sites.length ?? 0));
    this.centres = Float64Array.from(nuclei.flatMap(({ position }) => position));
    this.positions = new Float64Array(3 * count);
    this.toParticles = new Float64Array(count ** 2);
    this.toNuclei = new Float64Array(count * nuclei.length);
    this.placing = new Displacement(this);
  }

  /** 0 for up, 1 for down. */
  spinOf(electron: number): number {
    return electron < this.up ? 0 : 1;
  }

  /** As in pair-functions.ts, and 4 for a drudon. */
  kindOf(particle: number): number {
    if (particle < this.electrons) return this.spinOf(particle);
    return particle < this.firstDownPositron ? 2 : particle < this.fermions ? 3 : 4;
  }

  place(coordinates: ArrayLike<number>): void {
    for (let at = 0; at < this.positions.length; at++) this.positions[at] = coordinates[at];
    for (let particle = 0; particle < this.count; particle++) this.apply(this.stay(particle));
  }

  /** The move that leaves a particle where it is. The object is reused. */
  stay(particle: number): Displacement {
    const move = this.placing;
    for (let axis = 0; axis < 3; axis++) move.position[axis] = this.positions[3 * particle + axis];
    return this.complete(move, particle);
  }

  /** Fills in the rest of a move whose position is set. */
  complete(move: Displacement, particle: number): Displacement {
    move.particle = particle;
    move.serial = this.serial = (this.serial + 1) & 0x7fffffff;
    writeDistances(move.position, this.positions, move.toParticles);
    writeDistances(move.position, this.centres, move.toNuclei);
    move.toParticles[particle] = 0;
    return move;
  }

  apply({ particle, position, toParticles, toNuclei }: Displacement): void {
    const { count, nucleusCount } = this;
    for (let axis = 0; axis < 3; axis++) this.positions[3 * particle + axis] = position[axis];
    for (let other = 0; other < count; other++) {
      this.toParticles[particle * count + other] = this.toParticles[other * count + particle] = toParticles[other];
    }
    for (let nucleus = 0; nucleus < nucleusCount; nucleus++)
      this.toNuclei[particle * nucleusCount + nucleus] = toNuclei[nucleus];
  }
}

function writeDistances(from: Float64Array, to: Float64Array, out: Float64Array): void {
  const ownX = from[0];
  const ownY = from[1];
  const ownZ = from[2];
  for (let at = 0, other = 0; at < out.length; at++, other += 3) {
    const x = ownX - to[other];
    const y = ownY - to[other + 1];
    const z = ownZ - to[other + 2];
    out[at] = Math.sqrt(x * x + y * y + z * z);
  }
}
