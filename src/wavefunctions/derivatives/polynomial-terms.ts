import type { CutPolynomial, PolynomialJastrow } from "../../molecule/correlation.js";
import { type Envelope, envelopeOf, writeEnvelope } from "../polynomial/radial.js";
import type { DerivativeSums, LinearTerms } from "./linear-terms.js";

interface Term {
  readonly place: number;
  readonly count: number;
  readonly envelope: Envelope;
}

const NO_ENVELOPE: Envelope = { cutoff: Infinity, truncation: 0, scale: 1 };
const MOST_POWERS = 64;

/** envelope·r^k for each k, for the vector r from one point to another. */
class Powers {
  readonly values = new Float64Array(MOST_POWERS);
  readonly slopes = new Float64Array(MOST_POWERS);
  /** Σ (½∇² + ∇ ln ψ·∇) of it, over the particles at its ends. */
  readonly motions = new Float64Array(MOST_POWERS);
  readonly direction = new Float64Array(3);
  private readonly start = new Float64Array(3);

  constructor(private readonly sums: DerivativeSums) {}

  /** From particle j, or if j is −1 from the nucleus, to particle i. Returns whether that is within the cutoff. */
  set(i: number, j: number, nucleus: number, envelope: Envelope, count: number): boolean {
    const { particles, drifts } = this.sums;
    const { positions, centres } = particles;
    const distances = j < 0 ? particles.toNuclei : particles.toParticles;
    const at = j < 0 ? i * particles.nucleusCount + nucleus : i * particles.count + j;
    const r = distances[at];
    if (r >= envelope.cutoff) return false;
    let along = 0;
    for (let axis = 0; axis < 3; axis++) {
      this.direction[axis] =
        (positions[3 * i + axis] - (j < 0 ? centres[3 * nucleus + axis] : positions[3 * j + axis])) / r;
      along += this.direction[axis] * (drifts[3 * i + axis] - (j < 0 ? 0 : drifts[3 * j + axis]));
    }
    writeEnvelope(distances, at, envelope, this.start);
    for (let k = 0, value = this.start[0], slope = this.start[1], curvature = this.start[2]; k < count; k++) {
      this.values[k] = value;
      this.slopes[k] = slope;
      this.motions[k] = (j < 0 ? 0.5 : 1) * (curvature + (2 * slope) / r) + slope * along;
      curvature = curvature * r + 2 * slope;
      slope = slope * r + value;
      value *= r;
    }
    return true;
  }

  cosine({ direction }: Powers): number {
    return direction[0] * this.direction[0] + direction[1] * this.direction[1] + direction[2] * this.direction[2];
  }
}

/** The coefficients of u, χ and f. */
export class PolynomialTerms implements LinearTerms {
  private readonly pairs: Term[];
  private readonly singles: { nucleus: number; spins: Term[] }[];
  private readonly triples: { nucleus: number; envelope: Envelope; width: number; depth: number; places: number[] }[];
  private readonly powers: Powers[];

  constructor(
    { truncation, u, chi, f }: PolynomialJastrow,
    private readonly sums: DerivativeSums,
  ) {
    const termOf = ({ cutoff, coefficients }: CutPolynomial): Term => ({
      place: sums.placeOf(coefficients),
      count: coefficients.length,
      envelope: envelopeOf(cutoff, truncation, false),
    });
    this.pairs = u?.map(termOf) ?? [];
    this.singles = chi.flatMap(({ nuclei, spins }) => nuclei.map((nucleus) => ({ nucleus, spins: spins.map(termOf) })));
    this.triples = f.flatMap(({ nuclei, cutoff, polynomial: { enOrder, eeOrder, coefficients } }) =>
      nuclei.map((nucleus) => ({
        nucleus,
        envelope: envelopeOf(cutoff, truncation, false),
        width: enOrder + 1,
        depth: eeOrder + 1,
        places: coefficients.map((array) => sums.placeOf(array)),
      })),
    );
    this.powers = [0, 1, 2].map(() => new Powers(sums));
  }

  add(): void {
    const { particles } = this.sums;
    for (let i = 0; i < particles.electrons; i++) {
      const spin = particles.spinOf(i);
      for (let j = 0; j < i && this.pairs.length > 0; j++)
        this.addRadial(this.pairs[spin + particles.spinOf(j)], i, j, 0);
      for (const { nucleus, spins } of this.singles) this.addRadial(spins[spin], i, -1, nucleus);
      for (const triple of this.triples) {
        if (!this.powers[0].set(i, -1, triple.nucleus, triple.envelope, triple.width)) continue;
        for (let j = 0; j < i; j++) this.addTriple(triple, i, j);
      }
    }
  }

  private addRadial({ place, count, envelope }: Term, i: number, j: number, nucleus: number): void {
    const { logs, slopes, masses } = this.sums;
    const powers = this.powers[0];
    if (place < 0 || !powers.set(i, j, nucleus, envelope, count)) return;
    for (let k = 0; k < count; k++) {
      logs[place + k] += powers.values[k];
      slopes[place + k] -= powers.motions[k] / masses[i];
    }
  }

  private addTriple(
    { nucleus, envelope, width, depth, places }: PolynomialTerms["triples"][number],
    i: number,
    j: number,
  ): void {
    const { logs, slopes, masses, particles } = this.sums;
    const a = this.powers[0];
    const b = this.powers[1];
    const c = this.powers[2];
    let at = places[particles.spinOf(i) + particles.spinOf(j)];
    if (at < 0 || !b.set(j, -1, nucleus, envelope, width)) return;
    c.set(i, j, 0, NO_ENVELOPE, depth);
    const cosineA = a.cosine(c);
    const cosineB = b.cosine(c);
    for (let m = 0; m < depth; m++) {
      for (let l = 0; l < width; l++) {
        const value = b.values[l] * c.values[m];
        const motion = b.motions[l] * c.values[m] + b.values[l] * c.motions[m] - b.slopes[l] * c.slopes[m] * cosineB;
        const cross = b.values[l] * c.slopes[m] * cosineA;
        for (let k = 0; k < width; k++, at++) {
          logs[at] += a.values[k] * value;
          slopes[at] -= (a.motions[k] * value + a.values[k] * motion + a.slopes[k] * cross) / masses[i];
        }
      }
    }
  }
}
