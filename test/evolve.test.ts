// The evolve workflow: its refusals, faults, files and checkpoints.
import { tableFromIPC } from "apache-arrow";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { ising } from "../bench/models.js";
import { EvolutionError, evolve, evolveSteps, ModelBuilder, readArrow, RequestError } from "../dist/index.js";
import { heisenbergRing } from "./support/brute-force.js";
import { drivenSpins, fluxRing, observed } from "./support/dynamics.js";
import { CLI, cli, fixture, ROOT, scratch } from "./support/files.js";

const pair = (t) => drivenSpins(2, t);
const SMALL = { method: "sum", ansatz: "jastrow", until: 0.5, every: 0.1, greenFunctions: [[0, 0, 0, 1]], threads: 1 };
const [BEFORE, AFTER] = ["before", "after"].map((name) => join(ROOT, "examples/quench", name));

test.each([
  [heisenbergRing(4), { initial: heisenbergRing(6) }, /sites differ/],
  [heisenbergRing(4), { initial: heisenbergRing(4, { twoSz: 2 }) }, /sectors differ/],
  [heisenbergRing(4), {}, /Name the starting state/],
  [pair, { every: 0 }, /every must be a positive/],
  [pair, { until: NaN }, /until must be a positive/],
  [pair, { shift: -1 }, /shift must be/],
  [pair, { integrator: "euler" }, /heun, rk4, adaptive/],
  [pair, { backend: "tpu" }, /back end must be/],
  [pair, { greenFunctions: [[0, 0, 5, 1]] }, /A site must be/],
  [pair, { parameters: "zqp_opt.dat" }, /needs an mVMC input/],
  [(t) => fluxRing(3, {}, t, 1), {}, /grand canonical/],
  [
    join(ROOT, "examples/hubbard-vmc"),
    { ansatz: undefined, parameters: join(ROOT, "examples/hubbard-vmc/zqp_opt.dat") },
    /real one cannot move in real time/,
  ],
])("bad request %# is refused", async (source, options, message) => {
  const error = await evolve(source, { ...SMALL, ...options }).catch((thrown) => thrown);
  expect([error instanceof RequestError, error.message]).toEqual([true, expect.stringMatching(message)]);
});

test("output times are hit exactly, and a shorter last interval is kept", async () => {
  const { series } = await evolve(pair, { ...SMALL, until: 0.75, timeStep: 0.03, samples: 5 });
  expect(series.map(({ t }) => t)).toEqual([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75]);
});

test.each(["cholesky", "eigen", "minsr", "cg"])("an eigenstate stays, with a singular S and %s", async (solver) => {
  const model = new ModelBuilder([1, 1, 1]).field(0, [1, 0, 0]).field(1, [2, 0, 0]).field(2, [0, 1, 0]).build();
  for (const method of ["sum", "vmc"]) {
    const result = await evolve(model, {
      ...SMALL,
      initial: model,
      method,
      solver,
      ...(method === "vmc" && { samples: 200 }),
    });
    expect([result.series[5].energy.mean, result.series[5].variance]).toEqual([
      expect.closeTo(-2, 9),
      expect.closeTo(0, 9),
    ]);
    expect(JSON.stringify(result)).not.toMatch(/null/);
    expect(result.trustedUntil).toBe(0.5);
  }
});

test("a state that has no direction to move in is reported as frozen", async () => {
  // Without hidden weights, no derivative of an RBM knows of correlations.
  const field = () => new ModelBuilder([1, 1]).field(0, [1, 0, 0]).field(1, [1, 0, 0]);
  const final = field()
    .spinCoupling(
      0,
      1,
      [0, 0, 4].map((value) => [0, 0, value]),
    )
    .build();
  const { warnings } = await evolve(final, { ...SMALL, initial: field().build(), ansatz: "rbm", shift: 1 });
  expect(warnings.join()).toMatch(/From t = 0.1 on.*frozen/);
});

test("a step that is too long is found by the drift", async () => {
  const { warnings } = await evolve(ising(4, 1, 0.5), {
    ...SMALL,
    initial: ising(4, 1, 3),
    until: 1.2,
    every: 0.4,
    integrator: "heun",
    timeStep: 0.2,
  });
  expect(warnings.join()).toMatch(/energy has drifted/);
});

