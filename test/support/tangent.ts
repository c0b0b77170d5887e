import { TangentSpace } from "../../dist/src/dynamics/tangent/tangent-space.js";
import { Random } from "../../dist/src/random.js";

/** Samples with uneven weights and means far from zero. Complex numbers are [re, im]. */
export function randomSamples(samples, parameters, seed = 1) {
  const random = Random.seeded(seed);
  const number = () => [random.symmetric() + 0.7, random.symmetric() - 0.4];
  return Array.from({ length: samples }, (_, sample) => ({
    row: Array.from({ length: parameters }, number),
    energy: number(),
    weight: 0.1 + 5 * random.uniform(),
    block: Math.floor((32 * sample) / samples),
  }));
}

export function fill(space, samples) {
  const { rows, stride } = space.table;
  for (const [at, { row, energy, weight, block }] of samples.entries()) {
    for (const [k, [re, im]] of row.entries()) {
      rows[2 * at * stride + k] = re;
      rows[(2 * at + 1) * stride + k] = im;
    }
    space.energies.set(energy, 2 * at);
    space.weights[at] = weight;
    space.blocks[at] = block;
  }
}

export async function withSpace(samples, { exact = true, threads = 1, ...settings }, work) {
  const size = { parameters: samples[0].row.length, samples: samples.length, exact, threads };
  const space = new TangentSpace(size, { solver: "auto", shift: 1e-3, ...settings });
  try {
    fill(space, samples);
    return await work(space);
  } finally {
    await space.close();
  }
}

export const solve = (samples, settings = {}) =>
  withSpace(samples, settings, (space) => space.solve({ validate: true }));
