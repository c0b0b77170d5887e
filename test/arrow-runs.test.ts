import { tableFromIPC } from "apache-arrow";
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeArrowFile } from "../dist/converters/arrow/ipc.js";
import { runBatches } from "../dist/converters/arrow/run-file.js";
import { formatHistoryHeader, formatHistoryRow } from "../dist/converters/casino/history.js";
import {
  check,
  convert,
  energy,
  inspect,
  localEnergy,
  readArrow,
  readMolecule,
  run,
  stats,
  writeArrow,
} from "../dist/index.js";
import { CLI, cli, exact, expert, filesIn, fixture, ROOT, scratch } from "./support/files.js";
import { asCasino, atom } from "./support/molecules.js";

const DIMER = fixture("formats", "arrow-1", "run");
const DIMER_ENERGY = 2 - Math.sqrt(8);

async function store(source, options = {}) {
  const out = join(scratch(), "stored");
  return { out, ...(await convert(source, { to: "arrow", out, ...options })) };
}

const namesIn = (out) => [...tableFromIPC(readFileSync(join(out, "run.arrow"))).getChild("name")].sort();
const bytesIn = (folder, names) => names.map((name) => readFileSync(join(folder, name), "latin1"));

test("a stored run of version 1 serves the commands", async () => {
  for (const path of [DIMER, join(DIMER, "run.arrow")]) {
    expect(cli(["inspect", path, "--json"]).json).toMatchObject({ format: "arrow", originalFormat: "hphi", sites: 2 });
    expect((await exact(path, { from: "arrow" })).energy.mean).toBeCloseTo(DIMER_ENERGY, 10);
  }
  const { contents } = await convert(DIMER, { to: "mvmc" });
  expect((await exact({ files: contents })).energy.mean).toBeCloseTo(DIMER_ENERGY, 10);
  await expect(inspect(DIMER, { from: "mvmc" })).rejects.toThrow('stored from "hphi"');
  await expect(exact(join(DIMER, "hamiltonian.arrow"))).rejects.toThrow('the kind "hamiltonian"');
});

test.each([
  ["hphi/kondo", "hphi", []],
  ["standard/wannier", "hphi", [/^expanded/]],
  ["mvmc/projected", "mvmc", [/^optimized/, /^parameters.dat/]],
  ["qmecha/pseudopotential", "qmecha", [/points.json/]],
  ["trexio/ci", "trexio", [/^\./]],
])("%s comes back byte for byte, without what is unrelated", async (name, format, unrelated) => {
  const [source, back] = [join(scratch(), "source"), scratch()];
  cpSync(fixture(name), source, { recursive: true });
  const own = Object.keys(filesIn(source)).filter((file) => !unrelated.some((pattern) => pattern.test(file)));
  writeFileSync(join(source, "notes.txt"), "private\n");
  // Storing a stored run changes nothing.
  const { out } = await store((await store(source)).out);
  rmSync(source, { recursive: true });
  expect(namesIn(out)).toEqual(own.sort());
  await convert(out, { to: format, out: back });
  expect(bytesIn(back, own)).toEqual(bytesIn(fixture(name), own));
  expect((await inspect(back)).format).toBe(format);
  if (format === "hphi") expect(existsSync(join(back, "namelist.def"))).toBe(true);
});

test.each(["molden/uhf.molden", "trexio/uhf-ecp.h5", "qmecha/positron-pairs", "qmecha/pfaffian", "qmecha/positrons"])(
  "the table of %s holds its molecule",
  async (name) => {
    const [{ out }, { molecule, format }] = [await store(fixture(name)), await readMolecule(fixture(name))];
    expect((await readArrow(join(out, "wavefunction.arrow"))).value).toEqual(molecule);
    const { contents } = await convert(out, { to: format });
    expect((await readMolecule({ files: contents })).molecule).toEqual(molecule);
  },
);

test("check finds HΦ's results in the stored run", async () => {
  expect((await check((await store(fixture("hphi", "kondo"))).out)).verdict).toBe("agree");
});

