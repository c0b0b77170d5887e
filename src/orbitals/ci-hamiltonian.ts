/**
 * The Hamiltonian of full CI as a matrix-free product. A vector is a matrix ψ[row, column] over the strings of the two
 * spins. With Epq = c†p cq of one spin and k(pq) = h(p,q) − ½ Σr (pr|rq),
 *
 *     H − core = Σspins (Σ k(pq) Epq + ½ Σ (pq|rs) Epq Ers) + Σ (pq|rs) Epq(row) Ers(column).
 *
 * The spin with more strings gives the rows, and its own part of H is made anew for each row. Only the columns' part
 * is stored, which then takes about as much room as a vector at most.
 */
import { range, sum } from "../arrays.js";
import { describeDimension, dimension } from "../lattice/space.js";
import type { SymmetricOperator } from "../linalg/davidson.js";
import { Arena, requireMemory } from "../linalg/wasm/arena.js";
import { Team } from "../linalg/wasm/team.js";
import { integralIndex, type Integrals, pairCount, pairIndex, spaceOf } from "./integrals.js";
import { fillLinks, linksPerString, strings } from "./strings.js";

// As in kernels/determinants.ts.
const [PANEL_ROWS, ENTRY_BYTES, GROUP] = [8, 16, 16];
/** A thread is worth starting for this many determinants. */
const DETERMINANTS_PER_THREAD = 10_000;

interface Spin {
  readonly electrons: number;
  readonly strings: number;
  readonly linksPerString: number;
  /** The most strings that two replacements reach from one. */
  readonly reach: number;
}

/** The spin of the rows, and that of the columns. H is the same for both, so it does not matter which is up. */
function spinsOf({ orbitals, sector }: Integrals): Spin[] {
  return [sector.twoSz, -sector.twoSz]
    .map((excess) => {
      const electrons = (sector.electrons + excess) / 2;
      const empty = orbitals - electrons;
      return {
        electrons,
        strings: dimension(spaceOf({ orbitals, sector: { electrons, twoSz: electrons } })),
        linksPerString: linksPerString(orbitals, electrons),
        reach: 1 + electrons * empty + pairCount(electrons - 1) * pairCount(empty - 1),
      };
    })
    .sort((a, b) => b.strings - a.strings);
}

const listBytes = ({ linksPerString: links }: Spin) => ENTRY_BYTES * links * (links + 1);

const scratchBytes = (pairs: number, [rows, columns]: Spin[]) =>
  8 * (2 * PANEL_ROWS + 2) * columns.strings + 128 + 16 * GROUP * pairs + 8 * rows.strings + listBytes(rows);

export class CiHamiltonian implements SymmetricOperator {
  readonly arena: Arena;
  readonly team: Team;
  /** Without the core energy, as is the product. */
  readonly diagonal: Float64Array;
  private readonly spins: Spin[];
  private readonly links: Int32Array[];
  private readonly panels: number;
  /**
   * The number of pairs; the addresses of the matrix (pq|rs), of k and of the starts of the columns' entries; then for
   * each spin its number of strings, its links, their number per string, and the counts of the coupled ones.
   */
  private readonly table: number;

  /** @param vectors How many the caller needs at least. If they do not fit, nothing is allocated. */
  constructor(
    private readonly integrals: Integrals,
    threads: number,
    vectors: number,
  ) {
    const pairs = pairCount(integrals.orbitals);
    const spins = (this.spins = spinsOf(integrals));
    const [rows, columns] = spins;
    const size = rows.strings * columns.strings;
    threads = Math.min(threads, Math.ceil(size / DETERMINANTS_PER_THREAD));
    const tables =
      8 * pairs ** 2 +
      sum(spins.map((spin) => 8 * spin.strings * (spin.linksPerString + 1))) +
      ENTRY_BYTES * columns.strings * columns.reach +
      threads * scratchBytes(pairs, spins);
    requireMemory(tables + 8 * size * (vectors + 1), `Full CI with ${describeDimension(size)} determinants`);

    const arena = (this.arena = Arena.acquire());
    const { matrix, oneBody, coupled } = this.pairIntegrals();
    const starts = arena.int32(columns.strings + 1);
    const words = [pairs, matrix.byteOffset, oneBody.byteOffset, starts.byteOffset];
    this.links = spins.map((spin) => {
      const [links, counts] = [arena.int32(2 * spin.strings * spin.linksPerString), arena.int32(spin.strings)];
      fillLinks(integrals.orbitals, spin.electrons, coupled, links, counts);
      words.push(spin.strings, links.byteOffset, spin.linksPerString, counts.byteOffset);
      return links;
    });
    const table = arena.int32(words.length);
    table.set(words);
    this.table = table.byteOffset;
    this.storeColumnEntries(starts);
    this.diagonal = this.determinantEnergies();
    this.panels = Math.ceil(rows.strings / PANEL_ROWS);
    this.team = new Team(arena, {
      threads,
      longestVector: size,
      mostPanels: this.panels,
      scratchBytes: scratchBytes(pairs, spins),
    });
  }

  multiply(x: Float64Array, y: Float64Array): void {
    this.team.multiplyDeterminants(this.table, this.panels, x, y);
  }

