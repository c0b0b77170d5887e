import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { convert, inspect, InputError } from "../dist/index.js";
import { CLI, cli, filesIn, fixture, scratch } from "./support/files.js";
import { SAMPLES } from "./support/samples.js";

test.each([
  ["HΦ Standard", "stan.in", /(?<=^L *= *)\d+/m],
  ["HΦ Expert", "modpara.def", /(?<=Nsite +)\d+/],

  ["CASINO", "gwfn.data", /(?<=Number of basis functions.*\n *)\d+/],
  ["CASINO", "correlation.data", /(?<=Expansion order.*\n *)\d+/],
  ["QMeCha", "mol.dat", /(?<=n_at *= *)\d+/],
  ["QMeCha", "wvfn.save/pffe.sav", /(?<=\n *)\d+/],
  ["TREXIO", "ao.txt", /(?<=^ao_num )\d+/m],
  ["FCIDUMP", "FCIDUMP", /(?<=NORB= *)\d+/],
])("a header that claims a billion allocates nothing: %s, %s", async (sample, name, count) => {
  const { files: load, main } = SAMPLES[sample];
  const files = await load();
  expect(files[name]).toMatch(count);
  const before = process.resourceUsage().maxRSS;
  const error = await inspect({ files: { ...files, [name]: files[name].replace(count, "1000000000") }, main }).catch(
    (thrown) => thrown,
  );
  expect([error instanceof InputError, error.file, process.resourceUsage().maxRSS - before < 100_000]).toEqual([
    true,
    expect.stringMatching(/\w/),
    true,
  ]);
});

async function converted() {
  const out = join(scratch(), "out");
  await convert(fixture("molden", "uhf.molden"), { to: "casino", out });
  return [out, filesIn(out), ["convert", fixture("molden", "rhf.molden"), "--to", "casino", "--out", out, "--force"]];
}

test("a full disk leaves the old files whole", async () => {
  const [out, before, args] = await converted();
  const { status, stderr } = spawnSync("sh", ["-c", 'ulimit -f 4; exec "$@"', "sh", process.execPath, CLI, ...args], {
    encoding: "utf8",
  });
  expect([status, stderr, filesIn(out)]).toEqual([2, expect.stringMatching(/Could not write .*EFBIG/), before]);
});

test("a kill during a write leaves the old files whole", async () => {
  const [out, before, args] = await converted();
  const child = spawn(process.execPath, [CLI, ...args]);
  const watcher = watch(out, () => child.kill("SIGKILL"));
  await once(child, "exit");
  watcher.close();
  const { contents } = await convert(args[1], { to: "casino" });
  for (const name of Object.keys(before))
    expect([before[name], contents[name]]).toContain(readFileSync(join(out, name), "utf8"));
});

test.each([
  ["model=Spin\nmethod=CG\nlattice=chain\nL=4\nJ=1\n2Sz=0\nCDataFileHead=../../escaped\n"],
  ["model=Spin\nlattice=chain\nL=4\nJ=1\n2Sz=0\nNSROptItrStep=2\nCParaFileHead=../../escaped\n"],
])("a name inside an input cannot lead out of the output folder (%#)", (input) => {
  const top = scratch();
  mkdirSync(join(top, "a/run"), { recursive: true });
  writeFileSync(join(top, "a/run/stan.in"), input);
  expect(cli(["run", "a/run"], top).status).toBe(2);
  expect([readdirSync(join(top, "a")), existsSync(join(top, "a/run/output"))]).toEqual([["run"], false]);
});
