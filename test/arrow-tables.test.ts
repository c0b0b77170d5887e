import { tableFromArrays, tableFromIPC, tableToIPC } from "apache-arrow";
import fc from "fast-check";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { historyBatch } from "../dist/converters/arrow/history.js";
import { writeArrowFile } from "../dist/converters/arrow/ipc.js";
import { readWalkerRows, walkerBatch } from "../dist/converters/arrow/walkers.js";
import { diskFolder } from "../dist/converters/text/folder.js";
import { diagonalize, InputError, inspect, readArrow, RequestError, stats, writeArrow } from "../dist/index.js";
import { range } from "../dist/src/arrays.js";
import { cli, fixture, scratch } from "./support/files.js";
import { slaterMolecules } from "./support/molecules.js";

const numbers = (...values) => Float64Array.from(values);
const sample = (name) => fixture("formats", "arrow-1", name);
const positions = (count, more = {}) => ({
  kind: "positions",
  walkers: { shape: [count, 1, 3], data: Float64Array.from(range(3 * count)) },
  ...more,
});

async function written(kind, value, options = {}) {
  const path = join(scratch(), "table.arrow");
  await writeArrow(path, { kind, value }, options);
  return path;
}

/** The sample, after apache-arrow has changed its metadata. */
function withMetadata(name, key, value) {
  const table = tableFromIPC(readFileSync(sample(name)));
  for (const { schema } of [table, ...table.batches]) schema.metadata.set(key, value);
  return tableToIPC(table);
}

describe("version 1", () => {
  test.each([
    ["matrix.arrow", { shape: [2, 1, 1, 2], complex: true, data: numbers(1, 2, 3, 4, 5, 6, 7, 8) }],
    [
      "sparse-matrix.arrow",
      { shape: [2, 3], rows: Int32Array.of(0, 1), columns: Int32Array.of(2, 0), values: numbers(0.5, -1) },
    ],
    [
      "history.arrows",
      {
        columns: { energy: numbers(9, 1, 2), density: { shape: [3, 2], data: numbers(1, 2, 3, 4, 5, 6) } },
        statisticsStart: 1,
      },
    ],
    [
      "walkers.arrow",
      {
        kind: "occupations",
        walkers: { shape: [2, 2, 2], data: numbers(1, 0, 0, 1, 0, 1, 0, 1) },
        chain: Int32Array.of(0, 1),
        weight: numbers(1, 3),
        logAbsPsi: numbers(-1, -2),
        phase: numbers(0, Math.PI),
        localEnergy: numbers(-1, 0.5, -2, 0),
      },
    ],
    [
      "parameters.arrow",
      [
        { family: "Gutzwiller", index: 0, value: [-0.5, 0] },
        { family: "OrbitalAntiParallel", index: 0, value: [1, 2] },
      ],
    ],
    [
      "molecule.arrow",
      {
        nuclei: [{ element: 1, charge: 1, position: [0, 0, 0.5] }],
        basis: [{ centre: 0, l: 0, primitives: [{ form: "slater", power: 0, exponent: 1, coefficient: 2 }] }],
        sets: [{ count: 1, coefficients: numbers(1) }],
        up: 1,
        down: 0,
        determinants: [{ coefficient: 1, up: [0], down: [] }],
      },
    ],
  ])("%s is read, and written again as a file and as a stream", async (name, value) => {
    const kind = name.split(".")[0];
    expect(await readArrow(sample(name))).toEqual({ kind, value });
    for (const stream of [false, true])
      expect(await readArrow(readFileSync(await written(kind, value, { stream })))).toEqual({ kind, value });
  });

  test("the Hamiltonian of the Hubbard dimer has its closed-form energy", async () => {
    const { value } = await readArrow(sample("run/hamiltonian.arrow"));
    expect((await diagonalize(value)).states[0].energy).toBeCloseTo(2 - Math.sqrt(8), 10);
  });

  test("a newer version asks for an update", async () => {
    await expect(readArrow(withMetadata("matrix.arrow", "qmcbridge.version", "2"))).rejects.toThrow(/update/);
  });
});

test("any molecule comes back whole", async () => {
  await fc.assert(
    fc.asyncProperty(slaterMolecules, async ({ molecule }) => {
      expect((await readArrow(await written("molecule", molecule))).value).toEqual(molecule);
    }),
    { seed: 1, numRuns: 20 },
  );
});

test.each([[[2, 3]], [[0, 2, 2]], [[3, 0, 1, 2]]])("matrices of the shape %j keep it", async (shape) => {
  const value = { shape, data: Float64Array.from(range(shape.reduce((a, b) => a * b))) };
  expect((await readArrow(await written("matrix", value))).value).toEqual(value);
});

test("inconsistent values are neither written nor read", async () => {
  const { value: molecule } = await readArrow(sample("molecule.arrow"));
  for (const [kind, value, message] of [
    ["matrix", { shape: [2, 2], data: numbers(1) }, /needs 4 numbers/],
    ["history", { columns: { a: numbers(1), b: numbers(1, 2) } }, /one length/],
    ["history", { columns: {} }, /one length/],
    ["molecule", { ...molecule, up: 2 }, /determinant must have 2/],
    ["parameters", [{ family: "Jastrow", index: 1, value: [0, 0] }], /out of order/],
    ["walkers", positions(2, { weight: numbers(1) }), /2 numbers as weight/],
    ["tensor", {}, /kind must be/],
  ])
    await expect(written(kind, value)).rejects.toThrow(message);
  for (const [name, key, value, message] of [
    ["matrix.arrow", "batch_shape", "[3]", /2 rows for the batch shape/],
    ["sparse-matrix.arrow", "shape", "[2,2]", /\(0, 2\) is outside/],
    ["run/hamiltonian.arrow", "two_s", "[0]", /site must be/],
    ["run/hamiltonian.arrow", "two_s", "[0,256]", /2S must be/],
    ["run/hamiltonian.arrow", "electrons", "two", /qmcbridge.electrons/],
  ]) {
    const error = await readArrow(withMetadata(name, `qmcbridge.${key}`, value)).catch((thrown) => thrown);
    expect([error.name, error.message]).toEqual(["InputError", expect.stringMatching(message)]);
  }
});

