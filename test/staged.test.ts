import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { diagonalize } from "../dist/index.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { denseMatrix, eigenvalues, expectClose, heisenbergRing, randomModels } from "./support/brute-force.js";

/** With so little room, all vectors lie outside the arena and are cut into slabs of this length. */
const slabsOf = (length) => vi.spyOn(Arena.prototype, "freeBytes", "get").mockReturnValue(24 * length);
afterEach(() => vi.restoreAllMocks());

const SPACES = [
  { twoS: [0, 0, 0, 0, 0], sector: { electrons: 3, twoSz: -1 } },
  { twoS: [0, 0, 0], sector: {} },
  { twoS: [1, 2, 3, 2, 1], sector: { twoSz: 3 } },
  { twoS: [1, 1, 0, 0, 0], sector: { electrons: 3, twoSz: 1 } },
];

test("vectors outside the arena give the levels of any Hamiltonian", async () => {
  const property = fc.asyncProperty(randomModels(SPACES), fc.integer({ min: 1, max: 40 }), async (drawn, length) => {
    slabsOf(length);
    const { states } = await diagonalize(drawn.model, { states: 2 });
    const found = states.map(({ energy }) => energy);
    expectClose(found, eigenvalues(denseMatrix(drawn.space, drawn.terms)).slice(0, 2), 1e-8);
  });
  await fc.assert(property, { numRuns: 15 });
});

test("a vector of several windows and slabs gives the ring's energy on two threads", async () => {
  slabsOf(100_000);
  const { states } = await diagonalize(heisenbergRing(22), { threads: 2 });
  // Bethe ansatz.
  expect(states[0].energy).toBeCloseTo(-9.7868806518, 9);
});
