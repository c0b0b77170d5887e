// Every reader gives the clean result for files as people save them.
import { gzipSync } from "node:zlib";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { check, convert, InputError, inspect, run } from "../dist/index.js";
import { filesIn, fixture, scratch } from "./support/files.js";
import { SAMPLES } from "./support/samples.js";

const comment = (bytes) => (text) =>
  Buffer.concat(
    text
      .split(/(?<=^[#!].*\S)(?= *$)/m)
      .flatMap((part, at) => (at === 1 ? [Buffer.from(bytes), Buffer.from(part)] : Buffer.from(part))),
  );
const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
/** File names, in quotes or in a namelist, keep their case. */
const outsideNames = (change) => (text) =>
  text.replace(/\S+\.(?:def|dat)\b|zvo|zqp|(\S+)/g, (all, word) => (word ? change(word) : all));

const VARIANTS = {
  "a byte-order mark": (text) => `\ufeff${text}`,
  "UTF-16LE": utf16,
  "UTF-16BE": (text) => utf16(text).swap16(),
  "a Latin-1 comment": comment([0x20, 0xc5, 0x6e, 0x67, 0xf6]),
  "a Shift-JIS comment": comment([0x20, 0x95, 0x5c, 0x8e, 0xa6]),
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  CR: (text) => text.replaceAll("\n", "\r"),
  tabs: (text) => text.replace(/(?<=\S) +/g, "\t"),
  "trailing blanks": (text) => text.replaceAll("\n", "  \t\n"),
  "no last newline": (text) => text.trimEnd(),
  "upper case": outsideNames((word) => word.toUpperCase()),
  "lower case": outsideNames((word) => word.toLowerCase()),
  "Fortran exponents": (text) => text.replace(/(?<=\d)[eE](?=[+-]\d\d)/g, "D"),
  gzip: (text) => gzipSync(text),
};

describe.each(Object.entries(SAMPLES))("%s", (_, { files: load, main, read }) => {
  const changed = (files, change) =>
    Object.fromEntries(
      Object.entries(files).map(([name, text]) => [name, typeof text === "string" ? change(text) : text]),
    );

  test.each(Object.entries(VARIANTS))("with %s", async (__, change) => {
    const files = await load();
    expect(await read({ files: changed(files, change), main })).toEqual(await read({ files, main }));
  });

  test("packed file by file, in a folder with spaces and other scripts", async () => {
    const [files, folder] = [await load(), join(scratch(), "mes données", "計算 1")];
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, `${name}.gz`), gzipSync(content));
    }
    expect(await read(main ? join(folder, `${main}.gz`) : folder)).toEqual(await read({ files, main }));
  });
});

describe.each([
  ["a decimal comma", (number) => number.replace(".", ","), /decimal point/],
  ["an overflowed field", (number) => "*".repeat(number.length), /overflowed/],
])("%s is named, with its line", (_, change, cause) => {
  test.each([
    ["HΦ Expert", "trans.def"],
    ["HΦ results", "output/zvo_energy.dat"],
    ["mVMC", "output/zvo_out_001.dat"],
    ["CASINO", "gwfn.data"],
    ["CASINO", "correlation.data"],
    ["QMeCha", "wvfn.save/pffe.sav"],
    ["QMeCha", "vmc_eval.dat"],
    ["Molden", "uhf.molden"],
    ["FCIDUMP", "FCIDUMP"],
  ])("%s: %s", async (sample, name) => {
    const { files: load, main, read } = SAMPLES[sample];
    const files = await load();
    const { index, 0: number } = [...files[name].matchAll(/-?\d+\.\d+(e[+-]\d+)?/gi)].at(-1);
    const line = files[name].slice(0, index).split("\n").length;
    const text = files[name].slice(0, index) + change(number) + files[name].slice(index + number.length);
    const error = await read({ files: { ...files, [name]: text }, main }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error).toMatchObject({ file: name, line, message: expect.stringMatching(cause) });
  });
});

