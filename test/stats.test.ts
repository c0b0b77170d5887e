import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { formatHistoryHeader, formatHistoryRow } from "../dist/converters/casino/history.js";
import { stats } from "../dist/index.js";
import { cli, filesIn, ROOT, scratch } from "./support/files.js";

const header = (method, labels) =>
  formatHistoryHeader({ title: "t", method, constantEnergy: 0.5, particles: 2, atoms: 2, basis: "gaussian", labels });
const rows = (values, first = 1) => values.map((row, at) => formatHistoryRow(first + at, row)).join("");
const of = (text, options = {}) => stats({ files: { series: text } }, options);
const dmc = `${header("DMC", ["WEIGHT", "ETOT"])}${rows([[1, 100]])}#### START STATS\n${rows(
  [
    [1, -1],
    [3, -2],
    [4, -4],
  ],
  2,
)}`;

test("finds the error of an autoregressive series", async () => {
  // x ← ρx + u with u uniform in ±½ has τ = (1 + ρ)/(1 − ρ), and its mean the error 1/((1 − ρ)√(12N)).
  const [rho, length] = [0.8, 2 ** 16];
  let [x, state] = [0, 1];
  const series = Array.from({ length }, () => [
    (x = rho * x + (state = (state * 48271) % 2147483647) / 2147483647 - 0.5) - 3,
  ]);
  const result = await of(header("VMC", ["ETOT"]) + rows(series));
  const error = 1 / ((1 - rho) * Math.sqrt(12 * length));
  expect(result).toMatchObject({ column: "ETOT", samples: length, reliable: true, weighted: false, warnings: [] });
  expect(Math.abs(result.energy.error / error - 1)).toBeLessThan(0.15);
  expect(Math.abs(result.autocorrelationTime / 9 - 1)).toBeLessThan(0.3);
  expect(Math.abs(result.energy.mean + 3)).toBeLessThan(4 * error);
});

test("weights DMC, from START STATS on", async () => {
  expect(await of(dmc)).toMatchObject({ mean: -23 / 8, samples: 3, weighted: true, reliable: false });
  expect((await of(dmc, { skip: 1 })).mean).toBeCloseTo(-22 / 7, 14);
  const weight = await of(dmc, { column: "weight" });
  expect([weight.mean, weight.energy]).toEqual([expect.closeTo(8 / 3, 14), undefined]);
  const unmarked = dmc.replace("#### START STATS\n", "");
  await expect(of(unmarked)).rejects.toThrow("--skip");
  await expect(of(dmc + unmarked)).rejects.toThrow("--skip");
  expect((await of(unmarked, { skip: 1 })).mean).toBe(-23 / 8);
});

test("warns of several runs, and of a total without the constant energy", async () => {
  const run =
    header("VMC", ["ETOT", "KEI", "LOCAL"]) +
    rows([
      [-1, 1, -2],
      [-2, 1, -3],
    ]);
  expect((await of(run + run)).warnings.join()).toMatch(/several runs.*without the constant energy/);
});

test.each([
  ["-1\n-2\n-6\n", undefined],
  ["# step energy\n1 -1.0\n2 -2d0\n\n3 -6 # last\n", undefined],
  ['My run\r\n"name","Total energy"\r\na,-1\r\nb,-2\r\nc,-6\r\n', undefined],
  ["1;-1\n2;-2\n3;-6\n", 2],
  ["the step\tthe value\n1\t-1\n2\t-2\n3\t-6\n", "the value"],
])("reads the table %j", async (text, column) =>
  expect(await of(text, { column })).toMatchObject({ mean: -3, samples: 3 }),
);

test.each([
  ["1 2\n3 4\n", {}, "Use --column"],
  ["1 2\n3 4\n", { column: 3 }, "from 1 to 2"],
  ["1 2\n3\n4 5\n", { column: 1 }, "series:2: expected 2 columns"],
  ["NaN\n1\n2\n", {}, "series:1: expected a number"],
  ["a;energy\n1;2,5\n2;3,5\n", {}, "decimal point"],
  ["1\n2\n", { skip: 1 }, "at least 2 rows"],
  ["1\n2\n", { skip: -1 }, "skip must be"],
  ["", {}, "no row of numbers"],
  [dmc.replace(" 3.0", "-3.0"), {}, "positive weights"],
])("refuses bad input %#", (text, options, message) => expect(of(text, options)).rejects.toThrow(message));

test("takes mVMC's bins as one series", async () => {
  const files = filesIn(join(ROOT, "examples/hubbard-vmc"));
  const energies = Object.keys(files)
    .filter((name) => name.includes("zvo_out"))
    .map((name) => parseFloat(files[name]));
  const { energy, samples } = await stats({ files });
  expect([energy.mean, samples]).toEqual([expect.closeTo(energies.reduce((a, b) => a + b) / 8, 12), 8]);
  await expect(stats({ files, main: "output/zvo_out_001.dat" })).rejects.toThrow("name their folder");
});

test("the command prefers a folder's DMC history", () => {
  const folder = scratch();
  expect(cli(["stats", folder]).status).toBe(2);
  writeFileSync(join(folder, "dmc.hist"), dmc);
  writeFileSync(join(folder, "vmc.hist"), header("VMC", ["ETOT"]));
  expect(cli(["stats", folder, "--json"]).json).toMatchObject({
    energy: { mean: -23 / 8 },
    columns: ["WEIGHT", "ETOT"],
  });
  expect(cli(["stats", folder, "--column", "2", "--skip", "1"]).stdout).toMatch(/weighted mean +−3\.1/);
});

test("mVMC's Lanczos files are no bins", async () => {
  const files = Object.fromEntries(
    [1, 2].flatMap((bin) => [
      [`zvo_out_00${bin}.dat`, `-${bin}.0 0 1 0 0 0\n`],
      [`zvo_ls_out_00${bin}.dat`, "-9 0 0\n"],
    ]),
  );
  expect((await stats({ files })).mean).toBe(-1.5);
});
