import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ModelBuilder, RequestError } from "../dist/index.js";
import {
  constantSchedule,
  functionSchedule,
  nextStop,
  rateOf,
  requireSameSpace,
} from "../dist/src/dynamics/schedule.js";
import { DrivenHamiltonian } from "../dist/src/exact/driven-hamiltonian.js";
import { exactSeries } from "../dist/src/exact/evolution.js";
import { Magnus } from "../dist/src/exact/magnus.js";
import { Propagator } from "../dist/src/exact/propagator.js";
import { trialVector } from "../dist/src/exact/trial-vector.js";
import { hamiltonianTerms } from "../dist/src/lattice/model.js";
import { Task } from "../dist/src/task.js";
import { loadRun } from "../dist/workflows/load.js";
import { TrialState } from "../dist/workflows/mvmc/trial-state.js";
import {
  applyMatrix,
  braket,
  denseMatrix,
  expectClose,
  heisenbergRing,
  listStates,
  products,
  randomModels,
  ring,
} from "./support/brute-force.js";
import { variationalProblem } from "./support/pair-wavefunction.js";

async function series(schedule, start, times, green = [], { threads = 1, ...options } = {}) {
  const found = [];
  for await (const snapshot of exactSeries(schedule, start, times, green, new Task({ threads }), options))
    found.push({ ...snapshot, saved: snapshot.save() });
  return found;
}

const unit = (psi) => psi.map((value) => value / Math.sqrt(braket(psi, psi)[0]));
const startOf = ({ twoS, sector }, psi) => ({ state: { twoS, sector, amplitudes: Float64Array.from(psi) } });
const someVector = (space) => listStates(space).flatMap((_, k) => [Math.sin(k * k + 1), Math.cos(3 * k)]);

/** Short steps of the exponential's Taylor series. */
function denseEvolution(matrix, psi, time, imaginary) {
  const steps = Math.ceil(10 * time);
  for (let step = 0; step < steps; step++) {
    let power = psi;
    for (let order = 1; braket(power, power)[0] > 1e-34; order++) {
      const image = applyMatrix(matrix, power).map((value) => (value * time) / steps / order);
      power = image.map((value, at) => (imaginary ? -value : at % 2 ? -image[at - 1] : image[at + 1]));
      psi = psi.map((value, at) => value + power[at]);
    }
    psi = unit(psi);
  }
  return psi;
}

const spin = (field) => new ModelBuilder([1]).field(0, field).build();
const UP = startOf(spin([0, 0, 1]), [1, 0, 0, 0]);
const DOWN_COUNT = [[0, 1, 0, 1]];
const [BIAS, DRIVE, OMEGA] = [1.3, 0.9, 2.1];
const rotating = functionSchedule((t) => spin([-DRIVE * Math.cos(OMEGA * t), -DRIVE * Math.sin(OMEGA * t), -BIAS]));
const RABI = Math.hypot(DRIVE, BIAS - OMEGA);
const flipped = (t) => ((DRIVE / RABI) * Math.sin((RABI * t) / 2)) ** 2;

