import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { basisStates, diagonalize, energy, optimize, readModel, RequestError } from "../dist/index.js";
import { filesIn, ROOT, standard } from "./support/files.js";

const RING = join(ROOT, "examples/hubbard-vmc");
const parameters = join(RING, "zqp_opt.dat");
const MOLECULE = join(ROOT, "examples/helium-hydride.molden");

const rowsOf = ({ shape, data }) => {
  const width = data.length / shape[0];
  return Array.from({ length: shape[0] }, (_, at) => [...data.subarray(at * width, (at + 1) * width)]);
};
const eachWalker = (value) => (walkers) => {
  const rows = rowsOf(walkers).map(value);
  return {
    shape: Array.isArray(rows[0]) ? [rows.length, rows[0].length] : [rows.length],
    data: Float64Array.from(rows.flat()),
  };
};

/** The exact ground state as a table of ln ψ, times exp(bias · n₀↑). */
async function tabulated(source, bias = 0) {
  const { model } = await readModel(source);
  const [state] = (await diagonalize(model, { vectors: true })).states;
  const table = new Map();
  for (const {
    digits,
    amplitude: [re, im],
  } of basisStates(state.vector)) {
    const bits = digits.map((digit, site) => (model.twoS[site] ? 1 << digit : digit));
    const key = [...bits.map((b) => b & 1), ...bits.map((b) => b >> 1)];
    table.set(key.join(), [Math.log(Math.hypot(re, im)) + bias * key[0], Math.atan2(im, re)]);
  }
  const wavefunction = async (walkers) => ({
    ...eachWalker((row) => table.get(row.join()))(walkers),
    shape: [walkers.shape[0]],
    complex: true,
  });
  return { exact: state.energy, wavefunction };
}

describe("a batched wavefunction", () => {
  const models = {
    "electrons in a flux": "model=Hubbard;method=CG;lattice=chain;L=5;t=1;U=3;nelec=5;2Sz=1;phase0=40",
    "an odd number of spins in a field": "model=SpinGC;method=CG;lattice=chain;L=5;Jx=1;Jy=0.6;Jz=0.3;Gamma=0.7;h=0.2",
    "a Kondo chain": "model=Kondo;method=CG;lattice=chain;L=3;t=1;J=2;ncond=3;2Sz=0;phase0=30",
  };

  test.each(Object.entries(models))(
    "that is the ground state of %s has its energy and no variance",
    async (_, text) => {
      const { exact, wavefunction } = await tabulated(standard(text));
      for (const method of ["sum", "vmc"]) {
        const result = await energy(standard(text), { method, wavefunction, samples: 300, chains: 4 });
        expect(result.energy.mean).toBeCloseTo(exact, 6);
        expect(result.variance).toBeLessThan(1e-9);
      }
    },
  );

  test.each(Object.entries(models))("is sampled as it is summed: %s", async (_, text) => {
    const options = { wavefunction: (await tabulated(standard(text), 0.6)).wavefunction, green: true };
    const observables = { first: eachWalker((row) => row[0]) };
    const summed = await energy(standard(text), { ...options, observables, method: "sum" });
    const sampled = await energy(standard(text), {
      ...options,
      observables,
      method: "vmc",
      samples: 10_001,
      chains: 12,
    });
    expect(sampled.samples).toBe(10_001);
    expect(Math.abs(sampled.energy.mean - summed.energy.mean)).toBeLessThan(4 * sampled.energy.error);
    const [density] = sampled.observables.first;
    expect(Math.abs(density.mean - summed.observables.first[0].mean)).toBeLessThan(4 * density.error);
    expect(density.mean).toBeCloseTo(sampled.oneBody.find(({ indices }) => indices.join() === "0,0,0,0").value[0], 12);
  });

  test.each([
    [
      ({ shape }) => ({ shape: [shape[0], 2], data: new Float64Array(2 * shape[0]) }),
      /the shape \[400\], not \[400, 2\]/,
    ],
    [() => [1, 2], /must return a tensor/],
    [eachWalker(() => NaN), /returned NaN/],
    [eachWalker(() => -Infinity), /zero on every configuration/],
  ])("is refused if it returns nonsense (%#)", async (wavefunction, message) => {
    await expect(energy(RING, { method: "sum", wavefunction })).rejects.toThrow(message);
  });

  test("is refused for a molecule", async () => {
    await expect(energy(MOLECULE, { method: "vmc", wavefunction: eachWalker(() => 0) })).rejects.toThrow(RequestError);
  });
});

describe("an observable", () => {
  test("gives the dipole of a molecule, and leaves the energy alone", async () => {
    const options = { method: "vmc", samples: 4000 };
    const plain = await energy(MOLECULE, options);
    const observables = { dipole: eachWalker((r) => [0, 1, 2].map((axis) => -r[axis] - r[3 + axis])) };
    const result = await energy(MOLECULE, { ...options, observables });
    expect(result.energy).toEqual(plain.energy);
    expect(result.observables.dipole[0].mean).toBeCloseTo(plain.dipole[0].mean, 12);
    expect(result.observables.dipole[2].error).toBeCloseTo(plain.dipole[2].error, 12);
  });

  test("is weighted in a full sum", async () => {
    const observables = { doublon: eachWalker((n) => n[0] * n[6]) };
    const { "stan.in": input, "zqp_opt.dat": values } = filesIn(RING);
    const files = { "stan.in": input.replace("none", "correlation"), values };
    const result = await energy({ files }, { method: "sum", parameters: "values", green: true, observables });
    const { value } = result.twoBody.find(({ indices }) => indices.join("") === "00000101");
    expect(result.observables.doublon).toEqual([{ mean: expect.closeTo(value[0], 12), error: 0 }]);
  });

  test("that never returns can be aborted", async () => {
    const observables = { stuck: () => new Promise(() => undefined) };
    const signal = AbortSignal.timeout(300);
    await expect(energy(RING, { method: "sum", parameters, observables, signal })).rejects.toThrow(/timeout/);
  });
});

test("a solver of one's own takes the same steps as ours", async () => {
  const solver = ({ shape: [n], data: a }, { data: x }) => {
    for (let k = 0; k < n; k++) {
      for (let i = 0; i < n; i++) {
        const factor = i === k ? 0 : a[i * n + k] / a[k * n + k];
        for (let j = 0; j < n; j++) a[i * n + j] -= factor * a[k * n + j];
        x[i] -= factor * x[k];
      }
    }
    return { shape: [n], data: x.map((value, k) => value / a[k * n + k]) };
  };
  const source = { files: { "stan.in": readFileSync(join(RING, "stan.in")) } };
  const [ours, theirs] = [await optimize(source, { steps: 3 }), await optimize(source, { steps: 3, solver })];
  theirs.parameters.forEach(([re], k) => expect(re).toBeCloseTo(ours.parameters[k][0], 9));
  const still = await optimize(source, { steps: 3, solver: (_, { shape, data }) => ({ shape, data: data.fill(0) }) });
  expect(still.energy.mean).toBeGreaterThan(ours.energy.mean);
});
