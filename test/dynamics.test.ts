// Time-dependent VMC against exact evolution and closed forms.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ising, isingQuench } from "../bench/models.js";
import { evolve, ModelBuilder, readMvmcParameters } from "../dist/index.js";
import { startingState } from "../dist/src/dynamics/ansatz.js";
import { marshallAngles } from "../dist/src/lattice/marshall.js";
import { Random } from "../dist/src/random.js";
import { Task } from "../dist/src/task.js";
import { loadRun } from "../dist/workflows/load.js";
import { TrialState } from "../dist/workflows/mvmc/trial-state.js";
import { expectClose, heisenbergRing } from "./support/brute-force.js";
import { drivenSpins, expectToFollowExact, fluxRing, observed, sitesOf } from "./support/dynamics.js";
import { fixture } from "./support/files.js";
import { expectDerivativesToMatch, expectUpdatesToMatch } from "./support/walker-kit.js";

const kondo = new ModelBuilder([0, 0, 0, 1], { electrons: 3 })
  .hopping(0, 1, 1)
  .hopping(1, 2, [0.5, 0.4])
  .spinCoupling(2, 3, 2)
  .field(0, [1, 0, 0])
  .build();
const MODELS = {
  spins: drivenSpins(5, 0.4),
  "spins at fixed Sz": heisenbergRing(6),
  "polarised electrons": fluxRing(5, { electrons: 4, twoSz: 2 }, 0.3, 2),
  kondo,
};
const observables = { green: [], lanczos: "none" };

function expectHolomorphic(model, wavefunction, start) {
  const random = Random.seeded(3);
  const parameters = start.map((value) => value + 0.1 * random.symmetric());
  const system = { kind: "lattice", model, wavefunction, observables, exchanges: true };
  expectUpdatesToMatch(system, parameters);
  for (const part of [0, 1]) expectDerivativesToMatch(system, parameters, 1e-5, part);
}

describe.each(Object.entries(MODELS))("on %s", (_, model) => {
  test.each(["jastrow", "rbm", "pfaffian"])("%s has right updates and derivatives", async (ansatz) => {
    const { wavefunction, parameters } = await startingState(ansatz, model, 1.4, new Task());
    expectHolomorphic(model, wavefunction, parameters);
  });
});

test("mVMC's doublon-holon factors become holomorphic", async () => {
  const state = new TrialState(await loadRun(fixture("mvmc/projected"), {}));
  const values = state.values({ parameters: fixture("mvmc/projected/parameters.dat") });
  expectHolomorphic(state.run.model, { ...state.form, complex: true, holomorphic: true }, values);
});