test.each([
  ["HΦ Standard", "stan.in", "Lanczos_maxx = 5\n", /Did you mean Lanczos_max\?/],
  ["HΦ Expert", "modpara.def", "Lanczos_esp 5\n", /Did you mean LanczosEps\?/],
  ["CASINO", "input", "vmc_nsetp : 5\n", /nearest known one is vmc_nstep/],
  ["QMeCha", "qmecha.in", "&dmc\n n_trm_dcm = 5\n/\n", /Did you mean n_trm_dmc\?/],
])("a mistyped keyword suggests the nearest: %s", async (sample, name, added, advice) => {
  const { files: load, main } = SAMPLES[sample];
  const files = await load();
  const said = await inspect({ files: { ...files, [name]: files[name] + added }, main }).then(
    ({ warnings }) => warnings.join(),
    String,
  );
  expect(said).toMatch(advice);
});

test("our own mVMC results confirm nothing, packed or not", async () => {
  const folder = scratch();
  writeFileSync(
    join(folder, "stan.in"),
    "model=Hubbard\nlattice=chain\nL=4\nt=1\nU=4\nnelec=4\n2Sz=0\nNSROptItrStep=5\nNVMCSample=200\n",
  );
  await run(folder, { threads: 1 });
  const files = Object.fromEntries(
    Object.entries(filesIn(folder)).map(([name, text]) => [`${name}.gz`, gzipSync(text)]),
  );
  expect((await check({ files }, { threads: 1 })).verdict).toBe("inconclusive");
});

test("a packed file is stored as itself beside a plain one of its name, and a packed log is kept", async () => {
  const folder = scratch();
  writeFileSync(join(folder, "a.molden"), readFileSync(fixture("molden", "rhf.molden")));
  writeFileSync(join(folder, "a.molden.gz"), gzipSync(readFileSync(fixture("molden", "uhf.molden"))));
  const stored = await convert(join(folder, "a.molden.gz"), { to: "arrow" });
  expect((await inspect({ files: stored.contents })).electrons).toEqual({ up: 2, down: 1 });
  const files = Object.entries({ ...filesIn(fixture("qmecha", "dmc")), "qmecha.out": "a log\n" }).map(
    ([name, text]) => [`${name}.gz`, gzipSync(text)],
  );
  const { contents } = await convert({ files: Object.fromEntries(files) }, { to: "arrow" });
  expect((await convert({ files: contents }, { to: "qmecha" })).files).toContain("qmecha.out");
});

test.each(["ci.h5.gz", "ci.h5"])("an HDF5 file may be packed, as %s", async (name) => {
  const [folder, plain] = [scratch(), readFileSync(fixture("trexio", "ci.h5"))];
  writeFileSync(join(folder, name), gzipSync(plain));
  const { atoms, wavefunction } = await inspect(fixture("trexio", "ci.h5"));
  for (const source of [folder, join(folder, name), { files: { [name]: gzipSync(plain) } }])
    expect(await inspect(source)).toMatchObject({ atoms, wavefunction });
  expect(plain.equals((await convert(folder, { to: "trexio" })).contents["wavefunction.h5"])).toBe(true);
});

test.each([
  ["CASINO history", "vmc.hist"],
  ["CASINO results", "out"],
  ["QMeCha", "vmc_eval.dat"],
])("no-break spaces are spaces: %s", async (sample, name) => {
  const { files: load, main, read } = SAMPLES[sample];
  const files = await load();
  const pasted = { ...files, [name]: files[name].replaceAll(" ", "\u00a0") };
  expect(await read({ files: pasted, main })).toEqual(await read({ files, main }));
});

test("a line of commas among QMeCha's atoms is refused with its line", async () => {
  const files = SAMPLES.QMeCha.files();
  const [name] = Object.entries(files).find(([, text]) => /n_at\s*=/.test(text));
  files[name] = files[name].replace(/^\s*\/\s*\n/m, "$&,\n");
  await expect(inspect({ files, main: "qmecha.in" })).rejects.toThrow(/:\d+: expected an atom and its position/);
});

test("check names mVMC's Lanczos files as they are stored", async () => {
  const files = Object.entries(SAMPLES.mVMC.files()).map(([name, text]) =>
    /zvo_out|ls_out/.test(name) ? [`${name}.gz`, gzipSync(text)] : [name, text],
  );
  const { comparisons } = await check({ files: Object.fromEntries(files) }, { threads: 1 });
  expect(comparisons.filter(({ quantity }) => quantity.startsWith("Lanczos")).map(({ file }) => file)).toEqual([
    "output/zvo_ls_qqqq_001.dat",
    "output/zvo_ls_out_001.dat.gz",
  ]);
});
