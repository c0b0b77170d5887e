import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { NumericalError, RequestError } from "../dist/index.js";
import { SOLVER_NAMES, TangentSpace } from "../dist/src/dynamics/tangent/tangent-space.js";
import { expectClose } from "./support/brute-force.js";
import { fill, randomSamples, solve, withSpace } from "./support/tangent.js";

const add = (a, b) => [a[0] + b[0], a[1] + b[1]];
const sub = (a, b) => [a[0] - b[0], a[1] - b[1]];
const mul = (a, b) => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
const conj = (a) => [a[0], -a[1]];
const scale = (a, factor) => [a[0] * factor, a[1] * factor];
const sum = (values) => values.reduce(add, [0, 0]);
const dot = (x, y) => sum(x.map((value, k) => mul(value, y[k])));
const squares = (x) => dot(x.map(conj), x)[0];

/** Gauss-Jordan elimination of a positive definite system. */
function eliminate(matrix, vector) {
  const rows = matrix.map((row, k) => [...row, vector[k]]);
  for (const k of rows.keys()) {
    const pivot = rows[k].map((value) => scale(value, 1 / rows[k][k][0]));
    for (const [i, row] of rows.entries())
      rows[i] = i === k ? pivot : row.map((value, j) => sub(value, mul(row[k], pivot[j])));
  }
  return rows.map((row) => row.at(-1));
}

/** The definitions, as they stand. */
function reference(all, shift) {
  const samples = all.filter(({ weight }) => weight > 0);
  const total = samples.reduce((value, { weight }) => value + weight, 0);
  const centre = (pick) => {
    const mean = sum(samples.map((sample) => scale(pick(sample), sample.weight / total)));
    return samples.map((sample) => scale(sub(pick(sample), mean), Math.sqrt(sample.weight / total)));
  };
  const columns = samples[0].row.map((_, k) => centre(({ row }) => row[k]));
  const e = centre(({ energy }) => energy);
  const s = columns.map((column) => column.map(conj)).map((left) => columns.map((right) => dot(left, right)));
  const force = columns.map((column) => dot(column.map(conj), e));
  const shifted = s.map((row, i) => row.map((value, j) => (i === j ? add(value, [shift, 0]) : value)));
  const direction = eliminate(shifted, force);
  const image = e.map((_, at) =>
    dot(
      columns.map((column) => column[at]),
      direction,
    ),
  );
  return {
    shifted,
    force,
    direction,
    speed: Math.sqrt(squares(image)),
    residual: squares(s.map((row, k) => sub(dot(row, direction), force[k]))) / squares(force),
    projectionError: squares(image.map((value, at) => sub(value, e[at]))) / squares(e),
  };
}

function expectSolution(found, expected, tolerance = 1e-8) {
  for (const key of ["force", "direction", "speed", "residual", "projectionError"])
    expectClose(found[key], expected[key], tolerance);
}

/** Repeats, some with energies of their own, weightless rubbish, a constant column and a dependent one. */
function awkward(count, parameters) {
  const samples = randomSamples(count, parameters, 7);
  for (const [at, sample] of samples.entries()) {
    sample.row[1] = [3, -2];
    sample.row[4] = mul(sample.row[0], [0.5, 2]);
    if (at % 5 === 4) sample.row = samples[at - 3].row.map((value) => scale(value, 1 + 1e-15));
    if (at % 10 === 4) sample.energy = samples[at - 3].energy;
  }
  for (const at of [0, 13])
    samples[at] = { ...samples[at], weight: 0, energy: [NaN, 1e300], row: samples[at].row.map(() => [Infinity, NaN]) };
  return samples;
}

