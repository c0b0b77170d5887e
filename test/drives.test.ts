import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { InputError } from "../dist/index.js";
import { exactSeries } from "../dist/src/exact/evolution.js";
import { sameModel } from "../dist/src/lattice/model.js";
import { Task } from "../dist/src/task.js";
import { scheduleOf, staticModelOf } from "../dist/workflows/evolve/schedule.js";
import { loadRun } from "../dist/workflows/load.js";
import { expectClose } from "./support/brute-force.js";
import { expert, fixture, numbersIn, standard, table } from "./support/files.js";

async function evolved(run, times, green) {
  const found = [];
  const start = { ground: staticModelOf(run) };
  for await (const point of exactSeries(scheduleOf(run), start, times, green, new Task({ threads: 1 })))
    found.push(point);
  return found;
}

/** The largest differences from HΦ's Green functions at t = 0.4: for dt = 0.01, for 0.005, and extrapolated to 0. */
async function compareWithHphi(name) {
  const rows = (file, header = 0) => numbersIn(readFileSync(fixture("evolution", name, file), "utf8"), header);
  const [coarse, fine] = [40, 80].map((steps) => rows(`zvo_cisajs_step${steps}.dat`));
  const run = await loadRun(fixture("evolution", name), {});
  const [first, last] = await evolved(
    run,
    [0, 0.4],
    coarse.map((row) => row.slice(0, 4)),
  );
  const [[, energy, square]] = rows("SS.dat", 1);
  expectClose([first.energy.mean, first.variance], [energy, square - energy ** 2], 1e-8);
  expect(run.warnings.list().join()).not.toMatch(/left out|coarse/);
  const error = (combine) =>
    Math.max(
      ...last.green.flatMap(({ value }, k) =>
        value.map((part, p) => Math.abs(combine(coarse[k][4 + p], fine[k][4 + p]) - part)),
      ),
    );
  return [error((a) => a), error((_, b) => b), error((a, b) => 2 * b - a)];
}

describe("against HΦ's time evolution", () => {
  it("gives its quench", async () => expectClose(await compareWithHphi("quench"), [0, 0, 0], 1e-9));

  it.each(["pulse", "ac", "dc", "one-body-ramp", "two-body-ramp"])("is its limit of small steps: %s", async (name) => {
    const [coarse, fine, extrapolated] = await compareWithHphi(name);
    expectClose(coarse / fine, 2, 0.1);
    // What is left is of second order: dt² = 1e-4.
    expect(extrapolated).toBeLessThan(1e-4);
  });
});

describe("Standard-mode drives", () => {
  const CHAIN = "model=Hubbard;lattice=chain;L=4;t=1;U=4;nelec=4;2Sz=0";
  const load = (text) => loadRun(standard(text), {});

  it("keeps a run without drives constant, and starts a laser run from the model with its hopping", async () => {
    const [plain, laser] = [
      await load(`${CHAIN};method=CG`),
      await load(`${CHAIN};method=TE;PumpType=DC Laser;VecPotL=1`),
    ];
    expect(scheduleOf(plain)).toMatchObject({ constant: true, end: Infinity });
    expect([staticModelOf(laser), scheduleOf(laser).at(0)].map((model) => sameModel(model, plain.model))).toEqual([
      true,
      true,
    ]);
    expect(laser.warnings.list()).toEqual([]);
  });

  it("finds a short pulse after a long wait", async () => {
    const gain = async (shift) => {
      const run = await load(`${CHAIN};method=TE;PumpType=Pulse Laser;VecPotL=2;tdump=0.01;tshift=${shift}`);
      const [{ energy, groundEnergy }] = await evolved(run, [shift + 1], []);
      return energy.mean - groundEnergy;
    };
    const early = await gain(0.1);
    expect(early).toBeGreaterThan(1e-4);
    expectClose(await gain(30), early, 1e-9);
  });

  it.each([
    [`${CHAIN};method=TE`, /quench changes nothing/],
    [`${CHAIN};method=TE;PumpType=AC Laser`, /laser changes nothing/],
    [`${CHAIN};phase0=30;method=TE;PumpType=AC Laser;VecPotL=1`, /conjugates the complex hoppings/],
  ])("warns of %s", async (text, warning) => {
    const run = await load(text);
    scheduleOf(run);
    expect(run.warnings.list().join()).toMatch(warning);
  });

  it("refuses an incomplete Hamiltonian", async () => {
    const run = await load(`${CHAIN};method=TE;Uquench=1;HamIO=in`);
    for (const use of [scheduleOf, staticModelOf]) expect(() => use(run)).toThrow(/may be incomplete/);
  });
});

