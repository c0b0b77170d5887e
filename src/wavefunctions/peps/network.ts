import { range, sum } from "../../arrays.js";
import { type Arena, requireMemory } from "../../linalg/wasm/arena.js";
import { boundaryBonds, Compression, exactBoundary, newBoundary } from "./compression.js";
import { Form, SiteTensors } from "./site-tensors.js";
import { type PepsSpec, siteCount } from "./spec.js";
import { type Amplitude, Strip } from "./strip.js";
import { type Boundary, Transfer } from "./transfer.js";

/** In place of an amplitude that is zero: ln of its share of the product of the tensors' norms. */
const STAND_IN = -200;

/** Refuses sizes whose tensors and caches, once for each thread, would not fit. */
export function requireNetworkMemory(spec: PepsSpec, boundary: number, threads = 1): void {
  const { width, bond, patterns } = spec;
  const chi = Math.min(boundary, bond ** (spec.height - 1));
  const perSite = 8 * patterns.length * bond ** 4 + 2 * chi ** 2 * (bond ** 2 + 2 * bond);
  const bytes = 16 * (siteCount(spec) * perSite + chi ** 2 * bond ** 2 * (2 * bond + 2 * width));
  requireMemory(
    threads * bytes,
    `A ${width}x${spec.height} PEPS with D = ${bond} and χ = ${chi}, on ${threads} thread${threads > 1 ? "s" : ""},`,
  );
}

/** The single-layer network of one configuration. Boundaries and environments are kept until a change outdates them. */
export class Network {
  /** The physical indices. Change them by `set`. */
  readonly states: Uint8Array;
  /** Equal to them, but for a move whose ratio is about to be asked for. */
  readonly trial: Uint8Array;
  readonly tensors: SiteTensors;
  private readonly isExact: boolean;
  private readonly compression: Compression;
  /** Entry k holds the first or the last k rows. */
  private readonly tops: Boundary[];
  private readonly bottoms: Boundary[];
  private topsTo = 0;
  private bottomsTo = 0;
  /** By the number of rows less one, and the first row. */
  private readonly strips: Strip[][];
  private readonly reference: Amplitude = new Float64Array(3);
  private hasReference = false;
  private standIn = 0;
  private readonly before: Amplitude = new Float64Array(3);
  private readonly after: Amplitude = new Float64Array(3);
  private readonly kept: Uint8Array;
  private readonly hole: Float64Array;

  /** @param boundary χ */
  constructor(
    readonly spec: PepsSpec,
    boundary: number,
    arena: Arena,
  ) {
    requireNetworkMemory(spec, boundary);
    const { height, bond } = spec;
    const bonds = boundaryBonds(spec, Math.min(boundary, Math.max(bond, exactBoundary(spec))));
    const longest = Math.max(...bonds.map((own) => Math.max(...own)));
    const transfer = new Transfer(spec, longest, arena);
    this.isExact = boundary >= exactBoundary(spec);
    [this.states, this.trial, this.kept] = [0, 1, 2].map(() => new Uint8Array(siteCount(spec)));
    this.tensors = new SiteTensors(spec, arena);
    this.compression = new Compression(spec, longest, transfer, arena);
    [this.tops, this.bottoms] = [0, 1].map(() =>
      bonds.map((own, rows) => newBoundary(own, rows > 0 ? bond : 1, arena)),
    );
    const tools = {
      tensors: this.tensors,
      transfer,
      scratch: arena.allocate(16 * (longest * bond) ** 2),
      number: arena.float64(2),
    };
    this.strips = [1, 2].map((count) =>
      range(height + 1 - count).map(
        (y) => new Strip(y, count, this.tops[y], this.bottoms[height - y - count], tools, arena),
      ),
    );
    this.hole = arena.float64(2 * bond ** 4);
  }

  setParameters(parameters: Float64Array): void {
    this.tensors.set(parameters);
    this.standIn = STAND_IN + sum(this.tensors.logNorms.filter(Number.isFinite));
    this.topsTo = this.bottomsTo = 0;
    this.hasReference = false;
    this.tops[0].version++;
  }

  set(site: number, state: number): void {
    // Even without a change: after a restore, rounding must not depend on what this thread did before.
    this.hasReference = false;
    if (this.states[site] === state) return;
    const { width, height } = this.spec;
    const y = Math.floor(site / width);
    this.states[site] = this.trial[site] = state;
    this.topsTo = Math.min(this.topsTo, y);
    this.bottomsTo = Math.min(this.bottomsTo, height - 1 - y);
  }

