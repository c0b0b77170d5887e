import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { latticeEvaluator } from "../dist/gpu/lattice/evaluator.js";
import { standaloneLattice } from "../dist/gpu/lattice/standalone.js";
import { ModelBuilder } from "../dist/index.js";
import { startingState } from "../dist/src/dynamics/ansatz.js";
import { RequestError } from "../dist/src/errors.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { createWalker } from "../dist/src/montecarlo/systems.js";
import { Random } from "../dist/src/random.js";
import { Task } from "../dist/src/task.js";
import { loadWith, trialOf } from "../dist/workflows/trial.js";
import { EXECUTORS } from "./support/backends.js";
import { applyMatrix, expectClose, heisenbergRing, randomModels } from "./support/brute-force.js";
import { drivenSpins, fluxRing, sitesOf } from "./support/dynamics.js";
import { hubbardRing, variationalProblem } from "./support/pair-wavefunction.js";

const derivatives = { variables: new Int32Array(0), rows: new Float64Array(0), stride: 0 };
const HALF = { electrons: 4, twoSz: 0 };

async function fromFiles(model, choices) {
  const problem = variationalProblem(model, choices);
  const options = { parameters: "p.dat" };
  const { system, request } = await trialOf(await loadWith(problem.source, options), options, false);
  return { system, parameters: request.parameters, problem };
}

async function fromStart(name, model, size = 0.2) {
  const { wavefunction, parameters } = await startingState(name, model, 1.4, new Task());
  const random = Random.seeded(3);
  return {
    system: { kind: "lattice", model, wavefunction, observables: { green: [], lanczos: "none" }, exchanges: true },
    parameters: parameters.map((value) => value + size * random.symmetric()),
  };
}

/** Random configurations, with the labels that a sweep leaves, and the walker's values there. */
function onCpu(system, parameters, count) {
  return Arena.use((arena) => {
    const [walker, random] = [createWalker(system, arena), Random.seeded(7)];
    walker.setParameters(parameters);
    const read = (method, length = 2) => {
      const out = new Float64Array(length);
      walker[method](out);
      return out;
    };
    return sitesOf(count).map((item) => {
      walker.randomize(random);
      if (item % 2) walker.sweep(random);
      walker.restore(walker.save());
      const [log, energy, slopes] = [read("logAmplitude"), read("localEnergy"), read("derivatives", parameters.length)];
      return { configuration: walker.save(), vanishes: walker.vanishes, log, energy, slopes };
    });
  });
}

const onCircle = ([log, phase]) => [log, Math.cos(phase), Math.sin(phase)];
const sizeOf = (values) => Math.max(1, ...values.map(Math.abs));

const kondo = new ModelBuilder([0, 0, 0, 1], { electrons: 3 })
  .hopping(0, 1, 1)
  .hopping(1, 2, [0.5, 0.4])
  .spinCoupling(2, 3, 2)
  .field(0, [1, 0, 0])
  .build();
const randomModel = (space) => fc.sample(randomModels([space]), { seed: 1, numRuns: 1 })[0];
const projected = () =>
  fromFiles(randomModel({ twoS: [0, 0, 0, 0, 0], sector: HALF }), {
    complex: true,
    spin: 0,
    translations: 2,
    factors: ["Gutzwiller", "Jastrow", "DH2", "DH4", "Charge", "General"],
  });

const CASES = {
  "a complex projected state with every factor": projected,
  "a real determinant with an RBM": () =>
    fromFiles(hubbardRing(5, { electrons: 6, twoSz: 0 }), { translations: 2, factors: ["Jastrow", "Spin"] }),
  "real polarised pairs with complex couplings": () =>
    fromFiles(randomModel({ twoS: [0, 0, 0, 0], sector: { electrons: 4, twoSz: 2 } }), { orbitals: "general" }),
  "a Kondo lattice with free Sz": () => fromStart("pfaffian", kondo),
  "an odd number of electrons": () => fromStart("pfaffian", fluxRing(4, { electrons: 3, twoSz: 1 }, 0.3, 2)),
  "an RBM of spins with free Sz": () => fromStart("rbm", drivenSpins(5, 0.4)),
  "a Jastrow state of spins": () => fromStart("jastrow", heisenbergRing(6)),
};

