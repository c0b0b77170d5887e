import { entry } from "../arrays.js";
import { type Complex, magnitude } from "../complex.js";
import { hamiltonianTerms, type LatticeModel } from "./model.js";
import { asTerm } from "./normal-order.js";

/** A term that raises (+1) or lowers (−1) one spin or two. */
interface Flip {
  readonly changes: readonly (readonly [site: number, change: number])[];
  value: Complex;
}

function flipsOf(model: LatticeModel): Flip[] {
  const flips = new Map<string, Flip>();
  for (const { indices, value } of hamiltonianTerms(model).map(asTerm)) {
    const factors = indices.length === 4 ? [indices] : [indices.slice(0, 4), indices.slice(4)];
    const changes = factors.flatMap(([site, to, , from]) => (to === from ? [] : [[site, from - to] as const]));
    if (changes.length === 0) continue;
    // A spectator spin meets the condition half of the time.
    const share = changes.length / factors.length;
    const flip = entry(flips, changes.join(";"), (): Flip => ({ changes, value: [0, 0] }));
    flip.value = [flip.value[0] + share * value[0], flip.value[1] + share * value[1]];
  }
  return [...flips.values()].filter(({ value }) => magnitude(value) > 0);
}

/**
 * Marshall's rule for any lattice of spins ½: angles φ for which exp(i Σ φ·n↑) gains energy from a spanning forest of the
 * strongest spin-flip terms. Without frustration that is the ground state's phase, which optimisers are slow to learn.
 */
export function marshallAngles(model: LatticeModel): Float64Array {
  const angles = new Float64Array(model.twoS.length).fill(NaN);
  const isOpen = ([site]: readonly number[]) => Number.isNaN(angles[site]);
  const flips = flipsOf(model).sort((a, b) => magnitude(b.value) - magnitude(a.value));
  for (let open; (open = angles.findIndex(Number.isNaN)) >= 0;) {
    const flip = flips.find(({ changes }) => changes.filter(isOpen).length === 1);
    const [site, change] = flip?.changes.find(isOpen) ?? [open, 1];
    angles[site] = 0;
    if (!flip) continue;
    // The term's mean is value·exp(−i Σ change·φ).
    const known = flip.changes.reduce((total, [other, by]) => total + by * angles[other], 0);
    angles[site] = change * (Math.atan2(flip.value[1], flip.value[0]) + Math.PI - known);
  }
  return angles.map((angle) => angle % (2 * Math.PI));
}