describe("writing", () => {
  test("refuses an existing file before it asks for a batch", async () => {
    const path = join(scratch(), "a.arrow");
    writeFileSync(path, "mine");
    const never = { [Symbol.iterator]: () => expect.unreachable() };
    await expect(writeArrowFile(path, never)).rejects.toThrow("--force");
    await writeArrowFile(path, [walkerBatch(positions(0))], { force: true });
    expect(await inspect(path)).toMatchObject({ format: "arrow", kind: "walkers", rows: 0 });
  });

  test("leaves nothing if the batches fail or change their shape", async () => {
    const folder = scratch();
    async function* failing() {
      yield walkerBatch(positions(2));
      throw new Error("stop");
    }
    await expect(writeArrowFile(join(folder, "new/deep/a.arrow"), failing())).rejects.toThrow("stop");
    const mixed = [positions(1), positions(1, { weight: numbers(1) })].map(walkerBatch);
    await expect(writeArrowFile(join(folder, "a.arrow"), mixed)).rejects.toThrow(RequestError);
    expect([existsSync(folder), readdirSync(folder)]).toEqual([true, []]);
  });

  test("lets a series reuse its array from batch to batch", async () => {
    const [path, t] = [join(scratch(), "series.arrow"), numbers(0)];
    function* steps() {
      for (; t[0] < 3; t[0]++) yield historyBatch({ columns: { t } });
    }
    await writeArrowFile(path, steps());
    expect([...tableFromIPC(readFileSync(path)).getChild("t")]).toEqual([0, 1, 2]);
  });
});

test("one long batch of walkers is read in pieces", async () => {
  const pieces = [];
  for await (const { walkers } of readWalkerRows(diskFolder("."), await written("walkers", positions(40_000))))
    pieces.push([walkers.shape[0], walkers.data[0]]);
  expect(pieces).toEqual([16384, 16384, 7232].map((count, at) => [count, 3 * 16384 * at]));
});

describe("stats", () => {
  test("weights the real part of the local energy, and starts a history after equilibration", async () => {
    expect(cli(["stats", sample("walkers.arrow"), "--json"]).json).toMatchObject({ energy: { mean: -7 / 4 } });
    expect(await stats(sample("history.arrows"))).toMatchObject({ mean: 1.5, samples: 2, weighted: false });
    await expect(stats(sample("history.arrows"), { column: "density" })).rejects.toThrow("one number in each row");
    await expect(stats(sample("matrix.arrow"))).rejects.toThrow("a history or walkers");
  });

  test("keeps interleaved chains apart", async () => {
    // x ← ρx + u with u uniform in ±½ has the error 1/((1 − ρ)√(12N)) of its mean.
    const [rho, length, chains] = [0.8, 2 ** 16, 16];
    const x = new Float64Array(chains);
    let state = 1;
    const chain = Int32Array.from(range(length), (row) => row % chains);
    const energy = Float64Array.from(
      chain,
      (k) => (x[k] = rho * x[k] + (state = (state * 48271) % 2147483647) / 2147483647 - 0.5),
    );
    const files = { table: tableToIPC(tableFromArrays({ chain, energy })) };
    const result = await stats({ files });
    expect(Math.abs(result.error * (1 - rho) * Math.sqrt(12 * length) - 1)).toBeLessThan(0.15);
    expect(Math.abs(result.autocorrelationTime / 9 - 1)).toBeLessThan(0.3);
    expect((await stats({ files }, { skip: 10 })).samples).toBe(length - 10 * chains);
  });

  test("refuses a value that is not finite", async () => {
    const files = { table: tableToIPC(tableFromArrays({ energy: numbers(1, NaN, 2) })) };
    await expect(stats({ files })).rejects.toThrow("NaN in row 2");
  });
});

describe.each(readdirSync(sample("."), { recursive: true }).filter((name) => name.includes(".")))("%s", (name) => {
  const bytes = readFileSync(sample(name));
  const read = (content) =>
    name.endsWith("run.arrow") ? inspect({ files: { "run.arrow": content } }) : readArrow(content);

  test("is refused wherever it is cut", async () => {
    for (let length = 0; length < bytes.length; length += 4)
      await expect(read(bytes.subarray(0, length))).rejects.toThrow(InputError);
  });

  test("is read or refused whatever is overwritten", async () => {
    const word = fc.oneof(fc.constantFrom(0, -1, -8, 2 ** 31 - 1, 2 ** 28), fc.nat(64), fc.integer());
    const changes = fc.array(fc.tuple(fc.nat(bytes.length - 4), word, fc.boolean()), { minLength: 1, maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(changes, async (list) => {
        const copy = Buffer.from(bytes);
        for (const [at, value, isWord] of list) {
          if (isWord) copy.writeInt32LE(value, at & ~3);
          else copy[at] = value;
        }
        await read(copy).catch((error) => expect(error).toBeInstanceOf(InputError));
      }),
      { seed: 1, numRuns: 400 },
    );
  });
});
