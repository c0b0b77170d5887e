/** Holds every back end against cpu and closed forms. `npm run test:shaders` runs this on WebGL. */
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { Random } from "../dist/src/random.js";
import { EXECUTORS, openTestGpujs } from "./support/backends.js";
import { everyOperation, interpret } from "./support/operations.js";

const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** Errors are relative to the largest expected number, or to 1. */
function expectNear(found, expected, tolerance, what) {
  expect(found.length, what).toBe(expected.length);
  const error = largest(expected.map((value, k) => value - found[k])) / Math.max(1, largest(expected));
  if (process.env.QMCBRIDGE_TEST_ERRORS) console.log(`${what}: ${error.toExponential(1)}`);
  expect(error, what).toBeLessThanOrEqual(tolerance);
}

const SPLITTING = { name: "gpujs with small textures", tolerance: 1e-5, open: () => openTestGpujs(600) };

describe.each([...EXECUTORS, SPLITTING])("$name", ({ name, tolerance, open }) => {
  let executor;
  beforeAll(async () => void (executor = await open()));
  afterAll(() => executor.close());

  it("runs every operation, on batches of none, one and several", async () => {
    const random = Random.seeded(1);
    const numbers = (length) => Float64Array.from({ length }, () => Math.fround(random.symmetric()));
    for (const batch of [0, 7, 1]) {
      const inputs = { x: numbers(15 * batch), w: numbers(10) };
      const found = await executor.run(everyOperation, batch, inputs);
      for (const [key, value] of Object.entries(everyOperation(batch || 1)))
        expectNear(found[key], batch ? interpret(value, inputs) : [], tolerance, `${name}, ${key}`);
    }
  });
});
