// The workflows on each back end, and .onnx files in and out.
import { execFileSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { convert, energy, evolve, exportOnnx, localEnergy, optimize, sampleBatches } from "../dist/index.js";
import { expectClose } from "./support/brute-force.js";
import { drivenSpins, observed } from "./support/dynamics.js";
import { cli, fixture, ROOT, scratch } from "./support/files.js";

const python = (...args) =>
  execFileSync(process.env.PYTHON_BIN, [join(ROOT, "test/support/onnx_models.py"), ...args], { encoding: "utf8" });
const RING = join(ROOT, "examples/hubbard-vmc");
const KONDO = fixture("mvmc/kondo");
const MOLECULE = fixture("qmecha/pfaffian");
const PSEUDO = fixture("qmecha/pseudopotential");

const stateOf = (source) =>
  ({ [RING]: { parameters: join(RING, "zqp_opt.dat") }, [KONDO]: { parameters: join(KONDO, "parameters.dat") } })[
    source
  ] ?? {};

async function walkersOf(source) {
  for await (const batch of sampleBatches(source, { samples: 5, chains: 1, ...stateOf(source) })) {
    const column = batch.getChild("positions") ?? batch.getChild("occupations");
    const data = Float64Array.from([...column].flatMap((row) => [...row]));
    return {
      shape: batch.getChild("positions")
        ? [batch.numRows, data.length / batch.numRows / 3, 3]
        : [batch.numRows, 2, data.length / batch.numRows / 2],
      data,
    };
  }
}

describe.each([
  ["onnx", 1e-9, /^onnx \(cpu provider\)/],
  ["gpujs", 1e-3, /^gpujs \((webasm|headlessgl)/],
])("%s", (backend, tolerance, name) => {
  const both = (work) => Promise.all([work({ backend, threads: 1 }), work({ threads: 1, backend: "cpu" })]);

  test.each([KONDO, PSEUDO])("evaluates given walkers, and none: %#", async (source) => {
    const walkers = await walkersOf(source);
    const [found, expected] = await both((options) => localEnergy(source, { walkers, ...stateOf(source), ...options }));
    expectClose([found.logAbsPsi, found.localEnergy], [expected.logAbsPsi, expected.localEnergy], tolerance);
    expect([found.backend, found.recomputed]).toEqual([expect.stringMatching(name), 0]);
    expect(found.backend.includes("on cpu: pseudopotentials")).toBe(source === PSEUDO);
    const none = { shape: walkers.shape.with(0, 0), data: new Float64Array(0) };
    expect((await localEnergy(source, { walkers: none, backend, ...stateOf(source) })).localEnergy).toEqual([]);
  });

  test.each([
    [RING, "sum"],
    [PSEUDO, "vmc"],
  ])("measures the same energy: %#", async (source, method) => {
    const [found, expected] = await both((options) =>
      energy(source, { method, ...stateOf(source), ...(method === "vmc" && { samples: 200 }), ...options }),
    );
    const numbers = (result) => [
      result.energy.mean,
      result.variance,
      ...Object.values(result.components ?? {}).map(({ mean }) => mean),
    ];
    expectClose(numbers(found), numbers(expected), tolerance);
    expect(found.backend).toMatch(/on cpu: sampling/);
  });

  test("optimises along the same path", async () => {
    const [found, expected] = await both((options) => optimize(RING, { steps: 3, samples: 200, ...options }));
    expectClose(found.parameters, expected.parameters, tolerance);
    expect(found.backend).toMatch(name);
  });

  test.each(["sum", "vmc"])("follows the cpu's driven curve: %s", async (method) => {
    const settings = {
      method,
      until: 0.1,
      every: 0.05,
      timeStep: 0.05,
      shift: 1e-3,
      prepareSteps: 5,
      greenFunctions: [[0, 0, 0, 1]],
      ...(method === "vmc" && { samples: 200 }),
    };
    const [found, expected] = await both((options) => evolve((t) => drivenSpins(4, t), { ...settings, ...options }));
    expectClose(observed(found), observed(expected), tolerance);
    expect(found.backend).toMatch(name);
  });
});

test.each([KONDO, MOLECULE])(
  "an exported model passes the checker, and gives our numbers in Python: %#",
  async (source) => {
    const [out, walkers] = [join(scratch(), "psi.onnx"), await walkersOf(source)];
    expect(
      cli([
        "export",
        source,
        "--out",
        out,
        "--json",
        ...Object.values(stateOf(source)).flatMap((file) => ["--parameters", file]),
      ]).json.files,
    ).toEqual([out]);
    await expect(exportOnnx(source, { out, ...stateOf(source) })).rejects.toThrow(/--force/);
    const [count, rows, columns] = walkers.shape;
    const nested = Array.from({ length: count }, (_, k) =>
      Array.from({ length: rows }, (_, row) => [...walkers.data.slice((k * rows + row) * columns).slice(0, columns)]),
    );
    const [found, expected] = [
      JSON.parse(python("run", out, JSON.stringify(nested))),
      await localEnergy(source, { walkers, ...stateOf(source) }),
    ];
    expectClose([found.log_abs_psi, found.phase_cos], [expected.logAbsPsi, expected.phase.map(Math.cos)], 1e-10);
    expectClose(
      found.local_energy,
      source === KONDO ? expected.localEnergy : expected.localEnergy.map(([re]) => re),
      1e-9,
    );
  },
);

test("a pseudopotential is not exported without a word", async () => {
  const { outputs, warnings } = await exportOnnx(PSEUDO, { out: join(scratch(), "psi.onnx") });
  expect([outputs, warnings.join()]).toEqual([["log_abs_psi", "phase_cos"], expect.stringMatching(/no local_energy/)]);
});

test.each([RING, KONDO])("an exported model comes back as a wavefunction: %#", async (source) => {
  const wavefunction = join(scratch(), "psi.onnx");
  await exportOnnx(source, { out: wavefunction, ...stateOf(source) });
  expectClose(
    (await energy(source, { method: "sum", wavefunction })).energy.mean,
    (await energy(source, { method: "sum", ...stateOf(source) })).energy.mean,
    1e-10,
  );
});

test("an exported dimer state keeps its nodes, and its amplitudes where one translation vanishes", async () => {
  const source = {
    files: { "stan.in": "model=Spin\nlattice=chain\nL=6\nLsub=2\nJ=1\n2Sz=0\nNSPGaussLeg=1\nNMPTrans=2\n" },
  };
  const { contents } = await convert(source, { to: "mvmc" });
  const rows = (name) =>
    [...contents[name].matchAll(/^ *(\d+) +(\d+) +(\d+)( +-?1)? *$/gm)].map((row) => row.slice(1, 4).map(Number));
  const dimers = new Set(rows("orbitalidx.def").flatMap(([i, j, k]) => ((i ^ 1) === j ? [k] : [])));
  const sizeOf = (name) => Number(/Idx +(\d+)/.exec(contents[name] ?? "Idx 0")[1]);
  const parameters = [
    ...Array(sizeOf("gutzwilleridx.def") + sizeOf("jastrowidx.def")).fill([0, 0]),
    ...Array.from({ length: sizeOf("orbitalidx.def") }, (_, k) => [Number(dimers.has(k)), 0]),
  ];
  const out = join(scratch(), "psi.onnx");
  await exportOnnx(source, { out, parameters });
  const own = [{ files: { ...source.files, "psi.onnx": readFileSync(out) } }, { wavefunction: "psi.onnx" }];
  // Both coverings, only one of them, and neither.
  const up = ["101010", "100110", "111000"].map((text) => [...text].map(Number));
  const walkers = {
    shape: [3, 2, 6],
    data: Float64Array.from(up.flatMap((row) => [...row, ...row.map((n) => 1 - n)])),
  };
  const [found, expected] = [
    await localEnergy(own[0], { ...own[1], walkers }),
    await localEnergy(source, { parameters, walkers }),
  ];
  expect(found.logAbsPsi.map((log) => log === null)).toEqual(expected.logAbsPsi.map((log) => log === null));
  expectClose([found.logAbsPsi[1], found.localEnergy[1]], [expected.logAbsPsi[1], expected.localEnergy[1]], 1e-10);
  expect(found.logAbsPsi[2]).toBe(null);
  // The coverings a and b have ⟨a|H|a⟩ = −9/4, ⟨a|H|b⟩ = −9/2·⟨a|b⟩, and ⟨a|b⟩ = 1/4.
  expectClose((await energy(own[0], { ...own[1], method: "sum" })).energy.mean, (-9 / 4 - 9 / 8) / (1 + 1 / 4), 1e-10);
});

test("float32 does not lose the energy beside a pseudo-atom, whose pole cancels on the cpu", async () => {
  const { shape, data } = await walkersOf(PSEUDO);
  const folder = scratch();
  cpSync(PSEUDO, folder, { recursive: true });
  const geometry = join(folder, "mol.dat");
  writeFileSync(geometry, readFileSync(geometry, "utf8").replace(/^\*C.*/m, "*C 0.0 0.0 0.0"));
  const others = data.slice(3, 3 * shape[1]);
  const near = Float64Array.from([1e-4, 1e-6, 1e-7].flatMap((x) => [x, 0, 0, ...others]));
  const walkers = { shape: shape.with(0, 3), data: near };
  const [found, expected] = await Promise.all(
    ["gpujs", "cpu"].map((backend) => localEnergy(folder, { walkers, backend, threads: 1 })),
  );
  expectClose(found.localEnergy, expected.localEnergy, 1e-3);
});

test("auto names ONNX Runtime only if it has multiplied", async () => {
  const ring = { files: { "stan.in": "model=SpinGC\nmethod=CG\nlattice=chain\nL=12\nJz=-1\nGamma=0.7\n" } };
  const settings = { initial: ring, method: "vmc", samples: 1000, prepareSteps: 1, integrator: "heun", threads: 1 };
  const ranOn = async (solver) =>
    (await evolve(ring, { ...settings, until: 1e-3, every: 1e-3, timeStep: 1e-3, solver })).backend;
  expect([await ranOn("cg"), await ranOn("cholesky")]).toEqual(["cpu", expect.stringMatching(/^onnx/)]);
});

test("an optimisation by conjugate gradients says that they ran on the cpu", async () => {
  const files = { "stan.in": "model=Spin\nlattice=chain\nL=4\nJ=1\n2Sz=0\nNSRCG=1\n" };
  const { backend } = await optimize({ files }, { steps: 1, samples: 50, backend: "onnx", threads: 1 });
  expect(backend).toMatch(/on cpu: .*the linear solve/);
});

test("a provider or mode that cannot run is an error with the remedy", async () => {
  vi.stubEnv("QMCBRIDGE_ONNX_PROVIDER", "abacus").stubEnv("QMCBRIDGE_GPUJS_MODE", "abacus");
  onTestFinished(() => vi.unstubAllEnvs());
  for (const backend of ["onnx", "gpujs"])
    await expect(energy(RING, { method: "sum", backend, ...stateOf(RING) })).rejects.toThrow(/QMCBRIDGE_.*abacus/);
});

describe("a user's model", () => {
  function spins() {
    const path = join(scratch(), "stan.in");
    writeFileSync(path, 'model="SpinGC"\nmethod="CG"\nlattice="chain"\nL=4\nJ=1\nGamma=0.7\n');
    return path;
  }
  function model(kind, width, weights) {
    const path = join(scratch(), "model.onnx");
    python("linear", path, kind, String(width), JSON.stringify(weights));
    return path;
  }

  test.each(["float64", "float32"])("in %s gives a product state's closed form", async (kind) => {
    const [a, b] = [0.3, 0.4];
    const wavefunction = model(kind, 4, Array(4).fill([a, b]));
    // Four bonds of parallel spins, and −Γ⟨Sx⟩ on each.
    const expected = 1 - (2 * 0.7 * Math.cos(2 * b)) / Math.cosh(2 * a);
    const summed = await energy(spins(), { method: "sum", wavefunction });
    expectClose(summed.energy.mean, expected, kind === "float64" ? 1e-12 : 1e-6);
    expect(summed.warnings.join().includes("float32")).toBe(kind === "float32");
    const { mean, error } = (await energy(spins(), { method: "vmc", wavefunction, samples: 4000 })).energy;
    expectClose(mean, expected, 4 * error);
  });

  test("may have any declared output shape and its weights beside it, but must be a function", async () => {
    const folder = scratch();
    const [good, bad] = [
      ["symbolic", "squeezed", "external"],
      { transposed: /one output, ln ψ.*\[1, 32\]/, "batch-statistics": /change with/, dropout: /change with/ },
    ];
    python("variants", folder, ...good, ...Object.keys(bad));
    const own = (name) => ({ wavefunction: join(folder, `${name}.onnx`), threads: 1 });
    const walkers = { shape: [1, 2, 4], data: Float64Array.of(1, 1, 1, 0, 0, 0, 0, 1) };
    for (const name of good) {
      expectClose(
        (await energy(spins(), { method: "sum", ...own(name) })).energy.mean,
        1 - 1.4 / Math.cosh(0.6),
        1e-12,
      );
      expectClose((await localEnergy(spins(), { walkers, ...own(name) })).logAbsPsi, [0.6], 1e-12);
    }
    for (const [name, message] of Object.entries(bad))
      await expect(energy(spins(), { method: "sum", ...own(name) })).rejects.toThrow(message);
  });

  test("with the wrong inputs or outputs names the expected ones", async () => {
    const garbage = join(scratch(), "model.onnx");
    writeFileSync(garbage, Uint8Array.of(0, 1, 2, 255, 0));
    for (const [wavefunction, message] of [
      [model("float64", 5, Array(5).fill([1])), /\[batch, 2, 4\].*"x" \(float64 \[batch, 5\]\)/],
      [model("float64", 4, Array(4).fill([1, 2, 3])), /one output, ln ψ.*"log_psi"/],
      [garbage, /an ONNX model/],
    ])
      await expect(energy(spins(), { method: "sum", wavefunction })).rejects.toThrow(message);
  });
});
