/** Between a walker's own configuration and the layout that users see. */
import { sortingSign } from "../arrays.js";
import { type LatticeSpace, particleCount } from "../lattice/space.js";
import type { Tensor } from "../linalg/tensor.js";
import type { WalkerRows } from "./walker-rows.js";

export interface Layout {
  readonly kind: WalkerRows["kind"];
  /** Of one walker, as users see it. */
  readonly shape: readonly number[];
  /** Numbers in one configuration. */
  readonly width: number;
  toWalkers(configurations: Float64Array, count: number): Tensor;
  /** Between the walker's amplitude and the one that users see. */
  sign(configuration: Float64Array): number;
}

export const spatialLayout = (particles: number): Layout => ({
  kind: "positions",
  shape: [particles, 3],
  width: 3 * particles,
  toWalkers: (data, count) => ({ shape: [count, particles, 3], data }),
  sign: () => 1,
});

export function latticeLayout(space: LatticeSpace): Layout {
  const [sites, width] = [space.twoS.length, particleCount(space)];
  return {
    kind: "occupations",
    shape: [2, sites],
    width,
    toWalkers(configurations, count) {
      const data = new Float64Array(count * 2 * sites);
      for (let walker = 0; walker < count; walker++)
        for (let a = 0; a < width; a++) data[walker * 2 * sites + configurations[walker * width + a]] = 1;
      return { shape: [count, 2, sites], data };
    },
    sign: sortingSign,
  };
}

/** A real amplitude gets exactly 0 or π. */
function principal(phase: number): number {
  const wrapped = phase - 2 * Math.PI * Math.round(phase / (2 * Math.PI));
  return wrapped === -Math.PI ? Math.PI : wrapped + 0;
}

export type Amplitudes = Record<"logAbsPsi" | "phase" | "localEnergy", Float64Array>;

/** Copies, with NaN for what a node does not have. @param logs (ln|ψ|, phase) for each configuration. */
export function amplitudesOf(
  layout: Layout,
  configurations: Float64Array,
  logs: Float64Array,
  energies: Float64Array,
): Amplitudes {
  const count = logs.length / 2;
  const [logAbsPsi, phase, localEnergy] = [
    new Float64Array(count),
    new Float64Array(count),
    Float64Array.from(energies),
  ];
  for (let at = 0; at < count; at++) {
    const sign = layout.sign(configurations.subarray(at * layout.width, (at + 1) * layout.width));
    logAbsPsi[at] = logs[2 * at];
    phase[at] = principal(logs[2 * at + 1] + (sign < 0 ? Math.PI : 0));
    if (logAbsPsi[at] === -Infinity) phase[at] = localEnergy[2 * at] = localEnergy[2 * at + 1] = NaN;
  }
  return { logAbsPsi, phase, localEnergy };
}
