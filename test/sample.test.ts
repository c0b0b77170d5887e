import { Field, List, Table, tableFromIPC, tableToIPC, Uint8, vectorFromArray } from "apache-arrow";
import fc from "fast-check";
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { energy, InputError, localEnergy, openRun, sample, sampleBatches } from "../dist/index.js";
import { energyOfShares, energyShare } from "../dist/workflows/shares.js";
import { cli, ROOT, scratch } from "./support/files.js";

const RING = join(ROOT, "examples/hubbard-vmc");
const parameters = join(RING, "zqp_opt.dat");
const MOLECULE = join(ROOT, "examples/helium-hydride.molden");
const RUNS = [
  ["a lattice", RING, { parameters }],
  ["a molecule", MOLECULE, {}],
];

const column = (path, name) =>
  [...tableFromIPC(readFileSync(path)).getChild(name)].flatMap((row) => (typeof row === "number" ? row : [...row]));

describe.each(RUNS)("walkers of %s", (_, source, given) => {
  test("are those of energy, with the values that local-energy finds for them", async () => {
    const options = { ...given, samples: 3001, seed: 5 };
    const [out, again] = ["walkers.arrow", "again.arrow"].map((name) => join(scratch(), name));
    const { files, ...result } = await sample(source, { ...options, out, threads: 2 });
    expect(files).toEqual([out]);
    expect(result).toEqual(await energy(source, { ...options, method: "vmc", threads: 1 }));
    const energies = column(out, "local_energy").filter((_, at) => at % 2 === 0);
    expect(energies.reduce((a, b) => a + b) / 3001).toBeCloseTo(result.energy.mean, 11);

    expect(await localEnergy(source, { ...given, walkers: out, out: again })).toMatchObject({ walkers: 3001 });
    for (const name of ["log_abs_psi", "phase", "local_energy", "weight"]) {
      const found = column(again, name);
      // Sampling screens Gaussians that are below 1e-7.
      expect(Math.max(...column(out, name).map((x, at) => Math.abs(x - found[at])))).toBeLessThan(
        source === RING ? 1e-9 : 1e-3,
      );
    }
    expect((await localEnergy(source, { ...given, walkers: out })).phase).toEqual(column(again, "phase"));
  });

  test("give the same energy however their chains are shared out", async () => {
    const options = { ...given, samples: 2003, chains: 5, seed: 2 };
    const whole = await energy(source, { ...options, method: "vmc" });
    const owners = fc.array(fc.integer({ min: 0, max: 2 }), { minLength: 5, maxLength: 5 });
    const property = fc.asyncProperty(owners, async (owner) => {
      const shares = [];
      for (const worker of [2, 0, 1])
        shares.push(
          await energyShare(
            source,
            options,
            [0, 1, 2, 3, 4].filter((chain) => owner[chain] === worker),
          ),
        );
      expect(await energyOfShares(source, options, JSON.parse(JSON.stringify(shares)))).toEqual(whole);
    });
    await fc.assert(property, { seed: 1, numRuns: 3 });
    const share = await energyShare(source, options, [0, 1]);
    await expect(energyOfShares(source, options, [share, share])).rejects.toThrow(/each of the 5 chains once/);
    await expect(energyOfShares(source, { ...options, seed: 3 }, [share])).rejects.toThrow(/other files or options/);
  });
});

test("chains wait for the consumer", async () => {
  let reports = 0;
  const batches = sampleBatches(RING, { parameters, samples: 1e6, onProgress: () => reports++ });
  expect((await batches.next()).value.numRows).toBeGreaterThan(0);
  const before = reports;
  await new Promise((resolve) => setTimeout(resolve, 100));
  expect(reports).toBe(before);
  expect(await batches.return()).toMatchObject({ done: true });
});