test("stored parameters serve wherever none are given", async () => {
  const source = join(ROOT, "examples/hubbard-vmc");
  const parameters = join(source, "zqp_opt.dat");
  const { out } = await store(source, { parameters });
  const sum = async (path, options = {}) => (await energy(path, { method: "sum", threads: 1, ...options })).energy.mean;
  expect(await sum(out)).toBe(await sum(source, { parameters }));
  const { value } = await readArrow(join(out, "wavefunction.arrow"));
  const printed = readFileSync(parameters, "utf8").trim().split(/\s+/).map(Number);
  expect(value.map((row) => row.value[0])).toEqual(printed.filter((_, at) => at >= 6 && at % 3 === 0));
  const others = value.map((row, at) => [row.value[0] + 0.1 * (at % 3), 0]);
  expect(await sum(out, { parameters: others })).toBe(await sum(source, { parameters: others }));

  const other = await convert((await store(source, { parameters: others })).out, { to: "mvmc" });
  expect(Buffer.from(other.contents["zqp_opt.dat"])).toEqual(readFileSync(parameters));
  expect(await sum({ files: other.contents }, { parameters: "stored-zqp_opt.dat" })).toBe(
    await sum(source, { parameters: others }),
  );
  expect((await store(source)).warnings.join()).toMatch(/wavefunction.arrow is not written.*--parameters/);
  expect((await stats(join(out, "history.arrow"))).energy).toEqual((await stats(source)).energy);
  await expect(run(out, { samples: 100, threads: 1 })).rejects.toThrow(
    expect.objectContaining({ name: "RequestError" }),
  );
});

test("CASINO's histories become tables, and our own results stay marked", async () => {
  const source = scratch();
  const files = asCasino(atom({ element: 1 }, [{ exponent: 1, coefficient: 2 }]));
  const header = { title: "t", method: "DMC", constantEnergy: 0, particles: 1, atoms: 1, basis: "slater-type" };
  const rows = [
    [1, 100],
    [1, -1],
    [3, -2],
    [4, -4],
  ].map((row, at) => formatHistoryRow(at + 1, row));
  const history = [
    formatHistoryHeader({ ...header, labels: ["WEIGHT", "ETOT"] }),
    rows[0],
    "#### START STATS\n",
    ...rows.slice(1),
  ];
  for (const [name, text] of Object.entries({ ...files, "dmc.hist": history.join("") }))
    writeFileSync(join(source, name), text);
  await run(source, { samples: 2000, threads: 1 });
  const { out } = await store(source);
  expect(namesIn(out)).toEqual(readdirSync(source).sort());
  for (const path of [out, join(out, "dmc-history.arrow")]) expect((await stats(path)).mean).toBe(-23 / 8);
  expect((await stats(join(out, "vmc-history.arrow"))).mean).toBeCloseTo(-0.5, 8);
  expect((await check(out, { samples: 2000, threads: 1 })).verdict).toBe("inconclusive");
  expect(cli(["run", out, "--samples", "100"]).status).toBe(2);
});

test("QMeCha's walkers become a walker table, alone or with their run", async () => {
  const source = fixture("qmecha", "pfaffian");
  const saved = join(source, "qmc.save/frm_conf.sav");
  const [alone, whole] = [await store(saved), await store(source)];
  expect(alone.files).toEqual(["walkers.arrow"]);
  expect(bytesIn(alone.out, alone.files)).toEqual(bytesIn(whole.out, alone.files));
  const { shape, data } = (await readArrow(join(whole.out, "walkers.arrow"))).value.walkers;
  const { molecule } = await readMolecule(source);
  expect(shape.slice(1)).toEqual([molecule.up + molecule.down, 3]);
  expect(data[0]).toBe(readFileSync(saved).readDoubleLE(4));
  const energies = async (path) => (await localEnergy(path, { walkers: saved, threads: 1 })).localEnergy;
  expect(await energies(whole.out)).toEqual(await energies(source));
});

