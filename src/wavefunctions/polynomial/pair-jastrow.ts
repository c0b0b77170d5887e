import { range } from "../../arrays.js";
import type { PolynomialJastrow } from "../../molecule/correlation.js";
import type { Displacement, Particles } from "../../molecule/particles.js";
import type { SpatialAnsatz } from "../spatial-ansatz.js";
import { CutFunction, envelopeOf, type RadialFunction } from "./radial.js";
import { Part, TripleTerm } from "./triple.js";

export interface PairJastrowTerms {
  readonly between: (i: number, j: number) => RadialFunction | undefined;
  readonly around: (particle: number, nucleus: number) => RadialFunction | undefined;
  /** These must be symmetric in their two electrons. */
  readonly triples: readonly TripleTerm[];
}

export function polynomialTerms({ truncation, u, chi, f }: PolynomialJastrow, particles: Particles): PairJastrowTerms {
  const pairs = u?.map((polynomial) => new CutFunction(polynomial, truncation));
  const singles = chi.map(({ nuclei, spins }) => ({
    nuclei,
    spins: spins.map((polynomial) => new CutFunction(polynomial, truncation)),
  }));
  return {
    between: (i, j) => pairs?.[particles.spinOf(i) + particles.spinOf(j)],
    around: (i, nucleus) => singles.find(({ nuclei }) => nuclei.includes(nucleus))?.spins[particles.spinOf(i)],
    triples: f.flatMap(({ nuclei, cutoff, polynomial }) =>
      nuclei.map((nucleus) => new TripleTerm(polynomial, envelopeOf(cutoff, truncation, false), nucleus, particles)),
    ),
  };
}

/** exp J, where J is a sum of functions of one or two particles. */
export class PairJastrow implements SpatialAnsatz {
  readonly vanishes = false;
  private readonly between: (RadialFunction | undefined)[];
  private readonly around: (RadialFunction | undefined)[];
  private readonly triples: readonly TripleTerm[];
  /** The terms of each pair, with those of one particle on the diagonal; and the row of the move in hand. */
  private readonly table: Float64Array;
  private readonly moved: Float64Array;
  private readonly parts = new Float64Array(Part.size);
  private evaluated = -1;

  constructor(
    terms: PairJastrowTerms,
    private readonly particles: Particles,
  ) {
    const all = range(particles.count);
    this.between = all.flatMap((i) => all.map((j) => (i === j ? undefined : terms.between(i, j))));
    this.around = all.flatMap((i) => range(particles.nucleusCount).map((nucleus) => terms.around(i, nucleus)));
    this.triples = terms.triples;
    this.table = new Float64Array(particles.count ** 2);
    this.moved = new Float64Array(particles.count);
  }

  rebuild(): void {
    const { particles } = this;
    for (let i = 0; i < particles.electrons; i++) for (const triple of this.triples) triple.place(particles.stay(i));
    for (let i = 0; i < particles.count; i++) this.accept(particles.stay(i));
  }

  addLog(log: Float64Array): void {
    const { count } = this.particles;
    for (let i = 0; i < count; i++) for (let j = 0; j <= i; j++) log[0] += this.table[i * count + j];
  }

  multiplyRatio(move: Displacement, ratio: Float64Array): void {
    this.evaluate(move);
    this.multiplyChange(move, ratio);
  }

  probe(move: Displacement, ratio: Float64Array, gradient: Float64Array): void {
    const { moved, parts, between, around, triples } = this;
    const { particle, position, toParticles, toNuclei } = move;
    const { positions, centres } = this.particles;
    for (let j = 0; j < moved.length; j++) {
      const term = between[particle * moved.length + j];
      moved[j] = 0;
      if (!term) continue;
      term.evaluate(toParticles, j, parts);
      moved[j] = parts[0];
      const slope = parts[1] / toParticles[j];
      for (let axis = 0; axis < 3; axis++) gradient[axis] += slope * (position[axis] - positions[3 * j + axis]);
    }
    for (let nucleus = 0; nucleus < toNuclei.length; nucleus++) {
      const term = around[particle * toNuclei.length + nucleus];
      if (!term) continue;
      term.evaluate(toNuclei, nucleus, parts);
      moved[particle] += parts[0];
      const slope = parts[1] / toNuclei[nucleus];
      for (let axis = 0; axis < 3; axis++) gradient[axis] += slope * (position[axis] - centres[3 * nucleus + axis]);
    }
    for (let at = 0; at < triples.length; at++) triples[at].addSlopes(move, moved, gradient);
    this.evaluated = move.serial;
    this.multiplyChange(move, ratio);
  }

