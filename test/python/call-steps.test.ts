import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { energy, optimize, PythonError } from "../../dist/index.js";
import { ROOT, scratch, standard } from "../support/files.js";
import { session } from "../support/python.js";

const RING = join(ROOT, "examples/hubbard-vmc");
const parameters = join(RING, "zqp_opt.dat");
const INPUT = readFileSync(join(RING, "stan.in"), "utf8");

test("NumPy observables equal our Green functions and dipole", async () => {
  const { python, called } = await session({ path: [join(ROOT, "examples")] });
  const pairs = python.function("numpy_observable:double_occupancy");
  const files = { "stan.in": INPUT.replace("= none", "= full"), "zqp_opt.dat": readFileSync(parameters) };
  const ring = await energy(
    { files },
    { method: "sum", parameters: "zqp_opt.dat", green: true, observables: { pairs } },
  );
  const onSite = (i) => ring.twoBody.find(({ indices }) => indices.join("") === `${i}0${i}0${i}1${i}1`).value[0];
  expect(ring.observables.pairs[0].mean).toBeCloseTo([0, 1, 2, 3, 4, 5].reduce((sum, i) => sum + onSite(i), 0) / 6, 12);

  const observables = { dipole: called("dipole") };
  const ion = await energy(join(ROOT, "examples/helium-hydride.molden"), { method: "vmc", samples: 4000, observables });
  // Ours includes the proton.
  for (const [axis, proton] of [0, 0, 1.46264802041336].entries())
    expect(ion.observables.dipole[axis].mean + proton).toBeCloseTo(ion.dipole[axis].mean, 10);
});

test("NumPy wavefunctions have their closed-form energies", async () => {
  const { python, called } = await session({ path: [join(ROOT, "examples")] });
  const spins = standard("model=Spin;method=CG;lattice=chain;L=4;J=1;2Sz=0");
  for (const weight of [0.5, 1, 2]) {
    const wavefunction = called("spin_ring", { keywords: { weight } });
    const result = await energy(spins, { method: "sum", wavefunction });
    expect(result.energy.mean).toBeCloseTo(-(weight ** 2 + 4 * weight) / (weight ** 2 + 2), 12);
  }
  // The Fermi sea: −8t + 6U/4.
  const wavefunction = python.function("numpy_observable:gutzwiller", { keywords: { g: 1 } });
  const { mean, error } = (await energy(RING, { method: "vmc", samples: 4000, wavefunction })).energy;
  expect(error).toBeLessThan(0.1);
  expect(Math.abs(mean + 2)).toBeLessThan(4 * error);
});

test("SciPy's solver takes the same steps as ours", async () => {
  const { python } = await session();
  const source = { files: { "stan.in": INPUT } };
  const solver = python.function("scipy.linalg:solve", { keywords: { assume_a: "pos" } });
  const [ours, theirs] = [await optimize(source, { steps: 3 }), await optimize(source, { steps: 3, solver })];
  theirs.parameters.forEach(([re], k) => expect(re).toBeCloseTo(ours.parameters[k][0], 9));
});

test("a step's exception, wrong shape or abort ends the run", async () => {
  const { called, printed, python, evaluate } = await session();
  const observe = (step, signal) => energy(RING, { method: "sum", parameters, observables: { step }, signal });
  await expect(observe(called("fail"))).rejects.toThrow(PythonError);
  await expect(observe(python.function("numpy:transpose"))).rejects.toThrow(/must return the shape/);
  const controller = new AbortController();
  const { signal } = controller;
  void printed(/waiting/).then(() => controller.abort());
  await expect(observe(() => called("wait", { signal })(), signal)).rejects.toThrow(/abort/);
  expect(await evaluate("kept")).toEqual(["cleaned up"]);
});

test("Python functions type-check as steps", () => {
  const cwd = scratch();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/qmcbridge"));
  symlinkSync(join(ROOT, "node_modules/@types"), join(cwd, "node_modules/@types"));
  const code = `
    import { energy, optimize, startPython, type Tensor } from "qmcbridge";
    const python = await startPython();
    const plain = python.function("m:f");
    await energy("x", { method: "vmc", wavefunction: plain, observables: { plain, inline: python.function("m:f") } });
    await optimize("x", { solver: python.function<[Tensor, Tensor]>("m:f") });
    const norm = python.function<[Tensor], number>("m:f");
    // @ts-expect-error It gives no tensor.
    await optimize("x", { solver: norm });
    // @ts-expect-error It takes no text.
    await norm("text");`;
  writeFileSync(join(cwd, "steps.mts"), code);
  const options = "--noEmit --strict --skipLibCheck --module nodenext --types node steps.mts".split(" ");
  const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
  expect(spawnSync(process.execPath, [tsc, ...options], { cwd, encoding: "utf8" })).toMatchObject({
    status: 0,
    stdout: "",
  });
});