  /** The places of the determinants whose orbitals' representations multiply to `wanted`. A product is an XOR. */
  determinantsOf(irreps: readonly number[], wanted: number): Int32Array {
    const [rows, columns] = this.mapStrings((occupied) => occupied.reduce((all, orbital) => all ^ irreps[orbital], 0));
    return new Int32Array(this.diagonal.length)
      .map((_, at) => at)
      .filter((at) => (rows[Math.floor(at / columns.length)] ^ columns[at % columns.length]) === wanted);
  }

  /** ⟨S²⟩ = Sz² + N/2 − Σ ⟨Epq(row) Eqp(column)⟩, for unit vectors. */
  spinSquared(vectors: readonly Float64Array[]): number[] {
    const [rows, columns] = this.spins;
    const [rowLinks, columnLinks] = this.links;
    // By pair and direction: a move to a higher orbital raises the rank.
    const moves = range(2 * pairCount(this.integrals.orbitals)).map((): number[] => []);
    for (let at = 0; at < columnLinks.length; at += 2) {
      const [from, to, code] = [Math.floor(at / 2 / columns.linksPerString), columnLinks[at], columnLinks[at + 1]];
      moves[(code & ~1) + Number(to > from)].push(from, to, code & 1 ? -1 : 1);
    }
    const { electrons, twoSz } = this.integrals.sector;
    return vectors.map((vector) => {
      let swaps = 0;
      for (let at = 0; at < rowLinks.length; at += 2) {
        const from = Math.floor(at / 2 / rows.linksPerString) * columns.strings;
        const to = rowLinks[at] * columns.strings;
        const back = moves[(rowLinks[at + 1] & ~1) + Number(to < from)];
        let total = 0;
        for (let k = 0; k < back.length; k += 3)
          total += back[k + 2] * vector[from + back[k]] * vector[to + back[k + 1]];
        swaps += rowLinks[at + 1] & 1 ? -total : total;
      }
      return Math.max(0, twoSz ** 2 / 4 + electrons / 2 - swaps);
    });
  }

  async close(): Promise<void> {
    await this.team.close();
    this.arena.release();
  }

  private mapStrings<T>(value: (occupied: readonly number[]) => T): T[][] {
    return this.spins.map(({ electrons }) => Array.from(strings(this.integrals.orbitals, electrons), value));
  }

  /** A pair is coupled if it is in any two-electron integral. In a Hubbard model few are, which the kernel exploits. */
  private pairIntegrals() {
    const { orbitals, oneElectron, twoElectron } = this.integrals;
    const pairs = pairCount(orbitals);
    const [matrix, oneBody] = [this.arena.float64(pairs ** 2), this.arena.float64(pairs)];
    const coupled = new Uint8Array(pairs);
    for (let p = 0, pq = 0; p < orbitals; p++) {
      for (let q = 0; q <= p; q++, pq++) {
        oneBody[pq] = oneElectron[p * orbitals + q];
        for (let r = 0; r < orbitals; r++) oneBody[pq] -= twoElectron[integralIndex(p, r, r, q)] / 2;
        for (let rs = 0; rs < pairs; rs++) {
          matrix[pq * pairs + rs] = twoElectron[pairIndex(pq, rs)];
          if (matrix[pq * pairs + rs] !== 0) coupled[pq] = 1;
        }
      }
    }
    return { matrix, oneBody, coupled };
  }

  private storeColumnEntries(starts: Int32Array): void {
    const { arena, table } = this;
    const [, columns] = this.spins;
    const sums = arena.allocate(8 * columns.strings);
    // A row needs more room while it is made than when it is done.
    let end = arena.allocate(ENTRY_BYTES * columns.strings * columns.reach + listBytes(columns));
    for (let column = 0; column < columns.strings; column++) {
      starts[column] = end;
      end += ENTRY_BYTES * arena.kernels.sameSpinRow(table, false, column, 8 * PANEL_ROWS, sums, end);
    }
    starts[columns.strings] = end;
  }

  private determinantEnergies(): Float64Array {
    const { orbitals, oneElectron, twoElectron } = this.integrals;
    const coulomb = (p: number, q: number) => twoElectron[integralIndex(p, p, q, q)];
    const [rowEnergies, columnEnergies] = this.mapStrings((occupied) => {
      let energy = 0;
      for (const p of occupied) {
        energy += oneElectron[p * orbitals + p];
        for (const q of occupied) if (q < p) energy += coulomb(p, q) - twoElectron[integralIndex(p, q, p, q)];
      }
      return energy;
    });
    const columns = Array.from(strings(orbitals, this.spins[1].electrons), (occupied) => [...occupied]);
    const energies = this.arena.float64(rowEnergies.length * columns.length);
    const potential = new Float64Array(orbitals);
    let [row, at] = [0, 0];
    for (const occupied of strings(orbitals, this.spins[0].electrons)) {
      potential.fill(0);
      for (const p of occupied) for (let q = 0; q < orbitals; q++) potential[q] += coulomb(p, q);
      for (let column = 0; column < columns.length; column++, at++) {
        energies[at] = rowEnergies[row] + columnEnergies[column];
        for (const q of columns[column]) energies[at] += potential[q];
      }
      row++;
    }
    return energies;
  }
}
