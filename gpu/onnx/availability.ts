import { createRequire } from "node:module";
import type { System } from "../../src/montecarlo/systems.js";

/** Looks for the package without loading it. */
export function isOnnxInstalled(): boolean {
  try {
    createRequire(import.meta.url).resolve("onnxruntime-node");
    return true;
  } catch {
    return false;
  }
}

/** Whether a Gram product of this size is faster on ONNX Runtime, by the measurements of bench/gram.js. */
export function onnxPays(samples: number, parameters: number): boolean {
  const order = Math.min(samples, parameters);
  return order >= 128 && order * samples * parameters >= 2e7;
}

/**
 * The same for this many given walkers, by bench/auto.js. ONNX Runtime gains only on three-body Jastrow terms, which it
 * takes as matrix products, and by less than a second thread does.
 */
export function onnxPaysForWalkers(system: System, walkers: number, threads: number): boolean {
  if (system.kind !== "molecule" || threads > 1) return false;
  const { jastrow, backflow, oscillators, positrons, nuclei, up, down } = system.molecule;
  if (backflow || oscillators || positrons || nuclei.some(({ pseudopotential }) => pseudopotential)) return false;
  const triples = (up + down) ** 2 * (jastrow?.f.flatMap((term) => term.nuclei).length ?? 0);
  return triples >= 1000 && triples * walkers >= 3e6;
}
