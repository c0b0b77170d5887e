import { describe, expect, test } from "vitest";
import { convert, dmft, NumericalError, RequestError } from "../dist/index.js";
import { expectClose } from "./support/brute-force.js";
import { exact } from "./support/files.js";
import { liebWu, liebWuInsulator } from "./support/lieb-wu.js";

const quick = { threads: 1, frequencies: [-1, 0.3], matsubaraCount: 32 };
const firstElements = ({ shape, data }) =>
  Array.from({ length: shape[0] }, (_, n) => [0, 1].map((k) => data[2 * n * shape[1] ** 2 + k]));

/** ∫ ρ(ε)/(iω + μ − ε) dε with ε = 2 cos k, by the midpoint rule. */
function freeGreen(weight, mu, omega) {
  const total = [0, 0];
  for (let n = 0; n < 4000; n++) {
    const k = (Math.PI * (n + 0.5)) / 4000;
    const x = mu - 2 * Math.cos(k);
    total[0] += (weight(k) * x) / (x * x + omega * omega) / 4000;
    total[1] -= (weight(k) * omega) / (x * x + omega * omega) / 4000;
  }
  return total;
}

const SCHEMES = [
  { lattice: "bethe" },
  { lattice: "chain" },
  { lattice: "chain", clusterSites: 3, bathSites: 2 },
  { lattice: "chain", clusterSites: 2, scheme: "dca" },
];

describe.each(SCHEMES)("%o", (scheme) => {
  test("at U = 0, Σ vanishes and G is the free lattice's", async () => {
    const { matsubara, density } = await dmft({ ...quick, ...scheme, U: 0, mu: 0.4 });
    const weight = scheme.lattice === "bethe" ? (k) => 2 * Math.sin(k) ** 2 : () => 1;
    expectClose(matsubara.selfEnergy.data, Array(matsubara.selfEnergy.data.length).fill(0), 1e-8);
    expectClose(
      firstElements(matsubara.green),
      [...matsubara.frequencies].map((omega) => freeGreen(weight, 0.4, omega)),
      1e-8,
    );
    const k = Math.acos(-0.2);
    expect(density).toBeCloseTo((2 / Math.PI) * (scheme.lattice === "bethe" ? k - Math.sin(2 * k) / 2 : k), 5);
  });

  test("at t = 0, Σ is the atom's U/2 + U²/4z", async () => {
    const { matsubara, doubleOccupancy } = await dmft({ ...quick, ...scheme, U: 3, t: 0 });
    expectClose(
      firstElements(matsubara.selfEnergy),
      [...matsubara.frequencies].map((omega) => [1.5, -9 / 4 / omega]),
      1e-8,
    );
    expect(doubleOccupancy).toBeCloseTo(0, 12);
  });
});

test("at weak coupling, Z is that of second-order perturbation theory", async () => {
  // 1/Z − 1 = U² ∫ρρρ/(ε₁ + ε₂ + ε₃)² over ε > 0, twice.
  const nodes = Array.from({ length: 120 }, (_, n) => ((n + 0.5) / 120) ** 2 * 2);
  const weights = nodes.map((energy, n) => (Math.sqrt(4 - energy ** 2) / (2 * Math.PI)) * ((4 * (n + 0.5)) / 120 ** 2));
  let integral = 0;
  for (const [i, a] of nodes.entries())
    for (const [j, b] of nodes.entries())
      for (const [k, c] of nodes.entries()) integral += (weights[i] * weights[j] * weights[k]) / (a + b + c) ** 2;
  const { quasiparticleWeight } = await dmft({ lattice: "bethe", U: 0.3, threads: 1 });
  expect((1 / quasiparticleWeight - 1) / (2 * 0.3 ** 2 * integral)).toBeCloseTo(1, 1);
});

test("clusters come closer than one site to the Bethe ansatz of the chain", async () => {
  for (const { mu, doubleOccupancy, density } of [liebWuInsulator(4), liebWu(1.4, 4)]) {
    const cluster = await dmft({ ...quick, lattice: "chain", U: 4, mu, clusterSites: 2, matsubaraCount: 128 });
    expectClose(cluster.doubleOccupancy, doubleOccupancy, 0.01);
    expectClose(cluster.density, density, 0.03);
  }
  const single = await dmft({ ...quick, lattice: "chain", U: 4 });
  expect(single.doubleOccupancy - liebWuInsulator(4).doubleOccupancy).toBeGreaterThan(0.03);
});

test("the impurity model is written for HΦ", async () => {
  const { impurity } = await dmft({ ...quick, lattice: "bethe", U: 3, mu: 1, bathSites: 3 });
  const { contents } = await convert(impurity.model, { to: "hphi" });
  expect((await exact({ files: contents })).energy.mean).toBeCloseTo(impurity.energy, 10);
});

test("a loop that does not converge fails, and bad options are refused", async () => {
  await expect(dmft({ ...quick, lattice: "bethe", U: 4, maxIterations: 2 })).rejects.toThrow(NumericalError);
  for (const options of [{ U: NaN }, { clusterSites: 2 }, { bathSites: 40 }])
    await expect(dmft({ lattice: "bethe", U: 1, ...options })).rejects.toThrow(RequestError);
});
