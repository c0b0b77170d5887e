/** What a thermal or time series records of each state: the first two moments of H and of the three counts. */
import { localSpinCount, particleCount, spaceKind } from "../lattice/space.js";
import type { Hamiltonian } from "./hamiltonian.js";
import type { SplitBasis } from "./split-basis.js";

/** Totals. `particles` counts local spins too. */
export type Moments = Readonly<
  Record<
    "energy" | "energySquared" | "particles" | "particlesSquared" | "doublon" | "doublonSquared" | "sz" | "szSquared",
    number
  >
>;

/** A count's value on each element of a vector, or the one value that the sector allows. */
type Count = Int16Array | number;

/** Electrons (0) or 2Sz (1), which add over the two sides. */
function charges({ units, left, right, blocks, dimension }: SplitBasis, kind: 0 | 1, base: number): Int16Array {
  const [ofRow, ofColumn] = [left, right].map(({ count, width, digits }, side) => {
    const totals = new Int32Array(count);
    digits.forEach((digit, at) => {
      totals[Math.floor(at / width)] += units[side * left.width + (at % width)].charges[digit][kind];
    });
    return totals;
  });
  const values = new Int16Array(dimension);
  for (const { rows, columns, offset, firstRow, firstColumn } of blocks) {
    for (let row = 0, at = offset; row < rows; row++)
      for (let column = 0; column < columns; column++)
        values[at++] = base + ofRow[firstRow + row] + ofColumn[firstColumn + column];
  }
  return values;
}

function doublons({ units, left, right, blocks, dimension }: SplitBasis): Int16Array {
  const downs = new Map(units.flatMap(({ site, sigma }, position) => (sigma === 1 ? [[site, position]] : [])));
  const pairs = units.flatMap(({ site, sigma }, position) => (sigma === 0 ? [[position, downs.get(site) ?? 0]] : []));
  const values = new Int16Array(dimension);
  for (const { rows, columns, offset, firstRow, firstColumn } of blocks) {
    for (const pair of pairs) {
      const ofRow = pair.filter((position) => position < left.width);
      const ofColumn = pair.filter((position) => position >= left.width).map((position) => position - left.width);
      const filled = new Uint8Array(columns).map((_, column) =>
        Number(ofColumn.every((position) => right.digits[(firstColumn + column) * right.width + position])),
      );
      for (let row = 0; row < rows; row++) {
        if (!ofRow.every((position) => left.digits[(firstRow + row) * left.width + position])) continue;
        for (let column = 0, at = offset + row * columns; column < columns; column++) values[at++] += filled[column];
      }
    }
  }
  return values;
}

function firstTwoMoments(count: Count, vector: Float64Array): [number, number] {
  if (typeof count === "number") return [count, count * count];
  let [first, second] = [0, 0];
  for (let start = 0; start < vector.length; start += count.length) {
    for (let at = 0; at < count.length; at++) {
      const weighted = count[at] * vector[start + at];
      first += weighted * vector[start + at];
      second += weighted * weighted;
    }
  }
  return [first, second];
}

export class MomentMeter {
  private readonly counts: readonly Count[];

  constructor(private readonly hamiltonian: Hamiltonian) {
    const { basis } = hamiltonian;
    const { space } = basis;
    const isSpin = spaceKind(space) === "spin";
    this.counts = [
      isSpin || space.sector.electrons !== undefined ? particleCount(space) : charges(basis, 0, localSpinCount(space)),
      isSpin ? 0 : doublons(basis),
      space.sector.twoSz ?? charges(basis, 1, 0),
    ];
  }

  /** Of a unit vector. H times it is left in `product`. */
  measure(vector: Float64Array, product: Float64Array): Moments {
    const energy = this.hamiltonian.multiply(1, vector, 0, product);
    const energySquared = this.hamiltonian.team.dot(product, product);
    const [[particles, particlesSquared], [doublon, doublonSquared], twoSz] = this.counts.map((count) =>
      firstTwoMoments(count, vector),
    );
    const [sz, szSquared] = [twoSz[0] / 2, twoSz[1] / 4];
    return { energy, energySquared, particles, particlesSquared, doublon, doublonSquared, sz, szSquared };
  }
}

/** One state of a series. */
export interface SeriesPoint extends Moments {
  readonly step: number;
  /** The time, or the inverse temperature. */
  readonly parameter: number;
  /** What the step left of a unit vector. At the start of a TPQ sample, the norm of the random vector. */
  readonly norm: number;
}