describe("Expert-mode tables", () => {
  const load = (terms, calcType = 4) =>
    loadRun(
      expert({
        twoS: [0, 0],
        modpara: "Ncond 2;2Sz 0",
        calcModel: 0,
        calcType,
        terms: { CoulombIntra: ["0 1"], ...terms },
      }),
      {},
    );
  const doublon = (U) => `0 0 0 0 0 1 0 1 ${U} 0`;
  const hop = ["0 0 1 0 1 0", "1 0 0 0 1 0"];

  it("interpolates, marks only true corners, and warns of coarse steps", async () => {
    const run = await load({ TETwoBody: table(["0 0", "1 1", doublon(2), "2 1", doublon(4), "4 1", doublon(4)], 4) });
    const schedule = scheduleOf(run);
    expect(schedule).toMatchObject({ constant: false, end: 4, kinks: [2] });
    for (const [t, U] of [
      [0, 1],
      [0.25, 1.5],
      [2, 5],
      [4, 5],
    ])
      expect(sameModel(schedule.at(t), (await load({ CoulombIntra: [`0 ${U}`] })).model)).toBe(true);
    expect(run.warnings.list()).toEqual([expect.stringMatching(/tetwobody.def:7: the table is coarse/)]);
  });

  it("reads equal blocks as a quench", async () => {
    const run = await load({ TETwoBody: table(["0 1", doublon(2), "1 1", doublon(2)], 2) });
    expect(scheduleOf(run)).toMatchObject({ constant: true, end: 1 });
    expect(staticModelOf(run)).toBe(run.model);
    expect(run.warnings.list().join()).toMatch(/taken as a quench/);
  });

  it("does not guess the Hamiltonian before a tabulated laser", async () => {
    const run = await load({ TEOneBody: table(["0 2", ...hop, "1 2", ...hop], 2) });
    expect(() => staticModelOf(run)).toThrow(/teonebody.def:6: .*hopping at time 0/);
  });

  it("says so if the method does not use the drive", async () => {
    const run = await load({ TEOneBody: table(["0 2", ...hop], 1) }, 3);
    expect(scheduleOf(run).at(5)).toBe(run.model);
    expect(run.warnings.list().join()).toMatch(/CalcType is not 4/);
  });

  it.each([
    [{ TEOneBody: table(["0 0", "1 1", hop[0]], 2) }, /teonebody.def:8: .*not Hermitian/],
    [{ TEOneBody: table(["0 2", "0 0 0 1 1 0", "0 1 0 0 1 0"], 1) }, /teonebody.def:7: .*conserves Sz/],
    [{ TEOneBody: table(["0 0", "1 0", "1 0"], 3) }, /teonebody.def:8: expected a time after 1/],
    [{ TEOneBody: table(["0.5 0", "1 0"], 2) }, /teonebody.def:6: expected the first time to be 0/],
    [{ TEOneBody: table(["0 0", "1 2", hop[0]], 2) }, /teonebody.def:7: expected 2 rows .*cut off/],
    [{ TEOneBody: table(["0 0", "1 0"], 3) }, /teonebody.def:2: expected 3 times, found 2/],
    [{ TEOneBody: table(["0 0", "1 0"], 1) }, /teonebody.def:7: expected 1 times/],
    [{ TEOneBody: table(["0 0", ...hop], 2) }, /teonebody.def:7: expected a time and/],
    [{ TETwoBody: table(["0 1", hop[0]], 1) }, /tetwobody.def:7: expected 10 numbers/],
    [{ Laser: table(["Mode 0"]) }, /namelist.def:5: .*a Laser file/],
  ])("refuses bad table %#", async (terms, message) => {
    const run = await load(terms);
    expect(() => scheduleOf(run)).toThrow(InputError);
    expect(() => scheduleOf(run)).toThrow(message);
  });
});
