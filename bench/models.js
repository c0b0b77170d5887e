// Lattice models that several benchmarks share.
import { ModelBuilder } from "../dist/index.js";

/** Nearest neighbours, with site = x + lx·y. */
export function bonds(lx, ly, periodic) {
  const pairs = [];
  for (let site = 0; site < lx * ly; site++) {
    const [x, y] = [site % lx, Math.floor(site / lx)];
    if (x + 1 < lx || (periodic && lx > 2)) pairs.push([site, ((x + 1) % lx) + lx * y]);
    if (y + 1 < ly || (periodic && ly > 2)) pairs.push([site, x + lx * ((y + 1) % ly)]);
  }
  return pairs;
}

/** −Σ σᶻσᶻ − field·Σ σˣ on a ring or a torus. */
export function ising(lx, ly, field) {
  const builder = new ModelBuilder(Array(lx * ly).fill(1));
  const zz = [0, 0, -4].map((value) => [0, 0, value]);
  for (const [i, j] of bonds(lx, ly, true)) builder.spinCoupling(i, j, zz);
  for (let site = 0; site < lx * ly; site++) builder.field(site, [2 * field, 0, 0]);
  return builder.build();
}

/** ⟨σˣ⟩ on a ring with an even number of sites after a quench of the field, by the Jordan–Wigner transformation. */
export function isingQuench(sites, before, after, t) {
  let total = 0;
  for (let n = 0; n < sites; n++) {
    const k = (Math.PI * (2 * n + 1)) / sites;
    // The pseudo-spin of the modes ±k precesses about its new field.
    const [first, second] = [before, after].map((field) => Math.atan2(Math.sin(k), field - Math.cos(k)));
    const turn = 4 * Math.hypot(Math.sin(k), after - Math.cos(k)) * t;
    total += Math.cos(second) * Math.cos(first - second) - Math.sin(second) * Math.sin(first - second) * Math.cos(turn);
  }
  return total / sites;
}

export function openHeisenberg(lx, ly) {
  const builder = new ModelBuilder(Array(lx * ly).fill(1), { twoSz: (lx * ly) % 2 });
  for (const [i, j] of bonds(lx, ly, false)) builder.spinCoupling(i, j, 1);
  return builder.build();
}

/** Spinless fermions on an open lattice. A hop from y + 1 to y has the phase flux·x. */
export function spinless(lx, ly, particles, flux, potential = () => 0) {
  const builder = new ModelBuilder(Array(lx * ly).fill(0), { electrons: particles, twoSz: particles });
  for (const [i, j] of bonds(lx, ly, false)) {
    const angle = j === i + lx ? flux * (i % lx) : 0;
    builder.hopping(i, j, [Math.cos(angle), Math.sin(angle)]);
  }
  for (let site = 0; site < lx * ly; site++) builder.potential(site, potential(site % lx, Math.floor(site / lx)));
  return builder.build();
}
