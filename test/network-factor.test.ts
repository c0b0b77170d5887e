import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import {
  convert,
  energy,
  evolve,
  exportOnnx,
  InputError,
  localEnergy,
  optimize,
  readArrow,
  readMvmcParameters,
  RequestError,
  run,
  writeArrow,
} from "../dist/index.js";
import { range } from "../dist/src/arrays.js";
import { Hop, Occupation } from "../dist/src/lattice/occupation.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { Random } from "../dist/src/random.js";
import { NetworkFactor } from "../dist/src/wavefunctions/network-factor/network-factor.js";
import { loadRun } from "../dist/workflows/load.js";
import { openState } from "../dist/workflows/mvmc/open-state.js";
import { applyMatrix, braket, expectClose } from "./support/brute-force.js";
import { cli, exact, fixture, ROOT, scratch, standard } from "./support/files.js";
import { mul } from "./support/matrices.js";
import { networkAmplitude, tensorRows } from "./support/networks.js";
import { hubbardRing, variationalProblem } from "./support/pair-wavefunction.js";
import { expectDerivativesToMatch, expectUpdatesToMatch } from "./support/walker-kit.js";

const EXAMPLE = join(ROOT, "examples/hubbard-vmc");
const START = join(EXAMPLE, "zqp_opt.dat");
const SAMPLE = fixture("formats", "arrow-1", "state.arrow");
const summed = async (source, parameters) =>
  (await energy(source, { method: "sum", parameters, threads: 1 })).energy.mean;

/** A random mVMC state times a random network, in the file state.arrow of a run in memory. */
async function factored({
  kind,
  shape,
  d = 2,
  period = shape[0] * shape[1],
  sector = { electrons: 2, twoSz: 0 },
  imaginary = undefined,
  ...choices
}) {
  const problem = variationalProblem(hubbardRing(shape[0] * shape[1], sector), { factors: ["Jastrow"], ...choices });
  const [factor, random] = [{ kind, bondDimension: d, shape, period }, Random.seeded(2)];
  const rows = tensorRows(factor, () => [
    0.5 + random.symmetric(),
    (imaginary ?? choices.complex) ? random.symmetric() : 0,
  ]);
  const { parameters } = await readMvmcParameters(problem.source, { parameters: "p.dat" });
  const path = join(scratch(), "state.arrow");
  await writeArrow(path, { kind: "state", value: { factor, parameters: [...parameters, ...rows] } });
  problem.source.files["state.arrow"] = readFileSync(path);
  const tensors = rows.map(({ value }) => value);
  const psi = problem.occupations.flatMap((n, at) =>
    mul(problem.psi.slice(2 * at, 2 * at + 2), networkAmplitude(factor, tensors, n, choices.translations ?? 1)),
  );
  return { ...problem, psi };
}

describe.each([
  { kind: "mps", shape: [5, 1] },
  { kind: "mps", shape: [2, 2], period: 1, d: 3, complex: true, sector: { electrons: 4, twoSz: 0 } },
  { kind: "mps", shape: [3, 2], period: 2, complex: true, translations: 3 },
  { kind: "mps", shape: [3, 1], orbitals: "general", sector: { electrons: 2 }, imaginary: true },
  { kind: "tree", shape: [2, 1], d: 3, complex: true },
  { kind: "tree", shape: [2, 2], translations: 2, spin: 0, sector: { electrons: 4, twoSz: 0 } },
  { kind: "tree", shape: [5, 1], complex: true, translations: 2 },
  { kind: "tree", shape: [3, 2], complex: true },
])("%j", (choices) => {
  it("has the amplitudes, energy and Lanczos step of the sum over all bond indices", async () => {
    const { source, walkers, psi, matrix, energyOf } = await factored(choices);
    const options = { parameters: "state.arrow", threads: 1 };
    const { logAbsPsi, phase } = await localEnergy(source, { ...options, walkers });
    const found = logAbsPsi.flatMap((log, at) =>
      [Math.cos(phase[at]), Math.sin(phase[at])].map((x) => x * Math.exp(log)),
    );
    expectClose(found, psi, 1e-11 * Math.sqrt(braket(psi, psi)[0]));
    const { energy: total, lanczos } = await energy(source, { ...options, method: "sum", lanczos: true });
    expect(total.mean).toBeCloseTo(energyOf(psi), 9);
    const image = applyMatrix(matrix, psi);
    expect(lanczos.energy.mean).toBeCloseTo(energyOf(psi.map((x, at) => x + lanczos.alpha * image[at])), 8);
  });

  it("passes the walker kit, and is the same function after growing", async () => {
    const { source, psi, energyOf } = await factored(choices);
    const options = { parameters: "state.arrow" };
    const state = await openState(await loadRun(source, {}), options);
    const values = state.values(options);
    expectUpdatesToMatch(state.system(values), values);
    expectDerivativesToMatch(state.system(values), values);
    const still = await optimize(source, {
      ...options,
      factor: choices.kind,
      bondDimension: 3,
      steps: 1,
      samples: 4,
      timeStep: 0,
      threads: 1,
    });
    expect([still.method, still.state.factor.bondDimension]).toEqual(["sum", 3]);
    expect(still.energy.mean).toBeCloseTo(energyOf(psi), 9);
  });
});

