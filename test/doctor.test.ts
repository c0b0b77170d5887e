import { spawnSync } from "node:child_process";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { doctor, RequestError, startPython } from "../dist/index.js";
import { CLI, ROOT, scratch } from "./support/files.js";

const byName = ({ components }) => Object.fromEntries(components.map((component) => [component.name, component]));

/** Runs Node with no program at all on the PATH. */
const withoutPython = (...args) =>
  spawnSync(process.execPath, args, { cwd: ROOT, env: { PATH: scratch() }, encoding: "utf8" });

function script(text) {
  const path = join(scratch(), "my python");
  writeFileSync(path, `#!/bin/sh\n${text}\n`);
  chmodSync(path, 0o755);
  return path;
}

test("without Python, doctor finds the rest and exits 0", () => {
  const { status, stdout } = withoutPython(CLI, "doctor", "--json");
  expect(status).toBe(0);
  expect(JSON.parse(stdout).warnings).toEqual([]);
  const found = byName(JSON.parse(stdout));
  expect(found.node).toMatchObject({ found: true, version: process.versions.node });
  expect(found["wasm-simd"].found).toBe(true);
  for (const name of ["apache-arrow", "zeromq", "pythonia"]) {
    const { version } = JSON.parse(readFileSync(join(ROOT, "node_modules", name, "package.json"), "utf8"));
    expect(found[name]).toMatchObject({ found: true, version });
  }
  expect(found.onnx).toMatchObject({ found: true, runs: "onnx (cpu provider)" });
  expect(found.gpujs).toMatchObject({
    found: true,
    runs: "gpujs (webasm mode)",
    advice: expect.stringMatching(/xvfb/),
  });
  expect(found.python).toMatchObject({ found: false, problem: "python3 was not found" });
  for (const name of ["numpy", "pyarrow", "pyzmq", "scipy", "pyscf", "netket", "quspin", "dask"])
    expect(found[name]).toMatchObject({ found: false, version: null, install: `python3 -m pip install ${name}` });
  expect(found.qmcbridge.install).toContain(join(ROOT, "dist/python"));

  const forPeople = withoutPython(CLI, "doctor");
  expect(forPeople.status).toBe(0);
  expect(forPeople.stdout).toMatch(/^pyarrow +missing/m);
  expect(forPeople.stdout).toContain(found.python.install);
});

test.each([
  "inspect examples/hubbard-ring",
  "check examples/hubbard-ring",
  "energy examples/hubbard-vmc --method sum --parameters examples/hubbard-vmc/zqp_opt.dat",
  "energy examples/helium-hydride.molden --method vmc --samples 200",
  "convert examples/hubbard-ring --to mvmc --out OUT",
])("%s needs no Python", (line) => {
  const args = line.split(" ").map((word) => (word === "OUT" ? join(scratch(), "out") : word));
  expect(withoutPython(CLI, ...args).status).toBe(0);
});

test("nor does the library", () => {
  expect(withoutPython("examples/convert-and-check.js").stdout).toContain("agree");
});

test("doctor reports a Node without WebAssembly", () => {
  const { status, stdout } = withoutPython("--no-expose-wasm", CLI, "doctor", "--json");
  expect([status, byName(JSON.parse(stdout))["wasm-simd"].found]).toEqual([0, false]);
});

test.each([
  ["absent", () => join(scratch(), "python"), /was not found/],
  ["a folder", () => scratch(), /does not run as Python \(EACCES\)/],
  ["unnamed", () => "", /cannot start/],
  ["broken", () => script("echo no such version >&2; exit 1"), /does not run as Python \(no such version\)/],
  ["old", () => script(`echo 'qmcbridge-probe {"version": "3.9.18", "modules": {}}'`), /is Python 3.9.18, but 3.10/],
])("a Python that is %s gets the same advice from doctor and startPython", async (_name, make, problem) => {
  const executable = make();
  const { python } = byName(await doctor({ executable }));
  expect(python).toMatchObject({ found: false, problem: expect.stringMatching(problem) });
  const error = await startPython({ executable }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(RequestError);
  expect(error.message).toContain(python.problem);
  expect(error.message).toContain(python.install);
});