describe("exact evolution", () => {
  const SPACES = [
    { twoS: [0, 0, 0, 0], sector: { electrons: 3, twoSz: 1 } },
    { twoS: [0, 0, 0], sector: { electrons: 3 } },
    { twoS: [0, 0], sector: {} },
    { twoS: [1, 1, 1, 1, 1], sector: {} },
    { twoS: [2, 3, 1, 2], sector: { twoSz: 2 } },
    { twoS: [1, 0, 1, 0], sector: { electrons: 2, twoSz: 0 } },
    { twoS: [0, 1, 0], sector: {} },
    { twoS: [1, 1], sector: { twoSz: 2 } },
  ];

  it.each(SPACES)("equals the dense exponential, in real and imaginary time: %j", (space) =>
    fc.assert(
      fc.asyncProperty(randomModels([space]), products(space.twoS, 2), async ({ model, terms }, product) => {
        const [matrix, psi] = [denseMatrix(space, terms), someVector(space)];
        const operator = denseMatrix(space, [{ indices: product, value: [1, 0] }]);
        for (const imaginary of [false, true]) {
          const [, last] = await series(constantSchedule(model), startOf(space, psi), [0.01, 3], [product], {
            imaginary,
          });
          const expected = denseEvolution(matrix, unit(psi), 3, imaginary);
          const image = applyMatrix(matrix, expected);
          const [energy] = braket(expected, image);
          expectClose(last.saved.state.amplitudes, expected, 1e-11);
          expectClose([last.energy.mean, last.variance], [energy, braket(image, image)[0] - energy ** 2], 1e-10);
          expectClose(last.green[0].value, braket(expected, applyMatrix(operator, expected)), 1e-11);
        }
      }),
      { numRuns: 3 },
    ),
  );

  it("follows free fermions through a flux ramp, which leaves the momenta alone", async () => {
    const withFlux = (flux) =>
      ring(6, 0, { electrons: 4, twoSz: 2 }, (builder, i, j) =>
        builder.hopping(i, j, [Math.cos(flux), Math.sin(flux)]),
      );
    for (const point of await series(functionSchedule(withFlux), { ground: withFlux(0) }, [0, 0.7])) {
      // The filled momenta are 0 twice and ±π/3.
      expectClose([point.groundEnergy, point.energy.mean, point.variance], [-6, -6 * Math.cos(point.t), 0], 1e-10);
    }
  });

  it("follows a long quench of free fermions, over many Krylov steps", async () => {
    const SITES = 9;
    const builder = new ModelBuilder(Array(SITES).fill(0), { electrons: 3, twoSz: 3 });
    for (let i = 0; i + 1 < SITES; i++) builder.hopping(i, i + 1, 1);
    const model = builder.build();
    const psi = listStates(model).flatMap((_, k) => [Number(k === 0), 0]);
    const [{ green }] = await series(constantSchedule(model), startOf(model, psi), [50], [[4, 0, 4, 0]]);
    const mode = (k, site) => Math.sqrt(2 / (SITES + 1)) * Math.sin((Math.PI * k * (site + 1)) / (SITES + 1));
    const part = (from, wave) =>
      Array.from({ length: SITES }, (_, k) => k + 1).reduce(
        (sum, k) => sum + mode(k, 4) * mode(k, from) * wave(100 * Math.cos((Math.PI * k) / (SITES + 1))),
        0,
      );
    const density = [0, 1, 2].reduce((sum, from) => sum + part(from, Math.cos) ** 2 + part(from, Math.sin) ** 2, 0);
    expectClose(green[0].value, [density, 0], 1e-11);
  });

  it("gives Rabi's oscillation in a rotating field", async () => {
    for (const { t, green } of await series(rotating, UP, [0, 0.3, 2, 6], DOWN_COUNT))
      expectClose(green[0].value, [flipped(t), 0], 1e-10);
  });

  it("equals dense Runge-Kutta steps for a driven Kondo model", async () => {
    const space = { twoS: [1, 0, 0], sector: { electrons: 2, twoSz: 1 } };
    const [fixed, driven] = fc.sample(randomModels([space]), { numRuns: 2, seed: 7 });
    const at = (t) => {
      const builder = new ModelBuilder(space.twoS, space.sector);
      for (const { indices, value } of fixed.terms) builder.term(indices, value);
      for (const { indices, value } of driven.terms)
        builder.term(
          indices,
          value.map((part) => part * Math.sin(3 * t)),
        );
      return builder.build();
    };
    const [a, b] = [fixed, driven].map(({ terms }) => denseMatrix(space, terms));
    const plus = (x, factor, y) => x.map((value, k) => value + factor * y[k]);
    const slope = (t, x) =>
      plus(applyMatrix(a, x), Math.sin(3 * t), applyMatrix(b, x)).map((_, k, y) => (k % 2 ? -y[k - 1] : y[k + 1]));
    const h = 1 / 4000;
    let psi = unit(someVector(space));
    for (let step = 0; step < 2000; step++) {
      const slopes = [slope(step * h, psi)];
      for (const part of [0.5, 0.5, 1]) slopes.push(slope((step + part) * h, plus(psi, part * h, slopes.at(-1))));
      psi = slopes.reduce((sum, k, stage) => plus(sum, (h * [1, 2, 2, 1][stage]) / 6, k), psi);
    }
    const [{ saved }] = await series(functionSchedule(at), startOf(space, someVector(space)), [0.5]);
    expectClose(saved.state.amplitudes, psi, 1e-10);
  });

  it("takes Magnus steps of fourth order", async () => {
    const errors = [];
    for (const steps of [8, 16, 32]) {
      const hamiltonian = new DrivenHamiltonian(rotating.at(0), 1);
      const magnus = new Magnus(rotating, hamiltonian, new Propagator(hamiltonian, false, async () => undefined), 1);
      const vector = hamiltonian.newVector().fill(1, 0, 1);
      for (let step = 0; step < steps; step++) await magnus.fixedStep(vector, (2 * step) / steps, 2 / steps);
      errors.push(Math.abs(vector[1] ** 2 + vector[3] ** 2 - flipped(2)));
      await hamiltonian.close();
    }
    expectClose([Math.log2(errors[0] / errors[1]), Math.log2(errors[1] / errors[2])], [4, 4], 0.05);
  });

  it("follows a changing Hamiltonian in imaginary time", async () => {
    const schedule = functionSchedule((t) => spin([Math.cos(t), 0, 0]));
    const [{ green }] = await series(schedule, UP, [2], DOWN_COUNT, { imaginary: true });
    expectClose(green[0].value[0], Math.sinh(Math.sin(2) / 2) ** 2 / Math.cosh(Math.sin(2)), 1e-10);
  });

  it.each([
    ["a jump that was not announced", (t) => (t < 0.999 ? 1 : 5), {}, 0.999 + 0.005],
    ["a short pulse between kinks", (t) => (t >= 0.5 && t <= 0.5001 ? 1e4 : 0), { kinks: [0.5001, 0.5] }, 1],
    [
      "a short pulse, by the longest step",
      (t) => Math.exp(-(((t - 0.61) / 0.002) ** 2)) / 0.002,
      { longestStep: 0.01 },
      Math.sqrt(Math.PI),
    ],
  ])("does not miss %s", async (_, field, options, angle) => {
    const [{ green }] = await series(
      functionSchedule((t) => spin([field(t), 0, 0]), options),
      UP,
      [1],
      DOWN_COUNT,
    );
    expectClose(green[0].value[0], Math.sin(angle / 2) ** 2, 1e-10);
  });

  it("resumes to the bit", async () => {
    const at = (t) =>
      ring(5, 1, {}, (b, i, j) => b.spinCoupling(i, j, 1 + i / 7).field(i, [t, i * Math.max(0, t - 0.1), 0.3]));
    const schedule = functionSchedule(at, { kinks: [0.1] });
    const [middle, whole] = await series(schedule, { ground: at(0) }, [0.2, 0.3]);
    expect((await series(schedule, middle.saved, [0.3]))[0].saved).toEqual(whole.saved);
  });

  it("gives the same bits on any number of threads", async () => {
    const model = heisenbergRing(15, {});
    const start = startOf(
      model,
      Array.from({ length: 2 ** 16 }, (_, k) => Math.sin(k * k)),
    );
    const [[one], [two]] = await Promise.all(
      [1, 2].map((threads) => series(constantSchedule(model), start, [0.2], [], { threads })),
    );
    expect([two.energy, two.variance]).toEqual([one.energy, one.variance]);
  });

  it("keeps an eigenstate", async () => {
    const model = heisenbergRing(8);
    const [{ energy, groundEnergy, variance }] = await series(constantSchedule(model), { ground: model }, [100]);
    expectClose([energy.mean, variance], [groundEnergy, 0], 1e-11);
  });

  it("refuses what has no answer", async () => {
    const [odd, large] = [heisenbergRing(5, { twoSz: 1 }), heisenbergRing(28)];
    await expect(series(constantSchedule(odd), { ground: odd }, [1])).rejects.toThrow(/degenerate.*symmetry-breaking/);
    await expect(series(constantSchedule(large), { ground: large }, [1])).rejects.toThrow(
      /exact evolution needs .* GiB/,
    );
    await expect(series(rotating, { ground: odd }, [1])).rejects.toThrow(/5 sites/);
    await expect(series(rotating, UP, [1, 0.5])).rejects.toThrow(/0.5 follows 1/);
    await expect(series({ ...rotating, end: 1 }, UP, [2])).rejects.toThrow(/up to t = 1 only/);
    await expect(series(rotating, startOf(UP.state, [0, 0, 0, 0]), [1])).rejects.toThrow(/norm 0/);
    const [stale] = await series(rotating, UP, [0]);
    expect(stale.save).toThrow(/moved on/);
  });
});

