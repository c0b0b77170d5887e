import { expect, it } from "vitest";
import { extrapolateToZeroVariance, RequestError } from "../dist/index.js";
import { range, sum } from "../dist/src/arrays.js";
import { Random } from "../dist/src/random.js";

const point = (variance, energy, dx = 0.01, dy = 0.02) => ({
  variance: { mean: variance, error: dx },
  energy: { mean: energy, error: dy },
});

it("finds the lower of two levels: E = wΔ, variance = w(1 − w)Δ²", () => {
  const fit = extrapolateToZeroVariance(
    [1e-4, 2e-4, 3e-4].map((w) => ({ energy: -5 + 2 * w, variance: 4 * w * (1 - w) })),
  );
  // A line through w = h, 2h, 3h misses by the curvature: (10/3)·Δh².
  expect(fit.energy.mean).toBeCloseTo(-5 - (20 / 3) * 1e-8, 9);
  expect(fit.slope.mean).toBeCloseTo(1 / 2, 3);
  expect([fit.reliable, fit.warnings]).toEqual([true, []]);
});

it("propagates both errors: (σy² + b²σx²)(1/n + x̄²/Σ(x − x̄)²)", () => {
  const { energy, slope } = extrapolateToZeroVariance([1, 2, 3].map((x) => point(x, 3 * x - 7)));
  const square = 0.02 ** 2 + 9 * 0.01 ** 2;
  expect(energy.mean).toBeCloseTo(-7, 12);
  expect(energy.error).toBeCloseTo(Math.sqrt(square * (1 / 3 + 2)), 12);
  expect(slope.error).toBeCloseTo(Math.sqrt(square / 2), 12);
});

it("gives Deming's slope for scattered points with equal errors", () => {
  const [u, v] = [
    [-1.5, -0.5, 0.5, 1.5],
    [-1.7, -0.2, 0.3, 1.6],
  ];
  const [uu, uv, vv] = [
    [u, u],
    [u, v],
    [v, v],
  ].map(([a, b]) => sum(a.map((x, k) => x * b[k])));
  const fit = extrapolateToZeroVariance(u.map((x, k) => point(x + 2, v[k], 0.2, 0.2)));
  expect(fit.slope.mean).toBeCloseTo((vv - uu + Math.hypot(vv - uu, 2 * uv)) / (2 * uv), 10);
});

it("has an error bar that matches the scatter of repeated experiments", () => {
  const random = Random.seeded(1);
  const normal = () => Math.sqrt(-2 * Math.log(random.uniform())) * Math.cos(2 * Math.PI * random.uniform());
  const fits = range(1000).map(() =>
    extrapolateToZeroVariance(
      range(12).map((k) => point(1 + k + 0.02 * (k + 1) * normal(), 1 + k + 0.05 * normal(), 0.02 * (k + 1), 0.05)),
    ),
  );
  const ratio = Math.sqrt(sum(fits.map(({ energy }) => (energy.mean / energy.error) ** 2)) / fits.length);
  // A little below 1, as errors are scaled up by χ² but never down.
  expect(ratio).toBeGreaterThan(0.85);
  expect(ratio).toBeLessThan(1.05);
});

it.each([
  [[point(1, 1), point(2, 2)], "Two points"],
  [[point(1, 1), point(2, 4), point(3, 9)], "do not lie on a line"],
  [[point(1, 1), point(2, 1.01), point(3, 1.02)], "standard errors of zero"],
  [[point(10, 1), point(11, 2), point(12, 3)], "times as far"],
])("doubts %j", (points, message) => {
  const { reliable, warnings } = extrapolateToZeroVariance(points);
  expect([reliable, warnings.join()]).toEqual([false, expect.stringContaining(message)]);
});

it.each([
  [[]],
  [[point(1, 1)]],
  [[point(1, 1), point(1.01, 2), point(1.02, 3)]],
  [[point(1, 3), point(2, 2), point(3, 1)]],
  [[point(-1, 1), point(2, 2), point(3, 3)]],
  [[point(1, NaN), point(2, 2), point(3, 3)]],
  [[point(1, 1, 0, 0), point(2, 2), point(3, 3)]],
  [[point(1, 1, 0, 0), point(2, 2, 0, 0)]],
])("refuses %j", (points) => {
  expect(() => extrapolateToZeroVariance(points)).toThrow(RequestError);
});
