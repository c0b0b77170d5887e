import { entry } from "../../arrays.js";
import type { CentredSamples } from "./centred-samples.js";

const FEWEST_BLOCKS = 4;
const FALLBACK_BLOCKS = 32;

/** The samples that have weight, block by block. If too few blocks are named, runs of consecutive samples stand in. */
export function groupByBlock({ places }: CentredSamples, blocks: Int32Array): number[][] {
  const used = [...places.keys()].filter((sample) => places[sample] >= 0);
  const named = new Set(used.map((sample) => blocks[sample])).size >= FEWEST_BLOCKS;
  const groups = new Map<number, number[]>();
  for (const [at, sample] of used.entries()) {
    const block = named ? blocks[sample] : Math.floor((at * FALLBACK_BLOCKS) / used.length);
    entry(groups, block, () => []).push(sample);
  }
  return [...groups.values()];
}
