import { range } from "../../arrays.js";
import { elementCount } from "../../linalg/tensor.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import { indicesAt, legsOf, parityOf, type PepsSpec, siteCount, type Slice, slicesOf } from "./spec.js";

/** A slice as the matrix [(l, u), (d, r)] for going down, or [(l, d), (u, r)] for going up; with a sign on one leg. */
export const Form = { down: 0, downSigned: 1, up: 2, upSigned: 3, leftSigned: 4 } as const;

/** The slices of all tensors, in the forms that contractions take. */
export class SiteTensors {
  readonly slices: Slice[][];
  /** For each site: ln of the tensor's norm. */
  readonly logNorms: Float64Array;
  /** By site and p, for each parameter: its place in the form `down`, and whether its d is odd. */
  readonly places: Int32Array[][];
  readonly oddBelow: Uint8Array[][];
  readonly parities: Uint8Array;
  private readonly forms: number;
  private readonly pointers: Uint32Array;
  private readonly targets: { data: Float64Array; first: number; places: Int32Array; signs: Int8Array }[] = [];

  constructor(
    readonly spec: PepsSpec,
    arena: Arena,
  ) {
    this.slices = slicesOf(spec);
    this.forms = Object.keys(Form).length;
    this.logNorms = new Float64Array(siteCount(spec));
    this.parities = Uint8Array.from(spec.patterns, (_, p) => parityOf(spec, p));
    this.pointers = new Uint32Array(siteCount(spec) * spec.patterns.length * this.forms);
    [this.places, this.oddBelow] = [this.slices.map(() => []), this.slices.map(() => [])];
    for (const [site, slices] of this.slices.entries()) {
      const legs = legsOf(spec, site);
      const [, R, U, D] = legs;
      for (const [p, { first, places: own }] of slices.entries()) {
        const indices = [...own].map((at) => indicesAt(legs, at));
        const down = Int32Array.from(indices, ([l, r, u, d]) => ((l * U + u) * D + d) * R + r);
        const up = Int32Array.from(indices, ([l, r, u, d]) => ((l * D + d) * U + u) * R + r);
        this.places[site].push(down);
        this.oddBelow[site].push(Uint8Array.from(indices, ([, , , d]) => d & 1));
        for (const form of spec.fermionic ? range(this.forms) : [Form.down, Form.up]) {
          const data = arena.float64(2 * elementCount(legs));
          const signs = Int8Array.from(
            indices,
            ([l, , , d]) => 1 - 2 * (form === Form.leftSigned ? l & 1 : form & d & 1),
          );
          this.targets.push({ data, first, places: form === Form.up || form === Form.upSigned ? up : down, signs });
          this.pointers[(site * slices.length + p) * this.forms + form] = data.byteOffset;
        }
      }
    }
  }

  set(parameters: Float64Array): void {
    for (const { data, first, places, signs } of this.targets) {
      for (let k = 0; k < places.length; k++) {
        data[2 * places[k]] = signs[k] * parameters[2 * (first + k)];
        data[2 * places[k] + 1] = signs[k] * parameters[2 * (first + k) + 1];
      }
    }
    for (const [site, slices] of this.slices.entries()) {
      const last = slices[slices.length - 1];
      const own = parameters.subarray(2 * slices[0].first, 2 * (last.first + last.places.length));
      this.logNorms[site] = Math.log(own.reduce((total, x) => total + x * x, 0)) / 2;
    }
  }

  pointer(site: number, p: number, form: number): number {
    return this.pointers[(site * this.parities.length + p) * this.forms + form];
  }

  /** Writes the pointers of row y, with the signs of its swap gates. @param form `down` or `up`. */
  arrangeRow(states: Uint8Array, y: number, form: number, out: Uint32Array): void {
    const { width } = this.spec;
    for (let x = width - 1, beyond = 0; x >= 0; x--) {
      const site = x + width * y;
      out[x] = this.pointer(site, states[site], form + beyond);
      beyond ^= this.parities[states[site]];
    }
  }

  /**
   * The same for the rows y and y + 1, in a form in which a hop between them changes no tensor to its left. Parity
   * turns the lower row's signs into (−1)^(l·p) on each tensor, and (−1)^(n(n−1)/2) for its n odd sites, which is
   * returned. The upper row then counts the particles of both.
   */
  arrangeRows(states: Uint8Array, y: number, out: Uint32Array): number {
    const { width } = this.spec;
    let count = 0;
    for (let x = width - 1, beyond = 0; x >= 0; x--) {
      const upper = x + width * y;
      const isOdd = this.parities[states[upper + width]];
      out[x] = this.pointer(upper, states[upper], Form.down + beyond);
      out[x + width] = this.pointer(upper + width, states[upper + width], isOdd * Form.leftSigned);
      beyond ^= this.parities[states[upper]] ^ isOdd;
      count += isOdd;
    }
    return 1 - (count & 2);
  }
}
