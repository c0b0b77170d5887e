import fc from "fast-check";
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { readWalkerRows } from "../../dist/converters/arrow/walkers.js";
import { diskFolder, memoryFolder } from "../../dist/converters/text/folder.js";
import { convert, InputError, readArrow, stats, writeArrow } from "../../dist/index.js";
import { fixture } from "../support/files.js";

const folder = mkdtempSync(join(tmpdir(), "qmcbridge-"));
afterAll(() => rmSync(folder, { recursive: true }));

const PRELUDE = `
import glob, json, numpy as np, pandas as pd, polars as pl, pyarrow as pa
tensor = pa.FixedShapeTensorArray.from_numpy_ndarray
def read(name): return pa.ipc.open_file(name).read_all()
def save(name, columns, metadata=None, rows=None, **options):
    table = pa.table(columns, metadata=metadata)
    with pa.ipc.new_file(name, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as out:
        out.write_table(table, rows)
`;

/** Isolated, so that nothing of ours can be imported. */
function python(code) {
  const options = { cwd: folder, encoding: "utf8" };
  const { status, stdout, stderr } = spawnSync(
    process.env.PYTHON_BIN ?? "python3",
    ["-I", "-c", PRELUDE + code],
    options,
  );
  expect(status, stderr).toBe(0);
  return stdout;
}

async function walkersIn(name, place = diskFolder(folder)) {
  const pieces = [];
  for await (const piece of readWalkerRows(place, name)) pieces.push(piece);
  return pieces;
}

const COUNT = 20_000;

beforeAll(() => {
  python(`
x = (np.arange(${COUNT} * 12) % 1001).astype(float).reshape(-1, 4, 3)
save("tensor", {"label": pa.array(["a"] * len(x)).dictionary_encode(), "positions": tensor(x)}, {"units": "Bohr"})
save("batches", {"positions": tensor(x.astype("i2"))}, rows=777)
save("lz4", {"positions": tensor(x.astype("f4"))}, compression="lz4")
turned = pa.fixed_shape_tensor(pa.float64(), [3, 4], permutation=[1, 0])
flat = pa.FixedSizeListArray.from_arrays(x.transpose(0, 2, 1).ravel(), 12)
save("permuted", {"positions": pa.ExtensionArray.from_storage(turned, flat)})
assert (read("permuted")["positions"].chunk(0).to_numpy_ndarray() == x).all()
pd.DataFrame({"positions": x.tolist(), "weight": 2}).to_feather("pandas")
pd.read_feather("tensor").to_feather("pandas-flat")
frame = pl.DataFrame({"label": ["longer than a view holds"] * len(x), "positions": x})
frame.write_ipc("polars")
frame.write_ipc("polars-lz4", compression="lz4")
frame.write_ipc_stream("polars-stream")
pl.DataFrame({"positions": x.astype(int).tolist()}).write_ipc("polars-lists")

noise = np.random.default_rng(1).normal(size=(9000, 2, 3))
pd.DataFrame({"positions": noise.tolist()}).to_feather("noise-lz4")
save("noise", {"positions": tensor(noise)})
pd.DataFrame({"positions": x[:40].tolist(), "weight": 2}).to_feather("small")
save("bits", {"occupations": [[[True, False, True], [False, False, True]]] * 3})

one = [[0.0, 0, 0]]
save("null-row", {"positions": [one, None]})
save("null-value", {"positions": [[[0.0, None, 0]]]})
save("ragged", {"positions": [one, one * 2]})
save("ragged-batches", {"positions": [one, one * 2]}, rows=1)
save("angstrom", {"positions": [one]}, {"units": "angstrom"})
save("plane", {"positions": tensor(np.zeros((2, 3, 2)))})
save("nan", {"positions": [one, [[0, float("nan"), 0]]]})
save("double", {"occupations": [[[2, 0], [0, 0]]]})
save("words", {"positions": ["0 0 0"]})
save("unnamed", {"xyz": [one]})
save("zstd", {"positions": [one]}, compression="zstd")
`);
});