it.each(["exact", "sum"])("an evolution starts with the factor (%s)", async (method) => {
  const { source, psi, energyOf } = await factored({ kind: "mps", shape: [3, 1], complex: true });
  const { series } = await evolve(source, { method, parameters: "state.arrow", until: 0.01, every: 0.01, threads: 1 });
  expectClose(
    series.map((point) => point.energy.mean),
    [energyOf(psi), energyOf(psi)],
    1e-5,
  );
});

describe("a uniform MPS of numbers", () => {
  function read(sites, numbers, orbitals, hop) {
    return Arena.use((arena) => {
      const occupation = new Occupation(sites, orbitals.length);
      const translations = [Int32Array.from(range(sites))];
      const spec = { kind: "mps", bondDimension: 1, shape: [sites, 1], period: 1, first: 0, translations };
      const factor = new NetworkFactor(spec, occupation, arena);
      factor.setParameters(Float64Array.from(numbers.flatMap((x) => [x, 0])));
      occupation.place(orbitals);
      factor.rebuild();
      const [log, ratio, derivatives] = [new Float64Array(2), Float64Array.of(1, 0), new Float64Array(8)];
      factor.addLog(log);
      factor.multiplyRatio(hop, ratio);
      factor.addDerivatives(derivatives);
      return { log: log[0], ratio: ratio[0], derivatives, vanishes: factor.vanishes };
    });
  }

  it.each([1e9, 1e-9])("keeps its scale where the product leaves the range of a double (%d)", (a) => {
    const { log, ratio, derivatives } = read(100, [a, 2, 3, 5], [0, 170], new Hop().set(0, 70));
    expect(log).toBeCloseTo(98 * Math.log(a) + Math.log(6), 9);
    expectClose([ratio / a, derivatives[0] * a, derivatives[2]], [5 / 6, 98, 1 / 2], 1e-9);
  });

  it("keeps amplitude × ratio at a node", () => {
    const { log, ratio, vanishes } = read(4, [7, 2, 3, 0], [0, 4], new Hop().set(0, 2));
    expect(vanishes).toBe(true);
    expect(Math.exp(log) * ratio).toBeCloseTo(7 * 7 * 2 * 3, 9);
  });
});

