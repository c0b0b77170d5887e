import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  convert,
  diagonalize,
  InputError,
  inspect,
  LossError,
  readArrow,
  readIntegrals,
  readModel,
} from "../dist/index.js";
import { expectClose } from "./support/brute-force.js";
import { exact, fixture, standard } from "./support/files.js";

const expected = JSON.parse(readFileSync(fixture("fcidump", "expected.json"), "utf8"));
const path = (name) => fixture("fcidump", `${name}.fcidump`);
const text = (name) => readFileSync(path(name), "utf8");
const inMemory = (content) => ({ files: { FCIDUMP: content } });
const via = async (source, to, options = {}) => ({ files: (await convert(source, { to, ...options })).contents });

test.each(Object.keys(expected))("full CI of %s is PySCF's", async (name) => {
  expectClose((await exact(path(name), { states: 4 })).energies, expected[name].levels, 1e-9);
});

test("full CI of random integrals is the lattice solver's, at any Sz", async () => {
  const values = fc.array(fc.integer({ min: -99, max: 99 }), { minLength: 36 + 231, maxLength: 36 + 231 });
  const sectors = fc.constantFrom([6, 0], [5, -1], [4, 2], [7, 3], [1, 1], [12, 0], [6, 6]);
  const property = fc.asyncProperty(values, sectors, async (numbers, [electrons, twoSz]) => {
    const oneElectron = new Float64Array(36).map(
      (_, at) => (numbers[at] + numbers[6 * (at % 6) + Math.floor(at / 6)]) / 50,
    );
    const twoElectron = Float64Array.from(numbers.slice(36), (value) => value / 200);
    const source = await via(
      { orbitals: 6, sector: { electrons, twoSz }, coreEnergy: 0.7, oneElectron, twoElectron },
      "fcidump",
    );
    const states = Math.min(3, (await inspect(source)).dimension);
    const lattice = await diagonalize((await readModel(source)).model, { states });
    expectClose(
      (await exact(source, { states })).energies,
      lattice.states.map(({ energy }) => energy),
      1e-9,
    );
  });
  await fc.assert(property, { seed: 10, numRuns: 10 });
});

describe("conversion", () => {
  test.each(["hphi", "mvmc", "arrow"])("through %s keeps the energy", async (to) => {
    const name = to === "mvmc" ? "h4" : "h5";
    const there = await via(path(name), to);
    for (const source of [there, await via(there, "fcidump")])
      expect((await exact(source)).energy.mean).toBeCloseTo(expected[name].levels[0], 9);
  });

  test("the stored sample of version 1 opens", async () => {
    const { value } = await readArrow(fixture("formats", "arrow-1", "integrals.arrow"));
    expect(value).toEqual((await readIntegrals(path("h4"))).integrals);
  });

  test("a Hubbard dimer has its closed form", async () => {
    const source = await via(standard("method=CG;model=Hubbard;lattice=chain;L=2;t=0.5;U=4;nelec=2;2Sz=0"), "fcidump");
    const { energies, spinSquared } = await exact(source, { states: 2 });
    expectClose(
      [energies, spinSquared],
      [
        [2 - Math.sqrt(8), 0],
        [0, 2],
      ],
      1e-12,
    );
  });

  test.each(["t=1,0.2", "t=1;phase0=30"])("%s does not fit, and is refused", async (hopping) => {
    const source = standard(`method=CG;model=Hubbard;lattice=chain;L=4;${hopping};U=4;nelec=4;2Sz=0`);
    await expect(convert(source, { to: "fcidump" })).rejects.toThrow(LossError);
  });
});

describe("reading", () => {
  const lines = text("h4").trimEnd().split("\n");
  test.each([
    [
      "repeated lines",
      [...lines, ...lines.slice(4).map((line) => line.replace(/(\S+) +([1-9]) +([1-9])/, "$1 $3 $2"))].join("\n"),
    ],
    [
      "Fortran's forms",
      text("h4")
        .replace("&END", "/")
        .replaceAll(/e([-+]\d)/g, "D$1")
        .toLowerCase()
        .replaceAll("\n", "\r\n"),
    ],
    ["gzip", gzipSync(text("h4"))],
  ])("%s change nothing", async (_, content) => {
    expect(await readIntegrals(inMemory(content))).toEqual(await readIntegrals(path("h4")));
  });

  test.each([
    [(all) => all.replace("ISYM", "UHF=.TRUE.,ISYM"), /unrestricted/],
    [(all) => `${all}0.1 1 1 1 1\n`, /one value for this integral/],
    [(all) => `${all}0.1 5 1 1 1\n`, /an orbital from 1 to 4/],
    [(all) => `${all}0.1 1 1`, /a value and four indices/],
    [(all) => all.replace(/NORB= *4/, "NORB=1000000000"), /NORB/],
  ])("bad file %# is refused with its line", async (change, message) => {
    const error = await readIntegrals(inMemory(change(text("h4")))).catch((caught) => caught);
    expect([error instanceof InputError, error.line > 0, error.message]).toEqual([
      true,
      true,
      expect.stringMatching(message),
    ]);
  });

  test("a file that ends early, and a level of another symmetry, are pointed out", async () => {
    expect((await exact(inMemory(lines.slice(0, -1).join("\n")))).warnings.join()).toMatch(/cut short/);
    const { warnings } = await exact(inMemory(text("water").replace("ISYM=1", "ISYM=2")));
    expect(Number(/lowest that does is (\S+)\.$/.exec(warnings[0])[1])).toBeCloseTo(expected.water.levels[1], 8);
  });
});
