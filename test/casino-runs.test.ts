import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { formatPseudopotential } from "../dist/converters/casino/pseudopotential.js";
import { toContent } from "../dist/converters/text/write-folder.js";
import { trexioFiles } from "../dist/converters/trexio/write.js";
import {
  check,
  convert,
  energy,
  inspect,
  InputError,
  localEnergy,
  LossError,
  optimize,
  readMolecule,
  RequestError,
  run,
  stats,
} from "../dist/index.js";
import { range, sum } from "../dist/src/arrays.js";
import { expectClose } from "./support/brute-force.js";
import { cli, filesIn, fixture, scratch } from "./support/files.js";
import { asCasino, atom } from "./support/molecules.js";

const PYSCF = JSON.parse(readFileSync(fixture("molden", "energies.json"), "utf8"));
const VMC = { method: "vmc", threads: 1 };
const ZETA = 27 / 16;
const helium = asCasino(atom({ element: 2 }, [{ exponent: ZETA, coefficient: 2 * ZETA ** 1.5 }], { down: 1 }));
const withInput = (files, values) => ({
  ...files,
  input: Object.entries(values).reduce(
    (text, [key, value]) => `${text.replace(new RegExp(`^${key}\\b.*\n`, "m"), "")}${key} : ${value}\n`,
    files.input,
  ),
});

describe("a Molden file of PySCF", () => {
  const expectHartreeFock = (result, { energy, kinetic, nuclearRepulsion }, largestError) => {
    expectClose(result.energy.mean, energy, 4 * result.energy.error);
    expect(result.energy.error).toBeLessThan(largestError);
    expectClose(result.components.kinetic.mean, kinetic, 4 * result.components.kinetic.error);
    expectClose(result.components.nuclearRepulsion.mean, nuclearRepulsion, 1e-9);
  };

  it("gives the Hartree-Fock energy, with d and f shells and no symmetry", async () => {
    const path = fixture("molden", "skew.molden");
    const { contents, warnings } = await convert(path, { to: "casino" });
    expect(warnings.join()).toMatch(/dialect.*cusp correction is switched on/);
    const result = await energy({ files: contents }, { ...VMC, samples: 300_000, cuspCorrection: false });
    expectHartreeFock(result, PYSCF.skew, 0.01);
    const direct = await energy(path, { ...VMC, samples: 50_000 });
    expectClose(direct.energy.mean, PYSCF.skew.energy, 4 * direct.energy.error);
    expect((await energy({ files: contents }, { ...VMC, samples: 50_000 })).variance).toBeLessThan(
      result.variance / 1.5,
    );
  });

  it("gives it with a tabulated pseudopotential too, and says when that is missing", async () => {
    const path = fixture("molden", "skew-pseudo.molden");
    await expect(energy(path, VMC)).rejects.toThrow(/Be is a pseudo-atom/);
    const { contents, warnings } = await convert(path, { to: "casino", cuspCorrection: false });
    expect(warnings.join()).toMatch(/Add be_pp.data/);
    expect((await inspect({ files: contents })).warnings.join()).toMatch(
      /Be looks like a pseudo-atom, but there is no be_pp.data/,
    );

    const [local, s] = PYSCF["skew-pseudo"].ecp.Be[1].map(
      ([, powers]) =>
        (r) =>
          sum(powers.flatMap((terms, n) => terms.map(([a, c]) => c * r ** (n - 1) * Math.exp(-a * r * r)))),
    );
    const grid = Float64Array.from(range(1200), (k) => 1e-3 * Math.expm1(k / 120));
    const channels = [(r) => local(r) + s(r) - 2, (r) => local(r) - 2].map((channel) =>
      grid.map((r) => (r ? channel(r) : 0)),
    );
    const files = {
      ...contents,
      "be_pp.data": formatPseudopotential(4, 2, { kind: "table", grid, channels, local: 1 }),
    };
    expectHartreeFock(await energy({ files }, { ...VMC, samples: 200_000 }), PYSCF["skew-pseudo"], 0.005);
  });
});

