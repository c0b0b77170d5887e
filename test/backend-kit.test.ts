/** Holds every back end against cpu and closed forms. `npm run test:shaders` runs this on WebGL. */
import { execFileSync } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { openDevice } from "../dist/gpu/device.js";
import { matrixKernels } from "../dist/gpu/matrices.js";
import { tangentKernels } from "../dist/gpu/tangent.js";
import { logPfaffian, RequestError } from "../dist/index.js";
import { openBackend } from "../dist/workflows/matrix-backend.js";
import { scratch } from "./support/files.js";
import {
  expandPfaffian,
  fromTensor,
  matrixOf,
  product,
  randomMatrix,
  randomSkew,
  times,
  toTensor,
} from "./support/matrices.js";
import { randomSamples, solve } from "./support/tangent.js";
import { Random } from "../dist/src/random.js";
import { EXECUTORS, openTestGpujs } from "./support/backends.js";
import { everyOperation, interpret } from "./support/operations.js";

const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** Errors are relative to the largest expected number, or to 1. */
function expectNear(found, expected, tolerance, what) {
  expect(found.length, what).toBe(expected.length);
  const error = largest(expected.map((value, k) => value - found[k])) / Math.max(1, largest(expected));
  if (process.env.QMCBRIDGE_TEST_ERRORS) console.log(`${what}: ${error.toExponential(1)}`);
  expect(error, what).toBeLessThanOrEqual(tolerance);
}

const SPLITTING = { name: "gpujs with small textures", tolerance: 1e-5, tile: 16, open: () => openTestGpujs(600) };

const stacked = (matrices, complex, size = matrices[0].length) => ({
  shape: [matrices.length, size, size],
  data: Float64Array.from(matrices.flatMap((a) => [...toTensor(a, complex).data])),
  complex,
});
const real = (rows) => rows.map((row) => row.map((value) => [value, 0]));
const circle = (phases) => [...phases].flatMap((phase) => [Math.cos(phase), Math.sin(phase)]);
const seeds = (count) => Array.from({ length: count }, (_, k) => k + 1);

/** Its Pfaffian is (−1)^(n(n−1)/2)·det A. */
function bordered(a) {
  const n = a.length;
  return matrixOf(2 * n, 2 * n, (i, j) => (i < n === j < n ? [0, 0] : i < n ? a[i][j - n] : times(a[j][i - n], -1)));
}

const KINDS = [false, true].flatMap((complex) => [
  { kind: "pfaffians", complex, sizes: [2, 6, 12], random: (size, seed) => randomSkew(size, complex, seed) },
  { kind: "determinants", complex, sizes: [1, 3, 11], random: (size, seed) => randomMatrix(size, size, complex, seed) },
]);
const cpu = matrixKernels(undefined);

describe("cpu", () => {
  it.each(KINDS)("gives the $kind of the definition, complex: $complex", async ({ kind, complex, random }) => {
    for (const size of kind === "pfaffians" ? [2, 4, 6, 8] : [1, 2, 3, 4, 5]) {
      const a = random(size, size);
      const value = kind === "pfaffians" ? expandPfaffian(a) : times(expandPfaffian(bordered(a)), size & 2 ? -1 : 1);
      const { logAbs, phase, inverse } = await cpu[kind](toTensor(a, complex));
      expectNear(times(circle(phase), Math.exp(logAbs[0])), value, 1e-13, "cpu, value");
      const identity = matrixOf(size, size, (i, j) => [+(i === j), 0]);
      expectNear(product(a, fromTensor(inverse)).flat(2), identity.flat(2), 1e-12, "cpu, inverse");
    }
  });

  it("agrees with logPfaffian on a large matrix", async () => {
    const a = toTensor(randomSkew(70, true, 1), true);
    const [found, expected] = [await cpu.pfaffians(a), logPfaffian(a)];
    expectNear([...found.logAbs, ...found.phase], [...expected.logAbs, ...expected.phase], 1e-13, "cpu, large");
  });
});