describe("optimize with a factor", () => {
  const options = { parameters: START, factor: "mps", bondDimension: 2, threads: 1 };

  it.each([{}, { factor: "tree", shape: "3x2" }])("starts at the energy of the Pfaffian state (%j)", async (more) => {
    const result = await optimize(EXAMPLE, { ...options, ...more, steps: 1, samples: 4, timeStep: 0 });
    expect(result.energy.mean).toBeCloseTo(await summed(EXAMPLE, START), 10);
    expect(result.state.factor.period).toBe(more.factor ? 6 : 2);
  });

  // Without the damping, either factor jumps far from its start when S is not cut.
  it("improves on the best Pfaffian state, even with no cut of S", async () => {
    const ring = standard(
      "model=Hubbard;lattice=chain;L=6;ncond=6;Lsub=1;t=1;U=8;2Sz=0;NSPGaussLeg=1;NSROptItrStep=150;NVMCSample=400;DSROptRedCut=1e-12",
    );
    const [plain, ground] = [await optimize(ring, { threads: 1 }), (await exact(ring)).energy.mean];
    const shareLeft = async (factor, bondDimension) => {
      const better = await optimize(ring, { factor, bondDimension, parameters: plain.parameters, threads: 1 });
      expect(better.energy.mean).toBeGreaterThan(ground);
      return (better.energy.mean - ground) / (plain.energy.mean - ground);
    };
    expect(await shareLeft("mps", 3)).toBeLessThan(1 / 2);
    expect(await shareLeft("tree", 2)).toBeLessThan(1);
  });

  it("takes the same damped steps by Cholesky and by conjugate gradients", async () => {
    const ring = "model=Hubbard;lattice=chain;L=4;ncond=2;t=1;U=4;2Sz=0;NSROptItrStep=3;NVMCSample=200";
    const [dense, iterative] = await Promise.all(
      ["", ";NSRCG=1"].map((more) => optimize(standard(ring + more), { factor: "tree", bondDimension: 2, threads: 1 })),
    );
    expectClose(iterative.parameters.flat(), dense.parameters.flat(), 1e-6);
  });

  it("varies no element of an empty or doubly occupied local spin", async () => {
    const spins = await loadRun(standard("model=Spin;lattice=square;W=2;L=2;J=1;2Sz=0;NVMCSample=10"), {});
    const state = await openState(spins, {}, { factor: "tree", bondDimension: 2, shape: "2x2" });
    expect(state.variables().filter((variable) => variable >= 2 * state.form.network.first).length).toBe(
      4 * 16 * 2 + 2 * 8 + 4,
    );
  });

  it("writes one table and no parameter file of mVMC, and the other commands take it", async () => {
    const out = scratch();
    const args = [
      "--factor",
      "tree",
      "--bond-dimension",
      "2",
      "--shape",
      "3x2",
      "--steps",
      "3",
      "--threads",
      "1",
      "--json",
    ];
    const { json } = cli(["optimize", EXAMPLE, "--parameters", START, "--out", out, ...args]);
    expect(readdirSync(out).filter((name) => /zqp|_var_|arrow/.test(name))).toEqual(["state.arrow"]);
    const parameters = join(out, "state.arrow");
    expect(await readArrow(parameters)).toEqual({ kind: "state", value: json.state });
    expect(await summed(EXAMPLE, parameters)).toBeCloseTo(json.energy.mean, 10);
    await expect(summed(EXAMPLE, json.parameters)).rejects.toThrow(RequestError);
  });

  it("resumes from a checkpoint with the result of an unbroken run", async () => {
    const [out, controller] = [scratch(), new AbortController()];
    const settings = { ...options, steps: 40, samples: 12_000 };
    const onProgress = ({ step }) => step > 0 && controller.abort();
    await expect(optimize(EXAMPLE, { ...settings, out, signal: controller.signal, onProgress })).rejects.toThrow();
    const resumed = await optimize(EXAMPLE, { ...settings, out });
    expect(resumed.warnings.join()).toContain("resumed");
    expect(resumed.state).toEqual((await optimize(EXAMPLE, settings)).state);
  });

  it("keeps the last good state whole when a step fails", async () => {
    const out = scratch();
    await expect(optimize(EXAMPLE, { ...options, out, steps: 20, samples: 2000, timeStep: 1e200 })).rejects.toThrow(
      "last_good.arrow",
    );
    expect(await summed(EXAMPLE, join(out, "last_good.arrow"))).toBeCloseTo(await summed(EXAMPLE, START), 10);
  });

  it.each([
    [{ factor: "mera" }, "mps or tree"],
    [{ bondDimension: undefined }, "needs --bond-dimension"],
    [{ bondDimension: 0 }, "at least 1"],
    [{ bondDimension: 1e5 }, "of memory"],
    [{ shape: "4x4" }, "6 sites"],
    [{ shape: "6" }, "LxxLy"],
    [{ factor: undefined }, "Add --factor"],
    [{ parameters: SAMPLE, factor: "tree" }, "Only its bond dimension"],
    [{ parameters: SAMPLE, bondDimension: 1 }, "only upwards"],
    [{ backend: "onnx" }, "cpu only"],
  ])("refuses %j", async (more, message) => {
    const error = await optimize(EXAMPLE, { ...options, ...more }).catch((caught) => caught);
    expect(error).toBeInstanceOf(RequestError);
    expect(error.message).toContain(message);
  });
});

