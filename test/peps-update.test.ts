// The simple and the cluster update against exact diagonalisation.
import { expect, test } from "vitest";
import { bonds, openHeisenberg, spinless } from "../bench/models.js";
import { diagonalize, ModelBuilder, RequestError } from "../dist/index.js";
import { range, sum } from "../dist/src/arrays.js";
import { contract as product } from "../dist/src/linalg/graded/tensor.js";
import { FullSum } from "../dist/src/montecarlo/full-sum.js";
import { measure } from "../dist/src/montecarlo/measure.js";
import { WalkerPool } from "../dist/src/montecarlo/pool.js";
import { Task } from "../dist/src/task.js";
import { pepsFor } from "../dist/src/wavefunctions/peps/fit.js";
import { parameterCountOf, tensorsOf } from "../dist/src/wavefunctions/peps/spec.js";
import { imaginaryTimeUpdate } from "../dist/src/wavefunctions/peps/update/update.js";
import { contract, pepsSystem, plaquetteModel } from "./support/peps.js";

const newTask = (more = {}) => new Task({ threads: 1, ...more });
const updated = (model, shape, bond, options, task = newTask()) =>
  imaginaryTimeUpdate(pepsFor(model, shape, bond), model, options, task);

async function energyOf(model, shape, bond, options) {
  const { system } = pepsSystem(model, shape, bond, { boundary: 16 });
  const parameters = await updated(model, shape, bond, options);
  const { energy } = await WalkerPool.use(system, 1, (pool) => measure(new FullSum(pool), { parameters }, newTask()));
  return energy.mean;
}

const electrons = (width, height, count, twoSz) => plaquetteModel(width, height, { electrons: count, twoSz }, false);

// Where the cluster is the whole lattice and the bonds are long enough, only the error of the time step is left.
test.each([
  ["a row of spins", openHeisenberg(6, 1), "6x1", 8, "simple", 1e-5],
  ["a column of three fermions", spinless(1, 5, 3, 0, (_, y) => y / 3), "1x5", 4, "simple", 1e-5],
  ["a row of three electrons", electrons(4, 1, 3, 1), "4x1", 16, "simple", 1e-4],
  ["spins in complex fields", plaquetteModel(2, 2, {}, true), "2x2", 4, [2, 2], 1e-4, 2],
  ["three fermions with diagonal hops", electrons(2, 2, 3, 3), "2x2", 4, [2, 2], 1e-4],
  ["the same on 3×2", electrons(3, 2, 3, -3), "3x2", 8, "simple", 1e-2, 0.5],
  ["two fermions in a flux", spinless(2, 3, 2, 1), "2x3", 4, [3, 3], 1e-2],
  ["three electrons with diagonal hops", electrons(2, 2, 3, 1), "2x2", 8, "simple", 1e-2],
])("%s come near the exact energy", async (_, model, shape, bond, cluster, tolerance, effort = 1) => {
  const [{ energy }] = (await diagonalize(model, { threads: 1 })).states;
  const error = 1 - (await energyOf(model, shape, bond, { cluster, effort })) / energy;
  expect(error).toBeGreaterThan(-1e-10);
  expect(error).toBeLessThan(tolerance);
});

test("the 4×3 insulator is within 1e-3 at D = 4", async () => {
  const model = spinless(4, 3, 6, 0, (x, y) => (-1) ** (x + y));
  const waves = (length) => range(length).map((k) => 2 * Math.cos((Math.PI * (k + 1)) / (length + 1)));
  const exact = -sum(waves(4).flatMap((a) => waves(3).map((b) => Math.hypot(a + b, 1)))) / 2;
  expect(1 - (await energyOf(model, "4x3", 4, { cluster: "simple" })) / exact).toBeLessThan(1e-3);
});

test("a 2×1 cluster is the simple update", async () => {
  const model = electrons(3, 2, 3, 3);
  const simple = await energyOf(model, "3x2", 2, { cluster: "simple", effort: 0.25 });
  expect(await energyOf(model, "3x2", 2, { cluster: [2, 1], effort: 0.25 })).toBeCloseTo(simple, 8);
});

