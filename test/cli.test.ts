import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, cpSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CLI, cli, fixture, scratch } from "./support/files.js";

function copyOf(...parts) {
  const directory = scratch();
  cpSync(fixture(...parts), directory, { recursive: true });
  return directory;
}

test("check exits with 0, 1, 3 and 2", () => {
  const run = copyOf("hphi/lanczos-excited");
  expect(cli(["check", run, "--json"])).toMatchObject({ status: 0, json: { verdict: "agree" } });
  writeFileSync(join(run, "output/zvo_energy.dat"), "Energy -5.0\n");
  expect(cli(["check", run])).toMatchObject({ status: 1, stdout: expect.stringContaining("verdict: disagree") });
  writeFileSync(join(run, "output/zvo_energy.dat"), "Sz 0.0\n");
  renameSync(join(run, "output"), join(run, "moved"));
  expect(cli(["check", ".", "--results", "moved"], run).status).toBe(3);
  expect(cli(["check", run]).status).toBe(2);
});

test("convert writes the files that it lists, and overwrites only with --force", () => {
  const out = join(scratch(), "out");
  const args = ["convert", fixture("hphi/kondo"), "--to", "mvmc", "--out", out, "--json"];
  const { json } = cli(args);
  expect(json).toMatchObject({ losses: [], warnings: expect.any(Array) });
  expect(readdirSync(out)).toEqual(json.files.toSorted());
  expect([cli(args).status, cli([...args, "--force"]).status]).toEqual([2, 0]);
  expect(cli(["inspect", out, "--json"]).json).toMatchObject({ format: "mvmc", model: "kondo", sites: 6 });
});

test.each([
  [["energy", "nowhere", "--method", "exact"], /nothing at this path/],
  [["energy", fixture("hphi/kondo"), "--method", "guess"], /method must be/],
  [["energy", fixture("hphi/kondo"), "--method", "exact", "--states", "1.5"], /states must be an integer/],
  [["energy", fixture("hphi/kondo"), "--method", "exact", "--threads", "two"], /not a number/],
  [["inspect", fixture("README.md")], /expected the main input of/],
  [["inspect", fixture("standard/chain/expanded"), "--from", "mvmc"], /CalcMod/],
  [["convert", fixture("hphi/kondo"), "--to", "toString", "--out", "x"], /format must be/],
  [["inspect", ".", "--jsno"], /Did you mean --json/],
])("a refusal exits with 2 and still prints one object: %j", (args, message) => {
  const expected = { status: 2, stderr: expect.stringMatching(message), json: { error: {}, warnings: [] } };
  expect(cli([...args, "--json"])).toMatchObject(expected);
});

test("a Standard-mode input and its expansion are one run, until they differ", () => {
  const run = copyOf("standard/chain/expanded");
  cpSync(fixture("standard/chain/stan.in"), join(run, "stan.in"));
  writeFileSync(join(run, "job.sh"), "#!/bin/sh\nmodel=$1\nmpiexec -np 4 HPhi -s stan.in\n");
  expect(cli(["inspect", run, "--json"]).json).toMatchObject({ mode: "expert" });
  appendFileSync(join(run, "stan.in"), "V' = 1\n");
  expect(cli(["inspect", run]).stderr).toMatch(/several runs, whose Hamiltonians differ/);
});

test("a long run shows progress, and stops on Ctrl-C", async () => {
  const input = join(scratch(), "stan.in");
  writeFileSync(input, "model=Spin\nmethod=CG\nlattice=chain\nL=24\nJ=1\n2Sz=0\n");
  const child = spawn(process.execPath, [CLI, "energy", input, "--method", "exact", "--states", "30"]);
  const [progress] = await once(child.stderr, "data");
  child.kill("SIGINT");
  expect(await once(child, "exit")).toEqual([130, null]);
  expect(String(progress)).toMatch(/^level \d.*: step \d+/);
});

test("values are printed with their error, a true minus and a unit", async () => {
  const { formatEstimate } = await import("../dist/workflows/numbers.js");
  expect([formatEstimate(-14.64931, 0.00041), formatEstimate(3.66571, 0.00123), formatEstimate(1.5, 0.0996)]).toEqual([
    "−14.6493(4)",
    "3.6657(12)",
    "1.50(10)",
  ]);
  expect(cli(["energy", "examples/helium/he.molden", "--method", "vmc", "--samples", "2000"]).stdout).toMatch(
    /^energy +−2\.\d+\(\d+\) hartree/,
  );
  expect(cli(["energy", "examples/hubbard-ring", "--method", "exatc"]).stderr).toMatch(/Did you mean exact\?/);
});

test("an error bar that is not finite does not round the mean away", async () => {
  const { formatEstimate } = await import("../dist/workflows/numbers.js");
  expect([NaN, Infinity].map((error) => formatEstimate(-14.6493, error))).toEqual(Array(2).fill("−14.6493000000(?)"));
});