test("Marshall's angles alternate on an antiferromagnet, and follow a field", () => {
  expectClose(marshallAngles(heisenbergRing(6)).map(Math.cos), [1, -1, 1, -1, 1, -1], 1e-12);
  const property = fc.property(fc.double({ min: -3, max: 3, noNaN: true }), (angle) => {
    const [found] = marshallAngles(new ModelBuilder([1]).field(0, [Math.cos(angle), Math.sin(angle), 0]).build());
    expectClose([Math.cos(found), Math.sin(found)], [Math.cos(angle), -Math.sin(angle)], 1e-12);
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

const SPIN_GREEN = [
  [0, 0, 0, 1],
  [1, 0, 1, 0],
  [0, 0, 0, 1, 1, 1, 1, 0],
];
const RING_GREEN = [
  [0, 0, 1, 0],
  [2, 1, 0, 1],
  [0, 0, 0, 0, 1, 1, 1, 1],
];
const clock = { until: 0.6, every: 0.2 };
const TIGHT = { shift: 1e-11, tolerance: 1e-7 };

describe("an ansatz that can hold the exact state follows it", () => {
  test.each([
    ["jastrow", 2],
    ["rbm", 3],
  ])("%s on %i driven spins", async (ansatz, count) => {
    const settings = { ansatz, ...(ansatz === "rbm" && { hiddenDensity: 2 }), ...TIGHT };
    const result = await expectToFollowExact(
      (t) => drivenSpins(count, t),
      { ...clock, greenFunctions: SPIN_GREEN },
      settings,
      2e-5,
    );
    expect(result).toMatchObject({ warnings: [], trustedUntil: 0.6, initial: { converged: true } });
    expect(Math.abs(result.series[3].energy.mean - result.initial.energy.mean)).toBeGreaterThan(0.05);
    expect(Math.abs(result.series[3].diagnostics.drift.mean)).toBeLessThan(1e-5);
  });

  test.each([
    [4, 0],
    [4, 2],
    [2, undefined],
    [3, -1],
  ])("a Pfaffian of %i free electrons with 2Sz = %s, under a laser", async (electrons, twoSz) => {
    const source = (t) => fluxRing(5, { electrons, twoSz }, 0.2 + Math.sin(3 * t), 0);
    await expectToFollowExact(source, { ...clock, greenFunctions: RING_GREEN }, TIGHT, 2e-5);
  });

  test("a Pfaffian of two interacting electrons, in imaginary time too", async () => {
    const [initial, final] = [0, 5].map((U) => fluxRing(3, { electrons: 2, twoSz: 0 }, 0.3, U));
    for (const imaginary of [false, true]) {
      const { series } = await expectToFollowExact(
        final,
        { ...clock, initial, imaginary, greenFunctions: RING_GREEN },
        TIGHT,
        2e-5,
      );
      expect(Math.abs(series[3].diagnostics.drift.mean)).toBeLessThan(1e-5);
    }
  });
});

test.each([
  ["heun", 2],
  ["adaptive", 3],
  ["rk4", 4],
])("%s is of order %i", async (integrator, order) => {
  const options = {
    until: 0.4,
    every: 0.4,
    greenFunctions: SPIN_GREEN,
    method: "sum",
    ansatz: "jastrow",
    shift: 0,
    threads: 1,
  };
  const ends = [];
  for (const timeStep of [0.04, 0.02, 0.01]) {
    const result = await evolve((t) => drivenSpins(2, t), {
      ...options,
      integrator,
      timeStep,
      ...(order === 3 && { tolerance: 1e9 }),
    });
    expect(result.variational.steps).toBe(Math.round(0.4 / timeStep));
    ends.push(observed(result)[1].flat(2));
  }
  const [coarse, fine] = [0, 1].map((k) => Math.hypot(...ends[k].map((value, at) => value - ends[k + 1][at])));
  expect(Math.abs(Math.log2(coarse / fine) - order)).toBeLessThan(0.15);
});

test("the integrated error bounds the true one, and a poor ansatz is doubted", async () => {
  const [initial, final] = [0, 6].map((U) => fluxRing(4, { electrons: 4, twoSz: 0 }, 0.3, U));
  const options = { initial, until: 1, every: 0.25, greenFunctions: [RING_GREEN[2]] };
  const exact = await evolve(final, { ...options, method: "exact" });
  const result = await evolve(final, { ...options, method: "sum", ansatz: "jastrow" });
  result.series.forEach(({ twoBody, diagnostics }, at) => {
    expect(Math.abs(twoBody[0][0] - exact.series[at].twoBody[0][0])).toBeLessThan(diagnostics.integratedError + 1e-6);
  });
  expect(result.warnings.join()).toMatch(/integrated projection error/);
  expect(result.trustedUntil).toBeLessThan(1);
});

describe("sampled", () => {
  const flips = sitesOf(8).map((site) => [site, 0, site, 1]);
  const quench = { initial: ising(8, 1, 2), method: "vmc", greenFunctions: flips, threads: 1 };

  test("an Ising quench follows the closed form within its error bars", async () => {
    const { series, initial } = await evolve(ising(8, 1, 1.2), { ...quench, until: 0.4, every: 0.1, samples: 2000 });
    expect(Math.abs(initial.energy.mean - initial.exactEnergy)).toBeLessThan(2e-3);
    for (const { t, oneBody, oneBodyErrors } of series) {
      const mean = oneBody.reduce((total, [re]) => total + re, 0) / 4;
      expect(Math.abs(mean - isingQuench(8, 2, 1.2, t))).toBeLessThan(4 * oneBodyErrors[0]);
      expect(oneBodyErrors[0]).toBeLessThan(0.02);
    }
    expect(isingQuench(8, 2, 1.2, 0) - isingQuench(8, 2, 1.2, 0.4)).toBeGreaterThan(0.08);
  });

  test("minSR, conjugate gradients and any threads give SR's curve at equal shift", async () => {
    const options = { ...quench, until: 0.04, every: 0.02, timeStep: 0.02, samples: 64, shift: 1e-3, prepareSteps: 5 };
    const run = (more) => evolve(ising(8, 1, 1.2), { ...options, ...more });
    const reference = await run({ solver: "cholesky" });
    for (const solver of ["minsr", "cg"])
      expectClose(observed(await run({ solver })), observed(reference).flat(3), 1e-6);
    expect(await run({ solver: "cholesky", threads: 2 })).toEqual(reference);
    expect((await run({})).variational.solver).toBe("minsr");
    // So few samples are fitted whatever the ansatz, which must not pass for accuracy.
    expect(reference.series[2].diagnostics.projectionError).toBeGreaterThan(1e-3);
    expect(reference.warnings.join()).toMatch(/has not converged in 5 steps/);
  });
});

describe("from mVMC's parameters", () => {
  test.each(["general", "projected"])(
    "the %s state starts as it is, and moves as the exact one at first",
    async (name) => {
      const options = { parameters: fixture("mvmc", name, "parameters.dat"), until: 0.002, every: 0.002 };
      const exact = await evolve(fixture("mvmc", name), { ...options, method: "exact" });
      const result = await evolve(fixture("mvmc", name), {
        ...options,
        method: "sum",
        ansatz: "pfaffian",
        timeStep: 0.002,
      });
      expectClose(observed(result)[0], observed(exact)[0].flat(2), 1e-9);
      expectClose(observed(result)[1], observed(exact)[1].flat(2), result.series[1].diagnostics.integratedError);
      expect(result.initial.variance).toBeCloseTo(exact.initial.variance, 8);
      expect(result.variational.parameters).toBe(
        (await readMvmcParameters(fixture("mvmc", name), { parameters: options.parameters })).parameters.length,
      );
    },
  );
});
