import { range } from "../../arrays.js";
import { RequestError } from "../../errors.js";
import { BasisGraph, type Charge } from "../../exact/basis-graph.js";
import { hasHighSpin, type LatticeSpace, particleCount, spaceKind } from "../../lattice/space.js";
import type { Random } from "../../random.js";

/** A site's states. Bit 0 of the pattern is its up orbital, and bit 1 its down one. */
const ITINERANT_PATTERNS = [0, 1, 2, 3];
const SPIN_PATTERNS = [1, 2];

/** A walker is a fixed number of particles with spin ½. */
export function requireWalkable(space: LatticeSpace): void {
  if (hasHighSpin(space)) throw new RequestError("Trial wavefunctions are implemented for electrons and spins ½ only.");
  if (spaceKind(space) !== "spin" && space.sector.electrons === undefined)
    throw new RequestError("Trial wavefunctions need a fixed number of electrons, and this model is grand canonical.");
}

/** The configurations of a sector by number, each as its occupied orbitals in ascending order. */
export class Configurations {
  private readonly patterns: number[][];
  private readonly graph: BasisGraph;
  private readonly digits: Uint8Array;
  private readonly orbitals: Int32Array;

  constructor(space: LatticeSpace) {
    this.patterns = [...space.twoS].map((twoS) => (twoS ? SPIN_PATTERNS : ITINERANT_PATTERNS));
    const charge = (pattern: number): Charge => [(pattern & 1) + (pattern >> 1), (pattern & 1) - (pattern >> 1)];
    const sector = { electrons: particleCount(space), twoSz: space.sector.twoSz };
    this.graph = new BasisGraph(
      this.patterns.map((patterns) => patterns.map(charge)),
      sector,
    );
    this.digits = new Uint8Array(space.twoS.length);
    this.orbitals = new Int32Array(sector.electrons);
  }

  /** The array is reused. */
  at(index: number): Int32Array {
    const { digits, orbitals, patterns } = this;
    this.graph.unrank(index, digits);
    let particle = 0;
    for (let spin = 0; spin < 2; spin++) {
      for (let site = 0; site < digits.length; site++) {
        if ((patterns[site][digits[site]] >> spin) & 1) orbitals[particle++] = site + spin * digits.length;
      }
    }
    return orbitals;
  }
}

function shuffled(values: number[], random: Random): number[] {
  for (let at = values.length - 1; at > 0; at--) {
    const other = random.below(at + 1);
    [values[at], values[other]] = [values[other], values[at]];
  }
  return values;
}

/** Some configuration of the sector, as ascending orbitals. */
export function randomConfiguration(space: LatticeSpace, random: Random): number[] {
  const { twoS, sector } = space;
  const sites = range(twoS.length);
  const spins = shuffled(
    sites.filter((site) => twoS[site] > 0),
    random,
  );
  const itinerant = sites.filter((site) => twoS[site] === 0);
  const electrons = sector.electrons ?? 0;
  const ups = sector.twoSz === undefined ? undefined : (particleCount(space) + sector.twoSz) / 2;
  const coinFlips = (count: number) => range(count).filter(() => random.uniform() < 0.5).length;
  const least = Math.max(0, electrons - itinerant.length, (ups ?? 0) - spins.length);
  const most = Math.min(electrons, itinerant.length, ups ?? Infinity);
  const upElectrons = least + coinFlips(most - least);
  const upSpins = ups === undefined ? coinFlips(spins.length) : ups - upElectrons;
  const choose = (count: number) => shuffled(itinerant, random).slice(0, count);
  const up = [...spins.slice(0, upSpins), ...choose(upElectrons)];
  const down = [...spins.slice(upSpins), ...choose(electrons - upElectrons)];
  return [...up, ...down.map((site) => site + twoS.length)].sort((a, b) => a - b);
}