describe("a stretched bond", () => {
  const far = 16;
  const pair = (determinants) => ({
    nuclei: [0, far].map((z) => ({ element: 1, charge: 1, position: [0, 0, z] })),
    basis: [0, 1].map(
      (centre) =>
        atom({ element: 1 }, [{ exponent: 1, coefficient: 2 }]).basis.map((shell) => ({ ...shell, centre }))[0],
    ),
    sets: [{ count: 2, coefficients: Float64Array.of(1, 0, 0, 1) }],
    up: 1,
    down: 1,
    determinants: determinants.map(([coefficient, up, down]) => ({ coefficient, up: [up], down: [down] })),
  });
  const sampled = (molecule) => energy({ files: asCasino(molecule) }, { ...VMC, samples: 300_000 });

  it("is sampled with its ionic half", async () => {
    const { energy: found } = await sampled(
      pair([
        [1, 0, 0],
        [1, 0, 1],
        [1, 1, 0],
        [1, 1, 1],
      ]),
    );
    expectClose(found.mean, -1 + (5 / 8 - 1 / far) / 2, 4 * found.error);
    expect(found.error).toBeLessThan(0.006);
  });

  it("is sampled with both orders of the spins, at their own weights", async () => {
    const molecule = pair([
      [1, 0, 1],
      [2, 1, 0],
    ]);
    // Only the down electron's orbital on the first atom is off in its exponent, by 0.5: that costs 0.125 hartree.
    const basis = [...molecule.basis, atom({ element: 1 }, [{ exponent: 1.5, coefficient: 2 * 1.5 ** 1.5 }]).basis[0]];
    const sets = [
      [1, 0, 0, 0, 1, 0],
      [0, 0, 1, 0, 1, 0],
    ].map((rows) => ({ count: 2, coefficients: Float64Array.from(rows) }));
    const { energy: found } = await sampled({ ...molecule, basis, sets });
    expectClose(found.mean, -1 + 0.8 * 0.125, 4 * found.error);
    expect(found.error).toBeLessThan(0.004);
  });
});

describe("run", () => {
  it("writes a vmc.hist whose columns add up, which stats reblocks and check does not take for CASINO's", async () => {
    const folder = scratch();
    for (const [name, text] of Object.entries(withInput(helium, { vmc_nstep: 80_000 })))
      writeFileSync(join(folder, name), text);
    const { json } = cli(["run", folder, "--json"]);
    expect(json).toMatchObject({ samples: 80_000, files: ["vmc.hist"] });
    const column = (name) => stats(join(folder, "vmc.hist"), { column: name });
    const [total, kinetic, between, local] = await Promise.all(["ETOT", "KEI", "EWALD", "LOCAL"].map(column));
    expect(total.samples).toBe(10_000);
    expectClose([total.mean, kinetic.mean + between.mean + local.mean], [json.energy.mean, json.energy.mean], 1e-12);
    expectClose(total.error / json.energy.error, 1, 0.25);
    expect(await check(folder)).toMatchObject({
      verdict: "inconclusive",
      warnings: [expect.stringContaining("wrote these results itself")],
    });
    expect(cli(["run", folder]).stderr).toMatch(/already holds vmc.hist/);

    const files = filesIn(folder);
    expect(Object.keys(files).sort()).toEqual(["input", "qmcbridge-run.json", "stowfn.data", "vmc.hist"]);
    delete files["qmcbridge-run.json"];
    expect((await check({ files }, { seed: 2 })).verdict).toBe("agree");
  });

  it.each([
    [{ runtype: "vmc_dmc" }, /the keyword dmc_target_weight/],
    [{ runtype: "dmc_md" }, /run does vmc, .* not dmc_md/],
    [{ newrun: "F" }, /no published layout/],
  ])("refuses %j", async (values, message) => {
    await expect(run({ files: withInput(helium, values) }, { out: scratch() })).rejects.toThrow(message);
  });
});

describe("check", () => {
  const log = (mean, { error = 0.002, method = "On-the-fly reblocking method", more = "" } = {}) =>
    [
      " CASINO v2.13",
      " NEU (num up spin electrons)              :  1",
      more,
      " PERFORMING A SINGLE VMC CALCULATION.",
      " FINAL RESULT:",
      "  VMC energy (au)    Standard error      Correction for serial correlation",
      ` ${mean} +/- ${error / 3}      No correction`,
      ` ${mean} +/- ${error}      ${method}`,
      " Sample variance of E_L (au^2/sim.cell) : 0.9",
      " Total CASINO CPU time  : : :   1.0",
      "",
    ].join("\n");
  const checked = (out, options = {}) => check({ files: { ...helium, out } }, { threads: 1, ...options });

  it("aims for the code's error bar, and finds an energy that is off", async () => {
    const result = await checked(log(-(ZETA ** 2)));
    expect(result.verdict).toBe("agree");
    expect(result.comparisons[0].ourError).toBeLessThan(0.0025);
    expect((await checked(log(0.03 - ZETA ** 2))).verdict).toBe("disagree");
  });

  it("is inconclusive without a reblocked error, or with too few samples of ours", async () => {
    expect((await checked(log(-(ZETA ** 2), { method: "Correlation time method" }))).verdict).toBe("inconclusive");
    expect(await checked(log(-(ZETA ** 2)), { samples: 5000 })).toMatchObject({
      verdict: "inconclusive",
      warnings: [expect.stringContaining("wider than both")],
    });
  });

  it("notices a log of another input", async () => {
    const { warnings } = await checked(log(-2.9, { more: " USE_JASTROW (use a Jastrow function)     :  T" }), {
      samples: 5000,
    });
    expect(warnings.join()).toMatch(/computed with use_jastrow = true/);
  });
});

