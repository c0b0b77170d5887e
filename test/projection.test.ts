import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Warnings } from "../dist/converters/text/text-file.js";
import { check, energy, readArrow, readQmechaResults, run, stats } from "../dist/index.js";
import { extrapolateToZeroStep } from "../dist/src/montecarlo/projection/extrapolation.js";
import { Task } from "../dist/src/task.js";
import { Projection } from "../dist/workflows/projection/projection.js";
import { cli, filesIn, fixture, scratch } from "./support/files.js";
import { asCasino, atom } from "./support/molecules.js";

const project = (molecule, options) =>
  new Projection(
    { file: "test", warnings: new Warnings() },
    molecule,
    { method: "dmc", chains: 2, ...options },
    new Task({ threads: 1 }),
  ).measure();

function expectNear({ mean, error }, exact, largestError) {
  expect(error).toBeLessThan(largestError);
  expect(Math.abs(mean - exact)).toBeLessThan(4 * error);
}

/** It has the right cusp, and a VMC energy of −0.4866. */
const HYDROGEN = atom({ element: 1 }, [{ exponent: 1 }, { exponent: 1, power: 2, coefficient: 0.08 }]);

describe("against exact energies", () => {
  test.each([
    { method: "dmc", timeStep: 0.04 },
    { method: "lrdmc", latticeSpacing: 0.4 },
    { method: "lrdmc", latticeSpacing: 0.4, meshes: 2 },
  ])("hydrogen by %o", async (options) => {
    const result = await project(HYDROGEN, { ...options, samples: 600_000 });
    expectNear(result.energy, -0.5, 2e-3);
    expect(result).toMatchObject({ reliable: true, warnings: [] });
  });

  test("a fixed node keeps the 2p state", async () => {
    const { energy: found } = await project(atom({ element: 1 }, [{ exponent: 0.42 }], { l: 1 }), {
      timeStep: 0.1,
      equilibration: 500,
      samples: 600_000,
    });
    expectNear(found, -0.125, 5e-4);
  });

  test("a heavy particle, extrapolated", async () => {
    const heavy = {
      ...atom({ element: 1 }, [{ exponent: 2 }, { exponent: 2, power: 2, coefficient: 0.3 }]),
      electronMass: 2,
    };
    const result = await project(heavy, { timeStep: 0.08, samples: 2_000_000, extrapolate: true });
    expectNear(result.energy, -1, 4.5e-3);
    expect(result.extrapolation.points.map(({ timeStep }) => timeStep)).toEqual([0.08, 0.04, 0.02]);
  });

  // The s channel sees −1/r exactly, so the ground state is hydrogen's. The local channel does not.
  const bump = (coefficient) => [{ power: 0, exponent: 0.5, coefficient }];
  const pseudo = atom(
    { element: 3, charge: 1, pseudopotential: { kind: "analytic", local: bump(1), nonLocal: [bump(-1)] } },
    HYDROGEN.basis[0].primitives,
  );
  const skewed = {
    ...pseudo,
    basis: [
      ...pseudo.basis,
      { centre: 0, l: 1, primitives: [{ form: "gaussian", power: 0, exponent: 0.5, coefficient: 1 }] },
    ],
    sets: [{ count: 1, coefficients: Float64Array.of(1, 0, 0.05, 0.05) }],
  };
  test.each([
    { tMoves: true, timeStep: 0.03 },
    { tMoves: false, timeStep: 0.03 },
    { tMoves: true, method: "lrdmc", latticeSpacing: 0.4 },
  ])("a non-local potential by %o", async (options) => {
    const result = await project(skewed, { ...options, samples: 600_000 });
    expectNear(result.energy, -0.5, 2.5e-3);
    expect(result.nonLocal).toBe(options.tMoves ? "t-moves" : "locality");
  });
});

test("an extrapolation propagates its errors, and doubts a curve", () => {
  const fit = (means) =>
    extrapolateToZeroStep(
      [4, 2, 1],
      means.map((mean) => ({ mean, error: 0.1 })),
    );
  const { energy: found, slope, isLinear } = fit([9, 5, 3]);
  expect([found.mean, found.error, slope.mean]).toEqual(
    [1, 0.1 * Math.sqrt(1.5), 2].map((value) => expect.closeTo(value, 12)),
  );
  expect([isLinear, fit([16, 4, 1]).isLinear]).toEqual([true, false]);
});

const dmcInput = (molecule, more = "") => {
  const files = asCasino(molecule);
  const settings = `dtdmc : 0.05\ndmc_target_weight : 128\ndmc_equil_nstep : 200\ndmc_stats_nstep : 16000\n${more}`;
  return { ...files, input: files.input.replace(/(runtype\s*:\s*)vmc/, "$1vmc_dmc") + settings };
};

