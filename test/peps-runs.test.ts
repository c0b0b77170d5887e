// `optimize`, `energy` and `evolve` with a PEPS.
import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openHeisenberg, spinless } from "../bench/models.js";
import { convert, diagonalize, energy, evolve, localEnergy, optimize, readArrow, writeArrow } from "../dist/index.js";
import { expectClose } from "./support/brute-force.js";
import { expectToFollowExact, sitesOf } from "./support/dynamics.js";
import { cli, fixture, scratch } from "./support/files.js";
import { amplitudeOf, plaquetteModel } from "./support/peps.js";

const SMALL = { ansatz: "peps", shape: "3x2", bondDimension: 2, threads: 1 };
const lowest = async (model) => (await diagonalize(model)).states[0].energy;

async function inputOf(model) {
  const out = scratch();
  await convert(model, { to: "hphi", out });
  return out;
}

test.each([
  ["spins", plaquetteModel(3, 2, { twoSz: 0 }, true), 4],
  ["an odd number of spinless fermions", spinless(3, 2, 3, 1), 4],
  ["electrons", plaquetteModel(2, 2, { electrons: 3, twoSz: 1 }, false), 4],
])("reconfiguration finds the ground state of %s", async (_, model, bondDimension) => {
  const result = await optimize(model, { ...SMALL, shape: `${model.twoS.length / 2}x2`, bondDimension, method: "sum" });
  expectClose(result.energy.mean, await lowest(model), 1e-5);
});

test.each([[{ optimizer: "sign", timeStep: 0.1, steps: 150 }], [{ sampler: "direct", steps: 40 }]])(
  "a sampled descent from random tensors comes near it: %o",
  async (options) => {
    const model = openHeisenberg(3, 2);
    const { energy: found } = await optimize(model, { ...SMALL, update: "random", samples: 200, ...options });
    const exact = await lowest(model);
    expect(found.mean).toBeGreaterThan(exact - 4 * found.error);
    expect(found.mean).toBeLessThan(0.95 * exact);
  },
);

test("stored tensors give their energy and amplitudes again, and grow", async () => {
  const [model, out] = [spinless(3, 3, 4, 1), scratch()];
  const [input, parameters] = [await inputOf(model), join(out, "peps.arrow")];
  const first = cli([
    "optimize",
    input,
    ..."--ansatz peps --shape 3x3 --bond-dimension 2 --method sum --steps 5 --json --out".split(" "),
    out,
  ]).json;
  expect([first.files, readdirSync(out)]).toEqual([["peps.arrow"], ["peps.arrow"]]);
  expectClose((await energy(input, { method: "sum", parameters })).energy.mean, first.energy.mean, 1e-12);

  const { value: peps } = await readArrow(parameters);
  const { logAbsPsi, phase } = await localEnergy(input, {
    parameters,
    walkers: { up: ["101001100"], down: ["000000000"] },
  });
  expectClose(
    [Math.cos(phase[0]), Math.sin(phase[0])].map((x) => x * Math.exp(logAbsPsi[0])),
    amplitudeOf(peps, undefined, [0, 2, 5, 6], peps.tensors),
    1e-12,
  );

  const larger = await optimize(input, { parameters, bondDimension: 4, method: "sum", steps: 10, threads: 1 });
  expect(larger.energy.mean).toBeLessThan(first.energy.mean);
  await expect(optimize(input, { parameters, out })).rejects.toThrow(/--force/);
  await expect(energy(await inputOf(spinless(3, 3, 5, 1)), { method: "sum", parameters })).rejects.toThrow(
    /an even number.*an odd number/,
  );
  await expect(energy(input, { method: "sum", parameters, backend: "onnx" })).rejects.toThrow(/cpu only/);
  peps.tensors[0].data[2] = 1;
  await expect(writeArrow(join(out, "bad.arrow"), { kind: "peps", value: peps })).rejects.toThrow(/parity/);
});

test("the stored sample of version 1 keeps its energy", async () => {
  const parameters = fixture("formats/arrow-1/peps.arrow");
  const { energy: found } = await energy(await inputOf(spinless(3, 2, 3, 1)), { method: "sum", parameters });
  expectClose(found.mean, await lowest(spinless(3, 2, 3, 1)), 1e-5);
});

test("a truncation that matters is reported", async () => {
  const { truncationError, warnings } = await optimize(spinless(4, 4, 8, 2), {
    ...SMALL,
    shape: "4x4",
    boundaryDimension: 2,
    update: "random",
    steps: 0,
    samples: 20,
  });
  expect(truncationError).toBeGreaterThan(0.02);
  expect(warnings.join()).toMatch(/Raise --boundary-dimension/);
});

test("an interrupted optimisation resumes to the same tensors", async () => {
  const [model, out, stop] = [openHeisenberg(3, 2), scratch(), new AbortController()];
  const options = { ...SMALL, samples: 100, steps: 8 };
  const onProgress = ({ stage, step }) => stage === "optimising" && step === 4 && stop.abort();
  await expect(optimize(model, { ...options, out, signal: stop.signal, onProgress })).rejects.toThrow();
  const resumed = await optimize(model, { ...options, out, threads: 2 });
  expect(resumed.warnings.join()).toMatch(/resumed from its checkpoint after step 4/);
  expect(resumed.parameters).toEqual((await optimize(model, options)).parameters);
});

test("fermions that are let go from a corner follow the exact curve", async () => {
  const pinned = (depth) => spinless(3, 2, 3, 2, (x, y) => (x + y === 0 ? depth : 0));
  const options = { initial: pinned(-1), until: 0.4, every: 0.2, greenFunctions: sitesOf(6).map((i) => [0, 0, i, 0]) };
  const { series, trustedUntil } = await expectToFollowExact(pinned(0), options, { ...SMALL, bondDimension: 4 }, 1e-3);
  expect([series[2].diagnostics.truncationError, trustedUntil]).toEqual([0, 0.4]);
});

test("a stored checkpoint of an evolution resumes", async () => {
  const out = scratch();
  cpSync(fixture("formats/checkpoint-1-evolve"), out, { recursive: true });
  const options = {
    initial: spinless(2, 2, 1, 0),
    until: 0.2,
    every: 0.1,
    method: "vmc",
    samples: 100,
    prepareSteps: 2,
    ansatz: "jastrow",
    backend: "cpu",
  };
  const { warnings, series } = await evolve(spinless(2, 2, 1, 1), { ...options, out });
  expect([warnings.join(), series.length]).toEqual([expect.stringMatching(/resumed from its checkpoint, after 2/), 3]);
});

test("sizes beyond the memory are refused with the estimate", async () => {
  await expect(optimize(openHeisenberg(12, 12), { ...SMALL, shape: "12x12", bondDimension: 40 })).rejects.toThrow(
    /12x12 PEPS with D = 40.*needs [\d.]+ GiB/,
  );
});
