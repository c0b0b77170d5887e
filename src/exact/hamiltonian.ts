import { RequestError } from "../errors.js";
import { halves } from "../linalg/split-vectors.js";
import { BLOCK_TASKS, blockScratchBytes } from "../linalg/vector-block.js";
import { Arena, fitsMemory, inArena, requireMemory } from "../linalg/wasm/arena.js";
import { Team } from "../linalg/wasm/team.js";
import { hamiltonianTerms, isComplex, type LatticeModel } from "../lattice/model.js";
import { describeDimension, dimension } from "../lattice/space.js";
import { compileProduct, mostPanels, type RealTerm, scratchBytes } from "./product-table.js";
import { SplitBasis, type SplitTerm } from "./split-basis.js";
import { StagedProduct, type StagedTables } from "./staged-product.js";
import { isDiagonal } from "./units.js";

/** A thread is worth starting for this many elements. */
const ELEMENTS_PER_THREAD = 20_000;

/** Of the arena, kept free for staging the vectors that do not fit there. */
const STAGING_BYTES = 400 * 2 ** 20;
const LONGEST_SLAB = 2 ** 26;
/** Of a typed array. */
const LONGEST_VECTOR = 2 ** 32 - 1;

/**
 * Refuses a sector in which `vectors` vectors do not fit.
 * @param oneArena False for those of `newLargeVector`.
 */
export function requireVectors(model: LatticeModel, vectors: number, oneArena = true): void {
  const size = dimension(model);
  const kind = isComplex(model) ? "complex" : "real";
  const purpose = `The sector has dimension ${describeDimension(size)}: holding ${vectors} ${kind} vectors`;
  const length = size * (kind === "complex" ? 2 : 1);
  requireMemory(8 * length * vectors, purpose, oneArena);
  if (length > LONGEST_VECTOR)
    throw new RequestError(`${purpose} is not possible: a vector holds 2³² numbers at most.`);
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
  /** The real part and, if there is one, the imaginary part. */
  private parts: RealTerm[][] = [];
  private staged: StagedProduct | undefined;
  private stagedTables: StagedTables[] | undefined;
  private readonly panels: number;

  /**
   * @param complexVectors Whether vectors are complex even if the model is real.
   * @param blockVectors The longest list that a `VectorBlock` on this team will have.
   */
  constructor(model: LatticeModel, threads: number, complexVectors = false, blockVectors = 0) {
    const terms = hamiltonianTerms(model);
    requireVectors(model, 2, false);
    this.complex = complexVectors || isComplex(model);
    this.basis = new SplitBasis(model, terms);
    this.panels = mostPanels(this.basis);
    this.arena = Arena.acquire();
    this.store(
      terms.map((term) => this.basis.split(term)),
      1,
    );
    this.team = new Team(this.arena, {
      threads: Math.min(threads, Math.ceil((this.basis.dimension * (blockVectors || 1)) / ELEMENTS_PER_THREAD)),
      longestVector: 2 * this.basis.dimension,
      mostPanels: Math.max(this.panels, BLOCK_TASKS),
      scratchBytes: Math.max(scratchBytes(this.basis), blockScratchBytes(blockVectors)),
    });
  }

  /** Becomes another Hermitian operator on the same basis. It may be complex only if the vectors are. */
  replaceTerms(terms: readonly SplitTerm[]): void {
    // An arena frees nothing, so a table that outgrows its place gets room to spare.
    this.store(terms, 2);
  }

  newVector(): Float64Array {
    return this.arena.float64(this.basis.dimension * (this.complex ? 2 : 1));
  }

  /** Lies outside the arena if that is full, so it is only for this class's methods and the team's vector operations. */
  newLargeVector(): Float64Array {
    const length = this.basis.dimension * (this.complex ? 2 : 1);
    return 8 * length + STAGING_BYTES <= this.arena.freeBytes ? this.newVector() : new Float64Array(length);
  }

  /** y ← a·H·x + b·y. Returns Re ⟨x|y⟩. */
  multiply(a: number, x: Float64Array, b: number, y: Float64Array): number {
    const [from, to] = [halves(x, this.basis.dimension), halves(y, this.basis.dimension)];
    if (!from.im || !to.im) return this.multiplyPart(0, a, x, b, y);
    if (this.parts.length > 1) {
      this.multiplyPart(1, -a, from.im, b, to.re);
      this.multiplyPart(1, a, from.re, b, to.im);
      b = 1;
    }
    return this.multiplyPart(0, a, from.re, b, to.re) + this.multiplyPart(0, a, from.im, b, to.im);
  }

  /** A new array. `work` is one of `newVector`. */
  diagonal(work: Float64Array): Float64Array {
    const { basis, arena } = this;
    const own = this.parts[0].filter(({ left, right }) => isDiagonal(left.factors) && isDiagonal(right.factors));
    const { bytes } = compileProduct(basis, own);
    const [table, diagonal] = [arena.allocate(bytes.length), arena.float64(basis.dimension)];
    arena.bytes(table, bytes.length).set(bytes);
    this.team.multiply(table, this.panels, 1, work.fill(1), 0, diagonal);
    return diagonal;
  }

  /** ⟨H⟩ and ‖Hx − ⟨H⟩x‖ of a unit vector. */
  level(x: Float64Array, work: Float64Array): { energy: number; residual: number } {
    const energy = this.multiply(1, x, 0, work);
    return { energy, residual: Math.sqrt(this.team.combine(-energy, x, 1, work)) };
  }

  /** Lends it for some work, and closes it. */
  async during<T>(work: (hamiltonian: this) => Promise<T>): Promise<T> {
    try {
      return await work(this);
    } finally {
      await this.close();
    }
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

  private multiplyPart(part: number, a: number, x: Float64Array, b: number, y: Float64Array): number {
    const { basis, arena, team } = this;
    if (inArena(x) && inArena(y)) return team.multiply(this.tables[part].address, this.panels, a, x, b, y);
    const staged = (this.staged ??= new StagedProduct(
      basis,
      arena,
      team,
      Math.min(LONGEST_SLAB, arena.freeBytes / 24),
    ));
    this.stagedTables ??= this.parts.map((terms) => staged.compile(terms));
    return staged.multiply(this.stagedTables[part], a, x, b, y);
  }

  private store(terms: readonly SplitTerm[], room: number): void {
    // The tables hold transposes, and the imaginary part of a Hermitian matrix is antisymmetric.
    const signs = terms.some(({ value }) => value[1] !== 0) ? [1, -1] : [1];
    this.parts = signs.map((sign, part) =>
      terms
        .map(({ left, right, value }) => ({ left, right, value: sign * value[part] }))
        .filter(({ value }) => value !== 0),
    );
    this.stagedTables = undefined;
    if (this.basis.dimension > LONGEST_SLAB && !fitsMemory(16 * this.basis.dimension)) return;
    this.parts.forEach((real, part) => {
      const { bytes } = compileProduct(this.basis, real);
      const capacity = room * bytes.length;
      if (bytes.length > this.tables[part].capacity)
        this.tables[part] = { address: this.arena.allocate(capacity), capacity };
      this.arena.bytes(this.tables[part].address, bytes.length).set(bytes);
    });
  }
}
