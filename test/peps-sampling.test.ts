// Both samplers of a PEPS against |ψ|² by brute force.
import { describe, expect, test } from "vitest";
import { range, sum } from "../dist/src/arrays.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { estimates } from "../dist/src/montecarlo/averages.js";
import { Chains, newChains } from "../dist/src/montecarlo/chains.js";
import { FullSum } from "../dist/src/montecarlo/full-sum.js";
import { measure, measurementPlan } from "../dist/src/montecarlo/measure.js";
import { WalkerPool } from "../dist/src/montecarlo/pool.js";
import { fisherTail } from "../dist/src/montecarlo/statistics/distributions.js";
import { Reblocking } from "../dist/src/montecarlo/statistics/reblocking.js";
import { createWalker } from "../dist/src/montecarlo/systems.js";
import { Random } from "../dist/src/random.js";
import { Task } from "../dist/src/task.js";
import { Conditionals } from "../dist/src/wavefunctions/peps/conditionals.js";
import { slicesOf, tensorsOf } from "../dist/src/wavefunctions/peps/spec.js";
import { amplitudeOf, pepsSystem, plaquetteModel } from "./support/peps.js";

const pepsOf = (width, height, bond, sector, isSpin, options) =>
  pepsSystem(plaquetteModel(width, height, sector, isSpin), `${width}x${height}`, bond, options);

function walking({ system, parameters }, work) {
  return Arena.use((arena) => {
    const walker = createWalker(system, arena);
    walker.setParameters(parameters);
    return work(walker, Random.seeded(1));
  });
}

const normalised = (values) => values.map((value) => value / sum(values));
const keyOf = (walker) => walker.network.states.join("");

/** The whole sector: |ψ|² by the definition, and as the truncated network has it. */
function listed(walker, { spec, parameters }) {
  const [tensors, places] = [tensorsOf(spec, parameters), new Map()];
  const rows = range(walker.dimension).map((index) => {
    walker.visit(index);
    places.set(keyOf(walker), index);
    const exact = Math.hypot(...amplitudeOf(spec, parameters, walker.save(), tensors)) ** 2;
    return [exact, Math.exp(2 * walker.network.amplitude()[0])];
  });
  const [exact, own] = [0, 1].map((k) => normalised(rows.map((row) => row[k])));
  return { exact, own, place: () => places.get(keyOf(walker)) };
}

/** Pearson's test, with the rare cells pooled. */
function expectCounts(counts, probabilities) {
  const cells = [[0, 0]];
  probabilities.forEach((p, at) => {
    const cell = [counts[at], p * sum(counts)];
    if (cell[1] >= 8) cells.push(cell);
    else cells[0] = cells[0].map((total, k) => total + cell[k]);
  });
  const statistic = sum(cells.map(([found, expected]) => (found - expected) ** 2 / Math.max(expected, 2)));
  expect(cells.length).toBeGreaterThan(8);
  expect(fisherTail(statistic / (cells.length - 1), cells.length - 1, 1e6)).toBeGreaterThan(1e-4);
}

const weightsOf = (peps, draws) =>
  walking(peps, (walker, random) => range(draws).map(() => (walker.sweep(random), walker.weight)));
const effectiveShare = (weights) => sum(weights) ** 2 / sum(weights.map((w) => w * w)) / weights.length;