describe("a trial wavefunction as a vector", () => {
  it.each([
    { twoS: [0, 0, 0, 0], sector: { electrons: 4, twoSz: 2 } },
    { twoS: [1, 1, 1, 1, 1, 1], sector: { twoSz: 0 } },
    { twoS: [1, 1, 1, 1], sector: {} },
    { twoS: [1, 0, 1, 0, 0], sector: { electrons: 4, twoSz: 0 } },
    { twoS: [0, 1, 0], sector: { electrons: 3 } },
  ])("has the amplitudes and the energy of its definition: %j", (space) =>
    fc.assert(
      fc.asyncProperty(randomModels([space]), fc.nat(), async (drawn, seed) => {
        const orbitals = space.sector.twoSz === 0 ? "antiparallel" : "general";
        const choices = { orbitals, complex: true, factors: ["Gutzwiller", "Jastrow"], translations: 2, seed };
        const { source, psi, energyOf } = variationalProblem(drawn, choices);
        const trial = new TrialState(await loadRun(source, {}));
        const parameters = trial.values({ parameters: "p.dat" });
        const system = trial.system(parameters);
        const state = await trialVector(system, parameters, new Task());
        expectClose(state.amplitudes, unit(psi), 1e-11);
        const [{ energy }] = await series(constantSchedule(system.model), { state }, [0]);
        expectClose(energy.mean, energyOf(psi), 1e-11);
      }),
      { numRuns: 2 },
    ),
  );
});