test.each("tensor batches lz4 permuted pandas pandas-flat polars polars-lz4 polars-stream polars-lists".split(" "))(
  "walkers written as %s are read",
  async (name) => {
    const pieces = await walkersIn(name);
    for (const { walkers, weight } of pieces) {
      expect(walkers.shape.slice(1)).toEqual([4, 3]);
      expect(walkers.shape[0]).toBeLessThanOrEqual(16384);
      expect(weight?.at(-1)).toBe(name === "pandas" ? 2 : undefined);
    }
    const values = pieces.flatMap(({ walkers }) => [...walkers.data]);
    expect([values.length, values.findIndex((value, at) => value !== at % 1001)]).toEqual([12 * COUNT, -1]);
  },
);

test("so are booleans, and numbers that LZ4 cannot compress", async () => {
  expect([...(await walkersIn("bits"))[0].walkers.data].join("")).toBe("101001".repeat(3));
  expect(await walkersIn("noise-lz4")).toEqual(await walkersIn("noise"));
});

test.each([
  ["null-row", /no nulls in the column "positions"/],
  ["null-value", /no nulls/],
  ["ragged", /lengths 1 and 2/],
  ["ragged-batches", /\[1, 3\] and \[2, 3\]/],
  ["angstrom", /bohr.*angstrom/],
  ["plane", /\[particles, 3\].*\[3, 2\]/],
  ["nan", /walker 1, found NaN/],
  ["double", /0 and 1 in walker 0/],
  ["words", /type string/],
  ["unnamed", /"positions".*"xyz"/],
  ["zstd", /compression="uncompressed"/],
])("%s is refused by name", (name, message) => expect(walkersIn(name)).rejects.toThrow(message));

test("damaged LZ4 and lists are read or refused", async () => {
  const bytes = readFileSync(join(folder, "small"));
  const changes = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(changes, async (list) => {
      const copy = Buffer.from(bytes);
      for (const [at, value] of list) copy[at] = value;
      await walkersIn("a", memoryFolder({ a: copy })).catch((error) => expect(error).toBeInstanceOf(InputError));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("pyarrow, pandas and polars open every kind, and see what is meant", async () => {
  for (const name of ["matrix.arrow", "sparse-matrix.arrow", "history.arrows", "walkers.arrow", "parameters.arrow"]) {
    const value = await readArrow(fixture("formats", "arrow-1", name));
    await writeArrow(join(folder, `ours/${value.kind}.arrow`), value);
    await writeArrow(join(folder, `ours/${value.kind}.arrows`), value, { stream: true });
  }
  await convert(fixture("formats", "arrow-1", "run"), { to: "arrow", out: join(folder, "dimer") });
  await convert(fixture("qmecha", "pfaffian"), { to: "arrow", out: join(folder, "qmecha") });
  const kinds = python(`
kinds = set()
for name in glob.glob("*/*.arrow"):
    table = read(name)
    table.validate(full=True)
    assert len(pd.read_feather(name)) == len(pl.read_ipc(name)) == len(table) > 0
    assert table.schema.metadata[b"qmcbridge.version"] == b"1" and table.schema.metadata[b"qmcbridge.units"]
    kinds.add(table.schema.metadata[b"qmcbridge.kind"].decode())
for name in glob.glob("ours/*.arrows"):
    assert pa.ipc.open_stream(name).read_all().equals(read(name[:-1])) and len(pl.read_ipc_stream(name)) > 0
matrices = read("ours/matrix.arrow")["matrix"].chunk(0).to_numpy_ndarray().view(complex)[..., 0]
assert matrices.tolist() == [[[1 + 2j, 3 + 4j]], [[5 + 6j, 7 + 8j]]]
assert b"U = 4" in pd.read_feather("dimer/run.arrow").set_index("name").content["stan.in"]
terms = pd.read_feather("dimer/hamiltonian.arrow")
assert [value[0] for value in terms[terms.k < 0].value] == [-1] * 4
pd.read_feather("ours/walkers.arrow").to_feather("resaved")
lopsided = read("dimer/hamiltonian.arrow").slice(1)
save("lopsided", dict(zip(lopsided.column_names, lopsided.columns)), lopsided.schema.metadata)
print(*sorted(kinds))
`);
  expect(kinds).toBe("hamiltonian history matrix molecule parameters run sparse-matrix walkers\n");
  expect((await stats(join(folder, "resaved"))).mean).toBe(-7 / 4);
  await expect(readArrow(join(folder, "lopsided"))).rejects.toThrow("not Hermitian");
});
