import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { check, diagonalize, InputError, NumericalError, readHphiResults, run } from "../dist/index.js";
import { Hamiltonian } from "../dist/src/exact/hamiltonian.js";
import { blockSize, Lobpcg } from "../dist/src/exact/lobpcg.js";
import { expectClose, randomModels } from "./support/brute-force.js";
import { exact, expert, filesIn, fixture, numbersIn, scratch, standard } from "./support/files.js";

const rows = (folder, name, header = 0) => numbersIn(readFileSync(join(folder, name), "utf8"), header);
const column = (folder, name, at, header = 1) => rows(folder, name, header).map((row) => row[at]);
const method = (name, ...parts) => fixture("hphi-methods", name, ...parts);
const edited = (name, change) => {
  const files = filesIn(method(name));
  return { files: { ...files, "stan.in": change(files["stan.in"]) } };
};
/** Runs Standard-mode inputs in turn into one folder. */
async function inTurn(...inputs) {
  const out = scratch();
  let result;
  for (const input of inputs) result = await run(standard(input), { out, force: true, threads: 1 });
  return { ...result, out };
}

describe("eigenstates", () => {
  test.each(readdirSync(fixture("hphi")))("%s gives HΦ's files and energies", async (name) => {
    const [source, results] = [fixture("hphi", name), scratch()];
    await run(source, { out: results });
    expect(readdirSync(results)).toEqual(expect.arrayContaining(readdirSync(join(source, "output"))));
    expect((await check(source, { results })).verdict).toBe("inconclusive");
    rmSync(join(results, "qmcbridge-run.json"));
    expect((await check(source, { results })).verdict).toBe("agree");
    // HΦ's Lanczos counts a ghost copy there.
    if (name === "lanczos-excited") return;
    const energies = async (options) =>
      (await readHphiResults(source, options)).states.map(({ scalars }) => scalars[0].value);
    expectClose(await energies({ results }), await energies({}), 1e-6);
  });

  test("six-body Green functions are HΦ's", async () => {
    const out = scratch();
    await run(fixture("hphi", "six-body"), { out });
    const name = "zvo_SixBody_eigen0.dat";
    expectClose(rows(out, name), rows(fixture("hphi", "six-body", "output"), name), 1e-7);
  });

  test("LOBPCG finds the dense spectrum's lowest levels, with multiplicity", async () => {
    const spaces = [
      { twoS: [0, 0, 0, 0, 0], sector: { electrons: 3 } },
      { twoS: [1, 2, 3, 1, 2], sector: {} },
      { twoS: [1, 1, 1, 1, 1, 1, 1, 1, 1], sector: { twoSz: 1 } },
    ];
    const property = fc.asyncProperty(
      randomModels(spaces),
      fc.integer({ min: 1, max: 9 }),
      async ({ model }, count) => {
        const { states } = await diagonalize(model, { states: 20 });
        const found = await new Hamiltonian(model, 1, false, 3 * blockSize(count)).during(async (hamiltonian) => {
          const solver = new Lobpcg(hamiltonian, count, 1);
          await solver.start();
          for (let step = 0; step < 500; step++) {
            const active = solver.measure(true).flatMap(({ residual }, k) => (residual > 1e-9 ? k : []));
            if (active.every((k) => k >= count)) break;
            await solver.step(active);
          }
          return solver.finish(count);
        });
        expectClose(
          found.map(({ energy }) => energy),
          states.slice(0, count).map(({ energy }) => energy),
          1e-9,
        );
      },
    );
    await fc.assert(property, { seed: 10, numRuns: 25 });
  });

  const ring = "model=Spin;lattice=chain;L=12;J=1;2Sz=0;outputmode=none";
  test("threads do not change LOBPCG's bits", async () => {
    const source = standard("method=CG;model=Hubbard;lattice=chain;L=8;t=1;U=4;nelec=7;2Sz=1;phase0=30;exct=2");
    const [one, two] = await Promise.all([1, 2].map((threads) => run(source, { out: scratch(), threads })));
    expect([one.solver, one.energies]).toEqual(["lobpcg", two.energies]);
  });

  test.each(["Lanczos", "CG"])("%s fails when its steps run out, and writes nothing", async (solver) => {
    const out = scratch();
    const attempt = run(standard(`${ring};method=${solver};Lanczos_max=5`), { out });
    await expect(attempt).rejects.toThrow(NumericalError);
    await expect(attempt).rejects.toThrow(/did not converge in 5 steps/);
    expect(readdirSync(out)).toEqual([]);
  });

  test("restarts take a run that is cut short to its end", async () => {
    const out = scratch();
    const attempt = () =>
      run(standard(`${ring};method=CG;exct=3;Lanczos_max=20;Restart=restart`), { out, force: true });
    await expect(attempt()).rejects.toThrow(/restart vectors are written/);
    const { energies } = await attempt().catch(attempt).catch(attempt);
    expectClose(energies, (await exact(standard(`${ring};method=CG`), { states: 3 })).energies, 1e-10);
  });

  test("a restart vector that is an excited state does not pass for the ground state", async () => {
    const { out, energies } = await inTurn(`${ring};method=CG;exct=2;EigenVecIO=out`);
    cpSync(join(out, "zvo_eigenvec_1_rank_0.dat"), join(out, "tmpvec_set0_rank_0.dat"));
    const result = await run(standard(`${ring};method=CG;Restart=restart_in`), { out, force: true });
    expect(result.energy.mean).toBeCloseTo(energies[0], 10);
  });

  test("a large U does not turn the rounding of FullDiag into a disagreement", async () => {
    expect((await check(method("large-u"))).verdict).toBe("agree");
  });

  test("the zeros that HΦ's Lanczos prints for a vector it has read are skipped", async () => {
    const source = standard("model=Hubbard;lattice=chain;L=4;t=1;U=4;nelec=4;2Sz=0;method=Lanczos;EigenVecIO=in");
    const files = { ...source.files, "output/zvo_energy.dat": "Energy  0.0 \nDoublon  0.0 \nSz  0.0 \n" };
    const { verdict, warnings } = await check({ ...source, files });
    expect([verdict, warnings.join()]).toEqual(["inconclusive", expect.stringMatching(/prints 0 for the energy/)]);
  });

  test("Lanczos refuses an exct above the number of distinct levels", async () => {
    const attempt = inTurn("model=SpinGC;lattice=chain;L=3;J=1;method=Lanczos;exct=3");
    await expect(attempt).rejects.toThrow(/number of distinct levels, 2, found 3/);
  });

  test("a run that read its matrix is held against that matrix", async () => {
    const { verdict, resolution, warnings } = await check(method("matrix-in"));
    expect([verdict, warnings.join()]).toEqual(["agree", expect.stringMatching(/⟨H⟩ of the input's couplings/)]);
    expect(resolution).toBeLessThan(1e-7);
    const files = filesIn(method("matrix-in"));
    const { "output/zvo_Ham.dat": matrix, ...others } = files;
    const changed = matrix.replace(/^1 1 \S+/m, "1 1 7.0");
    expect((await check({ files: { ...others, "output/zvo_Ham.dat": changed } })).verdict).toBe("disagree");
    await expect(check({ files: others })).rejects.toThrow(/zvo_Ham.dat: expected a matrix, found no such file/);
  });

  test("vectors and matrices are read back", async () => {
    const model = "model=Hubbard;lattice=chain;L=4;t=1,0.4;U=3;nelec=3;2Sz=1;phase0=20;outputmode=none";
    const { energies } = await exact(standard(`${model};method=CG`), { states: 24 });
    const vectors = await inTurn(`${model};method=CG;exct=2;EigenVecIO=out`, `${model};method=CG;exct=2;EigenVecIO=in`);
    expect([vectors.solver, vectors.warnings]).toEqual(["eigenvectors", []]);
    expectClose(vectors.energies, energies.slice(0, 2), 1e-12);
    const other = model.replace("U=3", "U=0");
    const matrix = await inTurn(`${model};method=FullDiag;HamIO=out`, `${other};method=FullDiag;HamIO=in`);
    expectClose(matrix.energies, energies, 1e-12);
    const direct = await inTurn(`${model};method=FullDiag`);
    expectClose(...[matrix, direct].map(({ out }) => rows(out, "zvo_phys_Nup2_Ndown1.dat", 1)[0]), 1e-6);
  });
});

describe("spectra", () => {
  const name = "zvo_DynamicalGreen.dat";
  test.each(["removal", "kondo-flip", "spin-one"])("%s is HΦ's", async (source) => {
    const out = scratch();
    await run(method(source), { out });
    expectClose(rows(out, name), rows(method(source, "output"), name), 1e-6);
    expect((await check(method(source))).verdict).toBe("agree");
  });

  test.each(["cut-lanczos", "cut-cg"])(
    "%s: HΦ's unconverged run is found out, and goes on from its files",
    async (source) => {
      expect((await check(method(source))).verdict).toBe("disagree");
      const [out, whole] = [scratch(), scratch()];
      await expect(run(method(source), { out })).rejects.toThrow(/did not converge in 10 steps/);
      const longer = (mode) => edited(source, (text) => text.replace("max=10", "max=900").replace("restart_out", mode));
      const expected = (await run(longer("Normal"), { out: whole })).spectrum.values;
      for (const folder of [out, scratch()])
        expectClose((await run(longer("restart_in"), { out: folder })).spectrum.values, expected, 1e-7);
      expectClose((await run(longer("noiteration"), { out: whole, force: true })).spectrum.values, expected, 1e-7);
    },
  );

  test.each(["cut-lanczos", "cut-cg"])("%s: each restart adds Lanczos_max steps", async (source) => {
    const again = edited(source, (text) => text.replace("restart_out", "restart"));
    const out = scratch();
    for (const steps of [20, 30]) await expect(run(again, { out, force: true })).rejects.toThrow(`in ${steps} steps`);
  });

  test.each(["Lanczos", "CG"])("%s reuses a short recursion, and refuses another operator's", async (solver) => {
    const model = "model=Spin;lattice=chain;L=6;J=1;2Sz=0;outputmode=none";
    const spectrum = (mode, q) => `${model};method=${solver};OmegaIm=0.1;CalcSpec=${mode};SpectrumQL=${q}`;
    const first = await inTurn(`${model};method=CG;EigenVecIO=out`, spectrum("Normal", 0.5));
    const again = (q) => run(standard(spectrum("noiteration", q)), { out: first.out, force: true });
    expectClose((await again(0.5)).spectrum.values, first.spectrum.values, 1e-6);
    await expect(again(1 / 3)).rejects.toThrow(/another operator/);
  });

  /** Far from the poles, G = m₀/z + m₁/z² + …. */
  async function moments(model, type, origin = 0) {
    const far = 1e5;
    const { spectrum } = await inTurn(
      `${model};method=CG;EigenVecIO=out`,
      `${model};method=Lanczos;CalcSpec=Normal;${type};OmegaOrg=${origin};OmegaMin=0;OmegaMax=1;NOmega=1;OmegaIm=${far}`,
    );
    const [[re, im]] = spectrum.values;
    return [-im * far, -re * far ** 2];
  }

  test("the removal weights add up to the number of electrons", async () => {
    const model = "model=Hubbard;lattice=chain;L=5;t=1;U=4;nelec=5;2Sz=1;phase0=25;outputmode=none";
    let total = 0;
    for (let k = 0; k < 5; k++) total += (await moments(model, `SpectrumType=Up;SpectrumQL=${k / 5}`))[0] / 5;
    expect(total).toBeCloseTo(3, 6);
  });

  test("the Heisenberg ring obeys the f-sum rule", async () => {
    const model = "model=Spin;lattice=chain;L=10;J=1;2Sz=0;outputmode=none";
    const ground = (await exact(standard(`${model};method=CG`))).energy.mean;
    const [, first] = await moments(model, "SpectrumType=SzSz;SpectrumQL=0.3", ground);
    expect(first).toBeCloseTo((-2 / 3) * ground * (1 - Math.cos(0.6 * Math.PI)), 5);
  });

  test.each(["CalcSpec=Normal;OmegaIm=0.1;method=CG", "method=TE;EigenVecIO=in;Uquench=1"])(
    "%s says which run must come first",
    async (request) => {
      const model = (nelec) => `model=Hubbard;lattice=chain;L=4;t=1;U=4;nelec=${nelec};2Sz=0`;
      for (const before of [[], [`${model(2)};method=CG;EigenVecIO=out`]]) {
        const attempt = inTurn(...before, `${model(4)};${request}`);
        await expect(attempt).rejects.toThrow(InputError);
        await expect(attempt).rejects.toThrow(/Run Lanczos or CG with EigenVecIO = "out".* first/);
      }
    },
  );

  test("a vector of another sector of the same size is refused", async () => {
    const model = (nelec) => `model=Hubbard;lattice=chain;L=5;t=1;U=4;nelec=${nelec};2Sz=0;method=CG`;
    await expect(inTurn(`${model(4)};EigenVecIO=out`, `${model(6)};CalcSpec=Normal`)).rejects.toThrow(/no eigenstate/);
  });
});

describe("TPQ", () => {
  const model = "model=SpinGC;lattice=chain;L=7;J=1;h=0.8;Gamma=0.2;outputmode=none";
  test("canonical averages are those of the full spectrum, within their errors", async () => {
    const { energies } = await exact(standard(`${model};method=CG`), { states: 128 });
    const { thermal } = await inTurn(`${model};method=cTPQ;LargeValue=2;Lanczos_max=7;NumAve=150`);
    for (const { beta, energy, heatCapacity, entropy } of thermal.slice(1)) {
      const moment = (power) => energies.reduce((total, level) => total + level ** power * Math.exp(-beta * level), 0);
      const mean = moment(1) / moment(0);
      const expected = [mean, beta ** 2 * (moment(2) / moment(0) - mean ** 2), Math.log(moment(0)) + beta * mean];
      [energy, heatCapacity, entropy].forEach(({ mean: found, error }, at) => {
        expect(Math.abs(found - expected[at])).toBeLessThan(4 * error);
        expect(error).toBeLessThan(0.05);
      });
    }
  });

  test("microcanonical averages are those of (l − H/N)²ᵏ", async () => {
    const { energies } = await exact(standard(`${model};method=CG`), { states: 128 });
    const { thermal } = await inTurn(`${model};method=TPQ;LargeValue=1;Lanczos_max=12;NumAve=100`);
    for (const { step, energy } of thermal) {
      const moment = (power) =>
        energies.reduce((total, level) => total + level ** power * (1 - level / 7) ** (2 * step), 0);
      expect(Math.abs(energy.mean - moment(1) / moment(0))).toBeLessThan(4 * energy.error);
    }
  });

  test.each(["mtpq", "ctpq"])("HΦ's %s agrees, but not with other couplings", async (name) => {
    expect((await check(method(name))).verdict).toBe("agree");
    const other = edited(name, (text) => text.replace("h=0.8", "h=-0.8").replace("U=2", "U=-2"));
    expect((await check(other)).verdict).toBe("disagree");
  });

  test("a restart goes on from HΦ's vectors, and ours gives the uninterrupted run", async () => {
    const out = scratch();
    const longer = (mode) => edited("mtpq", (text) => text.replace("max=10", "max=14").replace("save", mode));
    await run(longer("restart_in"), { out });
    expectClose(rows(out, "SS_rand1.dat", 1).slice(0, 10), rows(method("mtpq", "output"), "SS_rand1.dat", 1), 1e-15);
    const input = `${model};method=cTPQ;LargeValue=4;NumAve=2`;
    const whole = await inTurn(`${input};Lanczos_max=9`);
    const parts = await inTurn(`${input};Lanczos_max=4;Restart=save`, `${input};Lanczos_max=9;Restart=restart`);
    expectClose(rows(parts.out, "SS_rand1.dat", 1), rows(whole.out, "SS_rand1.dat", 1), 1e-12);
  });

  test("a restart of HΦ's cTPQ that stopped cooling is named", async () => {
    const files = filesIn(method("ctpq"));
    files["output/SS_rand0.dat"] = files["output/SS_rand0.dat"].replace(/^\S+(?= .* 9$)/m, "0.0");
    const { verdict, warnings } = await check({ files });
    expect([verdict, warnings.join()]).toEqual(["disagree", expect.stringMatching(/step 9. After a restart/)]);
  });

  test("a LargeValue that would heat the state is refused", async () => {
    await expect(inTurn(`${model};method=TPQ;LargeValue=0.1`)).rejects.toThrow(/highest energy per site/);
  });
});

describe("time evolution", () => {
  test.each(["laser", "quench"])("HΦ's %s agrees, but not with another drive", async (name) => {
    expect((await check(method(name))).verdict).toBe("agree");
    const other = edited(name, (text) => text.replace("freq=3", "freq=3.001").replace("quench=4", "quench=4.001"));
    expect((await check(other)).verdict).toBe("disagree");
  });

  test("a quench is HΦ's, and a restart repeats it", async () => {
    const out = scratch();
    await run(method("quench"), { out });
    for (const name of ["SS.dat", "Flct.dat", "Norm.dat"])
      expectClose(rows(out, name, 1), rows(method("quench", "output"), name, 1), 1e-9);
    const parts = scratch();
    await run(
      edited("quench", (text) => text.replace("max=12", "max=5").replace("=in", "=inout")),
      { out: parts },
    );
    await run(
      edited("quench", (text) => `${text}Restart=restart_in`),
      { out: parts, force: true },
    );
    expectClose(rows(parts, "SS.dat", 1), rows(out, "SS.dat", 1), 1e-11);
  });

  test.each([0, -0.5])("a user's ramp from t = %s turns a spin by the integral of its field", async (start) => {
    const times = [...Array(21).keys()].map((step) => start + step / 10);
    const drive = times.flatMap((time) => [`${time} 2`, `0 0 0 1 ${time} 0`, `0 1 0 0 ${time} 0`]);
    const base = { twoS: [1], calcModel: 4 };
    const out = scratch();
    const ground = expert({ ...base, modpara: "exct 1", terms: { Trans: ["0 0 0 0 1 0"] } });
    ground.files["calcmod.def"] += "OutputEigenVec 1\n";
    await run(ground, { out });
    const TEOneBody = `===\nN 21\n===\n===\n===\n${drive.join("\n")}\n`;
    const source = expert({ ...base, calcType: 4, modpara: "Lanczos_max 21;ExpecInterval 5", terms: { TEOneBody } });
    source.files["namelist.def"] += "SpectrumVec zvo_eigenvec_0\n";
    await run(source, { out });
    expectClose(
      column(out, "Flct.dat", 5),
      times.map((time) => -Math.cos(time ** 2 - start ** 2) / 2),
      1e-9,
    );
  });

  test("a lost starting vector of a degenerate level does not turn into a disagreement", async () => {
    const ring = "model=Hubbard;lattice=chain;L=4;t=1;U=4;nelec=3;2Sz=1";
    const quench = `${ring};method=TE;Uquench=2;dt=0.01;Lanczos_max=3`;
    const { out } = await inTurn(`${ring};method=CG;EigenVecIO=out`, quench);
    const { files } = standard(quench);
    for (const name of readdirSync(out).filter((file) => /^(SS|Norm|Flct)|_step0/.test(file)))
      files[`output/${name}`] = readFileSync(join(out, name), "utf8");
    const { verdict, comparisons, warnings } = await check({ files }, { seed: 2 });
    expect(comparisons.some((comparison) => comparison.verdict === "disagree")).toBe(true);
    expect([verdict, warnings.join()]).toEqual(["inconclusive", expect.stringMatching(/degenerate/)]);
  });

  test("nothing is overwritten unasked", async () => {
    const out = scratch();
    writeFileSync(join(out, "SS.dat"), "mine");
    await expect(run(method("quench"), { out })).rejects.toThrow(/--force/);
    expect([readFileSync(join(out, "SS.dat"), "utf8"), existsSync(join(out, "Norm.dat"))]).toEqual(["mine", false]);
  });
});