describe("schedules", () => {
  it("names the time at which a function goes wrong", () => {
    const changing = functionSchedule((t) => heisenbergRing(4, { twoSz: t < 1 ? 0 : 2 }));
    expect(() => changing.at(1.5)).toThrow("the model at t = 0 has 2Sz = 0, but that at t = 1.5 has 2Sz = 2");
    const skewed = functionSchedule((t) => {
      const model = spin([1, 0, 0]);
      model.oneBody.values[0] += t;
      return model;
    });
    expect(() => skewed.at(0.25)).toThrow(/At t = 0.25: .*not Hermitian/);
    expect(() => functionSchedule(() => undefined)).toThrow(RequestError);
  });

  it("says how two spaces differ", () => {
    const space = (twoS, sector) => ({ twoS: Uint8Array.from(twoS), sector });
    const compare = (other) => () => requireSameSpace(space([0, 1], { electrons: 1 }), other, ["a", "b"]);
    expect(compare(space([0, 2], { electrons: 1 }))).toThrow("b has a spin with 2S = 2 on site 1");
    expect(compare(space([0, 1], {}))).toThrow("a has 1 electrons, but b has a free number");
    expect(compare(space([0, 1], { electrons: 1, twoSz: undefined }))).not.toThrow();
  });

  it("differentiates within its range, and on either side of a kink", () => {
    const schedule = functionSchedule(
      (t) => {
        if (t < 0 || t > 2) throw new Error("out of range");
        return spin([-2 * (3 * Math.sin(t) + Math.abs(t - 1)), 0, 0.7]);
      },
      { end: 2, kinks: [1] },
    );
    for (const [t, side, corner] of [
      [0, "before", -1],
      [0.5, undefined, -1],
      [1 - 1e-7, undefined, -1],
      [1, "before", -1],
      [1, undefined, 0],
      [1, "after", 1],
      [2, "after", 1],
    ]) {
      const terms = hamiltonianTerms(rateOf(schedule, t, side));
      expectClose(
        terms.map(({ value }) => value),
        [0, 1].map(() => [3 * Math.cos(t) + corner, 0]),
        1e-8,
      );
    }
  });

  it("stops on kinks, but leaves no step of the size of rounding", () => {
    const limits = { kinks: [0.3, 0.5], longestStep: 0.4 };
    expect([
      nextStop(limits, 0, 1),
      nextStop(limits, 0, 3 * 0.1),
      nextStop(limits, 0.7 - 0.4, 1),
      nextStop(limits, 0.5, 1),
    ]).toEqual([0.3, 3 * 0.1, 0.5, 0.75]);
  });
});
