import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { convert, energy, optimize, readArrow, readMolecule, run } from "../dist/index.js";
import { NumericalError } from "../dist/src/errors.js";
import { harm } from "../dist/src/montecarlo/optimization/optimizer.js";
import { Task } from "../dist/src/task.js";
import { optimizeCasino } from "../dist/workflows/casino/optimize.js";
import { loadInput } from "../dist/workflows/load.js";
import { cli, filesIn, fixture, ROOT, scratch, standard } from "./support/files.js";
import { asCasino, atom } from "./support/molecules.js";

const EXPECTED = JSON.parse(readFileSync(fixture("fcidump", "expected.json"), "utf8"));
const dump = (name) => fixture("fcidump", `${name}.fcidump`);
const STATE = fixture("formats", "arrow-1", "orbital-state.arrow");

describe("orbital space", () => {
  test.each(["water", "h4", "h5"])("the mean fields of %s are PySCF's", async (name) => {
    const of = async (determinant) =>
      (await energy(dump(name), { method: "sum", determinant, threads: 1 })).energy.mean;
    expect(await of("rhf")).toBeCloseTo(EXPECTED[name].restricted, 7);
    expect(await of("uhf")).toBeCloseTo(EXPECTED[name].unrestricted, 7);
    expect(await of("ghf")).toBeGreaterThan(EXPECTED[name].levels[0]);
  });

  test.each([
    ["sr", 400],
    ["srh", 40],
    ["amsgrad", 600],
    ["linear", 25],
    ["davidson", 25],
    ["variance", 25],
  ])("%s takes a complete ansatz to full CI", async (optimizer, steps) => {
    const options = {
      method: "sum",
      factor: "correlators",
      determinant: "ghf",
      threads: 1,
      timeStep: optimizer === "sr" ? 0.3 : undefined,
    };
    const { energy: found, variance, history } = await optimize(dump("h4"), { ...options, optimizer, steps });
    const gap = Math.min(
      ...EXPECTED.h4.levels.slice(0, optimizer === "variance" ? 4 : 1).map((level) => Math.abs(found.mean - level)),
    );
    expect([gap < 5e-4, variance < 5e-4, history.length]).toEqual([true, true, steps]);
  });

  test("Jacobi-Davidson takes the dense step under sampling", async () => {
    const step = (optimizer) => optimize(dump("h5"), { optimizer, steps: 1, samples: 3000, threads: 1 });
    const [dense, free] = [await step("linear"), await step("davidson")];
    const { parameters: start } = await optimize(dump("h5"), { steps: 1, timeStep: 1e-12, samples: 100 });
    const distance = (a, b) => Math.hypot(...a.map(([x], k) => x - b[k][0]));
    expect(distance(dense.parameters, free.parameters)).toBeLessThan(0.05 * distance(dense.parameters, start));
  });

  const integrals = (orbitals, lines) => ({
    files: { FCIDUMP: ` &FCI NORB=${orbitals},NELEC=${orbitals},MS2=0,\n &END\n${lines.join("\n")}\n0 0 0 0 0\n` },
  });

  test("chains cross between symmetry sectors", async () => {
    // Stretched H₂ in its canonical orbitals: the UHF determinant is nearly half triplet.
    const lines = ["0.51 1 1 1 1", "0.52 1 1 2 2", "0.26 1 2 1 2", "0.53 2 2 2 2", "-0.78 1 1 0 0", "-0.67 2 2 0 0"];
    const of = (options) => energy(integrals(2, lines), { ...options, threads: 1 });
    const [exact, { energy: found, reliable }] = [
      await of({ method: "sum" }),
      await of({ method: "vmc", samples: 20_000 }),
    ];
    expect([reliable, found.error < 2e-4]).toEqual([true, true]);
    expect(Math.abs(found.mean - exact.energy.mean)).toBeLessThan(4 * found.error);
  });

  test("one chain samples both halves of a bipartite lattice's configurations", async () => {
    const ring = integrals(
      6,
      [1, 2, 3, 4, 5, 6].flatMap((i) => [`4 ${i} ${i} ${i} ${i}`, `-1 ${i} ${(i % 6) + 1} 0 0`]),
    );
    const options = { determinant: "uhf", optimizer: "sr", steps: 1, timeStep: 1e-9, threads: 1 };
    const exact = (await optimize(ring, { ...options, method: "sum" })).energy.mean;
    const { energy: found } = await optimize(ring, { ...options, chains: 1, samples: 10_000 });
    expect(Math.abs(found.mean - exact)).toBeLessThan(4 * found.error);
  });

  test("a state that has converged to one configuration is no fault", () => {
    const record = { optimizer: "amsgrad", energy: { mean: -1.12, error: 0 }, variance: 0 };
    const after = (rise) => harm([record], { energy: { mean: -1.12 + rise, error: 0 }, variance: 0 });
    expect([after(1e-8), after(1e-4)]).toEqual([undefined, expect.stringContaining("rose")]);
  });

  test("a factor on a single configuration says why it stays at Hartree-Fock", async () => {
    // H₂ near its equilibrium, in canonical orbitals.
    const lines = ["0.67 1 1 1 1", "0.66 1 1 2 2", "0.18 1 2 1 2", "0.70 2 2 2 2", "-1.25 1 1 0 0", "-0.48 2 2 0 0"];
    const options = { method: "sum", optimizer: "sr", steps: 10, threads: 1 };
    const stuck = await optimize(integrals(2, lines), { ...options, determinant: "rhf" });
    expect(stuck.energy.mean).toBeCloseTo(2 * -1.25 + 0.67, 3);
    expect(stuck.warnings).toEqual([expect.stringMatching(/stays at Hartree-Fock.*--determinant ghf/)]);
    expect((await optimize(dump("h4"), options)).warnings).toEqual([]);
  });

  test("coarse screening is no rise of the energy", async () => {
    const options = { method: "sum", parameters: STATE, screening: 0.05, steps: 1, timeStep: 1e-9, threads: 1 };
    const { history, energy: found, warnings } = await optimize(dump("h5"), options);
    expect(harm(history, { energy: found, variance: 0 })).toMatch(/rose/);
    expect(warnings).toEqual([]);
  });

  test("options that the optimiser does not use are named", async () => {
    const of = async (options) =>
      (await optimize(dump("h4"), { method: "sum", steps: 1, threads: 1, ...options })).warnings.join();
    expect(await of({ optimizer: "linear", timeStep: 0.1, samples: 100 })).toMatch(
      /--time-step has no.*--samples has no/,
    );
    expect(await of({ shift: 0.1 })).toMatch(/--shift has no effect/);
  });

  test("continuous-time sampling gives the full sum of a stored state, and screening warns", async () => {
    const exact = (await energy(dump("h5"), { method: "sum", parameters: STATE })).energy.mean;
    const { energy: found, warnings } = await energy(dump("h5"), {
      method: "vmc",
      parameters: STATE,
      samples: 200_000,
    });
    expect([Math.abs(found.mean - exact) < 4 * found.error, found.error < 5e-4, warnings]).toEqual([true, true, []]);
    expect(exact - EXPECTED.h5.levels[0]).toBeGreaterThan(0);
    expect(exact).toBeLessThan(EXPECTED.h5.unrestricted - 0.03);
    const screened = await energy(dump("h5"), { method: "sum", parameters: STATE, screening: 0.02 });
    expect([Math.abs(screened.energy.mean - exact) > 1e-4, screened.warnings]).toEqual([
      true,
      [expect.stringContaining("not variational")],
    ]);
    expect((await readArrow(STATE)).value.form).toMatchObject({ orbitals: 5, determinant: "ghf" });
    await expect(energy(dump("h4"), { method: "vmc", parameters: STATE })).rejects.toThrow(
      /expected 4 orbitals.*found 5 orbitals/,
    );
  });
});