describe.each([
  ["free spins", 2, 3, 3, {}, true, 1000],
  ["spins at fixed Sz", 3, 3, 2, { twoSz: 1 }, true, 1000],
  ["spinless fermions, odd in number", 3, 3, 2, { electrons: 3, twoSz: -3 }, false, 1000],
  ["electrons at fixed Sz", 3, 2, 2, { electrons: 9, twoSz: 1 }, false, 1000],
  ["electrons whose spins turn", 2, 2, 3, { electrons: 4 }, false, 1000],
  ["truncated spins", 4, 4, 2, { twoSz: 12 }, true, 3],
  ["truncated fermions", 4, 4, 2, { electrons: 2, twoSz: 2 }, false, 3],
])("%s", (_, width, height, bond, sector, isSpin, boundary) => {
  const [draws, offset] = [4000, boundary < 1000 ? 1 : 0.3];

  test("a sequential sweep leaves |ψ|² stationary", () => {
    const peps = pepsOf(width, height, bond, sector, isSpin, { boundary, offset });
    walking(peps, (walker, random) => {
      const { exact, place } = listed(walker, peps);
      const counts = exact.map(() => 0);
      let moved = 0;
      for (let draw = 0; draw < draws; draw++) {
        let rest = random.uniform();
        const start = exact.findIndex((p) => (rest -= p) < 0);
        walker.visit(start);
        walker.sweep(random);
        counts[place()]++;
        moved += Number(place() !== start);
      }
      expect(moved).toBeGreaterThan(draws / 2);
      expectCounts(counts, exact);
    });
  });

  test("direct draws come with the probability |ψ|²/weight", () => {
    const peps = pepsOf(width, height, bond, sector, isSpin, { boundary, offset, sampler: "direct" });
    walking(peps, (walker, random) => {
      const { exact, own, place } = listed(walker, peps);
      const [counts, weights] = [0, Infinity].map((value) => exact.map(() => value));
      for (let draw = 0; draw < draws; draw++) {
        walker.sweep(random);
        counts[place()]++;
        weights[place()] = walker.weight;
      }
      expect(sum(counts)).toBe(draws);
      expect(sum(exact.filter((_, at) => counts[at] === 0))).toBeLessThan(0.02);
      expect(Math.max(...own.map((p, at) => Math.abs(p - exact[at]))) > 1e-10).toBe(boundary < 1000);
      expectCounts(counts, normalised(own.map((p, at) => p / weights[at])));
    });
  });
});

test.each([
  [4, 4, 2],
  [3, 2, 3],
  [1, 4, 2],
  [5, 1, 2],
])("without truncation or sector, all weights on %i×%i are 1", (width, height, bond) => {
  for (const weight of weightsOf(pepsOf(width, height, bond, {}, true, { sampler: "direct" }), 20))
    expect(weight).toBeCloseTo(1, 8);
});

test.each([
  ["spinless", 4, 3, 2, { electrons: 6, twoSz: 6 }],
  ["spinful", 3, 3, 2, { electrons: 9 }],
  ["odd-bonded", 3, 3, 3, { electrons: 5, twoSz: 5 }],
])("the conditionals of %s fermions multiply to |ψ|²", (_, width, height, bond, sector) => {
  const peps = pepsOf(width, height, bond, sector, false);
  const tensors = tensorsOf(peps.spec, peps.parameters);
  Arena.use((arena) => {
    const [walker, random] = [createWalker(peps.system, arena), Random.seeded(1)];
    const conditionals = new Conditionals(peps.spec, 1000, 1000, arena);
    conditionals.set(tensors);
    const norms = range(10).map(() => {
      walker.randomize(random);
      let probability = 1;
      conditionals.visit((site, shares) => {
        probability *= shares[walker.network.states[site]] / sum([...shares]);
        return walker.network.states[site];
      });
      return Math.hypot(...amplitudeOf(peps.spec, peps.parameters, walker.save(), tensors)) ** 2 / probability;
    });
    for (const norm of norms) expect(norm / norms[0]).toBeCloseTo(1, 8);
  });
});

test("a factor that is constant in the sector does not spoil the weights", () => {
  const peps = pepsOf(4, 4, 2, { twoSz: 0 }, true, { boundary: 4, offset: 1, sampler: "direct" });
  const parameters = peps.parameters.map((x) => 1e8 * x);
  for (const [{ first, places }] of slicesOf(peps.spec))
    for (let at = 2 * first; at < 2 * (first + places.length); at++) parameters[at] *= 20;
  const [plain, tilted] = [peps, { ...peps, parameters }].map((own) => weightsOf(own, 400));
  expect(effectiveShare(tilted)).toBeGreaterThan(effectiveShare(plain) / 2);
  expect(Math.abs(Math.log10(sum(tilted) / 400))).toBeLessThan(1);
});

