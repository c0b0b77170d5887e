import { range } from "../../arrays.js";
import type { Tensor } from "../../linalg/tensor.js";
import { type Arena, requireMemory } from "../../linalg/wasm/arena.js";
import { bondsAfter, Compression, newBoundary } from "./compression.js";
import { indicesAt, parityOf, type PepsSpec } from "./spec.js";
import { type Boundary, Transfer } from "./transfer.js";

const entriesPerSite = ({ bond, fermionic }: PepsSpec): number => ((fermionic ? 2 : 1) * bond ** 4) ** 2;

export function requireDoubleLayerMemory(spec: PepsSpec): void {
  const { width, height, bond } = spec;
  requireMemory(16 * width * entriesPerSite(spec), `Direct sampling of a ${width}x${height} PEPS with D = ${bond}`);
}

/**
 * The last rows of ⟨ψ|ψ⟩, summed over their physical indices, as boundaries with the legs (ket, bra). For fermions a
 * horizontal bond also carries the parity of the sites to its right, which decides the signs of the swap gates.
 */
export class DoubleLayer {
  /** Entry k holds the last k rows. */
  readonly bottoms: Boundary[];
  readonly longest: number;
  readonly isExact: boolean;
  private readonly compression: Compression;
  private readonly row: Float64Array[];

  constructor(
    private readonly spec: PepsSpec,
    limit: number,
    arena: Arena,
  ) {
    const { width, height, bond, fermionic } = spec;
    const leg = bond ** 2;
    const link = fermionic ? 2 * leg : leg;
    requireDoubleLayerMemory(spec);
    const bonds: Int32Array[] = [new Int32Array(width + 1).fill(1)];
    while (bonds.length < height) bonds.push(bondsAfter(bonds[bonds.length - 1], link, leg, limit + 1));
    this.isExact = bonds.every((own) => Math.max(...own) <= limit);
    this.longest = Math.min(limit, Math.max(...bonds[height - 1]));
    this.bottoms = bonds.map((own, rows) =>
      newBoundary(
        own.map((length) => Math.min(length, limit)),
        rows > 0 ? leg : 1,
        arena,
      ),
    );
    const doubled = { ...spec, bond: link };
    const transfer = new Transfer(doubled, this.longest, arena, link * leg);
    this.compression = new Compression(doubled, this.longest, transfer, arena, leg);
    this.row = range(width).map(() => arena.float64(2 * entriesPerSite(spec)));
    this.compression.tensors.set(this.row.map((tensor) => tensor.byteOffset));
  }

  set(tensors: readonly Tensor[]): void {
    const { width, height } = this.spec;
    for (let rows = 1; rows < height; rows++) {
      for (let x = 0; x < width; x++) this.double(tensors[x + width * (height - rows)], x);
      this.compression.absorb(this.bottoms[rows - 1], this.bottoms[rows]);
    }
  }

  /** Σ_p A ⊗ conj A as the matrix [(parity, l, l′, d, d′), (u, u′, parity, r, r′)]. */
  private double({ shape: [states, ...legs], data }: Tensor, x: number): void {
    const { spec } = this;
    const [L, R, U, D] = legs;
    const [before, after] = [x > 0, x < spec.width - 1].map((inside) => (inside && spec.fermionic ? 2 : 1));
    const uStep = after * R * R;
    const dStep = U * U * uStep;
    const lStep = D * D * dStep;
    const indices = range(L * R * U * D).map((at) => indicesAt(legs, at));
    const kets = Int32Array.from(indices, ([l, r, u, d]) => l * L * lStep + d * D * dStep + u * U * uStep + r * R);
    const bras = Int32Array.from(indices, ([l, r, u, d]) => l * lStep + d * dStep + u * uStep + r);
    const odd = Uint8Array.from(indices, ([, , , d]) => d & 1);
    const out = this.row[x].fill(0, 0, 2 * before * L * L * lStep);
    for (let p = 0; p < states; p++) {
      for (let beyond = 0; beyond < after; beyond++) {
        const start = ((beyond ^ parityOf(spec, p)) % before) * L * L * lStep + beyond * R * R;
        const first = 2 * p * kets.length;
        for (let i = 0; i < kets.length; i++) {
          const re = data[first + 2 * i];
          const im = data[first + 2 * i + 1];
          if (re === 0 && im === 0) continue;
          for (let j = 0, from = first; j < bras.length; j++, from += 2) {
            const sign = 1 - 2 * (beyond & (odd[i] ^ odd[j]));
            const to = 2 * (start + kets[i] + bras[j]);
            out[to] += sign * (re * data[from] + im * data[from + 1]);
            out[to + 1] += sign * (im * data[from] - re * data[from + 1]);
          }
        }
      }
    }
  }
}
