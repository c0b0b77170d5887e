import { type CuspJastrow, KINDS, type PairFunction } from "../../molecule/pair-functions.js";
import type { Particles } from "../../molecule/particles.js";
import type { PairJastrowTerms } from "./pair-jastrow.js";
import { CutFunction, type RadialFunction } from "./radial.js";

/** Beyond this ζr², a Gaussian is below the rounding of a Jastrow exponent. */
const NEGLIGIBLE = 40;

class CuspFunction implements RadialFunction {
  private readonly polynomial: CutFunction | undefined;
  private readonly isPade: boolean;
  /** The decay's amplitude and rate, then each Gaussian's coefficient and exponent. */
  private readonly numbers: Float64Array;

  constructor({ decay, gaussians, polynomial }: PairFunction) {
    this.polynomial = polynomial && new CutFunction(polynomial, 3);
    this.isPade = decay?.form !== "exponential";
    this.numbers = Float64Array.from([
      decay?.amplitude ?? 0,
      decay?.rate ?? 0,
      ...gaussians.flatMap(({ coefficient, exponent }) => [coefficient, exponent]),
    ]);
  }

  evaluate(distances: Float64Array, at: number, out: Float64Array): void {
    const { numbers, isPade } = this;
    const r = distances[at];
    const shape = isPade ? 1 / (1 + numbers[1] * r) : Math.exp(-numbers[1] * r);
    const rate = isPade ? numbers[1] * shape : numbers[1];
    let value = numbers[0] * shape;
    let slope = -rate * value;
    let curvature = -(isPade ? 2 : 1) * rate * slope;
    for (let k = 2; k < numbers.length; k += 2) {
      const exponent = numbers[k + 1];
      if (exponent * r * r > NEGLIGIBLE) continue;
      const term = numbers[k] * Math.exp(-exponent * r * r);
      value += term;
      slope -= 2 * exponent * r * term;
      curvature += 2 * exponent * (2 * exponent * r * r - 1) * term;
    }
    if (this.polynomial) {
      this.polynomial.evaluate(distances, at, out);
      value += out[0];
      slope += out[1];
      curvature += out[2];
    }
    out[0] = value;
    out[1] = slope;
    out[2] = curvature;
  }
}

export function cuspTerms({ between, around }: CuspJastrow, particles: Particles): PairJastrowTerms {
  const build = (part: PairFunction | undefined) => part && new CuspFunction(part);
  const [pairs, singles] = [between.map(build), around.map((parts) => parts.map(build))];
  return {
    between: (i, j) =>
      Math.max(i, j) < particles.fermions ? pairs[particles.kindOf(i) * KINDS + particles.kindOf(j)] : undefined,
    around: (i, nucleus) => singles.at(particles.kindOf(i))?.at(nucleus),
    triples: [],
  };
}
