import type { Hop, Occupation } from "../../lattice/occupation.js";
import type { Ansatz } from "../ansatz.js";
import { multiplyExponential, type Part } from "./exponent.js";

/** exp(Σ gᵢ nᵢ↑nᵢ↓ + Σ_{i<j} vᵢⱼ qᵢqⱼ) with q = n − 1. */
export interface JastrowSpec {
  /** For each (i, j), symmetric: the parameter of g on the diagonal and of v off it, or −1. */
  readonly parameter: Int32Array;
  /** If so, q is n↑ − n↓, and g counts lone up spins. */
  readonly ofSpins?: boolean;
}

/** Since n↑n↓ = q(q + 1)/2, the exponent is ½ qᵀMq + ½ g·q, with g on the diagonal of M. */
export class Jastrow implements Ansatz<Hop> {
  readonly vanishes = false;
  private readonly matrix: Float64Array;
  /** M·q + g/2 */
  private readonly fields: Float64Array;
  private readonly charges: Int32Array;
  private readonly charged: Int32Array;
  /** What a particle in each orbital adds to q. */
  private readonly shares: Int32Array;

  constructor(
    private readonly spec: JastrowSpec,
    private readonly occupation: Occupation,
    private readonly part: Part = 0,
  ) {
    const { sites } = occupation;
    this.shares = new Int32Array(2 * sites).fill(1).fill(spec.ofSpins ? -1 : 1, sites);
    this.matrix = new Float64Array(sites ** 2);
    this.fields = new Float64Array(sites);
    this.charges = new Int32Array(sites);
    this.charged = new Int32Array(sites);
  }

  setParameters(parameters: Float64Array): void {
    const { parameter } = this.spec;
    for (let at = 0; at < parameter.length; at++)
      this.matrix[at] = parameter[at] < 0 ? 0 : parameters[2 * parameter[at] + this.part];
  }

  rebuild(): void {
    const { matrix, fields, charges } = this;
    const sites = fields.length;
    const { orbitalOf } = this.occupation;
    charges.fill(this.spec.ofSpins ? 0 : -1);
    for (let a = 0; a < orbitalOf.length; a++)
      charges[this.occupation.siteOf(orbitalOf[a])] += this.shares[orbitalOf[a]];
    for (let i = 0; i < sites; i++) {
      let field = matrix[i * sites + i] / 2;
      for (let j = 0; j < sites; j++) field += matrix[i * sites + j] * charges[j];
      fields[i] = field;
    }
  }

  addLog(log: Float64Array): void {
    const { matrix, fields, charges } = this;
    for (let i = 0; i < fields.length; i++)
      log[this.part] += (charges[i] * (fields[i] + matrix[i * fields.length + i] / 2)) / 2;
  }

  multiplyRatio(hop: Hop, ratio: Float64Array): void {
    const fromA = this.occupation.orbitalOf[hop.a];
    let change = this.transferChange(fromA, hop.toA);
    if (hop.b >= 0) {
      const fromB = this.occupation.orbitalOf[hop.b];
      if (!this.spec.ofSpins && this.sameSite(fromA, hop.toB) && this.sameSite(fromB, hop.toA)) return;
      change += this.transferChange(fromB, hop.toB) + this.coupling(hop.toA, hop.toB) + this.coupling(fromA, fromB);
      change -= this.coupling(hop.toA, fromB) + this.coupling(fromA, hop.toB);
    }
    multiplyExponential(ratio, change, this.part);
  }

  accept(hop: Hop): void {
    this.transfer(hop.a, hop.toA);
    if (hop.b >= 0) this.transfer(hop.b, hop.toB);
  }

  addDerivatives(derivatives: Float64Array): void {
    if (this.part === 1) return;
    const { charges, charged } = this;
    const { parameter } = this.spec;
    let count = 0;
    for (let i = 0; i < charges.length; i++) {
      if (charges[i] === 0) continue;
      const row = i * charges.length;
      if (charges[i] === 1 && parameter[row + i] >= 0) derivatives[2 * parameter[row + i]]++;
      for (let earlier = 0; earlier < count; earlier++) {
        const j = charged[earlier];
        if (parameter[row + j] >= 0) derivatives[2 * parameter[row + j]] += charges[i] * charges[j];
      }
      charged[count++] = i;
    }
  }

  private sameSite(a: number, b: number): boolean {
    return this.occupation.siteOf(a) === this.occupation.siteOf(b);
  }

  /** Between particles in two orbitals. */
  private coupling(a: number, b: number): number {
    const { occupation, shares } = this;
    return shares[a] * shares[b] * this.matrix[occupation.siteOf(a) * occupation.sites + occupation.siteOf(b)];
  }

  private transferChange(from: number, to: number): number {
    const { fields, shares, occupation } = this;
    const linear = shares[to] * fields[occupation.siteOf(to)] - shares[from] * fields[occupation.siteOf(from)];
    return linear + (this.coupling(from, from) + this.coupling(to, to)) / 2 - this.coupling(from, to);
  }

  private transfer(particle: number, orbital: number): void {
    const { matrix, fields, occupation } = this;
    const n = fields.length;
    const from = occupation.siteOf(occupation.orbitalOf[particle]);
    const to = occupation.siteOf(orbital);
    const lost = this.shares[occupation.orbitalOf[particle]];
    const gained = this.shares[orbital];
    this.charges[from] -= lost;
    this.charges[to] += gained;
    for (let i = 0; i < n; i++) fields[i] += gained * matrix[to * n + i] - lost * matrix[from * n + i];
  }
}
