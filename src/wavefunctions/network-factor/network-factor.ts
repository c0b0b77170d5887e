import type { Hop, Occupation } from "../../lattice/occupation.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import type { Ansatz } from "../ansatz.js";
import { Contraction } from "./contraction.js";
import { layoutOf, networkSize, type NetworkSpec } from "./layout.js";

/** Stands in for an exact zero. Contractions are kept within 1e±20 of their scale. */
const TINY = 1e-40;
const ROUNDING = 1e-15;

/** A tensor network that is diagonal in the occupations, summed over translations. */
export class NetworkFactor implements Ansatz<Hop> {
  vanishes = false;
  private readonly tensors: Float64Array;
  private readonly states: Uint8Array;
  private readonly terms: Contraction[];
  /** The factor is (re + i·im)·exp(scale). */
  private re = 1;
  private im = 0;
  private scale = 0;

  constructor(
    private readonly spec: NetworkSpec,
    private readonly occupation: Occupation,
    arena: Arena,
  ) {
    const layout = layoutOf(spec);
    this.tensors = arena.float64(2 * networkSize(spec));
    this.states = new Uint8Array(occupation.sites);
    this.terms = spec.translations.map(
      (images) => new Contraction(spec, layout, this.tensors.byteOffset, this.states, images, arena),
    );
  }

  setParameters(parameters: Float64Array): void {
    const start = 2 * this.spec.first;
    this.tensors.set(parameters.subarray(start, start + this.tensors.length));
  }

  rebuild(): void {
    this.states.fill(0);
    for (const orbital of this.occupation.orbitalOf) this.toggle(orbital, false);
    for (const term of this.terms) term.rebuild();
    this.addTerms();
  }

  addLog(log: Float64Array): void {
    log[0] += this.scale + Math.log(Math.hypot(this.re, this.im));
    log[1] += Math.atan2(this.im, this.re);
  }

  multiplyRatio(hop: Hop, ratio: Float64Array): void {
    const { terms } = this;
    this.move(hop, true);
    let re = 0;
    let im = 0;
    for (let k = 0; k < terms.length; k++) {
      terms[k].propose();
      const { result } = terms[k];
      const size = result[2] === this.scale ? 1 : Math.exp(result[2] - this.scale);
      re += size * result[0];
      im += size * result[1];
    }
    this.move(hop, false);
    const norm = this.re * this.re + this.im * this.im;
    const x = (re * this.re + im * this.im) / norm;
    const y = (im * this.re - re * this.im) / norm;
    const before = ratio[0];
    ratio[0] = before * x - ratio[1] * y;
    ratio[1] = before * y + ratio[1] * x;
  }

  accept(hop: Hop): void {
    this.move(hop, true);
    for (const term of this.terms) term.accept();
    this.addTerms();
  }

  addDerivatives(derivatives: Float64Array): void {
    const { re, im, scale } = this;
    const norm = re * re + im * im;
    for (const term of this.terms) term.addDerivatives(derivatives, 2 * this.spec.first, re / norm, -im / norm, scale);
  }

  /** Doing it twice restores the states. */
  private move({ a, toA, b, toB }: Hop, touch: boolean): void {
    const { orbitalOf } = this.occupation;
    this.toggle(orbitalOf[a], touch);
    this.toggle(toA, touch);
    if (b < 0) return;
    this.toggle(orbitalOf[b], touch);
    this.toggle(toB, touch);
  }

  private toggle(orbital: number, touch: boolean): void {
    const site = this.occupation.siteOf(orbital);
    this.states[site] ^= site === orbital ? 1 : 2;
    if (touch) for (let k = 0; k < this.terms.length; k++) this.terms[k].touch(site);
  }

  private addTerms(): void {
    this.scale = -Infinity;
    for (const { result } of this.terms) this.scale = Math.max(this.scale, result[2]);
    this.re = this.im = 0;
    let total = 0;
    for (const { result } of this.terms) {
      const size = Math.exp(result[2] - this.scale);
      this.re += size * result[0];
      this.im += size * result[1];
      total += size * (Math.abs(result[0]) + Math.abs(result[1]));
    }
    this.vanishes = Math.abs(this.re) + Math.abs(this.im) <= ROUNDING * total;
    if (this.re === 0 && this.im === 0) this.re = TINY;
  }
}
