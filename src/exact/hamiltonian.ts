import { halves } from "../linalg/split-vectors.js";
import { Arena, requireMemory } from "../linalg/wasm/arena.js";
import { Team } from "../linalg/wasm/team.js";
import { hamiltonianTerms, isComplex, type LatticeModel } from "../lattice/model.js";
import { describeDimension, dimension } from "../lattice/space.js";
import { compileProduct, type ProductTable, scratchBytes } from "./product-table.js";
import { SplitBasis, type SplitTerm } from "./split-basis.js";

/** A thread is worth starting for this many elements. */
const ELEMENTS_PER_THREAD = 20_000;

/** Refuses a sector in which `vectors` vectors do not fit. */
export function requireVectors(model: LatticeModel, vectors: number): void {
  const size = dimension(model);
  const kind = isComplex(model) ? "complex" : "real";
  const purpose = `The sector has dimension ${describeDimension(size)}: holding ${vectors} ${kind} vectors`;
  requireMemory(size * vectors * (kind === "complex" ? 16 : 8), purpose);
}

/**
 * A Hamiltonian as a matrix-free product, with the memory and threads that it works in. A complex vector is its real
 * parts followed by its imaginary parts, so one real kernel serves both kinds.
 */
export class Hamiltonian {
  readonly basis: SplitBasis;
  readonly complex: boolean;
  readonly arena: Arena;
  readonly team: Team;
  /** The places of the tables of the real and the imaginary part. */
  private readonly tables = [0, 1].map(() => ({ address: 0, capacity: 0 }));
  private hasImaginaryPart = false;
  private readonly panels: number;

  /** @param complexVectors Whether vectors are complex even if the model is real. */
  constructor(model: LatticeModel, threads: number, complexVectors = false) {
    const terms = hamiltonianTerms(model);
    requireVectors(model, 2);
    this.complex = complexVectors || isComplex(model);
    this.basis = new SplitBasis(model, terms);
    const parts = this.compile(terms.map((term) => this.basis.split(term)));
    this.panels = parts[0].panels;
    this.arena = Arena.acquire();
    this.store(parts, 1);
    this.team = new Team(this.arena, {
      threads: Math.min(threads, Math.ceil(this.basis.dimension / ELEMENTS_PER_THREAD)),
      longestVector: 2 * this.basis.dimension,
      mostPanels: this.panels,
      scratchBytes: scratchBytes(this.basis),
    });
  }

  /** Becomes another Hermitian operator on the same basis. It may be complex only if the vectors are. */
  replaceTerms(terms: readonly SplitTerm[]): void {
    // An arena frees nothing, so a table that outgrows its place gets room to spare.
    this.store(this.compile(terms), 2);
  }

  newVector(): Float64Array {
    return this.arena.float64(this.basis.dimension * (this.complex ? 2 : 1));
  }

  /** y ← a·H·x + b·y. Returns Re ⟨x|y⟩. */
  multiply(a: number, x: Float64Array, b: number, y: Float64Array): number {
    const { team, panels } = this;
    const [{ address: real }, { address: imaginary }] = this.tables;
    const [from, to] = [halves(x, this.basis.dimension), halves(y, this.basis.dimension)];
    if (!from.im || !to.im) return team.multiply(real, panels, a, x, b, y);
    if (!this.hasImaginaryPart)
      return team.multiply(real, panels, a, from.re, b, to.re) + team.multiply(real, panels, a, from.im, b, to.im);
    team.multiply(imaginary, panels, -a, from.im, b, to.re);
    team.multiply(imaginary, panels, a, from.re, b, to.im);
    return team.multiply(real, panels, a, from.re, 1, to.re) + team.multiply(real, panels, a, from.im, 1, to.im);
  }

  /** y ← y − ⟨u|y⟩ u, for a unit vector u. Returns the new ⟨y|y⟩. */
  projectOut(u: Float64Array, y: Float64Array): number {
    const { team } = this;
    const [from, to] = [halves(u, this.basis.dimension), halves(y, this.basis.dimension)];
    const squares = team.combine(-team.dot(u, y), u, 1, y);
    if (!from.im || !to.im) return squares;
    const imaginary = team.dot(from.re, to.im) - team.dot(from.im, to.re);
    return team.combine(imaginary, from.im, 1, to.re) + team.combine(-imaginary, from.re, 1, to.im);
  }

  async close(): Promise<void> {
    await this.team.close();
    this.arena.release();
  }

  private compile(terms: readonly SplitTerm[]): ProductTable[] {
    // The tables hold transposes, and the imaginary part of a Hermitian matrix is antisymmetric.
    const signs = terms.some(({ value }) => value[1] !== 0) ? [1, -1] : [1];
    return signs.map((sign, part) => {
      const real = terms.map(({ left, right, value }) => ({ left, right, value: sign * value[part] }));
      return compileProduct(
        this.basis,
        real.filter(({ value }) => value !== 0),
      );
    });
  }

  private store(parts: readonly ProductTable[], room: number): void {
    this.hasImaginaryPart = parts.length > 1;
    parts.forEach(({ bytes }, part) => {
      const capacity = room * bytes.length;
      if (bytes.length > this.tables[part].capacity)
        this.tables[part] = { address: this.arena.allocate(capacity), capacity };
      this.arena.bytes(this.tables[part].address, bytes.length).set(bytes);
    });
  }
}
