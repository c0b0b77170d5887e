import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { nuclearFieldEnergy } from "../dist/converters/qmecha/differences.js";
import { isOscillatorSystem, isQmechaInput } from "../dist/converters/qmecha/recognise.js";
import {
  DEBYE,
  formatQmechaEvaluation,
  parseQmechaEvaluation,
  parseQmechaWalkers,
  QUADRUPOLE_UNIT,
} from "../dist/converters/qmecha/results.js";
import { readOscillatorFolder, readQmechaRun } from "../dist/converters/qmecha/run.js";
import { qmechaFiles } from "../dist/converters/qmecha/write.js";
import { memoryFolder, readText } from "../dist/converters/text/folder.js";
import { textFile, Warnings } from "../dist/converters/text/text-file.js";
import { InputError, QmcBridgeError } from "../dist/src/errors.js";
import { kineticEnergy, psi } from "./support/qmecha-brute-force.js";
import { model } from "./support/qmecha-models.js";

const CASES = ["pfaffian", "positrons", "positron-pairs", "pseudopotential", "field-moments"];
const path = (name, file = "") => new URL(`../fixtures/qmecha/${name}/${file}`, import.meta.url);
const fixture = (name) =>
  Object.fromEntries(
    readdirSync(path(name), { recursive: true })
      .map((file) => file.replaceAll("\\", "/"))
      .filter((file) => /\.(in|dat|json)$|^wvfn.save\//.test(file))
      .map((file) => [file, readFileSync(path(name, file), "utf8")]),
  );
const pointsOf = (name) => JSON.parse(fixture(name)["points.json"]);
const read = (files) => readQmechaRun(memoryFolder(files), textFile("qmecha.in", files["qmecha.in"]));
const write = (molecule, warnings = []) => Object.fromEntries(qmechaFiles(molecule, warnings));
function edited(files, file, from, to) {
  expect(files[file]).toMatch(from);
  return { ...files, [file]: files[file].replace(from, to) };
}
function warningsOf(files) {
  const run = read(files);
  run.molecule();
  return run.warnings.list().join("\n");
}
const somewhere = (count) =>
  Array.from({ length: count }, (_, at) => [1, 2, 3].map((k) => Math.sin(k * k + 2.3 * at * k)));

describe("reading", () => {
  it.each(CASES)("gives QMeCha's kinetic energies for %s, also after writing", (name) => {
    const run = read(fixture(name));
    for (const molecule of [
      run.molecule(),
      read(write(run.molecule())).molecule(),
      read(Object.fromEntries(run.rewrite())).molecule(),
    ])
      for (const { positions, kinetic } of pointsOf(name))
        expect(kineticEnergy(molecule, positions)).toBeCloseTo(kinetic, 5);
  });

  it("reads the pseudopotential and its settings", () => {
    const run = read(edited(fixture("pseudopotential"), "pseudo.dat", "= 12", "= 30, psd_int_mthd = 1"));
    expect(run).toMatchObject({ nonLocal: { degree: 7, negligible: 1e-7 }, determinantLocality: true });
    const [carbon] = run.molecule().nuclei;
    expect(carbon).toMatchObject({ element: 6, charge: 4 });
    expect(carbon.pseudopotential.local[0]).toEqual({ power: -1, exponent: 14.43502, coefficient: 4 });
  });

  it("parses free namelists, and rewrites the manual's spellings", () => {
    const main = `Title\n $BASSET file_basis="./basis.dat" $end\n&molsys File_Coord = 'mol.dat' ! a / in a comment\n/
      &qmcsmp n_bin=3,bin_l =\n 7, n_wlk=2 r_seed=5, n_bra=4, n_trm=, sysname='a/b!''c'/\n`;
    const files = { ...fixture("field-moments"), "qmecha.in": main };
    const run = read(
      edited(files, "mol.dat", /ext_E_field.*/, "ext_e_field = 2*1d-2, ext_E_field(3) = .5 units='angs'"),
    );
    expect(run.plan()).toEqual({ samples: 42, warmUp: 280, interval: 4, seed: 5 });
    expect(run.settings.sysname).toBe("a/b!'c");
    expect(run.molecule().field).toEqual([0.01, 0.01, 0.5]);
    expect(run.molecule().nuclei[0].position[0]).toBeCloseTo(0.1 / 0.529177210903, 12);
    const rewritten = run.rewrite();
    expect(rewritten.get("qmecha.in")).toMatch(
      /fle_basis='fle_basis.dat' \$end[^]*fle_Coord = 'mol.dat' ! a[^]*rndm_seed=5/,
    );
    expect(rewritten.get("fle_basis.dat")).toBe(files["basis.dat"]);
  });

  it("separates the components of a shell that differ", () => {
    const molecule = model({ up: 1, down: 0, atoms: ["H"] });
    molecule.basis = [{ centre: 0, l: 1, primitives: [{ form: "gaussian", power: 0, exponent: 0.5, coefficient: 1 }] }];
    molecule.sets = [{ count: 2, coefficients: Float64Array.of(0, 0, 0, 1, 2, 3) }];
    const changed = read(edited(write(molecule), "wvfn.save/frmbss.sav", " 0.5 ", " 2.0 ")).molecule();
    const [x, y, z] = [0.3, 0.4, 1.2];
    // The normalisation of a p Gaussian goes as ζ^(5/4).
    const expected = y * 4 ** 1.25 * Math.exp(-2 * 1.69) + (2 * z + 3 * x) * Math.exp(-0.5 * 1.69);
    const point = [x, y, z].map((value, axis) => value + molecule.nuclei[0].position[axis]);
    expect(psi(changed, [point])).toBeCloseTo(Math.sqrt(3 / (4 * Math.PI)) * expected, 12);
  });

  it("recognises a main input alone", () => {
    const files = { ...fixture("pfaffian"), log: "  Reading section   : &qmcsmp\n" };
    const inputs = Object.keys(files).filter((name) => isQmechaInput(textFile(name, files[name])));
    expect(inputs).toEqual(["qmecha.in"]);
  });
});

describe("bad input", () => {
  const files = fixture("pfaffian");

  it.each([
    ["basis.dat", /\n2 1\n/, "\n1 1\n", /jst.sav:\d+: the electron-electron cusp has type 2 here and type 1/],
    ["basis.dat", "upf", "rpf", /changes the type rpf to upf/],
    ["qmecha.in", /$/, "&optmet\n/\n", /overwrite the wavefunction/],
    ["mol.dat", "n_el", "chrg = 0, n_el", /n_el overrides chrg/],
    ["wvfn.save/pffe_s.sav", /[^]*/, "", /needs this file/],
  ])("warns of a change in %s", (file, from, to, message) => {
    expect(warningsOf(files)).toBe("");
    expect(warningsOf(edited(files, file, from, to))).toMatch(message);
  });

  it.each([
    ["mol.dat", /n_el[^/]*/, "chrg = 0 mult = 2\n", /mol.dat:3: expected a multiplicity that 4 electrons can have/],
    ["mol.dat", "n_el", "charge", /found "charge"/],
    ["mol.dat", "Li", "Ag", /H to Kr/],
    ["mol.dat", "Li", "*Li", /a pseudopotential for Li/],
    ["mol.dat", "0.1", "0,1", /decimal point/],
    ["qmecha.in", /\/\n$/, "", /the \/ that ends &molsys/],
    ["basis.dat", "1E", "1X", /a code nG/],
    ["basis.dat", "P 1", "D 1", /the functions of the basis file/],
    ["basis.dat", /\n2 1\n/, "\n2 0\n", /the basis file's order 0/],
    ["wvfn.save/pffe.sav", /\n +15\n/, "\n999999999999\n", /the end of the file/],
    ["wvfn.save/jst.sav", "T F F\n", "T T F\n", /spin-dependent/],
  ])("refuses a change in %s", (file, from, to, message) => {
    expect(() => read(edited(files, file, from, to)).molecule()).toThrow(message);
  });

  it("plans DMC from the bins and their length", () => {
    const input = "&qmcsmp qmc_mthd='dmc', n_wlk=30, n_bin=7, bin_l=20, dt=0.02 /\n&dmc n_trm_dmc=3 /\n";
    const run = read({ ...files, "qmecha.in": files["qmecha.in"].replace(/&qmcsmp[^/]*\//, input) });
    expect(run.dmcPlan()).toMatchObject({ timeStep: 0.02, weight: 30, equilibration: 60, steps: 140 });
  });

  it("warns of a used g function with m = 0 under a Jastrow factor", () => {
    const shells = [{ l: 4, primitives: [{ form: "gaussian", power: 0, exponent: 1, coefficient: 1 }] }];
    const molecule = model({ up: 1, down: 1, atoms: ["H"], shells, between: 2 });
    expect(warningsOf(write(molecule))).toMatch(/g function/);
    expect(warningsOf(write({ ...molecule, cuspJastrow: undefined }))).toBe("");
    for (const { coefficients } of molecule.sets) coefficients[13 + 8] = 0;
    expect(warningsOf(write(molecule))).toBe("");
  });

  it("answers any lost line with a result or a refusal", () => {
    const lose = (name, file, line) => {
      const all = fixture(name);
      const key = Object.keys(all)[file % Object.keys(all).length];
      const lines = all[key].split("\n");
      try {
        read({ ...all, [key]: lines.toSpliced(line % lines.length, 1).join("\n") }).molecule();
      } catch (error) {
        expect(error).toBeInstanceOf(QmcBridgeError);
      }
    };
    fc.assert(fc.property(fc.constantFrom(...CASES), fc.nat(), fc.nat(), lose), { seed: 1, numRuns: 300 });
  });
});

describe("writing", () => {
  it("keeps ψ of every kind of state", () => {
    const recipes = fc.record({
      state: fc.constantFrom("sd", "rsd", "rsg", "sg", "pf", "tg"),
      up: fc.constantFrom(2, 3),
      down: fc.constant(2),
      atoms: fc.constantFrom(["Li", "H"], ["*C", "H", "Gh", "H2"]),
      positrons: fc.constantFrom(undefined, "pairs", [1, 0], [2, 1]),
      masses: fc.constantFrom([1, 1], [5, 9]),
      around: fc.nat(3),
      between: fc.nat(3),
      orbitalJastrow: fc.boolean(),
    });
    const keeps = (recipe, seed) => {
      const molecule = model(recipe, seed);
      const points = somewhere(recipe.up + 2 + (molecule.positrons?.up ?? 0) + (molecule.positrons?.down ?? 0));
      expect(psi(read(write(molecule)).molecule(), points) / psi(molecule, points)).toBeCloseTo(1, 10);
    };
    fc.assert(fc.property(recipes, fc.integer({ min: 1, max: 1e6 }), keeps), { seed: 1, numRuns: 60 });
  });

  it("names the term that QMeCha cannot hold", () => {
    const molecule = model({ up: 2, down: 1, around: 1, between: 2 });
    const { between, around } = molecule.cuspJastrow;
    const withParallel = (term) => () =>
      write({ ...molecule, cuspJastrow: { around, between: between.with(0, term) } });
    expect(withParallel(between[1])).toThrow(/electron-electron.*slope at r = 0 is 0.5, and QMeCha imposes 0.25/);
    expect(withParallel(undefined)).toThrow(/on all or on none/);
    expect(withParallel({ ...between[0], decay: { ...between[0].decay, form: "exponential" } })).toThrow(
      /different forms/,
    );
    expect(() => write({ ...molecule, cuspCorrection: {} })).toThrow(/cusp correction/);
    expect(() => write(model({ state: "sg", up: 1, down: 1 }))).toThrow(/symmetric/);
  });
});

describe("oscillators", () => {
  const block = (values) => `label\n${values.join("\n")}\n`;
  const files = {
    system:
      "&qdosys n_qdo=2 n_pchrg=1 el_sigma=0.1 /\n#\na 1 0.5 2 0.3 0.4 0 0 -2\nb 1.5 0.7 3 0 0 0 0 2\n#\nb -1 0.2 1 2 3\n",
    basis: "#\ndip\n#\n0\n#\n0 0\n#\n0 0\n",
    "wvfn.save/dipq.sav": `#\n${block([1, 2, 3, 4, 5, 6])}${block([11, 12, 13, 14, 15, 16, 17, 18, 19])}${block([7, 0, 0, 8, 0, 9])}#\n0 0 1\n0 2 0\n`,
  };
  const open = (all) => readOscillatorFolder(memoryFolder(all), readText(memoryFolder(all), "system"));

  it("reads and writes a folder without a main input", () => {
    expect(isOscillatorSystem(textFile("system", files.system))).toBe(true);
    const molecule = open(files).molecule();
    const { matrix, sites, pointCharges, coupling } = molecule.oscillators;
    expect([...matrix.slice(6, 12), ...matrix.slice(18, 24)]).toEqual([2, 4, 5, 14, 15, 16, 11, 14, 17, 7, 0, 0]);
    expect(sites[0]).toEqual({
      charge: 1,
      frequency: 0.5,
      mass: 2,
      centreWidth: 0.3,
      drudonWidth: 0.4,
      centre: [0, 0, -2],
    });
    expect([coupling, pointCharges]).toEqual(["coulomb", [{ charge: -1, width: 0.2, position: [1, 2, 3], owner: 1 }]]);
    expect(read(write(molecule)).molecule()).toEqual(molecule);
  });

  it.each([
    ["dip", "prd", /the prd wavefunction/],
    ["\n0\n", "\n1\n", /electron-drudon coupling/],
    ["0 0", "1 0", /drudon-centre cusp/],
  ])("rewrites what it cannot evaluate", (from, to, message) => {
    const changed = edited(files, "basis", from, to);
    expect(() => open(changed).molecule()).toThrow(message);
    expect(open(changed).rewrite().get("basis")).toBe(changed.basis);
  });
});

describe("results", () => {
  const text = fixture("field-moments")["vmc_eval.dat"];
  const parse = (content) => parseQmechaEvaluation(textFile("vmc_eval.dat", content), new Warnings());

  it("takes the reblocked energy, and writes QMeCha's own lines", () => {
    const result = parse(text);
    expect(result).toMatchObject({
      method: "vmc",
      samples: 150000,
      reliable: true,
      energy: { mean: -6.5813569326502, error: 0.022705568133858 },
    });
    // Only the first error is printed with all its digits.
    const errorsByBlockLength = [Number(/\+\/- (\S+)/.exec(text)[1])];
    const ours = formatQmechaEvaluation({ ...result, errorsByBlockLength }).split("\n");
    const compared = /samplings|Variance|Ene\.|Block len|[DQ]_|^ +1 +0|moment|Energy {2}/;
    expect(ours.filter((line) => compared.test(line))).toEqual(text.split("\n").filter((line) => compared.test(line)));
  });

  it("doubts an error that still grows, and refuses a cut file", () => {
    const growing = { ...parse(text), errorsByBlockLength: [0.01, 0.014, 0.02], blockLength: 4, blocks: 37500 };
    expect(parse(formatQmechaEvaluation(growing)).reliable).toBe(false);
    expect(() => parse(text.slice(0, text.lastIndexOf("  Energy  ")))).toThrow(InputError);
  });

  it("has QMeCha's conventions for the field and the moments", () => {
    const molecule = read(fixture("field-moments")).molecule();
    expect(nuclearFieldEnergy(molecule)).toBeCloseTo(-(0.01 * 0.7 + 0.02 * 0.1 + 0.03 * 3.5), 14);
    expect(QUADRUPOLE_UNIT).toBeCloseTo((DEBYE * 0.529177210903) / 2, 8);
  });

  it("reads the walkers", () => {
    const bytes = readFileSync(path("pfaffian", "qmc.save/frm_conf.sav"));
    const positions = pointsOf("pfaffian").at(-1).positions.flat();
    expect(parseQmechaWalkers(Buffer.concat([bytes, bytes]), "walkers", 5)).toEqual({
      count: 2,
      positions: Float64Array.of(...positions, ...positions),
    });
    expect(() => parseQmechaWalkers(bytes, "walkers", 4)).toThrow(/4 particles, found one of 120/);
    expect(() => parseQmechaWalkers(bytes.subarray(0, -1), "walkers", 5)).toThrow(/the end of the file/);
  });
});