describe("a fault stops the run with its time and cause, and keeps the series", () => {
  const explosive = (t) =>
    new ModelBuilder([1, 1])
      .field(0, [1, 0, t > 0.25 ? 1e14 * (t - 0.25) : 0])
      .field(1, [1, 1, 0])
      .spinCoupling(0, 1, 1)
      .build();
  test.each([
    [{}, /step size collapsed/],
    [{ timeStep: 0.05 }, /not finite/],
  ])("with %o", async (options, cause) => {
    const out = scratch();
    const blowUp = (t) =>
      t > 0.25 && options.timeStep ? new ModelBuilder([1, 1]).field(0, [1e200, 0, 1e200]).build() : explosive(t);
    const error = await evolve(blowUp, { ...SMALL, ...options, out }).catch((thrown) => thrown);
    expect([error instanceof EvolutionError, error.message]).toEqual([true, expect.stringMatching(cause)]);
    expect(error.time).toBeGreaterThanOrEqual(0.2);
    expect(error.series.map(({ t }) => t)).toEqual([0, 0.1, 0.2]);
    expect((await readArrow(join(out, "series.partial.arrows"))).value.columns.t).toEqual(Float64Array.of(0, 0.1, 0.2));
    expect(existsSync(join(out, "series.csv"))).toBe(false);
  });
});

test("steps come as they are asked for, stream to disk, and resume after a break", async () => {
  const out = scratch();
  const options = { ...SMALL, method: "vmc", samples: 300 };
  for await (const { t, parameters, initial } of evolveSteps(pair, { ...options, out })) {
    expect([parameters.shape, initial.converged]).toEqual([[3], true]);
    expect(readFileSync(join(out, "series.partial.csv"), "utf8").trim().split("\n").at(-1)).toMatch(RegExp(`^${t},`));
    expect(tableFromIPC(readFileSync(join(out, "series.partial.arrows"))).numRows).toBe(Math.round(10 * t) + 1);
    if (t === 0.2) break;
  }
  const [resumed, whole] = [await evolve(pair, { ...options, out }), await evolve(pair, options)];
  expect(resumed.warnings.join()).toMatch(/resumed from its checkpoint, after 3/);
  expect({ ...resumed, warnings: [], files: [] }).toEqual({ ...whole, warnings: [] });
  expect(readdirSync(out)).toEqual(["series.arrow", "series.csv"]);

  const [header, ...rows] = readFileSync(join(out, "series.csv"), "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  const column = (name) => rows.map((row) => Number(row[header.indexOf(name)]));
  expect(column("g_0_0_0_1_im")).toEqual(whole.series.map(({ oneBody }) => oneBody[0][1]));
  const table = tableFromIPC(readFileSync(join(out, "series.arrow")));
  expect([...table.getChild("integrated_error")]).toEqual(column("integrated_error"));
  await expect(evolve(pair, { ...options, out })).rejects.toThrow(/--force/);
});

test.each([
  ["exact", "--until 40 --every 0.1"],
  ["vmc", "--until 1 --every 0.1 --samples 200 --time-step 0.01 --prepare-steps 20"],
])("%s resumes after a kill to the same result, on other threads", async (method, more) => {
  const [out, whole] = [scratch(), scratch()];
  const args = (folder, threads) => [
    "evolve",
    AFTER,
    "--initial",
    BEFORE,
    "--method",
    method,
    ...more.split(" "),
    "--out",
    folder,
    "--threads",
    threads,
    "--json",
  ];
  const hasSeries = () =>
    readdirSync(out).some(
      (name) =>
        name.startsWith(".qmcbridge-checkpoint") &&
        readdirSync(join(out, name)).includes("series.jsonl") &&
        /"series.jsonl"/.test(readFileSync(join(out, name, "state.json"), "utf8")),
    );
  const child = spawn(process.execPath, [CLI, ...args(out, "1")], { stdio: "ignore" });
  const exited = once(child, "exit");
  while (!hasSeries() && child.exitCode === null) {
    // Holding it back makes a checkpoint fall due before the end, however fast the machine.
    if (existsSync(join(out, "series.partial.csv"))) {
      child.kill("SIGSTOP");
      await setTimeout(700);
      child.kill("SIGCONT");
    }
    await setTimeout(15);
  }
  child.kill("SIGKILL");
  await exited;
  expect(cli(args(out, "2")).json.warnings.join()).toMatch(/resumed from its checkpoint, after [1-9]/);
  cli(args(whole, "1"));
  expect(readFileSync(join(out, "series.csv"), "utf8")).toBe(readFileSync(join(whole, "series.csv"), "utf8"));
});

test("a laser input needs no initial state, and tVMC follows it", async () => {
  const options = { until: 0.2, every: 0.1 };
  const exact = await evolve(fixture("evolution/pulse"), { ...options, method: "exact" });
  const result = await evolve(fixture("evolution/pulse"), { ...options, method: "sum" });
  expect(result.indices).toEqual(exact.indices);
  const [found, expected] = [result, exact].map((own) => observed(own)[2].slice(1).flat(2));
  expect(Math.max(...found.map((value, at) => Math.abs(value - expected[at])))).toBeLessThan(0.01);
});
