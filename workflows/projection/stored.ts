/** The walkers of all populations as one Arrow table, and the rest of a checkpoint as plain data. */
import { encodeFile } from "../../converters/arrow/ipc.js";
import { openTable } from "../../converters/arrow/table.js";
import { readWalkers, walkerBatch } from "../../converters/arrow/walkers.js";
import { memoryFolder } from "../../converters/text/folder.js";
import type { Population } from "../../src/montecarlo/projection/rule.js";

export const WALKERS_FILE = "dmc-walkers.arrow";

export interface StoredPopulation extends Omit<Population, "walkers"> {
  readonly ages: ArrayLike<number>;
}

export function walkerTable(populations: readonly Population[]): Uint8Array {
  const batches = populations.flatMap(({ walkers }, chain) => {
    if (!walkers) return [];
    const { length } = walkers.weights;
    return walkerBatch({
      kind: "positions",
      walkers: { shape: [length, walkers.ages.length / length, 3], data: Float64Array.from(walkers.positions) },
      chain: new Int32Array(length).fill(chain),
      weight: Float64Array.from(walkers.weights),
      localEnergy: Float64Array.from({ length: 2 * length }, (_, at) => (at % 2 ? 0 : walkers.energies[at / 2])),
    });
  });
  return encodeFile(batches);
}

export const withoutWalkers = ({ walkers, ...rest }: Population): StoredPopulation => ({
  ...rest,
  ages: walkers?.ages ?? [],
});

export function withWalkers(stored: readonly StoredPopulation[], bytes: Uint8Array): Population[] {
  const {
    walkers,
    weight = [],
    localEnergy = [],
  } = readWalkers(openTable(memoryFolder({ [WALKERS_FILE]: bytes }), WALKERS_FILE));
  const particles = walkers.shape[1];
  let end = 0;
  return stored.map(({ ages, ...rest }) => {
    const first = end;
    end += ages.length / particles;
    const positions = walkers.data.slice(3 * particles * first, 3 * particles * end);
    const energies = Float64Array.from({ length: end - first }, (_, at) => localEnergy[2 * (first + at)]);
    return { ...rest, walkers: { positions, ages, weights: weight.slice(first, end), energies } };
  });
}
