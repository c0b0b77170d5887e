import type { Nucleus } from "../../molecule/basis.js";
import { Displacement, type Particles } from "../../molecule/particles.js";
import { type PseudoChannels, pseudoChannels } from "../../molecule/pseudo-channels.js";
import { drawRotation, sphereRule } from "../../molecule/quadrature.js";
import type { Random } from "../../random.js";
import type { SpatialAnsatz } from "../../wavefunctions/spatial-ansatz.js";
import { Hops } from "./hops.js";

export interface NonLocalSettings {
  /** The highest l that the angular rule integrates exactly. */
  readonly degree: number;
  /** In hartree: where all non-local channels are below this, they are left out. */
  readonly negligible: number;
  /** Whether the potentials act on the wavefunction without its Jastrow factors. */
  readonly withoutJastrow?: boolean;
}

/** What pseudopotentials add to the Coulomb energy of the electrons. */
export class PseudoEnergy {
  /** After `evaluate`: the local and the non-local part. */
  readonly energies = new Float64Array(2);
  /** After `evaluate`: the negative terms of the non-local part, as rates. */
  readonly hops: Hops;
  readonly pointCount: number;
  private readonly atoms: { nucleus: number; channels: PseudoChannels }[];
  private readonly rule: Float64Array;
  private readonly rotation = Float64Array.of(1, 0, 0, 0, 1, 0, 0, 0, 1);
  private readonly potentials: Float64Array;
  private readonly move: Displacement;
  private readonly ratio = new Float64Array(2);

  constructor(
    nuclei: readonly Nucleus[],
    { degree, negligible }: NonLocalSettings,
    private readonly particles: Particles,
    private readonly ansatz: SpatialAnsatz,
  ) {
    this.atoms = nuclei.flatMap((atom, nucleus) =>
      atom.pseudopotential ? { nucleus, channels: pseudoChannels(atom.pseudopotential, atom, negligible) } : [],
    );
    this.rule = this.atoms.length > 0 ? sphereRule(degree) : new Float64Array(0);
    this.pointCount = this.rule.length / 4;
    this.potentials = new Float64Array(1 + Math.max(0, ...this.atoms.map(({ channels }) => channels.count)));
    this.move = new Displacement(particles);
    this.hops = new Hops(particles.electrons, this.pointCount * this.atoms.length);
  }

  /** Turns the rule at random, which makes its error average to zero. */
  turn(random: Random): void {
    if (this.pointCount === 0) return;
    drawRotation(random, this.rotation);
  }

  evaluate(): void {
    const { electrons, fermions, nucleusCount, toNuclei } = this.particles;
    this.energies[0] = this.energies[1] = 0;
    if (this.pointCount > 0) this.hops.clear();
    for (let atom = 0; atom < this.atoms.length; atom++) {
      const { nucleus, channels } = this.atoms[atom];
      for (let i = 0, at = nucleus; i < fermions; i++, at += nucleusCount) {
        channels.evaluate(toNuclei, at, this.potentials);
        // As in QMeCha, a positron feels the local channel, with the other sign.
        this.energies[0] += i < electrons ? this.potentials[0] : -this.potentials[0];
        if (i < electrons && toNuclei[at] < channels.reach) this.addNonLocal(i, nucleus, channels.count);
      }
    }
  }

  /** Σ (2l + 1)·V(l)·⟨P(l, cos θ)·ψ(r′)/ψ(r)⟩ over the sphere through the electron. */
  private addNonLocal(i: number, nucleus: number, channels: number): void {
    const { rule, rotation, move, ratio, potentials, particles } = this;
    const { positions, centres } = particles;
    const r = particles.toNuclei[i * particles.nucleusCount + nucleus];
    for (let point = 0; point < rule.length; point += 4) {
      let cosine = 0;
      for (let axis = 0; axis < 3; axis++) {
        const along =
          rotation[3 * axis] * rule[point] +
          rotation[3 * axis + 1] * rule[point + 1] +
          rotation[3 * axis + 2] * rule[point + 2];
        move.position[axis] = centres[3 * nucleus + axis] + r * along;
        cosine += (along * (positions[3 * i + axis] - centres[3 * nucleus + axis])) / r;
      }
      ratio[0] = 0;
      for (let l = 0, legendre = 1, lower = 0; l < channels; l++) {
        ratio[0] += (2 * l + 1) * potentials[1 + l] * legendre;
        const next = ((2 * l + 1) * cosine * legendre - l * lower) / (l + 1);
        lower = legendre;
        legendre = next;
      }
      this.ansatz.multiplyRatio(particles.complete(move, i), ratio);
      this.energies[1] += rule[point + 3] * ratio[0];
      if (ratio[0] < 0) this.hops.add(i, -rule[point + 3] * ratio[0], move.position);
    }
  }
}