  get vanishes(): boolean {
    return this.amplitude()[0] === this.standIn;
  }

  /** From the middle row, whose boundaries are the least truncated. The array is reused. */
  amplitude(): Amplitude {
    if (!this.hasReference) this.ownAmplitude(this.strip(this.spec.height >> 1, 1), this.reference);
    this.hasReference = true;
    return this.reference;
  }

  /** Multiplies by ψ(trial)/ψ, and resets the trial. The two differ between these rows only. */
  multiplyRatio(first: number, last: number, ratio: Float64Array): void {
    const { after, states, trial, kept } = this;
    const { width } = this.spec;
    let before: Amplitude;
    if (last - first < 2) {
      const strip = this.strip(first, last - first + 1);
      strip.tried(trial, after);
      before = this.denominator(strip);
      for (let site = first * width; site < (last + 1) * width; site++) trial[site] = states[site];
    } else {
      before = this.denominator(this.strip(last, 1));
      const { hasReference } = this;
      kept.set(states);
      for (let site = first * width; site < (last + 1) * width; site++) this.set(site, trial[site]);
      this.strip(last, 1).own(after);
      for (let site = first * width; site < (last + 1) * width; site++) this.set(site, kept[site]);
      this.hasReference = hasReference;
    }
    const size = Math.exp(after[0] - before[0]);
    const cos = size * (after[1] * before[1] + after[2] * before[2]);
    const sin = size * (after[2] * before[1] - after[1] * before[2]);
    const re = ratio[0];
    ratio[0] = re * cos - ratio[1] * sin;
    ratio[1] = re * sin + ratio[1] * cos;
  }

  /** Adds ∂ ln ψ/∂A as (re, im) pairs. Only the slices of this configuration have any. */
  addDerivatives(out: Float64Array): void {
    const { tensors, states, hole } = this;
    const { width, height } = this.spec;
    for (let y = 0; y < height; y++) {
      const strip = this.strip(y, 1);
      const psi = this.denominator(strip);
      for (let x = width - 1, beyond = 0; x >= 0; x--) {
        const site = x + width * y;
        const p = states[site];
        const size = Math.exp(strip.hole(x, hole.byteOffset) - psi[0]);
        const places = tensors.places[site][p];
        const isOdd = tensors.oddBelow[site][p];
        for (let k = 0, to = 2 * tensors.slices[site][p].first; k < places.length; k++, to += 2) {
          const factor = beyond & isOdd[k] ? -size : size;
          const re = factor * hole[2 * places[k]];
          const im = factor * hole[2 * places[k] + 1];
          out[to] += re * psi[1] + im * psi[2];
          out[to + 1] += im * psi[1] - re * psi[2];
        }
        beyond ^= tensors.parities[p];
      }
    }
  }

  /** The largest relative difference between the amplitudes that the rows give. Only truncation makes them differ. */
  truncationError(): number {
    if (this.isExact || this.vanishes) return 0;
    const [log, cos, sin] = this.amplitude();
    const { after } = this;
    const differences = range(this.spec.height).map((y) => {
      this.strip(y, 1).own(after);
      const size = Math.exp(after[0] - log);
      return Math.hypot(size * after[1] - cos, size * after[2] - sin);
    });
    return Math.max(...differences);
  }

  /**
   * Under truncation, errors cancel only within one strip. Without it, all ratios must share one denominator, which
   * near a node is mostly rounding.
   */
  private denominator(strip: Strip): Amplitude {
    if (this.isExact && this.hasReference) return this.reference;
    this.ownAmplitude(strip, this.before);
    return this.before;
  }

  private ownAmplitude(strip: Strip, out: Amplitude): void {
    strip.own(out);
    if (out[0] === -Infinity) out[0] = this.standIn;
  }

  private strip(y: number, count: number): Strip {
    const { compression, tensors, states, tops, bottoms } = this;
    const { height } = this.spec;
    for (; this.topsTo < y; this.topsTo++) {
      tensors.arrangeRow(states, this.topsTo, Form.down, compression.tensors);
      compression.absorb(tops[this.topsTo], tops[this.topsTo + 1]);
    }
    for (; this.bottomsTo < height - y - count; this.bottomsTo++) {
      tensors.arrangeRow(states, height - 1 - this.bottomsTo, Form.up, compression.tensors);
      compression.absorb(bottoms[this.bottomsTo], bottoms[this.bottomsTo + 1]);
    }
    const strip = this.strips[count - 1][y];
    strip.follow(states);
    return strip;
  }
}
