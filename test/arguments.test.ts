// Callers in JavaScript have no compiler to stop them.
import { join } from "node:path";
import { expect, test } from "vitest";
import * as library from "../dist/index.js";
import { ROOT, scratch } from "./support/files.js";

const { convert, energy, inspect, openBackend, openRun, QmcBridgeError, RequestError, writeArrow } = library;
const ring = { files: { "stan.in": "model=Spin\nmethod=CG\nlattice=chain\nL=4\nJ=1\n2Sz=0\n" } };
const functions = Object.entries(library).filter(([name]) => /^[a-z]/.test(name));

const failureOf = async (call) => {
  try {
    await (await call()).next?.();
  } catch (error) {
    return error;
  }
};

test.each(functions)("%s refuses arguments of other types", async (name, call) => {
  const needsNothing = ["doctor", "startPython"].includes(name);
  const firsts = [3, [[0, 1]], ...(needsNothing ? [] : [undefined, null, {}, { files: { a: 1 } }, { twoS: [1] }])];
  for (const args of [...firsts.map((first) => [first]), ...(needsNothing ? [] : [[ring, 3]])])
    expect(await failureOf(() => call(...args)), JSON.stringify(args)).toBeInstanceOf(QmcBridgeError);
});

test.each([
  [{}, /option to is needed/],
  [{ to: "mvmc", allowLoss: "false" }, /options.allowLoss must be true or false, not "false"/],
  [{ to: "mvmc", allowloss: true }, /no option allowloss. Did you mean allowLoss\?/],
  [{ to: "mvmc", out: 3 }, /options.out must be a path/],
  [{ to: "mvmc", parameters: [1, 2] }, /list of \[re, im\]/],
  [{ to: "mvmc", signal: new AbortController() }, /AbortSignal/],
])("the options %j are rejected, and not thrown", (options, message) =>
  expect(convert(ring, options)).rejects.toThrow(message),
);

test("another function's option is refused, but any function takes those of a task", async () => {
  await expect(energy(ring, { method: "vmc", steps: 1e6 })).rejects.toThrow(/no option steps/);
  await expect(library.run(ring, { out: scratch(), ansatz: "peps" })).rejects.toThrow(/no option ansatz/);
  expect(await inspect(ring, { threads: 1, seed: 2 })).toMatchObject({ sites: 4 });
});

test.each(["mvmc", "casino", "qmecha"])("run says that a time step does nothing to %s's VMC", async (to) => {
  const source = to === "mvmc" ? join(ROOT, "examples/hubbard-vmc") : scratch();
  if (to !== "mvmc") await convert(join(ROOT, "examples/helium/he.molden"), { to, out: source });
  const parameters = to === "mvmc" ? join(source, "zqp_opt.dat") : undefined;
  const { warnings } = await library.run(source, {
    out: scratch(),
    parameters,
    samples: 200,
    timeStep: 0.1,
    threads: 1,
  });
  expect(warnings).toContain("--time-step has no effect on a VMC measurement.");
});

test("null counts as absent, and objects need no prototype", async () => {
  const files = Object.assign(Object.create(null), ring.files);
  expect(await inspect({ files }, null)).toMatchObject({ sites: 4 });
  expect((await energy(ring, { method: "exact", from: null, threads: 1 })).energy.mean).toBeCloseTo(-2, 10);
});

test("what is opened checks its arguments too", async () => {
  const run = await openRun(join(ROOT, "examples/helium-hydride.molden"), { threads: 1 });
  await expect(run.evaluate([[[0, 0, 1]]])).rejects.toThrow(/walkers must be a tensor/);
  await run.close();
  await expect((await openBackend("cpu")).pfaffians()).rejects.toThrow(/matrices must be a tensor/);
});

test("a value that lacks its kind's form is not written", async () => {
  const file = join(scratch(), "a.arrow");
  for (const kind of ["walkers", "matrix", "hamiltonian", "molecule", "history", "parameters"])
    await expect(writeArrow(file, { kind, value: {} })).rejects.toThrow(RequestError);
  const walkers = { shape: [1, 2, 1], data: Float64Array.of(1, 0.5) };
  await expect(writeArrow(file, { kind: "walkers", value: { kind: "occupations", walkers } })).rejects.toThrow(
    /0 or 1, not 0.5/,
  );
});

const example = (name) => join(ROOT, "examples", name);

test.each([
  ["convert", "helium/he.molden", { to: "qmecha", parameters: "a.dat" }, "--parameters has no effect on a molecule."],
  ["convert", "hubbard-ring", { to: "hphi", trexioText: true }, "--trexio-text has no effect on this conversion."],
  ["check", "hubbard-ring", { parameters: "a.dat" }, "--parameters has no effect on an HΦ run."],
  ["check", "hubbard-ring", { chains: 3 }, "--chains has no effect on an HΦ run."],
  [
    "optimize",
    "hubbard-vmc",
    { steps: 1, samples: 200, cuspCorrection: false },
    "--no-cusp-correction has no effect on a lattice model.",
  ],
  ["archive", "hubbard-ring", { command: "inspect", samples: 5 }, "--samples has no effect with inspect."],
  ["archive", "hubbard-ring", { command: "check", to: "mvmc" }, "--to has no effect with check."],
])("%s on %s warns of %j", async (name, source, options, warning) => {
  expect((await library[name](example(source), { ...options, threads: 1 })).warnings).toContain(warning);
});

test.each([
  ["energy", "h4.fcidump", { method: "exact", green: true }, /green is not implemented/],
  ["optimize", "hubbard-vmc", { solver: "cg" }, /solver must be a function/],
])("%s on %s refuses %j", async (name, source, options, message) => {
  const failure = await failureOf(() => library[name](example(source), options));
  expect([failure instanceof RequestError, failure.message]).toEqual([true, expect.stringMatching(message)]);
});