describe("in place of the codes", () => {
  test("dmc.hist holds the run, and check tells a right one from a wrong one", async () => {
    const [files, out] = [dmcInput(HYDROGEN), scratch()];
    const result = await run({ files }, { out, threads: 1 });
    expect(result).toMatchObject({
      method: "dmc",
      timeStep: 0.05,
      population: 128,
      files: ["dmc.hist", "dmc-walkers.arrow"],
    });
    expect((await stats(join(out, "dmc.hist"))).mean).toBeCloseTo(result.energy.mean, 10);
    const history = readFileSync(join(out, "dmc.hist"), "utf8");
    const verdict = async (text) =>
      (await check({ files: { ...files, "dmc.hist": text } }, { seed: 2, samples: 4_000_000 })).verdict;
    expect(await verdict(history)).toBe("agree");
    const raised = history.replace(
      /^(\d+ +\S+ +\S+ +)(\S+)/gm,
      (_, head, value) => head + String(Number(value) + 0.01),
    );
    expect(await verdict(raised)).toBe("disagree");
  });

  test("without dtdmc, check projects at the time step that run took", async () => {
    const [files, out] = [dmcInput(HYDROGEN), scratch()];
    files.input = files.input.replace("dtdmc : 0.05\n", "");
    const { timeStep } = await run({ files }, { out, threads: 1, chains: 1, samples: 128 * 200 });
    const steps = [];
    const onProgress = ({ total }) => steps.push(total);
    const history = readFileSync(join(out, "dmc.hist"), "utf8");
    await check({ files: { ...files, "dmc.hist": history } }, { samples: 32, chains: 1, threads: 1, onProgress });
    // 12 hartree⁻¹ of equilibration, and two steps.
    expect([timeStep, steps.at(-1)]).toEqual([0.01, 1202]);
  });

  test("QMeCha's own DMC result agrees, and ours is read back", async () => {
    const folder = fixture("qmecha", "dmc");
    expect(await check(folder)).toMatchObject({ verdict: "agree", method: "dmc" });
    const out = scratch();
    const result = await run(folder, { out, samples: 50_000 });
    const written = await readQmechaResults(folder, { results: out });
    expect(written.method).toBe("dmc");
    expect(written.energy.mean).toBeCloseTo(result.energy.mean, 12);
    expect((await check(folder, { results: out })).verdict).toBe("inconclusive");
  });
});

describe("faults", () => {
  const source = { files: asCasino(HYDROGEN) };
  const options = { method: "dmc", timeStep: 0.05, samples: 200_000, chains: 2, extrapolate: true, threads: 1 };

  test("an interrupted run resumes to the same result, on any threads", async () => {
    const [out, controller] = [scratch(), new AbortController()];
    const onProgress = ({ step, total }) => step > 0.3 * total && controller.abort();
    await expect(energy(source, { ...options, out, signal: controller.signal, onProgress })).rejects.toThrow(/abort/);
    const [checkpoint] = readdirSync(out);
    const table = readdirSync(join(out, checkpoint)).find((name) => name.endsWith(".arrow"));
    expect((await readArrow(join(out, checkpoint, table))).kind).toBe("walkers");
    const damaged = scratch();
    cpSync(out, damaged, { recursive: true });
    writeFileSync(join(damaged, checkpoint, table), "");
    await expect(energy(source, { ...options, out: damaged })).rejects.toThrow(/a damaged file/);
    const resumed = await energy(source, { ...options, out, threads: 2 });
    const whole = await energy(source, options);
    expect(resumed).toEqual({
      ...whole,
      files: ["dmc-walkers.arrow"],
      warnings: whole.warnings.toSpliced(1, 0, expect.stringContaining("resumed")),
    });
  });

  test("the stored checkpoint of version 1 resumes", async () => {
    const out = scratch();
    cpSync(fixture("formats", "checkpoint-1-dmc"), out, { recursive: true });
    const small = { method: "dmc", timeStep: 0.05, samples: 4000, chains: 2 };
    const resumed = await energy(source, { ...small, out });
    expect(resumed.warnings.join()).toMatch(/resumed/);
    expect(resumed.energy.mean).toBeCloseTo((await energy(source, small)).energy.mean, 9);
  });

  test("a population that explodes or dies, and a stuck walker, stop the run with the cause", async () => {
    const attempt = (charge, exponent, timeStep) =>
      project(atom({ element: charge }, [{ form: "gaussian", exponent }]), { timeStep, samples: 100_000 });
    await expect(attempt(30, 0.2, 200)).rejects.toThrow(/population (exploded|died).*further attempts/);
    await expect(project(atom({ element: 1 }, [{ exponent: 500 }]), { timeStep: 50 })).rejects.toThrow(
      /A walker is stuck/,
    );
  });

  test("a short or crude run says so", async () => {
    const crude = await project(atom({ element: 3 }, [{ form: "gaussian", exponent: 2.5 }]), {
      timeStep: 0.02,
      samples: 3000,
      equilibration: 10,
    });
    expect(crude.reliable).toBe(false);
    expect(crude.warnings.join()).toMatch(/too few.*limited in the weights.*excited states/);
  });

  test("bad requests are refused", async () => {
    await expect(energy(source, { method: "dmc", timeStep: 0 })).rejects.toThrow(/time step must be a positive/);
    await expect(energy(source, { method: "dmc", population: 20 })).rejects.toThrow(/population of 8 chain/);
    await expect(
      energy({ files: filesIn(fixture("mvmc", "kondo")), main: "namelist.def" }, { method: "dmc" }),
    ).rejects.toThrow(/particles in space/);
    const { stdout, stderr } = cli([
      "energy",
      "examples/helium/he.molden",
      "--method",
      "lrdmc",
      "--time-step",
      "1",
      "--samples",
      "2000",
      "--equilibration",
      "5",
    ]);
    expect([stdout, stderr]).toEqual([
      expect.stringMatching(/lattice spacing +0.150 bohr, whose bias/),
      expect.stringMatching(/--time-step has no effect/),
    ]);
  });
});
