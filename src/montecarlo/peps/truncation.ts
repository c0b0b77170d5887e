import { range, sum } from "../../arrays.js";
import { Arena } from "../../linalg/wasm/arena.js";
import { Random } from "../../random.js";
import { exactBoundary } from "../../wavefunctions/peps/compression.js";
import { findStart } from "../chain-start.js";
import type { System } from "../systems.js";
import { PepsWalker } from "./peps-walker.js";

const SWEEPS = 16;
/** Errors of amplitudes enter averages with either sign, so those are off by less. */
const LARGEST = 0.02;

/** By how much the amplitudes from different rows disagree, as a relative root mean square over a short chain. Only a PEPS has one. */
export function truncationError(system: System, parameters: Float64Array): number | undefined {
  if (system.kind !== "lattice" || !system.wavefunction.peps) return undefined;
  const { peps } = system.wavefunction;
  if (peps.boundary >= exactBoundary(peps.spec)) return 0;
  return Arena.use((arena) => {
    const [walker, random] = [
      new PepsWalker(system, { spec: peps.spec, boundary: peps.boundary }, arena),
      Random.seeded(0),
    ];
    walker.setParameters(parameters);
    findStart(walker, random);
    const errors = range(2 * SWEEPS).map(() => {
      walker.sweep(random);
      return walker.network.truncationError() ** 2;
    });
    return Math.sqrt(sum(errors.slice(SWEEPS)) / SWEEPS);
  });
}

export const truncationDoubt = (error = 0): string | undefined =>
  error > LARGEST
    ? `truncation changes amplitudes by ${(100 * error).toPrecision(2)}%, so the energy is no upper bound. Raise --boundary-dimension.`
    : undefined;
