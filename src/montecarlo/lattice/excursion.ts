import { Hop, type Occupation } from "../../lattice/occupation.js";
import type { Ansatz } from "../../wavefunctions/ansatz.js";
import type { Amplitudes, LocalOperators } from "./local-operators.js";

/** Looks at a neighbour x′ of the walker's configuration x, by going there and back. */
export class Excursion {
  /** ψ(x′)/ψ(x) and the local energy at x′, as (re, im). */
  readonly amplitude = new Float64Array(2);
  readonly energy = new Float64Array(2);
  private readonly back = new Hop();
  private readonly logHere = new Float64Array(2);
  private readonly logThere = new Float64Array(2);

  constructor(
    private readonly ansatz: Ansatz<Hop>,
    private readonly occupation: Occupation,
  ) {}

  /** Fixes the amplitude that all later visits are measured from. */
  start(): void {
    this.ansatz.addLog(this.logHere.fill(0));
  }

  visit(hop: Hop, hamiltonian: Pick<LocalOperators, "evaluate">): void {
    const { ansatz, occupation, logHere, logThere } = this;
    this.back.set(hop.a, occupation.orbitalOf[hop.a], hop.b, occupation.orbitalOf[Math.max(hop.b, 0)]);
    // Logarithms, not the ratio: at a node only they know the tiny amplitude that the local energy is divided by.
    this.go(hop);
    ansatz.addLog(logThere.fill(0));
    hamiltonian.evaluate(ansatz, this.energy);
    this.go(this.back);
    const size = Math.exp(logThere[0] - logHere[0]);
    this.amplitude[0] = size * Math.cos(logThere[1] - logHere[1]);
    this.amplitude[1] = size * Math.sin(logThere[1] - logHere[1]);
  }

  /** Multiplies by ((H − shift)ψ)(x′)/ψ(x) of the last visit. */
  multiplyImage(ratio: Float64Array, shift = 0): void {
    const { amplitude, energy } = this;
    const re = (energy[0] - shift) * amplitude[0] - energy[1] * amplitude[1];
    const im = (energy[0] - shift) * amplitude[1] + energy[1] * amplitude[0];
    const before = ratio[0];
    ratio[0] = before * re - ratio[1] * im;
    ratio[1] = before * im + ratio[1] * re;
  }

  private go(hop: Hop): void {
    this.ansatz.accept(hop);
    this.occupation.apply(hop);
  }
}

/** ∂E = Σ ⟨x|H|x′⟩·ψ(x′)/ψ(x)·(g(x′) − g(x)), for the log-derivatives g. */
export class EnergyDerivatives implements Amplitudes {
  private readonly excursion: Excursion;
  private readonly there: Float64Array;
  private readonly sums: Float64Array;
  private readonly total = new Float64Array(2);

  constructor(
    private readonly ansatz: Ansatz<Hop>,
    occupation: Occupation,
    length: number,
  ) {
    this.excursion = new Excursion(ansatz, occupation);
    [this.there, this.sums] = [new Float64Array(length), new Float64Array(length)];
  }

  write(hamiltonian: LocalOperators, out: Float64Array): void {
    const { total } = this;
    this.sums.fill(0);
    this.excursion.start();
    hamiltonian.offDiagonal(this, total);
    this.evaluate();
    total[0] = -total[0];
    total[1] = -total[1];
    this.accumulate(total);
    out.set(this.sums);
  }

  multiplyRatio(hop: Hop, element: Float64Array): void {
    const { amplitude } = this.excursion;
    this.excursion.visit(hop, this);
    const re = element[0];
    element[0] = re * amplitude[0] - element[1] * amplitude[1];
    element[1] = re * amplitude[1] + element[1] * amplitude[0];
    this.accumulate(element);
  }

  /** What a visit does at x′. */
  evaluate(): void {
    this.ansatz.addDerivatives?.(this.there.fill(0));
  }

  private accumulate(factor: Float64Array): void {
    const { there, sums } = this;
    for (let at = 0; at < sums.length; at += 2) {
      sums[at] += factor[0] * there[at] - factor[1] * there[at + 1];
      sums[at + 1] += factor[0] * there[at + 1] + factor[1] * there[at];
    }
  }
}

/** Only a neighbour with less than this share of the probability is looked at. */
const RARE = 0.01;

/**
 * The local value of Σ |((H − mean)ψ)(x′)|² over the rare x′ whose local energy is further than `limit` from the mean.
 * It is seen from their neighbours, so it needs no sample at x′, and holds at a node.
 */
export function tailVariance(
  ansatz: Ansatz<Hop>,
  occupation: Occupation,
  hamiltonian: LocalOperators,
  mean: number,
  limit: number,
): number {
  const [excursion, value] = [new Excursion(ansatz, occupation), new Float64Array(2)];
  const rare: { hop: Hop; element: Float64Array }[] = [];
  const listing: Amplitudes = {
    multiplyRatio(hop, element) {
      ansatz.multiplyRatio(hop, value.fill(1, 0, 1).fill(0, 1));
      if (value[0] ** 2 + value[1] ** 2 < RARE)
        rare.push({ hop: Object.assign(new Hop(), hop), element: element.slice() });
    },
  };
  hamiltonian.offDiagonal(listing, new Float64Array(2));
  excursion.start();
  let total = 0;
  for (const { hop, element } of rare) {
    excursion.visit(hop, hamiltonian);
    if (!(Math.hypot(excursion.energy[0] - mean, excursion.energy[1]) > limit)) continue;
    excursion.multiplyImage(element, mean);
    total += element[0];
  }
  return total;
}
