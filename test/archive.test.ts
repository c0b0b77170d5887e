import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { tableFromIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { archive, convert, inspect } from "../dist/index.js";
import { cli, fixture, ROOT, scratch } from "./support/files.js";

const chain = (length) => `model=Spin\nmethod=CG\nlattice=chain\nL=${length}\nJ=1\n2Sz=0\n`;

function oldDisk() {
  const root = join(scratch(), "old disk");
  const copies = {
    "=1+1": ["hphi", "kondo"],
    "=1+1/inner": ["hphi", "lanczos-excited"],
    wrong: ["hphi", "kondo"],
    "分子/q": ["qmecha", "pfaffian"],
    ".hidden": ["hphi", "kondo"],
  };
  for (const [name, path] of Object.entries(copies)) cpSync(fixture(...path), join(root, name), { recursive: true });
  writeFileSync(join(root, "wrong/output/zvo_energy.dat"), "State 0\n Energy -5.0\n");
  for (const name of ["two", "broken", "empty"]) mkdirSync(join(root, name));
  for (const [name, text] of [
    ["two/a.in", chain(4)],
    ["two/b.in", chain(6)],
    ["broken/stan.in", chain("x")],
    ["notes.txt", "hello"],
  ])
    writeFileSync(join(root, name), text);
  symlinkSync(root, join(root, "loop"));
  return root;
}

const statuses = ({ runs }) => Object.fromEntries(runs.map(({ path, status }) => [path, status]));

test("inspect finds every run, goes on past a failure, and writes each kind of table", async () => {
  const [root, tables] = [oldDisk(), scratch()];
  const { status, json } = cli(["inspect", root, "--recursive", "--json", "--table", join(tables, "t.csv")]);
  expect([status, statuses(json)]).toEqual([
    2,
    {
      "=1+1": "done",
      "=1+1/inner": "done",
      broken: "failed",
      "two/a.in": "done",
      "two/b.in": "done",
      wrong: "done",
      "分子/q": "done",
    },
  ]);
  expect(json.runs[4]).toMatchObject({ format: "hphi", system: "spin", size: 6, dimension: 20 });
  expect(json.runs[2].message).toMatch(/stan.in:4: expected a number/);
  expect(readFileSync(join(tables, "t.csv"), "utf8").split("\n")[1]).toMatch(/^"'=1\+1","done","hphi","kondo",6,/);
  for (const name of ["t.json", "t.arrow", "t.txt"])
    await archive(root, { command: "inspect", table: join(tables, name), threads: 1 });
  expect(JSON.parse(readFileSync(join(tables, "t.json"), "utf8"))).toEqual(json.runs);
  expect(
    tableFromIPC(readFileSync(join(tables, "t.arrow")))
      .get(4)
      .toJSON(),
  ).toMatchObject({ path: "two/b.in", dimension: 20 });
  expect(readFileSync(join(tables, "t.txt"), "utf8")).toMatch(/^two\/b.in +done +hphi +spin +6 +20/m);
  writeFileSync(join(tables, "mine.csv"), "mine");
  await expect(archive(root, { command: "inspect", table: join(tables, "mine.csv") })).rejects.toThrow(/already holds/);
});

test("check does again only what failed or has changed", async () => {
  const root = oldDisk();
  rmSync(join(root, "分子"), { recursive: true });
  const options = { command: "check", table: join(root, "verdicts.csv") };
  const first = await archive(root, options);
  expect(statuses(first)).toMatchObject({ "=1+1": "agree", wrong: "disagree", "two/a.in": "failed" });
  expect(first.runs.at(-1)).toMatchObject({ quantity: "energy", theirs: -5 });
  appendFileSync(join(root, ".qmcbridge-done-verdicts.csv"), '\n{"version":1,"pa');
  expect(await archive(root, options)).toEqual({ ...first, skipped: 3 });
  cpSync(fixture("hphi", "kondo"), join(root, "wrong"), { recursive: true });
  const mended = await archive(root, options);
  expect([statuses(mended).wrong, mended.skipped, (await archive(root, { ...options, seed: 2 })).skipped]).toEqual([
    "agree",
    2,
    0,
  ]);
  expect(cli(["check", root, "--recursive"]).stdout).toMatch(/6 run\(s\): 3 agree, 3 failed\.\n$/);
});

test("convert mirrors the tree, even into a folder inside it", async () => {
  const root = oldDisk();
  const options = { command: "convert", to: "mvmc", out: join(root, "converted") };
  const first = await archive(root, options);
  expect(statuses(first)).toMatchObject({
    "=1+1": "done",
    "=1+1/inner": "done",
    "two/b.in": "done",
    "分子/q": "failed",
  });
  expect(await inspect(join(options.out, "two/b.in"))).toMatchObject({ format: "mvmc", sites: 6 });
  rmSync(join(options.out, "wrong"), { recursive: true });
  const again = await archive(root, options);
  expect([again.runs.length, again.skipped, existsSync(join(options.out, "wrong/namelist.def"))]).toEqual([7, 4, true]);
});

test("a stored ledger of version 1 is read", async () => {
  const { Ledger } = await import("../dist/workflows/archive/ledger.js");
  const file = fixture("formats", "ledger-1", "done");
  const { path, stamp } = JSON.parse(readFileSync(file, "utf8").trim().split("\n")[0]);
  expect(new Ledger(file).find(path, stamp)).toMatchObject({ status: "done", cells: { format: "hphi" } });
});

test("an abort ends the threads, and bad requests are refused", async () => {
  const [root, controller] = [oldDisk(), new AbortController()];
  const onProgress = ({ stage }) => stage === "working" && controller.abort();
  await expect(archive(root, { command: "check", signal: controller.signal, onProgress })).rejects.toThrow(/abort/);
  await expect(archive(join(root, "empty"), { command: "inspect" })).rejects.toThrow(/at least one run/);
  await expect(archive(root, { command: "inspect", table: "t.xls" })).rejects.toThrow(/must end in/);
  await expect(archive(root, { command: "convert", to: "mvmc", out: root })).rejects.toThrow(/another folder/);
});

test("a stored run is found and read after it is packed", async () => {
  const root = scratch();
  const { contents } = await convert(fixture("hphi", "kondo"), { to: "arrow" });
  for (const [name, bytes] of Object.entries(contents)) writeFileSync(join(root, `${name}.gz`), gzipSync(bytes));
  const { runs } = await archive(root, { command: "inspect", threads: 1 });
  expect(runs).toMatchObject([{ status: "done", format: "arrow", system: "kondo", message: "" }]);
});

test("a conversion is done again once its files are gone", async () => {
  const [root, out] = [scratch(), join(scratch(), "out")];
  mkdirSync(join(root, "a/b"), { recursive: true });
  for (const name of ["a", "a/b"]) writeFileSync(join(root, name, "stan.in"), chain(4));
  const options = { command: "convert", to: "hphi", out, table: join(scratch(), "t.csv"), threads: 1 };
  await archive(root, options);
  rmSync(out, { recursive: true });
  expect([(await archive(root, options)).skipped, existsSync(join(out, "a/namelist.def"))]).toEqual([0, true]);
  rmSync(join(out, "a/b/locspn.def"));
  expect(statuses(await archive(root, options))).toEqual({ a: "done", "a/b": "failed" });
});

test("the table shows a disagreement in an imaginary part", () => {
  const root = scratch();
  cpSync(fixture("hphi-methods", "removal"), root, { recursive: true });
  const file = join(root, "output/zvo_DynamicalGreen.dat");
  writeFileSync(file, readFileSync(file, "utf8").replace(/\S+(?= *$)/m, "7.0"));
  expect(cli(["check", root, "--recursive", "--threads", "1"]).stdout).toMatch(/disagree .*\d\+7\.0+i /);
});

test("another version of qmcbridge does every run again", async () => {
  const root = scratch();
  writeFileSync(join(root, "stan.in"), chain(4));
  const options = { command: "inspect", table: join(scratch(), "t.csv"), threads: 1 };
  const manifest = createRequire(import.meta.url)("../package.json");
  const { version } = manifest;
  const skipped = async () => (await archive(root, options)).skipped;
  expect([await skipped(), await skipped()]).toEqual([0, 1]);
  manifest.version = `${version}-next`;
  expect(await skipped().finally(() => (manifest.version = version))).toBe(0);
});

test("integrals beside orbitals are a run of their own, packed or not", async () => {
  const root = scratch();
  const integrals = "&FCI NORB=1,NELEC=2,MS2=0 /\n0.5 1 1 1 1\n-1.0 1 1 0 0\n0.0 0 0 0 0\n";
  cpSync(join(ROOT, "examples/helium-hydride.molden"), join(root, "a.molden"));
  writeFileSync(join(root, "FCIDUMP"), integrals);
  await expect(inspect(root)).rejects.toThrow(/several runs.*a.molden, FCIDUMP/);
  expect(await inspect(root, { from: "fcidump" })).toMatchObject({ orbitals: 1 });
  writeFileSync(join(root, "packed.gz"), gzipSync(integrals));
  const { runs } = await archive(root, { command: "inspect", threads: 1 });
  expect(runs.map(({ path, format }) => `${path} ${format}`)).toEqual([
    "FCIDUMP fcidump",
    "a.molden molden",
    "packed.gz fcidump",
  ]);
});

/** Runs of each layout, with their run.arrow beside them. */
async function storedInPlace() {
  const root = scratch();
  const sources = { lattice: ["hphi", "kondo"], molecule: ["qmecha", "pfaffian"], text: ["trexio", "spherical"] };
  for (const [name, path] of Object.entries(sources)) cpSync(fixture(...path), join(root, name), { recursive: true });
  await convert(join(ROOT, "examples/helium/he.molden"), { to: "casino", out: join(root, "data") });
  rmSync(join(root, "data/input"));
  await convert({ files: { "stan.in": chain(4) } }, { to: "hphi", out: join(root, "expanded") });
  writeFileSync(join(root, "expanded/stan.in"), chain(4));
  for (const name of readdirSync(root)) await convert(join(root, name), { to: "arrow", out: join(root, name) });
  return root;
}

test("a stored run beside its input is a run of its own", async () => {
  const root = await storedInPlace();
  const { runs } = await archive(root, { command: "inspect", threads: 1 });
  expect(runs.map(({ path, status, format }) => `${path} ${status} ${format}`)).toEqual([
    "data/gwfn.data done casino",
    "data/run.arrow done arrow",
    "expanded/namelist.def done hphi",
    "expanded/run.arrow done arrow",
    "lattice/run.arrow done arrow",
    "lattice/stan.in done hphi",
    "molecule/qmecha.in done qmecha",
    "molecule/run.arrow done arrow",
    "text/metadata.txt done trexio",
    "text/run.arrow done arrow",
  ]);

  const out = join(scratch(), "stored");
  await archive(root, { command: "convert", to: "arrow", out, threads: 1 });
  const copies = await archive(out, { command: "inspect", threads: 1 });
  expect(statuses(copies)).toEqual(statuses({ runs }));
});

test("an input that no longer matches its expansion is refused, with a stored run beside them too", async () => {
  const folder = join(await storedInPlace(), "expanded");
  writeFileSync(join(folder, "stan.in"), chain(4).replace("J=1", "J=2"));
  const { runs } = await archive(folder, { command: "inspect", threads: 1 });
  expect(runs).toMatchObject([
    { path: "namelist.def", status: "failed", message: expect.stringContaining("Hamiltonians differ") },
    { path: "run.arrow", status: "done" },
  ]);
});
