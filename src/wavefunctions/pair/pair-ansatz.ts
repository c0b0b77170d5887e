import { type Complex, scale } from "../../complex.js";
import type { Hop, Occupation } from "../../lattice/occupation.js";
import { PairSum, type PairTerm } from "../../linalg/pair-sum.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import type { Ansatz } from "../ansatz.js";
import type { SpinRotation } from "./spin-projection.js";

export interface Translation {
  readonly weight: Complex;
  readonly images: Int32Array;
  readonly signs: Int8Array;
}

/** Σ weights · Pf F over translations and spin rotations, with pair amplitudes B[k][l] = factor · parameter. */
export interface PairSpec {
  /**
   * If true, k and l are orbitals and F = B − Bᵀ. If false they are sites, B pairs k↑ with l↓, and the first half of
   * the particles must be the up ones.
   */
  readonly general: boolean;
  /** For each (k, l). −1 where B is zero. */
  readonly parameter: Int32Array;
  readonly factor: Int8Array;
  readonly translations: readonly Translation[];
  readonly rotations: readonly SpinRotation[];
}

/** Without rotations, antiparallel pairs give a determinant of half the size. */
export const isDeterminant = ({ general, rotations }: PairSpec): boolean =>
  !general && rotations.length === 1 && rotations[0].angle === 0;

export function termOf({ general }: PairSpec, { weight }: Translation, rotation: SpinRotation): PairTerm {
  if (general) return { weight, left: [1, 1], right: [1, 1] };
  const [c, s] = [Math.cos(rotation.angle / 2), Math.sin(rotation.angle / 2)];
  return { weight: scale(weight, rotation.weight), left: [c, s], right: [-s, c] };
}

export class PairAnsatz implements Ansatz<Hop> {
  private readonly sum: PairSum;
  private readonly terms: PairTerm[];
  private readonly parts: number;
  /** The side of B. */
  private readonly side: number;
  /** B, divided by `size`. */
  private readonly amplitudes: Float64Array;
  private size = 1;
  /** Each particle's row of B and sign under the translation in hand. */
  private readonly keys: Int32Array;
  private readonly signs: Int32Array;

  constructor(
    private readonly spec: PairSpec,
    private readonly occupation: Occupation,
    complex: boolean,
    arena: Arena,
  ) {
    const { sites, orbitalOf } = occupation;
    const particles = orbitalOf.length;
    this.parts = complex ? 2 : 1;
    this.side = spec.general ? 2 * sites : sites;
    this.terms = spec.translations.flatMap((shift) => spec.rotations.map((turn) => termOf(spec, shift, turn)));
    const halves = isDeterminant(spec);
    this.sum = new PairSum(arena, { complex, halves, particles, orbitals: 2 * sites, terms: this.terms });
    this.amplitudes = new Float64Array(this.side ** 2 * this.parts);
    this.keys = new Int32Array(particles);
    this.signs = new Int32Array(particles);
  }

  get vanishes(): boolean {
    return this.sum.vanishes;
  }

  setParameters(parameters: Float64Array): void {
    const { amplitudes, parts } = this;
    const { parameter, factor, translations, rotations } = this.spec;
    let largest = 0;
    for (let at = 0; at < parameter.length; at++) {
      for (let part = 0; part < parts; part++) {
        const value = parameter[at] < 0 ? 0 : factor[at] * parameters[2 * parameter[at] + part];
        amplitudes[at * parts + part] = value;
        largest = Math.max(largest, Math.abs(value));
      }
    }
    this.size = largest || 1;
    for (let at = 0; at < amplitudes.length; at++) amplitudes[at] /= this.size;
    this.terms.forEach((term, q) => this.fillTable(q, term, translations[Math.floor(q / rotations.length)]));
  }

  rebuild(): void {
    this.sum.occupied.set(this.occupation.orbitalOf);
    this.sum.rebuild();
  }

  addLog(log: Float64Array): void {
    this.sum.addLog(log);
    log[0] += (this.keys.length / 2) * Math.log(this.size);
  }

  multiplyRatio(hop: Hop, ratio: Float64Array): void {
    this.sum.multiplyRatio(hop.a, hop.toA, hop.b, hop.toB, ratio);
  }

  accept(hop: Hop): void {
    this.sum.accept(hop.a, hop.toA, hop.b, hop.toB);
  }

  addDerivatives(derivatives: Float64Array): void {
    const { keys, signs, parts, side, occupation, sum } = this;
    const { parameter, factor, translations, rotations, general } = this.spec;
    const { gradient, width, stride } = sum;
    const firstPartner = keys.length - width;
    for (let t = 0; t < translations.length; t++) {
      for (let a = 0; a < keys.length; a++) {
        const orbital = occupation.orbitalOf[a];
        const site = occupation.siteOf(orbital);
        keys[a] = translations[t].images[site] + (general ? orbital - site : 0);
        signs[a] = translations[t].signs[site];
      }
      sum.derivatives(t * rotations.length, rotations.length);
      for (let a = 0; a < width; a++) {
        const rowFactor = signs[a] / this.size;
        for (let b = firstPartner, from = a * stride; b < keys.length; b++, from += parts) {
          const at = keys[a] * side + keys[b];
          if (parameter[at] < 0) continue;
          const weight = rowFactor * signs[b] * factor[at];
          derivatives[2 * parameter[at]] += weight * gradient[from];
          if (parts === 2) derivatives[2 * parameter[at] + 1] += weight * gradient[from + 1];
        }
      }
    }
  }

  /** F[iσ][jτ] = signᵢ·signⱼ·(left[σ]·right[τ]·B[Ti][Tj] − left[τ]·right[σ]·B[Tj][Ti]) */
  private fillTable(q: number, { left, right }: PairTerm, { images, signs }: Translation): void {
    const { amplitudes, parts, side } = this;
    const { sites } = this.occupation;
    const { tables } = this.sum;
    const spinOffset = side - sites;
    let to = q * 4 * sites ** 2 * parts;
    for (let sigma = 0; sigma < 2; sigma++) {
      for (let i = 0; i < sites; i++) {
        const k = images[i] + sigma * spinOffset;
        for (let tau = 0; tau < 2; tau++) {
          const direct = signs[i] * left[sigma] * right[tau];
          const mirror = signs[i] * left[tau] * right[sigma];
          for (let j = 0; j < sites; j++) {
            const l = images[j] + tau * spinOffset;
            const [kl, lk] = [(k * side + l) * parts, (l * side + k) * parts];
            tables[to++] = signs[j] * (direct * amplitudes[kl] - mirror * amplitudes[lk]);
            if (parts === 2) tables[to++] = signs[j] * (direct * amplitudes[kl + 1] - mirror * amplitudes[lk + 1]);
          }
        }
      }
    }
  }
}