describe("bad input", () => {
  it.each([
    [{ neu: 2 }, InputError, /input:\d+: expected at most 1 electrons, as .*stowfn.data:\d+/],
    [{ use_jastrow: "T" }, InputError, /expected a JASTROW block in correlation.data/],
    [{ backflow: "T" }, InputError, /expected a BACKFLOW block/],
    [{ atom_basis_type: "gaussian" }, InputError, /gwfn.data/],
    [{ periodic: "T" }, RequestError, /not evaluated yet/],
    [{ psi_s: "geminal" }, RequestError, /not evaluated yet/],
    [{ expot: "T" }, RequestError, /input:\d+: expot adds an external potential/],
  ])("refuses %j", async (values, type, message) => {
    const failure = energy({ files: withInput(helium, values) }, VMC);
    await expect(failure).rejects.toThrow(type);
    await expect(failure).rejects.toThrow(message);
  });

  it("still inspects and rewrites what it cannot evaluate", async () => {
    const files = withInput({ ...helium, "expot.data": "kept\n" }, { expot: "T" });
    expect(await inspect({ files })).toMatchObject({ format: "casino", warnings: [expect.stringContaining("expot")] });
    expect((await convert({ files }, { to: "casino" })).contents).toMatchObject({
      "expot.data": "kept\n",
      "stowfn.data": helium["stowfn.data"],
    });
    const planeWaves = fixture("casino-orbitals", "pwfn.data");
    expect(await inspect(planeWaves)).toMatchObject({ periodic: true });
    await expect(energy(planeWaves, VMC)).rejects.toThrow(/not evaluated yet/);
    await expect(inspect({ files: { "config.in": "x" } })).rejects.toThrow(/no published layout/);
  });

  it("does not write beside a file that would change the run, or rewrite a run that is wrong", async () => {
    const out = scratch();
    writeFileSync(join(out, "he_pp.data"), "");
    await expect(convert({ files: helium }, { to: "casino", out, force: true })).rejects.toThrow(/holds he_pp.data/);
    await expect(convert({ files: withInput(helium, { neu: 9 }) }, { to: "casino" })).rejects.toThrow(
      /at most 1 electrons/,
    );
  });

  it("refuses a Molden file that ends among its occupied Beta orbitals, and keeps PySCF's ions", async () => {
    const text = readFileSync(fixture("molden", "uhf.molden"), "utf8");
    const orbitals = text.split(/(?= Sym=)/);
    await expect(inspect({ files: { "a.molden": orbitals.slice(0, 8).join("") } })).rejects.toThrow(
      /a.molden:\d+: expected 6 Beta orbitals/,
    );
    const ion = readFileSync(fixture("molden", "skew-pseudo.molden"), "utf8").replace(/Occup=.*/g, "Occup= 1");
    expect((await inspect({ files: { "a.molden": ion } })).electrons).toEqual({ up: 2, down: 0 });
  });

  it("warns of orbitals that are not orthonormal", async () => {
    expect((await readMolecule({ files: helium })).warnings).toEqual([]);
    const files = asCasino(atom({ element: 2 }, [{ exponent: ZETA, coefficient: 2.2 * ZETA ** 1.5 }], { down: 1 }));
    expect((await readMolecule({ files })).warnings.join()).toMatch(/not orthonormal.*0\.21/);
  });

  it("names what a Molden file cannot hold", async () => {
    const { contents } = await convert(fixture("molden", "skew.molden"), { to: "casino" });
    await expect(convert({ files: contents }, { to: "molden" })).rejects.toThrow(LossError);
    expect((await convert({ files: contents }, { to: "molden", cuspCorrection: false })).losses).toEqual([]);
  });

  it("refuses walkers of the wrong shape, and has no energy at a node or a singularity", async () => {
    const at = (positions, files = helium) => localEnergy({ files }, { walkers: { positions } });
    await expect(at([[[0, 0, 0]]])).rejects.toThrow(/2 particles in walker 0, found 1/);
    await expect(
      at([
        [
          [0, 0, 0],
          [1, 0],
        ],
      ]),
    ).rejects.toThrow(/\[x, y, z\] for particle 1/);
    await expect(
      at([
        [
          [1, 0, 0],
          [1, 0, 0],
        ],
      ]),
    ).rejects.toThrow(/coincide/);
    const { contents } = await convert(fixture("molden", "skew.molden"), { to: "casino" });
    expect(
      (
        await at(
          [
            [
              [1, 0, 0],
              [1, 0, 0],
              [0, 1, 0],
              [0, 0, 1],
            ],
          ],
          contents,
        )
      ).logAbsPsi,
    ).toEqual([null]);
  });
});

