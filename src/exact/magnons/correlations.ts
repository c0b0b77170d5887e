/** Static properties of a vector of few magnons. A unit is a local spin here. */
import { range } from "../../arrays.js";
import type { Complex } from "../../complex.js";
import { emptySectorReason } from "../../lattice/space.js";
import type { Task } from "../../task.js";
import { SymmetricBasis } from "../symmetry/basis.js";
import type { Layout } from "../symmetry/layout.js";
import { Move } from "../symmetry/moves.js";

export interface SpinCorrelations {
  readonly origin: number;
  /** ⟨Sᶻ(origin) Sᶻ(j)⟩ for each site j. */
  readonly longitudinal: number[];
  /** ⟨S⁺(origin) S⁻(j)⟩ for each site j. */
  readonly transverse: Complex[];
}

/** Sites to visit between two looks at the event loop. */
const SITES_PER_PAUSE = 2 ** 20;

/** The sign of Sz in the vacuum. */
const direction = ({ reversed }: Layout): number => (reversed[0] ? -1 : 1);

function unitOf({ translations, perCell }: Layout, site: number): number {
  return translations.cellOf[site] * perCell + translations.placeOf[site];
}

/** ⟨n(j)⟩ and ⟨n(origin) n(j)⟩ of the flips n, by unit. */
async function flipMoments(basis: SymmetricBasis, vector: Float64Array, origins: readonly number[], task: Task) {
  const { walk, layout } = basis;
  const { perCell, order, cellOf, units, translations } = layout;
  const means = new Float64Array(perCell);
  // Pairs whose first member is moved to cell 0.
  const pairs = new Map(origins.map((unit) => [unit % perCell, new Float64Array(units.length)]));
  await basis.forEach(task, "magnetisation", (state) => {
    const probability = (vector[2 * state] ** 2 + vector[2 * state + 1] ** 2) / order;
    const { excited, digits, count } = walk;
    for (let a = 0; a < count; a++) {
      const weight = probability * digits[excited[a]];
      means[excited[a] % perCell] += weight;
      const row = pairs.get(excited[a] % perCell);
      const home = translations.homeward[cellOf[excited[a]]];
      for (let b = 0; row && b < count; b++) row[layout.image(home, excited[b])] += weight * digits[excited[b]];
    }
  });
  return {
    mean: (unit: number) => means[unit % perCell],
    product: (origin: number, unit: number) =>
      (pairs.get(origin % perCell) as Float64Array)[layout.image(translations.homeward[cellOf[origin]], unit)],
  };
}

/**
 * ⟨a†(origin) a(j)⟩ by unit, as (re, im) pairs, where the ladder operator a undoes a flip. It is the sum of
 * ⟨c|a(origin)|ψ⟩* ⟨c|a(j)|ψ⟩ over the configurations c with one flip less, which are far fewer.
 */
async function hoppings(
  basis: SymmetricBasis,
  vector: Float64Array,
  origins: readonly number[],
  task: Task,
): Promise<Float64Array[]> {
  const { layout } = basis;
  const { space, units, capacity, order } = layout;
  const totals = origins.map(() => new Float64Array(2 * units.length));
  const sector = { twoSz: (space.sector.twoSz ?? 0) + 2 * direction(layout) };
  if (origins.length === 0 || emptySectorReason({ twoS: space.twoS, sector })) return totals;
  const fewer = await SymmetricBasis.build(task, layout, sector, layout.phases([]), true);
  const flips = units.map((_, position) =>
    range(capacity[position]).map((from) => {
      const value = Math.sqrt((from + 1) * (capacity[position] - from));
      return new Move(layout, { factors: [{ position, from, to: from + 1 }], value: [value, 0] });
    }),
  );
  const lowered = new Float64Array(2 * units.length);
  const visit = (state: number) => {
    basis.walk.copy(fewer.walk);
    flips.forEach((moves, unit) => {
      const flip = moves.at(fewer.walk.digits[unit]);
      const [re, im] = flip ? basis.amplitude(vector, flip) : [0, 0];
      lowered[2 * unit] = re * (flip?.re ?? 0);
      lowered[2 * unit + 1] = im * (flip?.re ?? 0);
    });
    origins.forEach((origin, n) => {
      const total = totals[n];
      for (let element = 0; element < order; element++) {
        const from = 2 * layout.image(element, origin);
        const re = lowered[from] / fewer.stabilisers[state];
        const im = lowered[from + 1] / fewer.stabilisers[state];
        for (let unit = 0; unit < units.length; unit++) {
          const to = 2 * layout.image(element, unit);
          total[2 * unit] += re * lowered[to] + im * lowered[to + 1];
          total[2 * unit + 1] += re * lowered[to + 1] - im * lowered[to];
        }
      }
    });
  };
  await fewer.forEach(
    task,
    "correlations",
    visit,
    Math.ceil(SITES_PER_PAUSE / (units.length * (order * origins.length + 32))),
  );
  return totals;
}

export async function staticProperties(
  basis: SymmetricBasis,
  vector: Float64Array,
  originSites: readonly number[],
  task: Task,
): Promise<{ magnetization: number[]; correlations: SpinCorrelations[] }> {
  const { layout } = basis;
  const units = range(layout.units.length).map((site) => unitOf(layout, site));
  const origins = originSites.map((site) => units[site]);
  const { mean, product } = await flipMoments(basis, vector, origins, task);
  const hops = await hoppings(basis, vector, origins, task);
  const spin = (unit: number) => layout.capacity[unit] / 2;
  const up = direction(layout);
  const magnetization = units.map((unit) => up * (spin(unit) - mean(unit)));
  const correlations = origins.map((i, n) => ({
    origin: originSites[n],
    longitudinal: units.map((j) => spin(i) * spin(j) - spin(i) * mean(j) - mean(i) * spin(j) + product(i, j)),
    // Below an upward vacuum a is S⁺, so the order of the two operators is still to be exchanged.
    transverse: units.map((j, site): Complex => [
      hops[n][2 * j] + (up > 0 && i === j ? 2 * magnetization[site] : 0),
      -up * hops[n][2 * j + 1],
    ]),
  }));
  return { magnetization, correlations };
}
