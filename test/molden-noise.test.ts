import { expect, test } from "vitest";
import { inspect, InputError } from "../dist/index.js";
import { Random } from "../dist/src/random.js";

/** Atoms too far apart to overlap, so C is the unit matrix. Each element is off by ±noise, and orbital 3 by `excess`. */
function noisyFile(noise, excess) {
  const [random, atoms] = [Random.seeded(1), [...Array(66).keys()]];
  const coefficient = (orbital, k) =>
    orbital === k
      ? 1 + (orbital === 3 ? excess : 0)
      : orbital === 3 || k === 3
        ? 0
        : noise * Math.sign(random.symmetric());
  const lines = [
    "[Molden Format]\n[Atoms] AU",
    ...atoms.map((k) => `He ${k + 1} 2 ${20 * k} 0 0`),
    "[GTO]",
    ...atoms.map((k) => `${k + 1} 0\n s 1 1.00\n 1.0 1.0\n`),
    "[MO]",
    ...atoms.flatMap((orbital) => [
      ` Ene= ${orbital}\n Spin= Alpha\n Occup= 2`,
      ...atoms.map((k) => ` ${k + 1} ${coefficient(orbital, k)}`),
    ]),
  ];
  return { files: { "atoms.molden": lines.join("\n") } };
}

test("the rounding errors of many orbitals do not hide one that is wrong", async () => {
  expect((await inspect(noisyFile(2e-5, 0))).warnings).toEqual([]);
  expect((await inspect(noisyFile(2e-5, 6e-5))).warnings).toEqual([expect.stringContaining("only to 1.2e-4")]);
  await expect(inspect(noisyFile(2e-3, 6e-3))).rejects.toThrow(InputError);
});