describe("a stored state of version 1", () => {
  const parameters = SAMPLE;

  it("has the energy of its rows, by brute force", async () => {
    const { factor, parameters: rows } = (await readArrow(SAMPLE)).value;
    expect(factor).toEqual({ kind: "mps", bondDimension: 2, shape: [6, 1], period: 2 });
    const [own, tensors] = [false, true].map((isMps) =>
      rows.filter(({ family }) => (family === "Mps") === isMps).map(({ value }) => value),
    );
    const walkers = { up: ["110100"], down: ["011001"] };
    const [whole, plain] = await Promise.all(
      [parameters, own].map((given) => localEnergy(EXAMPLE, { parameters: given, walkers })),
    );
    const amplitude = networkAmplitude(factor, tensors, [..."110100011001"].map(Number), 1);
    expect(whole.logAbsPsi[0] - plain.logAbsPsi[0]).toBeCloseTo(Math.log(Math.hypot(...amplitude)), 10);
  });

  it("is refused wherever the factor would be lost", async () => {
    const out = join(scratch(), "out");
    await expect(exportOnnx(EXAMPLE, { parameters, out })).rejects.toThrow(RequestError);
    for (const backend of ["onnx", "gpujs"])
      await expect(energy(EXAMPLE, { method: "sum", parameters, backend })).rejects.toThrow("cpu only");
    for (const to of ["mvmc", "arrow"])
      await expect(convert(EXAMPLE, { parameters, to, out })).rejects.toThrow("no tensor networks");
    await expect(run(EXAMPLE, { parameters, out })).rejects.toThrow("no tensor networks");
  });

  it("is refused for another input, and if rows are missing", async () => {
    const ring = (more) => standard(`model=Hubbard;lattice=chain;t=1;U=4;ncond=4;2Sz=0;NVMCSample=10;${more}`);
    for (const [more, message] of [
      ["L=4", "a factor on 4 sites"],
      ["L=6;Lsub=3", "other index files"],
    ]) {
      const source = ring(more);
      source.files.renamed = readFileSync(SAMPLE);
      await expect(summed(source, "renamed")).rejects.toThrow(message);
    }
    await expect(summed(EXAMPLE, fixture("formats", "arrow-1", "matrix.arrow"))).rejects.toThrow(InputError);
    const { value } = await readArrow(SAMPLE);
    const cut = { ...value, parameters: value.parameters.slice(0, -1) };
    await expect(writeArrow(join(scratch(), "cut.arrow"), { kind: "state", value: cut })).rejects.toThrow(
      "32 rows of Mps",
    );
  });
});

it("has a complex walker wherever its imaginary parts are varied", async () => {
  const { source } = variationalProblem(hubbardRing(4, { electrons: 2, twoSz: 0 }), { factors: ["Jastrow"] });
  const name = Object.keys(source.files).find((file) => /jastrow/i.test(file));
  source.files[name] = source.files[name].replace("ComplexType 0", "ComplexType 1");
  const state = await openState(await loadRun(source, {}), {}, { factor: "mps", bondDimension: 1 });
  expect(state.variables().some((variable) => variable % 2)).toBe(true);
  expect(state.system(state.values({ parameters: "p.dat" }), { optimizing: true }).wavefunction.complex).toBe(true);
});