describe.each([...EXECUTORS, SPLITTING])("$name", ({ name, tolerance, tile, open }) => {
  let executor, kernels, backend;
  beforeAll(async () => {
    executor = await open();
    kernels = matrixKernels(executor);
    backend = { name, epsilon: executor.epsilon, ...tangentKernels(executor, tile) };
  });
  afterAll(() => executor.close());

  it("runs every operation, on batches of none, one and several", async () => {
    const random = Random.seeded(1);
    const numbers = (length) => Float64Array.from({ length }, () => Math.fround(random.symmetric()));
    for (const batch of [0, 7, 1]) {
      const inputs = { x: numbers(15 * batch), w: numbers(10) };
      const found = await executor.run(everyOperation, batch, inputs);
      for (const [key, value] of Object.entries(everyOperation(batch || 1)))
        expectNear(found[key], batch ? interpret(value, inputs) : [], tolerance, `${name}, ${key}`);
    }
  });

  it.each(KINDS)("gives the $kind of cpu, complex: $complex", async ({ kind, complex, sizes, random }) => {
    for (const size of tile ? sizes.slice(-1) : sizes) {
      const matrices = stacked(
        seeds(9).map((seed) => random(size, seed)),
        complex,
      );
      const [found, expected] = [await kernels[kind](matrices), await cpu[kind](matrices)];
      const what = `${name}, ${kind} of order ${size}`;
      // The condition of such matrices reaches some tens.
      expectNear(found.logAbs, expected.logAbs, 10 * tolerance, `${what}, log`);
      expectNear(circle(found.phase), circle(expected.phase), 10 * tolerance, `${what}, phase`);
      expectNear(found.inverse.data, expected.inverse.data, 10 * tolerance, `${what}, inverse`);
      expect([found.recomputed, found.inverse.shape]).toEqual([0, matrices.shape]);
    }
  });

  it.each(KINDS.slice(2))("scales $kind far beyond float32", async ({ kind, sizes: [, size], random }) => {
    const a = random(size, 1);
    const rows = [1e140, 1e-150, 3, 1e-60, 1e45, 1e-9].slice(0, size);
    const columns = kind === "pfaffians" ? rows : [1e-140, 1e150, 1e20];
    const plain = await cpu[kind](toTensor(a, true));
    const found = await kernels[kind](
      toTensor(
        matrixOf(size, size, (i, j) => times(a[i][j], rows[i] * columns[j])),
        true,
      ),
    );
    const gain = [...rows, ...(kind === "pfaffians" ? [] : columns)].reduce((sum, scale) => sum + Math.log(scale), 0);
    expectNear(
      [found.logAbs[0] - gain, ...found.phase],
      [...plain.logAbs, ...plain.phase],
      10 * tolerance,
      `${name}, scaled`,
    );
    const inverse = fromTensor(found.inverse).map((row, i) =>
      row.map((value, j) => times(value, columns[i] * rows[j])),
    );
    expectNear(inverse.flat(2), plain.inverse.data, 10 * tolerance, `${name}, scaled inverse`);
    expect(found.recomputed).toBe(0);
  });

  it("leaves singular and ill-conditioned matrices to the cpu, and counts them", async () => {
    const nearly = (gap) =>
      real([
        [1, 2, 3],
        [4, 5, 6],
        [7, 8, 9 + gap],
      ]);
    const matrices = [nearly(1), nearly(0), nearly(2 ** -20), matrixOf(3, 3, () => [0, 0])];
    for (const [kind, given, phase] of [
      ["determinants", matrices, Math.PI],
      ["pfaffians", matrices.map(bordered), 0],
    ]) {
      const found = await kernels[kind](stacked(given, false));
      expect(found.recomputed).toBe(name === "onnx" ? 2 : 3);
      expect([...found.phase]).toEqual([phase, 0, phase, 0]);
      expect([found.logAbs[1], found.logAbs[3]]).toEqual([-Infinity, -Infinity]);
      expectNear([found.logAbs[0]], [Math.log(3)], 100 * tolerance, `${name}, regular`);
      expectNear([found.logAbs[2]], [Math.log(3 * 2 ** -20)], 1e-8, `${name}, nearly singular`);
      const { length } = given[0].flat();
      expect([...found.inverse.data].map(Number.isNaN)).toEqual(
        [false, true, false, true].flatMap((own) => Array(length).fill(own)),
      );
    }
  });

  it("notices pivots that grow in a well-conditioned matrix", async () => {
    const wilkinson = matrixOf(24, 24, (i, j) => [j === 23 ? 1 + Math.sin(i) / 9 : i === j ? 1 : i > j ? -0.99 : 0, 0]);
    const [found, expected] = await Promise.all(
      [kernels, cpu].map((own) => own.determinants(toTensor(wilkinson, false))),
    );
    expectNear(found.inverse.data, expected.inverse.data, 1e-8, `${name}, growth`);
  });

  it("takes odd and empty matrices, and empty batches", async () => {
    const odd = await kernels.pfaffians(toTensor(randomSkew(3, true, 1), true));
    expect([...odd.logAbs, ...odd.phase, odd.recomputed, odd.inverse.data.every(Number.isNaN)]).toEqual([
      -Infinity,
      0,
      0,
      true,
    ]);
    for (const kind of ["pfaffians", "determinants"]) {
      const empty = await kernels[kind](stacked([[], []], false));
      expect([...empty.logAbs, ...empty.phase]).toEqual([0, 0, 0, 0]);
      expect(await kernels[kind](stacked([], true, 4))).toMatchObject({
        logAbs: { length: 0 },
        inverse: { shape: [0, 4, 4] },
      });
    }
  });

  it.each([
    ["cholesky", 301, 37],
    ["minsr", 21, 270],
    ["eigen", 2, 1],
    ["cg", 40, 5],
  ])("centres, and forms the force and the products for %s", async (solver, count, parameters) => {
    const samples = randomSamples(count, parameters);
    const [found, expected] = [await solve(samples, { solver, backend }), await solve(samples, { solver })];
    for (const key of ["force", "direction"]) {
      const unit = (values) => values.map((value) => value / largest(expected[key]));
      expectNear(unit(found[key]), unit(expected[key]), 10 * tolerance, `${name}, ${solver}, ${key}`);
    }
    expectNear([found.heldOutError ?? 0], [expected.heldOutError ?? 0], 10 * tolerance, `${name}, held out`);
    expect(found.shift).toBe(1e-3);
  });

  it.each([1e-60, 1e60])("bears large means, faint samples near nodes and a scale of %d", async (scale) => {
    const samples = randomSamples(301, 37).map(({ row, energy, weight, block }, k) => ({
      row: row.map(([re, im]) => times([re + 1e6, im], k === 0 ? scale * 1e44 : scale)),
      energy: times(energy, scale),
      weight: k === 0 ? 1e-104 : weight,
      block,
    }));
    const settings = { shift: 1e-3 * scale ** 2 };
    const [found, expected] = [await solve(samples, { ...settings, backend }), await solve(samples, settings)];
    // The mean costs the cpu six digits.
    expectNear(found.direction, expected.direction, Math.max(tolerance, 1e-9), `${name}, scaled direction`);
  });

  it.each(["cholesky", "minsr", "eigen"])("reports the shift that %s really used on a singular S", async (solver) => {
    const samples = randomSamples(40, 5).map((own) => ({ ...own, row: Array(6).fill(own.row).flat() }));
    const found = await solve(samples, { solver, shift: 1e-8, backend });
    if (name === "onnx") expect(found.shift).toBe(1e-8);
    else expect(Math.abs(Math.log10(found.shift) + 5)).toBeLessThan(1);
    const expected = await solve(samples, { solver, shift: found.shift });
    // Rounding moves the solution along the null space of S, which does not change the state.
    expectNear(
      [found.speed, found.projectionError],
      [expected.speed, expected.projectionError],
      1e-5,
      `${name}, singular ${solver}`,
    );
    expectNear(found.direction, expected.direction, 1e-2, `${name}, singular ${solver}, direction`);
  });
});