/** From all 2¹⁶ amplitudes at once, which is much faster than the full sum. */
async function heisenbergEnergy(cluster) {
  const model = openHeisenberg(4, 4);
  const parameters = await updated(model, "4x4", 4, { cluster, effort: 0.5 });
  const tensors = tensorsOf(pepsFor(model, "4x4", 4), parameters).map(({ shape, data }, i) => {
    const names = [`p${i}`, `h${i}`, `h${i + 1}`, `v${i}`, `v${i + 4}`];
    const legs = shape.map((length, k) => ({ name: names[k], parities: Array(length).fill(0), bra: true }));
    return { legs: legs.filter(({ parities }) => parities.length > 1), data };
  });
  const { data } = product(tensors.slice(0, 8).reduce(product), tensors.slice(8).reduce(product));
  const overlap = (s, t) => data[2 * s] * data[2 * t] + data[2 * s + 1] * data[2 * t + 1];
  const states = range(2 ** 16).filter((s) => s.toString(2).replaceAll("0", "").length === 8);
  const bondEnergy = (s, i, j) =>
    ((s >> i) ^ (s >> j)) & 1 ? overlap(s, s ^ (1 << i) ^ (1 << j)) / 2 - overlap(s, s) / 4 : overlap(s, s) / 4;
  const energy = sum(bonds(4, 4, false).map(([i, j]) => sum(states.map((s) => bondEnergy(s, i, j)))));
  return energy / sum(states.map((s) => overlap(s, s)));
}

test("a 2×2 cluster lowers the energy of the 4×4 Heisenberg model", async () => {
  const simple = await heisenbergEnergy("simple");
  expect(simple).toBeLessThan(0.99 * -9.189207065);
  expect(await heisenbergEnergy([2, 2])).toBeLessThan(simple - 1e-3);
});

test("the sector has weight although the ground state of all sectors is far from it", async () => {
  const builder = new ModelBuilder(Array(6).fill(0), { electrons: 3, twoSz: -1 });
  for (const [i, j] of bonds(3, 2, false)) builder.hopping(i, j, 1);
  for (const site of range(6)) builder.potential(site, -6).hubbard(site, 2).field(site, [0, 0, 3]);
  const model = builder.build();
  const spec = pepsFor(model, "3x2", 2);
  const tensors = tensorsOf(spec, await updated(model, "3x2", 2, { cluster: "simple" }));
  let [inside, total] = [0, 0];
  for (const key of range(4 ** 6)) {
    const states = range(6).map((site) => (key >> (2 * site)) & 3);
    const [up, down] = [0, 1].map((bit) => sum(states.map((p) => (spec.patterns[p] >> bit) & 1)));
    const weight = Math.hypot(...contract(spec, tensors, states)) ** 2;
    total += weight;
    if (up === 1 && down === 2) inside += weight;
  }
  expect(inside / total).toBeGreaterThan(0.2);
});

test("the seed fixes the result, whose tensors have entries up to 1", async () => {
  const model = electrons(2, 2, 3, 1);
  const run = (seed) => updated(model, "2x2", 3, { cluster: "simple", effort: 0.25 }, newTask({ seed }));
  const [spec, first] = [pepsFor(model, "2x2", 3), await run(5)];
  expect(first).toHaveLength(2 * parameterCountOf(spec));
  expect(await run(5)).toEqual(first);
  expect(await run(6)).not.toEqual(first);
  for (const { data } of tensorsOf(spec, first)) expect(Math.max(...data.map(Math.abs))).toBe(1);
});

test("it can be aborted, and refuses what is no gate", async () => {
  const controller = new AbortController();
  const task = newTask({ signal: controller.signal, onProgress: () => controller.abort() });
  await expect(updated(openHeisenberg(2, 2), "2x2", 2, { cluster: "simple" }, task)).rejects.toThrow(/abort/);
  const model = new ModelBuilder([0, 0, 0, 0], { electrons: 2, twoSz: 0 })
    .term([0, 0, 1, 0, 2, 1, 2, 1], 1)
    .term([1, 0, 0, 0, 2, 1, 2, 1], 1)
    .build();
  const refusal = updated(model, "2x2", 2, { cluster: "simple" });
  await expect(refusal).rejects.toThrow(RequestError);
  await expect(refusal).rejects.toThrow(/term \[.*\] acts on the sites 0, 1, 2/);
  await expect(updated(openHeisenberg(2, 2), "2x2", 2, { cluster: [1, 2] })).rejects.toThrow(/along the bond/);
});