test("an edited table is never passed over in silence", async () => {
  const { out } = await store(DIMER);
  const path = join(out, "hamiltonian.arrow");
  const { value } = await readArrow(path);
  value.twoBody.values.fill(0);
  await writeArrow(path, { kind: "hamiltonian", value }, { force: true });
  await expect(exact(out)).rejects.toThrow(/hamiltonian.arrow: .*changed/);
  rmSync(path);
  expect((await exact(out)).energy.mean).toBeCloseTo(DIMER_ENERGY, 10);

  const qmecha = (await store(fixture("qmecha", "pfaffian"))).out;
  writeFileSync(join(qmecha, "walkers.arrow"), "");
  expect((await inspect(qmecha)).warnings.join()).toMatch(/walkers.arrow: it has changed/);
  const damaged = readFileSync(join(out, "run.arrow"), "latin1").replace("U = 4", "U = 5");
  await expect(exact({ files: { "run.arrow": Buffer.from(damaged, "latin1") } })).rejects.toThrow("damaged or edited");
});

test("files outside the run's folder are stored, and come back inside --out", async () => {
  const top = scratch();
  const terms = { Trans: ["0 0 1 0 1 0", "1 0 0 0 1 0", "0 1 1 1 1 0", "1 1 0 1 1 0"], CoulombIntra: ["0 4", "1 4"] };
  const { files } = expert({ twoS: [0, 0], modpara: "Ncond 2;2Sz 0", calcModel: 0, terms });
  const places = { "trans.def": "../trans.def", "coulombintra.def": join(top, "u.def") };
  files["namelist.def"] = files["namelist.def"].replace(/\S+\.def/g, (name) => places[name] ?? name);
  mkdirSync(join(top, "run"));
  for (const [name, text] of Object.entries(files))
    writeFileSync(name === "coulombintra.def" ? places[name] : join(top, "run", places[name] ?? name), text);
  const { out } = await store(join(top, "run"));
  for (const name of readdirSync(top)) rmSync(join(top, name), { recursive: true });
  expect((await exact(out)).energy.mean).toBeCloseTo(DIMER_ENERGY, 10);
  const { warnings } = await convert(out, { to: "hphi", out: join(top, "back") });
  expect([readdirSync(top), warnings.join()]).toEqual([["back"], expect.stringContaining("outside")]);
  expect((await exact(join(top, "back"))).energy.mean).toBeCloseTo(DIMER_ENERGY, 10);
});

test("a result whose name leads out of the folder is refused", async () => {
  const top = scratch();
  const [path, content] = [join(top, "run.arrow"), readFileSync(fixture("hphi", "kondo", "stan.in"))];
  for (const name of ["../escaped", "output/../../escaped", join(top, "escaped")]) {
    const files = [
      { name: "stan.in", role: "input", content },
      { name, role: "result", content },
    ];
    await writeArrowFile(path, runBatches({ format: "hphi", main: ["stan.in"], tables: {}, files }), { force: true });
    await expect(convert(path, { to: "hphi", out: join(top, "back") })).rejects.toThrow("inside the run's folder");
    expect(readdirSync(top)).toEqual(["run.arrow"]);
  }
});

test("a run stored beside its input is told apart by --from", async () => {
  const folder = scratch();
  cpSync(fixture("hphi", "kondo", "stan.in"), join(folder, "stan.in"));
  await convert(folder, { to: "arrow", out: folder });
  await expect(inspect(folder)).rejects.toThrow("several runs");
  for (const from of ["arrow", "hphi"]) expect((await inspect(folder, { from })).format).toBe(from);
});

test("inspect on a text input does not load Arrow", () => {
  const hook = `export function resolve(name, context, next) {
    if (name === "apache-arrow") throw new Error("loaded");
    return next(name, context);
  }`;
  const asUrl = (code) => `data:text/javascript,${encodeURIComponent(code)}`;
  const register = asUrl(`import { register } from "node:module"; register(${JSON.stringify(asUrl(hook))});`);
  const status = (...args) => spawnSync(process.execPath, ["--import", register, CLI, ...args]).status;
  expect(status("inspect", fixture("hphi", "kondo"))).toBe(0);
  expect(status("convert", fixture("hphi", "kondo"), "--to", "arrow", "--out", scratch())).toBe(70);
});