describe("opening a back end", () => {
  const turn = { shape: [2, 2], data: Float64Array.of(0, -2, 2, 0) };

  it.each([
    ["cpu", /^cpu$/],
    ["auto", /^cpu$/],
    ["onnx", /^onnx \(cpu provider\)$/],
    ["gpujs", /^gpujs \((webasm|headlessgl) mode\)$/],
  ])("%s names what runs, checks its input and lets calls overlap", async (name, runs) => {
    const backend = await openBackend(name, { threads: 1 });
    expect(backend.name).toMatch(runs);
    await expect(backend.pfaffians({ ...turn, data: [0, 1, 1, 0] })).rejects.toThrow(/not skew-symmetric/);
    await expect(backend.determinants({ ...turn, data: [0, NaN, 1, 0] })).rejects.toThrow(/\[0\]\[1\] is NaN/);
    await expect(backend.determinants({ ...turn, shape: [1, 4] })).rejects.toThrow(/square, not 1 × 4/);
    const [pf, det] = await Promise.all([backend.pfaffians(turn), backend.determinants(turn), backend.close()]);
    expectNear(
      [...pf.logAbs, ...pf.phase, ...det.logAbs, ...det.phase],
      [Math.LN2, Math.PI, 2 * Math.LN2, 0],
      1e-6,
      name,
    );
    await expect(backend.pfaffians(turn)).rejects.toThrow(/closed/);
  });

  it.each(["onnx", "gpujs"])("the %s device solves with all its kernels, or with its products only", async (kind) => {
    const [device, samples] = [await openDevice(kind, 1), randomSamples(30, 4)];
    expect([typeof device.centre, device.productsOnly.centre]).toEqual(["function", undefined]);
    const { direction } = await solve(samples);
    for (const backend of [device, device.productsOnly])
      expectNear((await solve(samples, { backend })).direction, direction, 100 * device.epsilon, kind);
    await device.close();
  });

  it("refuses what cannot run, with the remedy", async () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    await expect(openBackend("cuda")).rejects.toThrow(RequestError);
    vi.stubEnv("QMCBRIDGE_GPUJS_MODE", "cpu");
    await expect(openBackend("gpujs")).rejects.toThrow(/must be headlessgl or webasm, not cpu/);
    vi.unstubAllEnvs();
    const small = await openTestGpujs(8);
    await expect(matrixKernels(small).pfaffians(toTensor(randomSkew(4, false, 1), false))).rejects.toThrow(
      /holds 8 numbers/,
    );
    await small.close();
  });

  it("does not fall back when gpu.js or its shaders are missing", () => {
    const folder = scratch();
    for (const part of ["gpu", "src"])
      cpSync(new URL(`../dist/${part}`, import.meta.url), join(folder, part), { recursive: true });
    writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
    const program = `import { openDevice } from "./gpu/device.js"; console.log(await openDevice("gpujs", 1).catch(String));`;
    const env = { QMCBRIDGE_GPUJS_MODE: "headlessgl" };
    const open = (cwd) =>
      execFileSync(process.execPath, ["--input-type=module", "-e", program], { cwd, env, encoding: "utf8" });
    expect(open(folder)).toMatch(/^RequestError: .*npm install gpu.js/);
    expect(open(new URL("../dist", import.meta.url))).toMatch(/^RequestError: .*headlessgl mode.*xvfb-run/);
  });
});
