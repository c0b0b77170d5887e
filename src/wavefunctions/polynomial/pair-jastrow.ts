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
  /** For each particle, and last for the move in hand: f′/r and ∇²f of its term with each particle, and then with each nucleus. */
  private readonly pulls: Float64Array;
  private readonly width: number;
  private arePullsKnown = false;
  private probed = -1;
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
    this.width = 2 * (particles.count + particles.nucleusCount);
    this.pulls = new Float64Array((particles.count + 1) * this.width);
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
    const { moved, triples } = this;
    this.evaluatePulls(move);
    this.addPulls(moved.length, move.position, 0, gradient, 0);
    for (let at = 0; at < triples.length; at++) triples[at].addSlopes(move, moved, gradient);
    this.evaluated = this.probed = move.serial;
    this.multiplyChange(move, ratio);
  }

  addDrift(here: Displacement, gradient: Float64Array): void {
    const { moved, triples } = this;
    this.evaluated = -1;
    this.refreshPulls();
    this.addPulls(here.particle, here.position, 0, gradient, 0);
    for (let at = 0; at < triples.length; at++) triples[at].addSlopes(here, moved, gradient);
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
    this.arePullsKnown &&= move.serial === this.probed;
    if (this.arePullsKnown) this.keepPulls(i);
  }

  addGradients(gradients: Float64Array, laplacians: Float64Array): void {
    const { pulls, width } = this;
    const { count, positions } = this.particles;
    this.refreshPulls();
    for (let i = 0; i < count; i++) {
      this.addPulls(i, positions, 3 * i, gradients, 3 * i);
      for (let at = i * width + 1; at < (i + 1) * width; at += 2) laplacians[i] += pulls[at];
    }
    for (let at = 0; at < this.triples.length; at++) this.addTripleGradients(this.triples[at], gradients, laplacians);
  }

  private refreshPulls(): void {
    if (this.arePullsKnown) return;
    const { between, around, pulls, width } = this;
    const { count, nucleusCount, toParticles, toNuclei } = this.particles;
    for (let i = 0; i < count; i++) {
      for (let j = 0; j < i; j++) {
        this.writePull(between[i * count + j], toParticles, i * count + j, i * width + 2 * j);
        pulls[j * width + 2 * i] = pulls[i * width + 2 * j];
        pulls[j * width + 2 * i + 1] = pulls[i * width + 2 * j + 1];
      }
      for (let k = 0, at = i * nucleusCount; k < nucleusCount; k++, at++)
        this.writePull(around[at], toNuclei, at, i * width + 2 * (count + k));
    }
    this.arePullsKnown = true;
  }

  /** Also fills `moved`, but for the triples. */
  private evaluatePulls({ particle, toParticles, toNuclei }: Displacement): void {
    const { moved, parts, between, around } = this;
    const count = moved.length;
    for (let j = 0; j < count; j++) {
      this.writePull(between[particle * count + j], toParticles, j, count * this.width + 2 * j);
      moved[j] = parts[0];
    }
    for (let k = 0; k < toNuclei.length; k++) {
      this.writePull(around[particle * toNuclei.length + k], toNuclei, k, count * this.width + 2 * (count + k));
      moved[particle] += parts[0];
    }
  }

  /** Leaves the term's value in `parts`. */
  private writePull(term: RadialFunction | undefined, distances: Float64Array, at: number, to: number): void {
    const { pulls, parts } = this;
    if (!term) {
      pulls[to] = pulls[to + 1] = parts[0] = 0;
      return;
    }
    term.evaluate(distances, at, parts);
    const pull = parts[1] / distances[at];
    pulls[to] = pull;
    pulls[to + 1] = parts[2] + 2 * pull;
  }

  private keepPulls(i: number): void {
    const { pulls, width } = this;
    const { count } = this.particles;
    const from = count * width;
    const own = i * width;
    for (let k = 0, across = 2 * i; k < 2 * count; k += 2, across += width) {
      pulls[across] = pulls[own + k] = pulls[from + k];
      pulls[across + 1] = pulls[own + k + 1] = pulls[from + k + 1];
    }
    for (let k = 2 * count; k < width; k++) pulls[own + k] = pulls[from + k];
  }

  /** Adds the gradient at a point, from one row of `pulls`. */
  private addPulls(row: number, points: Float64Array, from: number, out: Float64Array, to: number): void {
    const { pulls } = this;
    const { positions, centres } = this.particles;
    const ownX = points[from];
    const ownY = points[from + 1];
    const ownZ = points[from + 2];
    let x = 0;
    let y = 0;
    let z = 0;
    let at = row * this.width;
    for (let set = 0; set < 2; set++) {
      const others = set === 0 ? positions : centres;
      for (let other = 0; other < others.length; other += 3, at += 2) {
        const pull = pulls[at];
        if (pull === 0) continue;
        x += pull * (ownX - others[other]);
        y += pull * (ownY - others[other + 1]);
        z += pull * (ownZ - others[other + 2]);
      }
    }
    out[to] += x;
    out[to + 1] += y;
    out[to + 2] += z;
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