describe.each(SOLVER_NAMES)("the %s solver", (solver) => {
  it.each([
    [301, 53],
    [37, 101],
    [23, 267],
  ])("follows the definitions with %i samples and %i parameters", async (count, parameters) => {
    const samples = awkward(count, parameters);
    const found = await solve(samples, { solver });
    expectSolution(found, known(samples));
    expect(found.distinct).toBe(count - 2 - Math.floor(count / 5));
    expect(found.shift).toBe(1e-3);
  });

  it("follows them at any small size", async () => {
    const sizes = [fc.integer({ min: 2, max: 14 }), fc.integer({ min: 1, max: 11 }), fc.nat()];
    const property = fc.asyncProperty(...sizes, async (count, parameters, seed) => {
      const samples = randomSamples(count, parameters, seed);
      expectSolution(await solve(samples, { solver }), reference(samples, 1e-3));
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  it.each([0, 1e-30])("gives the least-norm solution of a singular S at shift %d", async (shift) => {
    for (const samples of [awkward(60, 9), awkward(15, 21)]) {
      const found = await solve(samples, { solver, shift });
      expectSolution(found, reference(samples, 1e-8), 1e-4);
      if (solver === "cholesky") expect(found.shift).toBeGreaterThan(1e-13);
    }
  });

  it("stands still without variance or without force", async () => {
    const samples = randomSamples(20, 5);
    const zero = { direction: new Float64Array(10), residual: 0, speed: 0 };
    const settings = { solver, shift: 0, exact: false };
    const eigenstate = samples.map((sample, at) => ({ ...sample, energy: [-7.3 + 1e-15 * (at % 2), 0] }));
    expect(await solve(eigenstate, settings)).toMatchObject({ ...zero, projectionError: 0 });
    expect(await solve(samples.slice(0, 1), settings)).toMatchObject({ ...zero, projectionError: 0, heldOutError: 0 });
    const frozen = await solve(
      samples.flatMap((sample) => [1, -1].map((sign) => ({ ...sample, energy: scale(sample.energy, sign) }))),
      settings,
    );
    expect(frozen).toMatchObject(zero);
    expect(frozen.projectionError).toBeCloseTo(1, 12);
  });

  it("gives the same bits on any number of threads, and in a space that has been used", async () => {
    const samples = randomSamples(solver === "cg" ? 4000 : 530, 150);
    const first = await solve(samples, { solver, exact: false });
    await withSpace(randomSamples(samples.length, 150, 2), { solver, exact: false, threads: 3 }, async (space) => {
      for (let round = 0; round < 3; round++) {
        await space.solve();
        fill(space, samples);
      }
      expect(await space.solve({ validate: true })).toEqual(first);
    });
  });
});

const references = new Map();
function known(samples) {
  if (!references.has(samples.length)) references.set(samples.length, reference(samples, 1e-3));
  return references.get(samples.length);
}

describe("a tangent space", () => {
  it("has minSR equal to SR at equal shift", async () => {
    const samples = randomSamples(131, 290);
    const [sr, minsr] = [
      await solve(samples, { solver: "cholesky", shift: 1e-5 }),
      await solve(samples, { solver: "minsr", shift: 1e-5 }),
    ];
    expectSolution(minsr, sr, 1e-9);
  });

  it("chooses by size, and merges repeats", async () => {
    const chosen = async (samples, parameters) => {
      const space = new TangentSpace({ samples, parameters, exact: false, threads: 1 }, { solver: "auto", shift: 0 });
      await space.close();
      return space.solver;
    };
    expect([await chosen(9, 9), await chosen(8, 9)]).toEqual(["cholesky", "minsr"]);
    const distinct = randomSamples(11, 30);
    const found = await solve(Array(5).fill(distinct).flat());
    expect(found.distinct).toBe(11);
    expectSolution(found, reference(distinct, 1e-3));
  });

  it("keeps huge derivatives of tiny weight", async () => {
    const samples = randomSamples(12, 3);
    samples[5] = { ...samples[5], weight: 1e-200, row: samples[5].row.map((value) => scale(value, 1e100)) };
    expectSolution(await solve(samples), reference(samples, 1e-3), 1e-12);
  });

  it("measures changes in the S norm, also after validation", async () => {
    await withSpace(awkward(40, 17), { exact: false }, async (space) => {
      const { direction, speed, heldOutError } = await space.solve({ validate: true });
      expect(heldOutError).toBeGreaterThan(0);
      expect(space.norm(direction.map((value) => 2 * value))).toBeCloseTo(2 * speed, 11);
    });
  });

  it("hands S + shift and g to an external solver", async () => {
    const samples = awkward(30, 7);
    const expected = reference(samples, 1e-3);
    const external = async (matrix, vector) => {
      expect([matrix.shape, matrix.complex, vector.shape, vector.complex]).toEqual([[7, 7], true, [7], true]);
      expectClose(matrix.data, expected.shifted, 1e-13);
      expectClose(vector.data, expected.force, 1e-13);
      return Float64Array.from(expected.direction.flat());
    };
    expectSolution(await solve(samples, { external }), expected);
    await expect(solve(samples, { external: async () => new Float64Array(7) })).rejects.toThrow("7 finite complex");
  });

  it("fades each eigenvector by its signal-to-noise ratio", async () => {
    // Walsh functions make S diagonal before a unitary matrix mixes the parameters.
    const mix = ([a, b]) => [add(scale(a, 0.6), mul(b, [0, 0.8])), add(mul(a, [0, 0.8]), scale(b, 0.6))];
    const sizes = [1, 3];
    const plain = randomSamples(64, 2).map((sample, at) => {
      const row = sizes.map((size, k) => [at & (1 << k) ? size : -size, 0]);
      return { row, weight: 1, block: at >> 3, energy: add(sample.energy, scale(row[0], 0.1)) };
    });
    const mean = scale(sum(plain.map(({ energy }) => energy)), 1 / 64);
    const faded = sizes.map((size, k) => {
      const terms = plain.map(({ row, energy }) => mul(row[k], sub(energy, mean)));
      const blocks = Array.from({ length: 8 }, (_, block) => scale(sum(terms.slice(8 * block, 8 * block + 8)), 1 / 8));
      const force = scale(sum(blocks), 1 / 8);
      const variance = squares(blocks.map((value) => sub(value, force))) / (8 * 7);
      return scale(force, 1 / size ** 2 / (1 + ((1.5 ** 2 * variance) / squares([force])) ** 3));
    });
    const mixed = plain.map((sample) => ({ ...sample, row: mix(sample.row) }));
    const found = await solve(mixed, { solver: "eigen", shift: 0, exact: false, signalToNoise: 1.5 });
    expectClose(found.direction, mix(faded.map(conj)).map(conj), 1e-13);
    expect(found.residual).toBeGreaterThan(0.01);
  });

  it("sees on held-out blocks what a fit to few samples hides", async () => {
    // Each sample is repeated within its block, as in a chain that rejects moves.
    const noise = randomSamples(64, 80).flatMap((sample) => [sample, sample]);
    const found = await solve(noise, { exact: false, shift: 1e-8 });
    expect(found.projectionError).toBeLessThan(1e-8);
    const fit = reference(noise.slice(0, 112), 1e-8).direction;
    const weight = noise.slice(0, 112).reduce((total, sample) => total + sample.weight, 0);
    const heldSquares = (pick) => {
      const mean = sum(noise.slice(0, 112).map((sample) => scale(pick(sample), sample.weight / weight)));
      return squares(noise.slice(112).map((sample) => scale(sub(pick(sample), mean), Math.sqrt(sample.weight))));
    };
    const expected = heldSquares(({ row, energy }) => sub(dot(row, fit), energy)) / heldSquares(({ energy }) => energy);
    expect(expected).toBeGreaterThan(1);
    expect(found.heldOutError).toBeCloseTo(expected, 5);

    const linear = randomSamples(64, 30).map((sample) => ({ ...sample, energy: mul(sample.row[3], [1, 2]) }));
    expect((await solve(linear, { exact: false, shift: 1e-8 })).heldOutError).toBeLessThan(1e-10);
    expect((await solve(randomSamples(64, 5), { exact: false })).heldOutError).toBeUndefined();
  });

  it("refuses what it cannot solve", async () => {
    const samples = randomSamples(6, 3);
    const spoiled = (change) => solve(samples.with(2, { ...samples[2], ...change }));
    await expect(spoiled({ energy: [0, NaN] })).rejects.toThrow(new NumericalError("A local energy is not finite."));
    await expect(spoiled({ row: samples[2].row.with(1, [0, Infinity]) })).rejects.toThrow(
      "log-derivative is not finite",
    );
    await expect(spoiled({ row: samples[2].row.with(1, [0, 1e200]) })).rejects.toThrow("overflow");
    await expect(spoiled({ weight: NaN })).rejects.toThrow("weight of a sample is NaN");
    await expect(solve(samples.map((sample) => ({ ...sample, weight: 0 })))).rejects.toThrow(
      "No sample has any weight",
    );
    await expect(solve(samples, { shift: -1 })).rejects.toThrow(RequestError);
    await expect(solve(samples, { solver: "lu" })).rejects.toThrow("not lu");
    const large = (samples, solver) => () =>
      new TangentSpace({ parameters: 30000, samples, exact: false, threads: 1 }, { solver, shift: 0 });
    expect(large(10, "cholesky")).toThrow(/cholesky solver.*needs 13\.\d GiB/);
    expect(large(20000, "auto")).toThrow(/cg solver.*needs 8\.\d+ GiB/);
  });
});