describe("lattices", () => {
  const ring = "model=Hubbard;lattice=chain;L=2;t=1;U=4;nelec=2;2Sz=0;NSROptItrStep=1";
  test.each([
    ["linear", ""],
    ["srh", ";ComplexType=1"],
    ["linear", ";ComplexType=1"],
  ])("%s finds the exact dimer%s, and mVMC's file holds it", async (optimizer, more) => {
    const [source, out] = [standard(ring + more), scratch()];
    const result = await optimize(source, { optimizer, method: "sum", steps: 25, out, threads: 1 });
    expect(result.energy.mean).toBeCloseTo(2 - Math.sqrt(20), 6);
    const files = { ...source.files, "opt.dat": readFileSync(join(out, "zqp_opt.dat"), "utf8") };
    expect((await energy({ ...source, files }, { method: "sum", parameters: "opt.dat" })).energy.mean).toBeCloseTo(
      result.energy.mean,
      9,
    );
  });
});

describe("molecules", () => {
  const helium = async () => (await convert(join(ROOT, "examples/helium/he.molden"), { to: "casino" })).contents;

  test("a Molden file gets a Jastrow factor, and its folder has the reported energy", async () => {
    const out = scratch();
    const result = await optimize({ files: await helium() }, { out, steps: 3, samples: 30_000 });
    expect(result.history.map(({ optimizer }) => optimizer)).toEqual(["variance", "linear", "linear"]);
    expect([result.energy.mean < -2.9, result.variance < 0.03, result.warnings]).toEqual([true, true, []]);
    expect((await readMolecule(out)).molecule.jastrow).toEqual(result.molecule.jastrow);
    const { energy: again } = await energy(out, { method: "vmc", samples: 30_000 });
    expect(Math.abs(again.mean - result.energy.mean)).toBeLessThan(4 * Math.hypot(again.error, result.energy.error));
  });

  test("run follows opt_plan, and keeps what is fixed or tied", async () => {
    const molecule = atom({ element: 2 }, [{ exponent: 2 }], { down: 1 });
    const jastrow =
      "START JASTROW\nTitle\nt\nC\n3\nSTART U TERM\nSets\n1\nSTART SET 1\nl,m\n0 0\nOrder\n3\nSpin\n0\nCutoff\n5.0 1\nValues\n0.001 1\n1.5d-5 0 ! mine\nEND SET 1\nEND U TERM\nEND JASTROW\n";
    const files = { ...asCasino(molecule), "correlation.data": jastrow };
    files.input =
      files.input.replace(/(runtype\s*:\s*)vmc/, "$1vmc_opt").replace(/(use_jastrow\s*:\s*)F/, "$1T") +
      "%block opt_plan\n1 fix_cutoffs=T\n2 method=emin\n%endblock opt_plan\n";
    const out = scratch();
    const result = await run({ files }, { out, samples: 20_000 });
    expect(result.files).toEqual(["correlation.out.1", "correlation.out.2", "optimization.csv"]);
    const [first, second] = [1, 2].map((n) => readFileSync(join(out, `correlation.out.${n}`), "utf8"));
    expect(
      [first, second].map((text) => [
        /Cutoff\n +5.0 1/.test(text),
        text.includes("\n1.5d-5 0 ! mine\n"),
        text.includes("alpha_3,1"),
      ]),
    ).toEqual([
      [true, true, true],
      [false, true, true],
    ]);
    // Without a Jastrow factor it is −2.75.
    expect(result.energy.mean).toBeLessThan(-2.86);
  });

  test("no Jastrow factor is added that no cycle would optimise", async () => {
    const files = await helium();
    files["correlation.data"] =
      "START MDET\nTitle\nt\nSpecification\nMD\n2\n1.0 1 0\n-0.05 2 1\nDET 2 1 PR 1 1 2 1\nDET 2 2 PR 1 1 2 1\nEND MDET\n";
    files.input = `${files.input.replace(/(runtype\s*:\s*)vmc/, "$1vmc_opt")}opt_method : emin\nopt_jastrow : F\nopt_det_coeff : T\n`;
    const out = scratch();
    const { molecule } = await optimize({ files }, { out, samples: 2000, threads: 1 });
    expect([molecule.jastrow, (await readMolecule(out)).molecule.jastrow]).toEqual([undefined, undefined]);
  });

  test("QMeCha's flags and tables decide what changes", async () => {
    const files = filesIn(fixture("qmecha", "dmc"));
    const main =
      files["qmecha.in"].replace("'dmc'", "'vmc'") +
      "&optmet\n restart=.true., n_opt_step=3, da=0.05, jc2_opt=.true.\n/\n";
    const out = scratch();
    const { history } = await run({ files: { ...files, "qmecha.in": main } }, { out, samples: 6000 });
    const numbers = (text) => text.split(/\s+/).map(Number).filter(Number.isFinite);
    const [before, after] = [files, filesIn(out)].map((all) => numbers(all["wvfn.save/jst.sav"]));
    expect([history.length, before.filter((value, at) => value !== after[at]).length]).toEqual([3, 1]);
    expect(existsSync(join(out, "wvfn.save/slde.sav"))).toBe(false);
  });

  test("a pair basis that QMeCha's flags would free is named", async () => {
    const files = filesIn(fixture("qmecha", "positron-pairs"));
    files["qmecha.in"] += "&optmet\n restart=.true., n_opt_step=1, de_opt=.true., jc2_opt=.true.\n/\n";
    const { warnings } = await optimize({ files }, { samples: 100, threads: 1 });
    expect(warnings.join()).toMatch(/qmecha.in:\d+: de_opt .* epobss.sav is not optimised/);
  });

  test("the last correlation.out holds the mean of the last steps, whose energy is reported", async () => {
    const jastrow =
      "START JASTROW\nTitle\nt\nC\n3\nSTART U TERM\nSets\n1\nSTART SET 1\nl,m\n0 0\nOrder\n2\nSpin\n0\nCutoff\n5.0 0\nValues\n0.001 1\n0 0\nEND SET 1\nEND U TERM\nEND JASTROW\n";
    const files = { ...asCasino(atom({ element: 2 }, [{ exponent: 2 }], { down: 1 })), "correlation.data": jastrow };
    files.input = files.input.replace(/(runtype\s*:\s*)vmc/, "$1vmc_opt").replace(/(use_jastrow\s*:\s*)F/, "$1T");
    const out = scratch();
    const [input, options] = [await loadInput({ files }, {}), { out, optimizer: "sr", steps: 11, samples: 2200 }];
    const { molecule } = await optimizeCasino(input, input.source, options, new Task({ threads: 1 }), true);
    const written = { ...files, "correlation.data": readFileSync(join(out, "correlation.out.11"), "utf8") };
    expect((await readMolecule({ files: written })).molecule.jastrow).toEqual(molecule.jastrow);
  });

  test("what cannot be optimised is refused", async () => {
    const files = await helium();
    await expect(optimize(join(ROOT, "examples/helium/he.molden"))).rejects.toThrow(/Convert it to casino/);
    await expect(optimize({ files }, { optimizer: "newton" })).rejects.toThrow(/one of sr, srh/);
    const input = `${files.input.replace(/(runtype\s*:\s*)vmc/, "$1vmc_opt")}opt_orbitals : T\n`;
    await expect(optimize({ files: { ...files, input } })).rejects.toThrow(/input:\d+: CASINO's orbitals cannot/);
  });
});

describe("faults", () => {
  const wild = { method: "sum", parameters: STATE, optimizer: "amsgrad", steps: 4, threads: 1 };

  test("a step that raises the energy is taken again shorter", async () => {
    const { history, warnings } = await optimize(dump("h5"), { ...wild, timeStep: 0.02 });
    expect(warnings.join()).toMatch(/raised the energy/);
    expect(Math.max(...history.map((step) => step.energy.mean)) - history[0].energy.mean).toBeLessThan(0.003);
  });

  test("steps that keep failing stop the run, and the last good state is kept", async () => {
    const out = scratch();
    await expect(optimize(dump("h5"), { ...wild, timeStep: 30, out })).rejects.toThrow(/energy rose.*last-good/);
    expect(await readArrow(join(out, "last-good", "orbital-state.arrow"))).toEqual(await readArrow(STATE));
  });

  test("run keeps the last good correlation.out, and not the step that failed", async () => {
    const jastrow =
      "START JASTROW\nTitle\nt\nC\n3\nSTART U TERM\nSets\n1\nSTART SET 1\nl,m\n0 0\nOrder\n2\nSpin\n0\nCutoff\n5.0 0\nValues\n0.001 1\n0 0\nEND SET 1\nEND U TERM\nEND JASTROW\n";
    const files = { ...asCasino(atom({ element: 2 }, [{ exponent: 2 }], { down: 1 })), "correlation.data": jastrow };
    files.input = `${files.input.replace(/(runtype\s*:\s*)vmc/, "$1vmc_opt").replace(/(use_jastrow\s*:\s*)F/, "$1T")}opt_cycles : 2\n`;
    const onProgress = ({ step }) => {
      if (step === 1) throw new NumericalError("It failed.");
    };
    const out = scratch();
    await expect(run({ files }, { out, samples: 400, threads: 1, onProgress })).rejects.toThrow(/last-good/);
    expect(readFileSync(join(out, "last-good", "correlation.out.1"), "utf8")).toMatch(/\n *0\.001 1\n/);
  });

  test("a result above the start says so", async () => {
    // The least variance is that of the nearest eigenstate, here an excited one.
    const source = standard("model=Hubbard;lattice=chain;L=2;t=1;U=4;nelec=2;2Sz=0;NSROptItrStep=1");
    const result = await optimize(source, { method: "sum", optimizer: "variance", steps: 10, threads: 1 });
    expect(result.warnings.join()).toMatch(/ended above its start/);
  });

  test("a result that too few samples have spoilt says so, and so does one without a measurable gain", async () => {
    const options = { parameters: STATE, steps: 10, samples: 200, threads: 1 };
    const exactly = async (parameters) => (await energy(dump("h5"), { method: "sum", parameters })).energy.mean;
    const out = scratch();
    const { warnings } = await optimize(dump("h5"), { ...options, out });
    expect(await exactly(join(out, "orbital-state.arrow"))).toBeGreaterThan((await exactly(STATE)) + 0.002);
    expect(warnings.join()).toMatch(/ended above its start/);
    expect((await optimize(dump("h5"), { ...options, timeStep: 1e-9 })).warnings.join()).toMatch(
      /no better than its start/,
    );
  });

  test("an interrupted optimisation resumes to the same result, on any threads", async () => {
    const [out, controller] = [scratch(), new AbortController()];
    const [source, options] = [fixture("qmecha", "dmc"), { steps: 3, samples: 6000, threads: 1 }];
    const onProgress = ({ step }) => step === 2 && controller.abort();
    await expect(optimize(source, { ...options, out, signal: controller.signal, onProgress })).rejects.toThrow(/abort/);
    const [resumed, whole] = [await optimize(source, { ...options, out, threads: 2 }), await optimize(source, options)];
    expect([resumed.energy, resumed.history, resumed.warnings[0]]).toEqual([
      whole.energy,
      whole.history,
      expect.stringContaining("resumed"),
    ]);
    expect(cli(["optimize", source, "--out", out]).stderr).toMatch(/already holds/);
  });
});

test("energies of molecules and of integrals are in hartree", async () => {
  const short = { steps: 1, samples: 500, threads: 1 };
  const results = [
    await optimize(fixture("qmecha", "dmc"), short),
    await optimize(dump("h4"), short),
    await energy(dump("h4"), { method: "sum" }),
  ];
  expect(results.map(({ unit }) => unit)).toEqual(["hartree", "hartree", "hartree"]);
});
