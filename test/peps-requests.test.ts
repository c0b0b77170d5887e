// Unusual models, files and options for a PEPS.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openHeisenberg, spinless } from "../bench/models.js";
import { convert, energy, evolve, ModelBuilder, optimize, readArrow, writeArrow } from "../dist/index.js";
import { expectClose } from "./support/brute-force.js";
import { fixture, scratch } from "./support/files.js";

const RANDOM = { ansatz: "peps", shape: "3x2", bondDimension: 2, update: "random", threads: 1 };
const STORED = fixture("formats/arrow-1/peps.arrow");

async function inputOf(model) {
  const out = scratch();
  await convert(model, { to: "hphi", out });
  return out;
}

async function scaled(path, factor) {
  const [{ value }, file] = [await readArrow(path), join(scratch(), "peps.arrow")];
  const tensors = value.tensors.map((tensor) => ({ ...tensor, data: tensor.data.map((x) => x * factor) }));
  await writeArrow(file, { kind: "peps", value: { ...value, tensors } });
  return file;
}

test("the sequential sampler follows hops that are only diagonal", async () => {
  const zigzags = (depth) => {
    const builder = new ModelBuilder(Array(6).fill(0), { electrons: 2, twoSz: 2 });
    for (const [i, j] of [
      [0, 4],
      [4, 2],
      [3, 1],
      [1, 5],
    ])
      builder.hopping(i, j, [0.6, 0.8]);
    return builder
      .potential(0, depth)
      .potential(5, 2 * depth)
      .build();
  };
  const out = scratch();
  await optimize(zigzags(0), { ...RANDOM, update: "simple", bondDimension: 4, method: "sum", out });
  const options = { method: "vmc", samples: 2000, threads: 1, parameters: join(out, "peps.arrow") };
  const found = await energy(await inputOf(zigzags(1)), options);
  // One fermion on each chain of three, whose ends hold a quarter of it.
  expect(Math.abs(found.energy.mean - (0.75 - 2 * Math.SQRT2))).toBeLessThan(4 * found.energy.error);
  expect([found.reliable, found.acceptance > 0.05]).toEqual([true, true]);
});

test("a single site has no move, and says so", async () => {
  const model = new ModelBuilder([1]).field(0, [1, 0, 0]).build();
  await expect(optimize(model, { ...RANDOM, shape: "1x1", samples: 20 })).rejects.toThrow(/cannot move/);
});

test("the scale of stored tensors neither freezes a descent nor spoils an energy", async () => {
  const [model, out] = [openHeisenberg(3, 2), scratch()];
  const first = await optimize(model, { ...RANDOM, method: "sum", steps: 0, out });
  const [input, path] = [await inputOf(model), join(out, "peps.arrow")];
  const descend = async (factor) =>
    (await optimize(model, { parameters: await scaled(path, factor), method: "sum", steps: 10, threads: 1 })).energy
      .mean;
  const large = await descend(1e4);
  expect(large).toBeLessThan(first.energy.mean - 0.5);
  expectClose(await descend(1e-160), large, 1e-8);
  await expect(energy(input, { method: "sum", parameters: await scaled(path, 1e-160) })).rejects.toThrow(/too small/);
});

test("options without effect are named", async () => {
  const model = spinless(3, 2, 3, 1);
  const idle = { samples: 10, chains: 2, sampler: "direct", shift: 1 };
  const { warnings } = await optimize(model, { ...RANDOM, ...idle, method: "sum", optimizer: "sign", steps: 0 });
  for (const name of Object.keys(idle)) expect(warnings.join()).toContain(`--${name} has no effect`);
  const input = await inputOf(model);
  const summed = await energy(input, { method: "sum", parameters: STORED, sampler: "direct" });
  expect(summed.warnings.join()).toMatch(/--sampler has no effect/);
  const exact = await energy(input, { method: "exact", boundaryDimension: 4 });
  expect(exact.warnings.join()).toMatch(/--boundary-dimension has no effect/);
});

test("an evolution says that growing changes its first state", async () => {
  const [model, out] = [openHeisenberg(2, 2), scratch()];
  await optimize(model, { ...RANDOM, shape: "2x2", method: "sum", steps: 0, out });
  const options = { parameters: join(out, "peps.arrow"), method: "sum", until: 0.01, every: 0.01, threads: 1 };
  expect((await evolve(model, { ...options, bondDimension: 3 })).warnings.join()).toMatch(/grown tensors are noise/);
});

test("a missing or foreign file is named", async () => {
  const [input, parameters] = [await inputOf(openHeisenberg(3, 2)), join(scratch(), "peps.arrow")];
  await expect(optimize(input, { ansatz: "peps", parameters })).rejects.toThrow(/peps.arrow.*no such file/);
  writeFileSync(parameters, "1 2 3\n");
  await expect(energy(input, { method: "sum", parameters })).rejects.toThrow(/peps.arrow.*another kind of file/);
});

test("a hopeless sum is refused before any tensor is made", async () => {
  const options = { ...RANDOM, shape: "8x8", method: "sum" };
  await expect(optimize(openHeisenberg(8, 8), options)).rejects.toThrow(/would take days.*--method vmc/);
});

test.each([
  ["optimize", optimize, {}],
  ["evolve", evolve, { method: "vmc", until: 0.1, every: 0.1, initial: openHeisenberg(3, 2) }],
])("%s refuses a solver that cannot fit before any tensor is made", async (_, work, own) => {
  const stages = [];
  const options = { ...RANDOM, update: "simple", samples: 1e9, onProgress: ({ stage }) => stages.push(stage) };
  await expect(work(openHeisenberg(3, 2), { ...options, ...own })).rejects.toThrow(/1000000000 samples.* of memory/);
  expect(stages).toEqual([]);
});

test.each([
  [{ shift: 1e6 }, /stalled.*--shift/],
  [{ timeStep: 1e-9 }, /stalled.*--time-step/],
])("a descent that %j holds still does not pass for converged", async (options, warning) => {
  const { warnings } = await optimize(openHeisenberg(2, 2), { ...RANDOM, shape: "2x2", method: "sum", ...options });
  expect(warnings.join()).toMatch(warning);
});

test("a descent that ends in an excited eigenstate says so", async () => {
  // In a field along z every configuration is an eigenstate. These tensors hold the highest alone.
  const inField = (sign) => new ModelBuilder([1, 1]).field(0, [0, 0, sign]).field(1, [0, 0, sign]).build();
  const [tensor, parameters] = [
    { shape: [2, 1, 1, 1, 1], complex: true, data: Float64Array.of(1, 0, 0, 0) },
    join(scratch(), "peps.arrow"),
  ];
  const value = {
    width: 2,
    height: 1,
    bond: 1,
    patterns: [1, 2],
    fermionic: false,
    odd: false,
    tensors: [tensor, tensor],
  };
  await writeArrow(parameters, { kind: "peps", value });
  const options = { parameters, method: "sum", threads: 1 };
  expect((await optimize(inField(-1), options)).warnings.join()).toMatch(/2.0 above the ground state/);
  expect((await optimize(inField(1), options)).warnings).toEqual([]);
});

test("direct sampling that cannot fit is refused before any tensor is made", async () => {
  const onProgress = () => expect.unreachable();
  const options = { ...RANDOM, update: "simple", bondDimension: 10, sampler: "direct", samples: 100, onProgress };
  await expect(optimize(openHeisenberg(3, 2), options)).rejects.toThrow(/Direct sampling.* of memory/);
});
