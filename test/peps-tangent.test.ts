// Gauge removal and small-o storage against dense rows and the rank of S.
import { describe, expect, test } from "vitest";
import { RequestError } from "../dist/index.js";
import { Flow } from "../dist/src/dynamics/flow.js";
import { pepsStructure } from "../dist/src/dynamics/tangent/peps-structure.js";
import { TangentSpace } from "../dist/src/dynamics/tangent/tangent-space.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { writeDerivatives } from "../dist/src/montecarlo/evaluator.js";
import { FullSum } from "../dist/src/montecarlo/full-sum.js";
import { WalkerPool } from "../dist/src/montecarlo/pool.js";
import { createWalker } from "../dist/src/montecarlo/systems.js";
import { Random } from "../dist/src/random.js";
import { grown } from "../dist/src/wavefunctions/peps/start.js";
import { braket, expectClose } from "./support/brute-force.js";
import { pepsSystem, plaquetteModel } from "./support/peps.js";

function problemOf(width, height, bond, sector, isSpin, options = {}) {
  const peps = pepsSystem(plaquetteModel(width, height, sector, isSpin), `${width}x${height}`, bond, options);
  return { ...peps, structure: pepsStructure(peps.spec, sector) };
}

/** Random configurations with unequal weights. Every fifth repeats another, and one has no weight. */
function samplesOf({ system, parameters }, count) {
  const random = Random.seeded(5);
  return Arena.use((arena) => {
    const walker = createWalker(system, arena);
    walker.setParameters(parameters);
    const samples = [];
    for (let at = 0; at < count; at++) {
      const [gradient, energy] = [new Float64Array(parameters.length), new Float64Array(2)];
      if (at % 5 === 4) walker.restore(samples[at - 3].configuration);
      else walker.randomize(random);
      walker.localEnergy(energy);
      walker.derivatives(gradient);
      const weight = (0.1 + random.uniform()) / braket(gradient, gradient)[0];
      samples.push({ gradient, energy, weight, configuration: walker.save() });
    }
    return samples.with(2, { ...samples[2], weight: 0, gradient: parameters.map(() => NaN) });
  });
}

async function solve({ parameters }, samples, settings) {
  const size = { parameters: parameters.length / 2, samples: samples.length, exact: false, threads: 1 };
  const space = new TangentSpace(size, { shift: 1e-3, signalToNoise: 0, ...settings });
  try {
    // The second round must not see what the first has left.
    for (const round of [samples.toReversed(), samples]) {
      for (const [at, { gradient, energy, weight }] of round.entries()) {
        writeDerivatives(space.table, at, gradient, true);
        space.energies.set(energy, 2 * at);
        space.weights[at] = weight;
      }
      if (round !== samples) await space.force();
    }
    const solution = await space.solve({ validate: true, parameters });
    return { ...solution, norm: space.norm(parameters.map((_, at) => Math.sin(at))), stride: space.table.stride };
  } finally {
    await space.close();
  }
}

const lengthOf = (vector) => Math.sqrt(braket(vector, vector)[0]);

function expectSame(found, expected, tolerance) {
  expect(found.distinct).toBe(expected.distinct);
  for (const key of ["direction", "force", "speed", "residual", "projectionError", "heldOutError", "norm"]) {
    const [a, b] = [found, expected].map((solution) => [solution[key] ?? 0].flatMap((x) => (x.length ? [...x] : x)));
    expectClose(a, b, tolerance * Math.max(1, ...b.map(Math.abs)));
  }
}

/** v ← v − u·(u†v) */
function removeComponent(u, v) {
  const [re, im] = braket(u, v);
  for (let at = 0; at < v.length; at += 2) {
    v[at] -= re * u[at] - im * u[at + 1];
    v[at + 1] -= re * u[at + 1] + im * u[at];
  }
}

/** An orthonormal basis of the span, by Gram and Schmidt with pivoting. */
function basisOf(vectors) {
  const unitOf = (v, length = lengthOf(v) || 1) => v.map((x) => x / length);
  const [left, basis] = [vectors.map((v) => unitOf(v)), []];
  for (;;) {
    const lengths = left.map(lengthOf);
    const longest = Math.max(0, ...lengths);
    if (longest < 1e-9) return basis;
    const unit = unitOf(left.splice(lengths.indexOf(longest), 1)[0]);
    basis.push(unit);
    for (const v of left) removeComponent(unit, v);
  }
}

const nullVectors = ({ structure, parameters }) =>
  structure.generators().map(({ to, from, factors }) => {
    const v = new Float64Array(parameters.length);
    to.forEach((k, at) =>
      v.set(
        [0, 1].map((part) => factors[at] * parameters[2 * from[at] + part]),
        2 * k,
      ),
    );
    return v;
  });