test("sample overwrites only on request, and an interrupted run leaves nothing", async () => {
  const folder = scratch();
  const command = ["sample", MOLECULE, "--samples", "500", "--out", "w.arrow"];
  expect([command, command, [...command, "--force"]].map((args) => cli(args, folder).status)).toEqual([0, 2, 0]);
  const out = join(folder, "long.arrow");
  await expect(sample(MOLECULE, { samples: 1e6, out, signal: AbortSignal.timeout(300) })).rejects.toThrow(/timeout/);
  expect([existsSync(out), readdirSync(folder)]).toEqual([false, ["w.arrow"]]);
  await expect(localEnergy(RING, { parameters, walkers: join(folder, "w.arrow") })).rejects.toThrow(
    /a column of occupations/,
  );
});

describe("an open run", () => {
  test("serves calls at the same time, and names the shape that it needs", async () => {
    const run = await openRun(RING, { parameters, threads: 2 });
    const walkers = JSON.parse(readFileSync(join(RING, "walkers.json"), "utf8"));
    const expected = await localEnergy(RING, { parameters, walkers });
    const tensors = walkers.up.map((up, at) => ({
      shape: [1, 2, 6],
      data: Float64Array.from(up + walkers.down[at], Number),
    }));
    const results = await Promise.all(tensors.map((tensor) => run.evaluate(tensor)));
    expect(results.map(({ localEnergy }) => [...localEnergy.data])).toEqual(expected.localEnergy);
    expect((await run.evaluate({ shape: [0, 2, 6], data: new Float64Array(0) })).phase).toHaveLength(0);
    await expect(run.evaluate({ shape: [2, 6], data: tensors[0].data })).rejects.toThrow(/\[walkers, 2, 6\]/);
    await expect(run.evaluate({ shape: [1, 2, 6], data: new Float64Array(12).fill(0.5) })).rejects.toThrow(InputError);
    await run.close();
    await expect(run.evaluate(tensors[0])).rejects.toThrow(/closed/);
  });

  test("does not keep Node alive", () => {
    const code = `const { openRun } = await import(process.argv[1]);
      const run = await openRun(process.argv[2], { threads: 2 });
      const data = Float64Array.from({ length: 6e5 }, (_, at) => Math.sin(at + 1));
      console.log((await run.evaluate({ shape: [1e5, 2, 3], data })).phase.length);`;
    const args = ["--input-type=module", "-e", code, join(ROOT, "dist/index.js"), MOLECULE];
    expect(
      spawnSync(process.execPath, args, { encoding: "utf8", timeout: 60_000, env: { NO_COLOR: "1" } }),
    ).toMatchObject({ status: 0, stdout: "100000\n" });
  });
});

test("local-energy carries chains and weights, and never drops another column silently", async () => {
  const [walkers, out] = ["walkers.arrow", "out.arrow"].map((name) => join(scratch(), name));
  await sample(RING, { parameters, samples: 40, out: walkers });
  const rows = [...tableFromIPC(readFileSync(walkers)).getChild("occupations")].map((row) => [...row]);
  const table = { chain: column(walkers, "chain"), Weights: rows.map(() => 2), label: rows.map(() => 7) };
  const occupations = vectorFromArray(rows, new List(new Field("item", new Uint8())));
  const others = Object.entries(table).map(([name, values]) => [name, vectorFromArray(values)]);
  writeFileSync(walkers, tableToIPC(new Table({ occupations, ...Object.fromEntries(others) }), "file"));

  const { warnings } = await localEnergy(RING, { parameters, walkers, out });
  expect(warnings.join()).toMatch(/"label" are not copied/);
  expect([column(out, "chain"), column(out, "weight")]).toEqual([table.chain, table.Weights]);
  await expect(localEnergy(RING, { parameters, walkers, out: walkers, force: true })).rejects.toThrow(/would lose/);
});

test("a table whose name is taken meanwhile is kept", async () => {
  const out = join(scratch(), "w.arrow");
  const onProgress = () => writeFileSync(out, "theirs");
  const { message } = await sample(RING, { parameters, samples: 40, out, onProgress }).catch((error) => error);
  expect(column(/kept as (.*)\.$/.exec(message)[1], "chain")).toHaveLength(40);
  expect(readFileSync(out, "utf8")).toBe("theirs");
});

test("options that only energy takes are refused", () => {
  expect(() => sampleBatches(RING, { parameters, observables: {} })).toThrow(/no option observables/);
});