describe("sound files that cannot be evaluated are inspected and rewritten", () => {
  const term = (name, body) => `START JASTROW\nTitle\nt\nC\n3\nSTART ${name}\n${body}\nEND ${name}\nEND JASTROW\n`;
  const u = (cutoff) =>
    term("U TERM", `Sets\n1\nSTART SET 1\nl m\n0 0\nN\n4\nSpin\n0\nL\n${cutoff} 1\nValues\nEND SET 1`);
  const jastrow = (text) => withInput({ ...helium, "correlation.data": text }, { use_jastrow: "T" });

  it.each([
    ["a P term", jastrow(term("P TERM", "x")), /P TERM/],
    ["a default cutoff", jastrow(u(0)), /not published/],
    ["a phase", { ...helium, "correlation.data": "START MDET\nSD\nORB_PHASE 1\nEND MDET\n" }, /ORB_PHASE/],
    [
      "an addition",
      { ...helium, "stowfn.data": helium["stowfn.data"].replace("\nGS", "\nSD\nDET 1 1 PL 1 1") },
      /Only promotions/,
    ],
    [
      "a TREXIO solid",
      { ...filesIn(fixture("trexio", "ci")), "pbc.txt": "pbc_periodic_isSet 1\npbc_periodic 1\n" },
      /periodic/,
    ],
  ])("%s", async (_, files, cause) => {
    const { format, warnings } = await inspect({ files });
    expect(warnings.join()).toMatch(cause);
    expect((await convert({ files }, { to: format })).losses).toEqual([]);
    await expect(energy({ files }, VMC)).rejects.toThrow(cause);
  });

  it("unlike damaged ones", () => expect(inspect({ files: jastrow(u(-1)) })).rejects.toThrow(/a positive cutoff/));
});

it("check projects with the T-moves of the log, whatever the input says", async () => {
  const grid = Float64Array.from(range(200), (k) => k / 20);
  const channels = [1, 0].map((height) =>
    grid.map((r) => (-r / Math.sqrt(1 + r * r * Math.exp(r))) * Math.exp(r / 2) - height * r * Math.exp(-r * r)),
  );
  const pseudopotential = { kind: "table", grid, channels, local: 1 };
  const base = asCasino(atom({ element: 1, pseudopotential }, [{ exponent: 1 }]));
  const ours = async (asked, logged) => {
    const out = readFileSync(fixture("casino-files", "out"), "utf8").replace(" DTDMC", ` USE_TMOVE : ${logged}\n$&`);
    const files = { ...withInput(base, { runtype: "vmc_dmc", use_tmove: asked }), out };
    const { comparisons, warnings } = await check({ files }, { samples: 32, chains: 1, threads: 1 });
    expect(warnings.join().includes("use_tmove")).toBe(asked !== logged);
    return comparisons[0].ours;
  };
  const edited = await ours("T", "F");
  expect(edited).toBe(await ours("F", "F"));
  expect(edited).not.toBe(await ours("T", "T"));
});

it("check does not take a cycle's CASL for its determinants", async () => {
  const out =
    "CASINO v2.13\nPERFORMING POST-FIT VMC CALCULATION No. 2\nFINAL RESULT:\n-2.8 +/- 0.1 On-the-fly reblocking\nTotal CASINO CPU time\n";
  const files = { ...helium, out, "correlation.data": "START MDET\nMD\n1\n1 1 0\nEND MDET\n", "parameters.1.casl": "" };
  expect((await check({ files }, { samples: 64, threads: 1 })).warnings.join()).toMatch(/no result whose wavefunction/);
});

describe("optimize", () => {
  it("leaves an input that selects the Jastrow factor that it made", async () => {
    const [files, out] = [withInput(helium, { use_gjastrow: "T" }), scratch()];
    await optimize({ files }, { out, steps: 1, optimizer: "amsgrad", samples: 16, chains: 1, threads: 1 });
    expect((await inspect(out)).wavefunction).toContain("Jastrow factor");
  });

  it("refuses an empty plan", async () => {
    const files = withInput(helium, { runtype: "vmc_opt" });
    files.input += "%block opt_plan\n%endblock opt_plan\n";
    await expect(optimize({ files })).rejects.toThrow(/input:\d+: expected a cycle in opt_plan/);
  });
});

it("hydrogen with a potential needs no cusp correction", async () => {
  const pseudopotential = { kind: "analytic", local: [{ power: -1, exponent: 4, coefficient: 1 }], nonLocal: [] };
  const hydrogen = atom({ element: 1, pseudopotential }, [{ form: "gaussian", exponent: 1 }]);
  const files = Object.fromEntries(
    [...(await trexioFiles(hydrogen, "text"))].map(([name, file]) => [name, toContent(file)]),
  );
  expect((await convert({ files }, { to: "casino" })).warnings.join()).not.toMatch(/cusp correction/);
});
