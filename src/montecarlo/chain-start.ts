import type { Random } from "../random.js";
import type { Walker } from "./walker.js";

const START_ATTEMPTS = 8;
/** From a node, the ratios to the stand-in amplitude lead a chain uphill. */
const CLIMBING_SWEEPS = 25;

/** Puts the walker where the amplitude does not vanish. Returns whether that worked. */
export function findStart(walker: Walker, random: Random): boolean {
  for (let attempt = 0; attempt < START_ATTEMPTS; attempt++) {
    walker.randomize(random);
    for (let sweep = 0; sweep < CLIMBING_SWEEPS; sweep++) {
      if (!walker.vanishes) return true;
      walker.sweep(random);
      walker.restore(walker.save());
    }
  }
  return false;
}