/** The conjugates of O − O(first sample), which span the range of S. */
function tangentsOf(samples) {
  const [first, ...rest] = samples.filter(({ weight }) => weight > 0).map(({ gradient }) => gradient);
  return rest.map((row) => row.map((x, at) => (at % 2 ? -1 : 1) * (x - first[at])));
}

const shareIn = (basis, v) => Math.hypot(...basis.flatMap((u) => braket(u, v))) / lengthOf(v);

describe("the null vectors", () => {
  test.each([
    ["spins in a field", 3, 3, 2, {}, true, 45],
    ["spins at fixed Sz", 4, 4, 2, { twoSz: 0 }, true, 89],
    ["spinless fermions", 4, 3, 2, { electrons: 6, twoSz: 6 }, false, 30],
    ["an odd number of them", 4, 3, 2, { electrons: 5, twoSz: -5 }, false, 30],
    ["electrons", 3, 3, 2, { electrons: 7, twoSz: 1 }, false, 23],
    ["electrons whose spins turn", 3, 3, 2, { electrons: 8 }, false, 22],
  ])("of %s span the kernel of S", (_, width, height, bond, sector, isSpin, count) => {
    const problem = problemOf(width, height, bond, sector, isSpin);
    const { parameters, nullCount } = problem.structure;
    const [gauge, range] = [nullVectors(problem), tangentsOf(samplesOf(problem, 1.5 * parameters))].map(basisOf);
    expect([nullCount, gauge.length, parameters - range.length]).toEqual([count, count, count]);
    for (const v of gauge) expect(shareIn(range, v)).toBeLessThan(1e-9);
  });

  test.each([
    ["spins", {}, true, 148],
    ["fermions", { electrons: 5, twoSz: 5 }, false, 81],
  ])("of %s at D = 3 change no ratio of amplitudes", (_, sector, isSpin, count) => {
    const problem = problemOf(4, 3, 3, sector, isSpin);
    const gauge = basisOf(nullVectors(problem));
    expect([problem.structure.nullCount, gauge.length]).toEqual([count, count]);
    for (const row of tangentsOf(samplesOf(problem, 20))) expect(shareIn(gauge, row) || 0).toBeLessThan(1e-10);
  });
});

describe.each([
  ["spins", 3, 3, 2, { twoSz: 1 }, true],
  ["spinless fermions with slices of unequal length", 3, 3, 3, { electrons: 5, twoSz: 5 }, false],
  ["electrons", 3, 2, 2, { electrons: 5, twoSz: 1 }, false],
  ["a column", 1, 6, 2, {}, true],
])("for %s", (_, width, height, bond, sector, isSpin) => {
  test.each([23, 150])("every solver agrees with dense minSR on %i samples", async (count) => {
    const problem = problemOf(width, height, bond, sector, isSpin);
    const { structure, spec } = problem;
    const samples = samplesOf(problem, count);
    const dense = await solve(problem, samples, { solver: "minsr" });
    expect(dense.distinct).toBeLessThan(0.8 * count + 1);
    for (const solver of ["minsr", "cg", "cholesky", "eigen"]) {
      const found = await solve(problem, samples, { solver, structure });
      expectSame(found, dense, solver === "cg" ? 1e-7 : 1e-10);
      if (solver === "minsr" || solver === "cg")
        expect(found.stride).toBeLessThan(dense.stride / spec.patterns.length + 2 * width * height + 4);
    }
  });
});

describe("gauge removal", () => {
  test("solves with the projected rows under truncation", async () => {
    const problem = problemOf(4, 4, 2, { twoSz: 0 }, true, { boundary: 2, offset: 0.5 });
    const [samples, gauge] = [samplesOf(problem, 400), basisOf(nullVectors(problem))];
    const projected = samples.map((sample) => {
      const conjugate = (v) => v.map((x, at) => (at % 2 ? -x : x));
      const row = conjugate(sample.gradient);
      for (const u of gauge) removeComponent(u, row);
      return { ...sample, gradient: conjugate(row) };
    });
    const plain = await solve(problem, samples, { solver: "cholesky", shift: 1e-8 });
    expect(shareIn(gauge, plain.direction)).toBeGreaterThan(0.1);
    const expected = await solve(problem, projected, { solver: "cholesky", shift: 1e-11 });
    for (const solver of ["cholesky", "eigen", "cg"]) {
      const found = await solve(problem, samples, { solver, structure: problem.structure, shift: 1e-11 });
      expect(shareIn(gauge, found.direction)).toBeLessThan(1e-12);
      expectSame(found, expected, 1e-4);
    }
    expect((await solve(problem, samples, { solver: "cholesky", structure: problem.structure, shift: 0 })).shift).toBe(
      0,
    );
  });

  test.each([0, 1e-14, 1e-6, 1e-3])("bears a bond dimension that is padded with noise of %d", async (noise) => {
    const problem = problemOf(3, 3, 2, {}, true);
    const product = problemOf(3, 3, 1, {}, true);
    problem.parameters = grown(product.spec, product.parameters, 2, noise, 1);
    const samples = samplesOf(problem, 100);
    const found = await solve(problem, samples, { solver: "cholesky", structure: problem.structure });
    expectSame(found, await solve(problem, samples, { solver: "cholesky" }), 1e-9);
  });
});

