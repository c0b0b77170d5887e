import { range } from "../../arrays.js";
import { RequestError, requireInteger } from "../../errors.js";
import { MAX_SITES } from "../../lattice/space.js";
import {
  add3,
  coordinatesIn,
  determinant3,
  mapMatrix,
  mapVector,
  subtract3,
  Supercell,
} from "../../lattice/supercell.js";
import type { Vector3 } from "../../lattice/terms.js";
import type { SupercellShape, TranslationOptions } from "./options.js";

/** The table of all translations grows as the square of this. */
const MAX_CELLS = 4096;
const LAYOUT_ADVICE = "Give the lattice's shape with --supercell, and its numbering with --site-order.";

const isList = (value: unknown): value is readonly unknown[] => Array.isArray(value);

function vectorsOf(shape: SupercellShape): number[][] {
  const size = isList(shape) ? shape.length : 0;
  if (size < 1 || size > 3) throw new RequestError("A supercell is a list of one to three lengths or vectors.");
  return shape.map((row, axis) => {
    if (!isList(row))
      return range(size).map((k) => (k === axis ? requireInteger("A supercell's length", row, 1, MAX_SITES) : 0));
    if (row.length !== size)
      throw new RequestError(`Each of a supercell's ${size} vectors needs ${size} components, not ${row.length}.`);
    return row.map((value) => requireInteger("A component of a supercell's vector", value, -MAX_SITES, MAX_SITES));
  });
}

/** The local spins and the itinerant sites, each in the order of the cells. */
function sitesByKind(twoS: Uint8Array, order: readonly number[] = range(twoS.length)): number[][] {
  if (!isList(order) || order.length !== twoS.length || order.toSorted((a, b) => a - b).some((site, at) => site !== at))
    throw new RequestError(`The site order must list each of the sites 0 to ${twoS.length - 1} once.`);
  return [order.filter((site) => twoS[site] > 0), order.filter((site) => twoS[site] === 0)];
}

/** The sites of a model as the cells of a periodic lattice. Translation t is the one that takes cell 0 to cell t. */
export class Translations {
  readonly vectors: number[][];
  readonly cells: number;
  /** For each cell, its sites. */
  readonly sites: number[][];
  readonly cellOf: Int32Array;
  /** A site's position within its cell. */
  readonly placeOf: Int32Array;
  /** At t·cells + c, the cell to which translation t takes cell c. */
  readonly table: Uint16Array;
  /** For each cell, the translation that takes it to cell 0. */
  readonly homeward: Int32Array;
  /** For each axis, the translation by one cell. */
  readonly steps: number[];
  /** Each cell's displacement from cell 0, in units of the supercell's vectors. */
  private readonly fractions: Vector3[];

  constructor(twoS: Uint8Array, { supercell: shape, siteOrder }: Omit<TranslationOptions, "momentum">) {
    const kinds = sitesByKind(twoS, siteOrder);
    this.vectors = vectorsOf(shape ?? [Math.max(...kinds.map((sites) => sites.length))]);
    const box = mapMatrix((i, j) => this.vectors.at(i)?.at(j) ?? Number(i === j));
    const cells = (this.cells = Math.abs(determinant3(box)));
    if (cells === 0) throw new RequestError("The supercell's vectors are not independent.");
    kinds.forEach(({ length }, kind) => {
      if (length % cells === 0) return;
      const what = kind === 0 ? "local spins" : "itinerant sites";
      throw new RequestError(`The ${what}, ${length} in all, do not fill ${cells} equal cells. ${LAYOUT_ADVICE}`);
    });
    if (cells > MAX_CELLS) throw new RequestError(`Translations are limited to ${MAX_CELLS} cells, not ${cells}.`);

    this.sites = range(cells).map((cell) =>
      kinds.flatMap((sites) => sites.slice((cell * sites.length) / cells, ((cell + 1) * sites.length) / cells)),
    );
    [this.cellOf, this.placeOf] = [new Int32Array(twoS.length), new Int32Array(twoS.length)];
    this.sites.forEach((sites, cell) =>
      sites.forEach((site, place) => {
        [this.cellOf[site], this.placeOf[site]] = [cell, place];
        const home = this.sites[0][place];
        if (twoS[site] === twoS[home]) return;
        throw new RequestError(
          `A translation takes site ${home} to site ${site}, whose spin differs. ${LAYOUT_ADVICE}`,
        );
      }),
    );

    const supercell = new Supercell(box);
    const coordinates = coordinatesIn(box);
    this.fractions = supercell.cells.map((cell) => coordinates(subtract3(cell, supercell.cells[0])));
    const neighbours = this.vectors.map((_, axis) => {
      const step = mapVector((k) => Number(k === axis));
      return supercell.cells.map((cell) => supercell.fold(add3(cell, step)).cell);
    });
    this.steps = neighbours.map((next) => next[0]);
    this.table = translationTable(neighbours);
    this.homeward = new Int32Array(cells);
    for (let t = 0; t < cells; t++) this.homeward[this.table.indexOf(0, t * cells) - t * cells] = t;
  }

  /** Where a translation takes a site. */
  image(translation: number, site: number): number {
    return this.sites[this.table[translation * this.cells + this.cellOf[site]]][this.placeOf[site]];
  }

  /** A number or a list as a list, with one entry for each axis. */
  components(name: string, value: number | readonly number[]): number[] {
    const list = isList(value) ? [...value] : [value];
    if (list.length === this.vectors.length) return list;
    const axes = this.vectors.length === 1 ? "1 component for a ring" : `${this.vectors.length} components`;
    const advice = this.vectors.length === 1 ? " For another lattice, give its --supercell." : "";
    throw new RequestError(`${name} needs ${axes}, not ${list.length}.${advice}`);
  }

  /** The integers of a wave vector. */
  waveNumbers(name: string, value: number | readonly number[]): number[] {
    const list = this.components(name, value);
    if (list.every(Number.isSafeInteger)) return list;
    throw new RequestError(`${name} counts steps of 2π/L, so it must be whole numbers, not ${list.join()}.`);
  }

  /** k·R for each translation, in units of 2π/cells. */
  phases(waveNumbers: readonly number[]): number[] {
    const { cells } = this;
    return this.fractions.map((fraction) => {
      const total = waveNumbers.reduce((phase, K, axis) => phase + (K % cells) * Math.round(cells * fraction[axis]), 0);
      return ((total % cells) + cells) % cells;
    });
  }

  /** For each site, its share in radians of twists that are spread evenly over the supercell. */
  spread(degrees: readonly number[]): number[] {
    const share = (cell: number) =>
      degrees.reduce((total, twist, axis) => total + twist * this.fractions[cell][axis], 0);
    return Array.from(this.cellOf, (cell) => (share(cell) * Math.PI) / 180);
  }
}

/** Composes the steps along each axis into all translations. */
function translationTable(neighbours: readonly (readonly number[])[]): Uint16Array {
  const cells = neighbours[0].length;
  const table = new Uint16Array(cells * cells);
  table.set(range(cells));
  const reached = new Set([0]);
  for (const from of reached) {
    for (const next of neighbours) {
      if (reached.has(next[from])) continue;
      reached.add(next[from]);
      for (let cell = 0; cell < cells; cell++) table[next[from] * cells + cell] = next[table[from * cells + cell]];
    }
  }
  return table;
}
