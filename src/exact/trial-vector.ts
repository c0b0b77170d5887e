import { sortingSign } from "../arrays.js";
import { NumericalError } from "../errors.js";
import { describeDimension, dimension, particleCount, spaceKind } from "../lattice/space.js";
import { Arena, requireMemory } from "../linalg/wasm/arena.js";
import type { LatticeSystem } from "../montecarlo/lattice/lattice-walker.js";
import { ZERO_AMPLITUDE } from "../montecarlo/sampler.js";
import { createWalker } from "../montecarlo/systems.js";
import type { Task } from "../task.js";
import { configurations, type LatticeState } from "./state.js";

const REPORT_INTERVAL = 256;

/** Turns (ln|ψ|, phase) pairs into normalised (re, im) pairs. */
function exponentiate(values: Float64Array): void {
  let [largest, squares] = [-Infinity, 0];
  for (let at = 0; at < values.length; at += 2) largest = Math.max(largest, values[at]);
  if (largest === -Infinity) throw new NumericalError(ZERO_AMPLITUDE);
  for (let at = 0; at < values.length; at += 2) squares += Math.exp(2 * (values[at] - largest));
  if (!Number.isFinite(squares)) throw new NumericalError("The trial wavefunction's amplitudes are not finite.");
  for (let at = 0; at < values.length; at += 2) {
    const size = Math.exp(values[at] - largest) / Math.sqrt(squares);
    values[at] = size * Math.cos(values[at + 1]);
    values[at + 1] = size * Math.sin(values[at + 1]);
  }
}

/** A trial wavefunction as a normalised vector, by visiting every configuration. */
export async function trialVector(system: LatticeSystem, parameters: Float64Array, task: Task): Promise<LatticeState> {
  const { twoS, sector } = system.model;
  const total = dimension(system.model);
  requireMemory(16 * total, `The sector has dimension ${describeDimension(total)}: the trial wavefunction's vector`);
  const spinsOnly = spaceKind(system.model) === "spin";
  const amplitudes = new Float64Array(2 * total);
  const orbitals = new Int32Array(particleCount(system.model));
  const log = new Float64Array(2);
  const arena = Arena.acquire();
  try {
    const walker = createWalker(system, arena);
    walker.setParameters?.(parameters);
    let step = 0;
    for (const digits of configurations(system.model)) {
      let particle = 0;
      for (let site = 0; site < twoS.length; site++) {
        const pattern = twoS[site] ? 1 << digits[site] : digits[site];
        if (pattern & 1) orbitals[particle++] = site;
        if (pattern & 2) orbitals[particle++] = site + twoS.length;
      }
      // A product state of spins is the fermion state in the order of the sites. Electrons share the walker's order.
      const flipped = spinsOnly && sortingSign(orbitals) < 0;
      walker.restore(orbitals.sort());
      walker.logAmplitude(log);
      amplitudes[2 * step] = walker.vanishes ? -Infinity : log[0];
      amplitudes[2 * step + 1] = walker.vanishes ? 0 : log[1] + (flipped ? Math.PI : 0);
      if (++step % REPORT_INTERVAL === 0) await task.advance({ stage: "initial state", step, total });
    }
  } finally {
    arena.release();
  }
  exponentiate(amplitudes);
  return { twoS, sector, amplitudes };
}