describe("a tangent space with a structure", () => {
  const problem = problemOf(3, 2, 2, { electrons: 3, twoSz: 1 }, false);
  const { structure, system, parameters } = problem;

  test("gives a flow the gradient of the energy", async () => {
    await WalkerPool.use(system, 1, async (pool) => {
      const sampler = new FullSum(pool);
      const size = { parameters: structure.parameters, samples: sampler.samples, exact: true, threads: 1 };
      const tangent = new TangentSpace(size, { solver: "cg", shift: 1e-3, structure });
      const flow = new Flow(
        sampler,
        tangent,
        async () => {},
        () => {},
      );
      const drive = { key: "constant", model: system.model };
      const { energy, variance, force } = await flow.gradient(parameters, drive);
      const change = parameters.map((_, at) => Math.cos(at * at));
      const energyAt = async (step) =>
        (
          await flow.gradient(
            parameters.map((x, at) => x + step * change[at]),
            drive,
          )
        ).energy;
      expect(((await energyAt(1e-5)) - (await energyAt(-1e-5))) / 2e-5).toBeCloseTo(2 * braket(change, force)[0], 6);
      const probed = await flow.probe(parameters, { drive, imaginary: true });
      expect(probed.slope).toMatchObject({ energy, variance });
      expectClose(probed.force, force, 1e-12);
      await tangent.close();
    });
  });

  test("lets a back end form the groups' products, and allows for its rounding", async () => {
    const gram = async (x, of, out) => {
      expect(of).toBe("rows");
      const row = (i) =>
        Array.from({ length: 2 * x.columns }, (_, at) => x.data[(2 * i + (at % 2)) * x.stride + (at >> 1)]);
      out.data.fill(NaN);
      for (let i = 0; i < x.rows; i++)
        for (let j = i; j < x.rows; j++)
          braket(row(j), row(i)).forEach(
            (value, part) => (out.data[(2 * i + part) * out.stride + j] = Math.fround(value)),
          );
    };
    const samples = samplesOf(problem, 30);
    const settings = { solver: "minsr", structure, backend: { epsilon: 2 ** -23, gram } };
    expectSame(await solve(problem, samples, settings), await solve(problem, samples, { solver: "minsr" }), 1e-4);
    expect((await solve(problem, samples, { ...settings, shift: 0 })).shift).toBeGreaterThan(1e-8);
  });

  test("stands still on one configuration", async () => {
    const samples = Array(6).fill(samplesOf(problem, 3)[0]);
    for (const solver of ["minsr", "cg"])
      expect(await solve(problem, samples, { solver, structure, shift: 0 })).toMatchObject({ speed: 0, distinct: 1 });
  });

  test("chooses by the rank, and refuses what does not fit", async () => {
    const open = (own, samples, solver = "auto") =>
      new TangentSpace(
        { parameters: own.parameters, samples, exact: false, threads: 1 },
        { solver, shift: 0, structure: own },
      );
    const rank = structure.parameters - structure.nullCount;
    const spaces = [open(structure, rank - 1), open(structure, rank)];
    expect(spaces.map(({ solver }) => solver)).toEqual(["minsr", "cholesky"]);
    await expect(spaces[1].solve()).rejects.toThrow(RequestError);
    await Promise.all(spaces.map((space) => space.close()));

    const large = pepsStructure({ width: 12, height: 12, bond: 4, patterns: [1, 2], fermionic: false, odd: false }, {});
    expect(large.parameters).toBe(56448);
    // 16 bytes for each of half the parameters.
    expect(() => open(large, 40960)).toThrow(/cg solver.*needs 17\.\d GiB/);
    expect(() => open(large, 10, "cholesky")).toThrow(/cholesky solver.*needs 48(\.\d)? GiB/);
    const size = { parameters: 5, samples: 3, exact: false, threads: 1 };
    expect(() => new TangentSpace(size, { solver: "auto", shift: 0, structure })).toThrow("parameters, not 5");
  });
});