test.each([{}, { twoSz: 0 }])("the sequential sweep is ergodic in the +x state, in the sector %o", (sector) => {
  const peps = pepsOf(3, 2, 1, sector, true);
  peps.parameters.forEach((_, at) => (peps.parameters[at] = 1 - (at % 2)));
  walking(peps, (walker, random) => {
    const { exact, place } = listed(walker, peps);
    const counts = exact.map(() => 0);
    for (let sweep = 1; sweep <= 8000; sweep++) {
      walker.sweep(random);
      if (sweep % 8 === 0) counts[place()]++;
    }
    expect(Math.min(...counts)).toBeGreaterThan(0);
    expectCounts(counts, exact);
  });
});

describe("measurements", () => {
  const green = [[0, 0, 0, 0]];
  const run = ({ system, parameters }, threads, work) =>
    WalkerPool.use(system, threads, (pool) => {
      const of = (sampler) => measure(sampler, { parameters, observe: true }, new Task({ threads }));
      const sample = (samples, seed) => of(new Chains(pool, newChains(8, seed), measurementPlan(samples, 8)));
      return work(sample, () => of(new FullSum(pool)));
    });
  const density = (measurement) => estimates(measurement, (averages) => [averages.at(-4)])[0];

  test("weighted means scatter about the full sum as their error bars say", async () => {
    const peps = pepsOf(3, 2, 2, { twoSz: 0 }, true, { boundary: 1, offset: 1, sampler: "direct", green });
    await run(peps, 1, async (sample, fullSum) => {
      const [exact, found] = [await fullSum(), []];
      for (let seed = 0; seed < 40; seed++) found.push(await sample(512, seed));
      expect(found[0].effectiveSamples).toBeLessThan(0.9 * 512);
      expect(found[0].total.proposed).toBe(512);
      for (const pick of [({ energy }) => energy, density]) {
        const scores = found.map((own) => (pick(own).mean - pick(exact).mean) / pick(own).error);
        expect(Math.abs(sum(scores)) / Math.sqrt(40)).toBeLessThan(4);
        expect(Math.abs(Math.log(sum(scores.map((z) => z * z)) / 40))).toBeLessThan(0.8);
      }
    });
  });

  test("uneven weights are reported", async () => {
    const peps = pepsOf(6, 6, 2, { twoSz: 0 }, true, { boundary: 2, sampler: "direct" });
    const { effectiveSamples, reliable, warnings } = await run(peps, 1, (sample) => sample(200, 1));
    expect(effectiveSamples).toBeLessThan(40);
    expect(reliable).toBe(false);
    expect(warnings.join()).toMatch(/200 samples are worth only/);
  });

  test("huge values of no weight take no digits", () => {
    const random = Random.seeded(1);
    const [plain, withNodes] = [new Reblocking(), new Reblocking()];
    withNodes.add([1e80], [1e-170], 0);
    for (const chain of [1, 2]) {
      const values = range(256).map(() => 5 + random.symmetric());
      withNodes.add([-1e16], [1e-32], chain);
      for (const reblocking of [plain, withNodes]) reblocking.add(values, Array(256).fill(1), chain);
    }
    expect(withNodes.result().mean).toBeCloseTo(plain.result().mean, 12);
    expect(withNodes.result().errors[0] / plain.result().errors[0]).toBeCloseTo(1, 2);
    expect(withNodes.effectiveSamples).toBeCloseTo(512, 9);
  });

  test.each([
    ["sequential", 3],
    ["sequential", 4],
    ["direct", 3],
  ])("%s sampling at χ = %i gives the same bits on one and two threads", async (sampler, boundary) => {
    const peps = pepsOf(4, 3, 2, { electrons: 6, twoSz: 6 }, false, { boundary, offset: 1, sampler, green });
    const results = [];
    for (const threads of [1, 2]) results.push(await run(peps, threads, (sample) => sample(1500, 1)));
    expect(results[1]).toEqual(results[0]);
  });
});
