import { evolve, ModelBuilder } from "../../dist/index.js";
import { expectClose } from "./brute-force.js";

export const sitesOf = (count) => [...Array(count).keys()];

export const observed = ({ series }) => series.map((point) => [point.energy.mean, point.oneBody, point.twoBody]);

/** Returns the variational result. */
export async function expectToFollowExact(source, options, variational, tolerance) {
  const exact = await evolve(source, { ...options, method: "exact" });
  const result = await evolve(source, { ...options, method: "sum", threads: 1, ...variational });
  expectClose(observed(result), observed(exact).flat(3), tolerance);
  return result;
}

/** Unequal couplings, in a tilted field that turns and grows with t. */
export function drivenSpins(count, t) {
  const builder = new ModelBuilder(Array(count).fill(1));
  for (const i of sitesOf(count)) builder.field(i, [(2 + i / 3) * Math.cos(t), 2 * Math.sin(t), 0.3 - i / 4 + t]);
  for (const i of sitesOf(count - 1))
    builder.spinCoupling(i, i + 1, [
      [0.2, 0.3, 0],
      [-0.3, 0.1, 0],
      [0, 0, -1 - i / 2],
    ]);
  return builder.build();
}

/** A ring with unequal bonds and a flux. */
export function fluxRing(count, sector, flux, U) {
  const builder = new ModelBuilder(Array(count).fill(0), sector);
  for (const i of sitesOf(count)) {
    const size = 1 + i / 10;
    builder.hopping(i, (i + 1) % count, [size * Math.cos(flux), size * Math.sin(flux)]);
    if (U) builder.hubbard(i, U);
  }
  return builder.build();
}