describe.each(EXECUTORS)("lattice kernels on $name", ({ open, tolerance }) => {
  let executor;
  beforeAll(async () => void (executor = await open()));
  afterAll(() => executor.close());

  /** Returns the walker's values, and the doubtful items, which are not compared. */
  async function expectToMatch(evaluator, system, request, count = 24) {
    const expected = onCpu(system, request.parameters, count);
    const found = await evaluator.evaluate(
      request,
      Float64Array.from(expected.flatMap((own) => own.configuration)),
      count,
    );
    expect(found.derivatives?.length).toBe(request.derivatives && count * request.parameters.length);
    expected.forEach(({ vanishes, log, energy, slopes }, item) => {
      if (found.doubtful.includes(item)) return;
      const row = (values, width = 2) => values.subarray(item * width, (item + 1) * width);
      expect(vanishes).toBe(false);
      expectClose(onCircle(row(found.logs)), onCircle(log), 30 * tolerance);
      expectClose(row(found.energies), energy, 100 * tolerance * sizeOf(energy));
      if (found.derivatives)
        expectClose(row(found.derivatives, slopes.length), slopes, 100 * tolerance * sizeOf(slopes));
    });
    return { expected, doubtful: found.doubtful };
  }

  test.each(Object.keys(CASES))("give the walker's values for %s", async (name) => {
    const { system, parameters } = await CASES[name]();
    const { doubtful } = await expectToMatch(latticeEvaluator(system, executor), system, { parameters, derivatives });
    expect(doubtful.length).toBeLessThan(4);
  });

  test("follow parameters and drives with one program, until a drive has more terms", async () => {
    const ring = (flux, U) => fluxRing(4, HALF, flux, U);
    const { system, parameters } = await fromStart("jastrow", ring(0, 2));
    const [evaluator, run] = [latticeEvaluator(system, executor), vi.spyOn(executor, "run")];
    const check = async (model, key, count) => {
      // In place, as an optimiser may.
      parameters.forEach((value, at) => (parameters[at] = 1.1 * value));
      const request = { parameters, drive: key && { key, model } };
      const { doubtful } = await expectToMatch(evaluator, { ...system, model }, request, count);
      expect(doubtful.length).toBeLessThanOrEqual(count / 8);
    };
    await check(system.model, undefined, 0);
    await check(system.model, undefined, 1);
    await check(ring(0.7, 0), "fewer terms", 8);
    await check(ring(0.7, 0), undefined, 8);
    expect(new Set(run.mock.calls.map(([program]) => program)).size).toBe(1);
    run.mockRestore();
    await check(randomModel({ twoS: [0, 0, 0, 0], sector: HALF }).model, "more terms", 8);
  });

  test.each([
    ["a row of zeros", (f, i) => (i === 0 ? 0 : f)],
    ["two rows that are equal to rounding", (f, i, j) => (i < 2 ? (0.1 + 0.3 * i) * Math.sin(j + 1) : f)],
  ])("doubt the nodes from %s", async (_, change) => {
    const { system, parameters } = await fromStart("jastrow", fluxRing(4, HALF, 0, 2));
    system.wavefunction.pairs.parameter.forEach((k, at) =>
      parameters.set([change(parameters[2 * k], at >> 2, at & 3), 0], 2 * k),
    );
    const { expected, doubtful } = await expectToMatch(latticeEvaluator(system, executor), system, { parameters });
    expect(doubtful.length).toBeGreaterThan(0);
    expect(doubtful).toEqual(sitesOf(24).filter((item) => expected[item].vanishes));
  });

  test("doubt a projection that cancels", async () => {
    const { system, parameters } = await fromStart("jastrow", fluxRing(4, HALF, 0, 2));
    const { pairs } = system.wavefunction;
    pairs.translations = [1, 1e-12 - 1].map((weight) => ({ ...pairs.translations[0], weight: [weight, 0] }));
    const { doubtful } = await expectToMatch(latticeEvaluator(system, executor), system, { parameters }, 4);
    expect(doubtful).toEqual([0, 1, 2, 3]);
  });

  test("carry amplitudes beyond the range of float32", async () => {
    const { system, parameters } = await fromStart("rbm", fluxRing(4, HALF, 0.2, 2));
    const { pairs, rbm } = system.wavefunction;
    for (const k of pairs.parameter) for (const at of [2 * k, 2 * k + 1]) parameters[at] *= 1e60;
    parameters[2 * rbm.parameter.at(-1)] = -120;
    const { doubtful } = await expectToMatch(latticeEvaluator(system, executor), system, { parameters });
    expect(doubtful.length).toBeLessThan(4);
  });

  test("refuse electrons without pairs, and a wrong number of parameters", async () => {
    const { system } = await fromStart("jastrow", kondo);
    const wavefunction = { ...system.wavefunction, pairs: undefined };
    expect(() => latticeEvaluator({ ...system, wavefunction }, executor)).toThrow(/no pair orbitals/);
    const none = new Float64Array(0);
    await expect(latticeEvaluator(system, executor).evaluate({ parameters: none }, none, 0)).rejects.toThrow(
      RequestError,
    );
  });
});

describe("a standalone program", () => {
  let executor;
  beforeAll(async () => void (executor = await EXECUTORS[0].open()));
  afterAll(() => executor.close());
  const run = (program, rows) => executor.run(program, rows.length, { occupations: Float64Array.from(rows.flat()) });

  test("gives the amplitudes of the definition, and the local energies of the dense matrix", async () => {
    const { system, parameters, problem } = await projected();
    const found = await run(standaloneLattice(system, parameters), problem.occupations);
    const applied = applyMatrix(problem.matrix, problem.psi);
    problem.occupations.forEach((_, item) => {
      const [re, im] = [found.phase_cos, found.phase_sin].map((part) => part[item] * Math.exp(found.log_abs_psi[item]));
      const [a, b] = found.local_energy.subarray(2 * item);
      expect(found.reliable[item]).toBe(1);
      expectClose([re, im], problem.psi.slice(2 * item, 2 * item + 2), 1e-10 * Math.hypot(re, im));
      expectClose([a * re - b * im, a * im + b * re], applied.slice(2 * item, 2 * item + 2), 1e-10);
    });
  });

  test("gives no numbers at a node or outside the sector", async () => {
    const { system, parameters } = await fromStart("jastrow", fluxRing(3, { electrons: 2, twoSz: 0 }, 0, 2));
    const [first] = system.wavefunction.pairs.parameter;
    const rows = ["010100", "100100", "111111", "110000", "000000", "200000"].map((text) => [...text].map(Number));
    const found = await run(standaloneLattice(system, parameters.fill(0, 2 * first, 2 * first + 2)), rows);
    expect([...found.reliable]).toEqual([1, 0, 0, 0, 0, 0]);
    expect([...found.log_abs_psi].map(Number.isNaN)).toEqual([false, true, true, true, true, true]);
  });
});
