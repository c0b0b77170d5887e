/** Why the result of an optimisation may be less than it seems. */
import { range } from "../../src/arrays.js";
import { OrbitalWalker } from "../../src/montecarlo/orbital-walker.js";
import type { Estimate } from "../../src/montecarlo/statistics/estimate.js";
import type { AnySystem } from "../../src/montecarlo/systems.js";
import { Random } from "../../src/random.js";

const [CLEAR_SIGMAS, LIKELY_SIGMAS] = [5, 2];
/** Of the energy. */
const LEAST_RISE = 1e-6;
/** In hartree. */
const LEAST_CORRELATION = 1e-3;
const DRAWS = 8;

export const hasClearGain = (start: Estimate, end: Estimate): boolean =>
  start.mean - end.mean > CLEAR_SIGMAS * Math.hypot(start.error, end.error);

export function gainDoubt(start: Estimate, end: Estimate, exact: boolean): string | undefined {
  const [rise, error] = [end.mean - start.mean, Math.hypot(start.error, end.error)];
  const change = `from ${start.mean.toPrecision(7)} to ${end.mean.toPrecision(7)} over the whole run`;
  const advice = exact ? "" : " More --samples may help.";
  if (rise > LIKELY_SIGMAS * error + LEAST_RISE * Math.abs(start.mean))
    return `The energy rose ${change}: it ended above its start.${advice}`;
  if (exact || rise < -LIKELY_SIGMAS * error) return undefined;
  return `The energy went ${change}, ± ${error.toPrecision(2)}: the result may be no better than its start.${advice}`;
}

/** A factor of occupations only rescales a single configuration, and real orbital rotations lead uphill from it. */
export function meanFieldDoubt(system: AnySystem, parameters: Float64Array, energy: Estimate): string | undefined {
  if (system.kind !== "orbitals" || system.form.determinant === "ghf") return undefined;
  const [walker, random] = [new OrbitalWalker(system), Random.seeded(0)];
  walker.setParameters(parameters);
  const isStuck = range(DRAWS).some(() => {
    walker.randomize(random);
    return walker.dominates && energy.mean > walker.diagonalEnergy - LEAST_CORRELATION;
  });
  if (!isStuck || walker.dimension === 1) return undefined;
  return (
    `The energy stays at Hartree-Fock: the ${system.form.determinant} determinant is a single configuration of these ` +
    "orbitals, as it is in canonical ones, and a factor of occupations only rescales that. Use --determinant ghf, or localised orbitals."
  );
}
