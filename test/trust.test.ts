// Curves that go wrong must say so before they do.
import { expect, test } from "vitest";
import { evolve, ModelBuilder } from "../dist/index.js";
import { sitesOf } from "./support/dynamics.js";

const dimer = (U) =>
  new ModelBuilder([0, 0], { electrons: 2, twoSz: 0 }).hopping(0, 1, 1).hubbard(0, U).hubbard(1, U).build();

function ring(count, hx, hz) {
  const builder = new ModelBuilder(Array(count).fill(1));
  for (const i of sitesOf(count))
    builder
      .spinCoupling(i, (i + 1) % count, [
        [0, 0, 0],
        [0, 0, 0],
        [0, 0, -4],
      ])
      .field(i, [hx, 0, hz]);
  return builder.build();
}

const pulse = (t) =>
  new ModelBuilder([1, 1])
    .spinCoupling(0, 1, -1)
    .field(0, [1, 0, 3 * Math.exp(-(((t - 1.3) / 0.15) ** 2))])
    .field(1, [1, 0, 0])
    .build();

async function errorsOf(source, options) {
  const all = { greenFunctions: [[0, 0, 0, 0]], threads: 1, ...options };
  const [result, exact] = [await evolve(source, all), await evolve(source, { ...all, method: "exact", kinks: [1.3] })];
  const first = ({ oneBody, twoBody }) => [...oneBody, ...twoBody][0][0];
  const errors = result.series.map((point, at) => Math.abs(first(point) - first(exact.series[at])));
  return { result, errors, trusted: errors.filter((_, at) => result.series[at].t <= result.trustedUntil) };
}

test.each([
  [
    "an amplitude passes through zero",
    dimer(4),
    { initial: dimer(0), method: "vmc", until: 1, every: 0.2, greenFunctions: [[0, 0, 0, 0, 0, 1, 0, 1]] },
    /too rare/,
  ],
  [
    "the start is a product state",
    ring(4, 2, 0),
    { initial: ring(4, 0, 2), method: "vmc", until: 0.4, every: 0.1 },
    /too rare/,
  ],
  [
    "fixed steps jump over a pulse",
    pulse,
    { method: "sum", ansatz: "jastrow", until: 8, every: 8, timeStep: 4 },
    /changes faster/,
  ],
  [
    "imaginary time magnifies an error",
    ring(6, 0.5, -0.3),
    { initial: ring(6, 2, 1), imaginary: true, method: "sum", ansatz: "jastrow", until: 3, every: 0.5 },
    /projection error/,
  ],
])("trust ends in time where %s", async (_, source, options, cause) => {
  const { result, errors, trusted } = await errorsOf(source, options);
  expect(result.warnings.join()).toMatch(cause);
  expect(Math.max(...errors)).toBeGreaterThan(0.03);
  expect(Math.max(...trusted)).toBeLessThan(0.02);
});

test("adaptive steps find a pulse that comes while the state is at rest", async () => {
  const { result, errors } = await errorsOf(pulse, { method: "sum", ansatz: "jastrow", until: 8, every: 8 });
  expect(result.trustedUntil).toBe(8);
  expect(errors[1]).toBeLessThan(2e-3);
});

test("a handful of samples is never trusted", async () => {
  const { result } = await errorsOf(ring(4, 3, 0), {
    initial: ring(4, 4, 0),
    method: "vmc",
    samples: 20,
    until: 0,
    every: 1,
  });
  expect([result.trustedUntil, result.warnings.join()]).toEqual([null, expect.stringMatching(/too few/)]);
});