  private multiplyChange(move: Displacement, ratio: Float64Array): void {
    const { moved, table } = this;
    let change = 0;
    for (let j = 0; j < moved.length; j++) change += moved[j] - table[move.particle * moved.length + j];
    ratio[0] *= Math.exp(change);
  }

  accept(move: Displacement): void {
    const { moved, table, triples } = this;
    const i = move.particle;
    if (move.serial !== this.evaluated) this.evaluate(move);
    for (let j = 0; j < moved.length; j++) table[i * moved.length + j] = table[j * moved.length + i] = moved[j];
    for (let at = 0; at < triples.length; at++) triples[at].place(move);
  }

  addGradients(gradients: Float64Array, laplacians: Float64Array): void {
    const { parts, between, around } = this;
    const { count, nucleusCount, positions, centres, toParticles, toNuclei } = this.particles;
    for (let i = 0; i < count; i++) {
      for (let j = 0, at = i * count; j < i; j++, at++) {
        const term = between[at];
        if (!term) continue;
        term.evaluate(toParticles, at, parts);
        const slope = parts[1] / toParticles[at];
        for (let axis = 0; axis < 3; axis++) {
          const pull = slope * (positions[3 * i + axis] - positions[3 * j + axis]);
          gradients[3 * i + axis] += pull;
          gradients[3 * j + axis] -= pull;
        }
        laplacians[i] += parts[2] + 2 * slope;
        laplacians[j] += parts[2] + 2 * slope;
      }
      for (let nucleus = 0, at = i * nucleusCount; nucleus < nucleusCount; nucleus++, at++) {
        const term = around[at];
        if (!term) continue;
        term.evaluate(toNuclei, at, parts);
        const slope = parts[1] / toNuclei[at];
        for (let axis = 0; axis < 3; axis++)
          gradients[3 * i + axis] += slope * (positions[3 * i + axis] - centres[3 * nucleus + axis]);
        laplacians[i] += parts[2] + 2 * slope;
      }
    }
    for (let at = 0; at < this.triples.length; at++) this.addTripleGradients(this.triples[at], gradients, laplacians);
  }

  private addTripleGradients(triple: TripleTerm, gradients: Float64Array, laplacians: Float64Array): void {
    const { parts } = this;
    for (let i = 1; i < this.particles.electrons; i++) {
      if (!triple.reaches(i)) continue;
      triple.prepare(i);
      for (let j = 0; j < i; j++) {
        if (!triple.reaches(j)) continue;
        triple.writeDerivatives(i, j, parts);
        for (let axis = 0; axis < 3; axis++) {
          gradients[3 * i + axis] += parts[Part.first + axis];
          gradients[3 * j + axis] += parts[Part.second + axis];
        }
        laplacians[i] += parts[Part.firstLaplacian];
        laplacians[j] += parts[Part.secondLaplacian];
      }
    }
  }

  private evaluate(move: Displacement): void {
    const { moved, parts, between, around, triples } = this;
    const { particle, toParticles, toNuclei } = move;
    for (let j = 0; j < moved.length; j++) {
      parts[0] = 0;
      between[particle * moved.length + j]?.evaluate(toParticles, j, parts);
      moved[j] = parts[0];
    }
    for (let nucleus = 0; nucleus < toNuclei.length; nucleus++) {
      parts[0] = 0;
      around[particle * toNuclei.length + nucleus]?.evaluate(toNuclei, nucleus, parts);
      moved[particle] += parts[0];
    }
    for (let at = 0; at < triples.length; at++) triples[at].addValues(move, moved);
    this.evaluated = move.serial;
  }
}
