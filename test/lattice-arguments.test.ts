import { expect, test } from "vitest";
import {
  basisStates,
  diagonalize,
  dmft,
  ModelBuilder,
  parseHphiEigenvector,
  RequestError,
  solveMagnons,
} from "../dist/index.js";

const electrons = () => new ModelBuilder([0, 0]);
const spins = () => new ModelBuilder([1, 1], { twoSz: 0 }).spinCoupling(0, 1, 1);
const model = spins().build();

test.each([
  [() => dmft(), /options must be an object, not undefined/],
  [() => dmft(null), /options must be an object, not null/],
  [() => dmft({ lattice: "bethe", U: 1, start: [null] }), /start\[0\] must be an object/],
  [() => diagonalize(), /lattice model/],
  [() => diagonalize(spins()), /build\(\)/],
  [() => diagonalize(JSON.parse(JSON.stringify(model))), /lattice model/],
  [() => diagonalize({ ...model, sector: undefined }), /sector must be an object/],
  [() => diagonalize(model, 3), /options must be an object, not 3/],
  [() => diagonalize(model, { greenFunctions: true }), /greenFunctions must be a list/],
  [() => diagonalize(model, { greenFunctions: [0, 0, 0, 0] }), /indices must be a list/],
  [() => solveMagnons(), /lattice model/],
  [() => solveMagnons(model, null), /options must be an object/],
  [() => solveMagnons(model, { correlations: 0 }), /correlations must be a list/],
  [() => solveMagnons(model, { structureFactors: { component: "z", q: 0 } }), /structureFactors must be a list/],
  [() => solveMagnons(model, { structureFactors: [null] }), /structureFactors must be an object/],
  [() => solveMagnons(model, { structureFactors: [{ component: "z", q: 0, weights: 1 }] }), /weights must be a list/],
  [() => solveMagnons(model, { structureFactors: [], frequencies: 1, broadening: 1 }), /frequencies must be a list/],
  [() => diagonalize(model, { momentun: 1 }), /no option momentun. Did you mean momentum/],
  [() => diagonalize(model, { vectors: "yes" }), /vectors must be true or false/],
  [() => dmft({ lattice: "bethe", U: 2, Mu: 0.3 }), /no option Mu. Did you mean mu/],
  [() => solveMagnons(model, { twist: 0.5 }), /no option twist/],
  [() => solveMagnons(model, { structureFactors: [{ component: "z", q: 0, weight: [2] }] }), /no option weight\./],
  [() => new ModelBuilder(), /twoS must be a list/],
  [() => new ModelBuilder([0, 0], 2), /sector must be an object/],
  [() => new ModelBuilder([1, 1], { twoSZ: 0 }).build(), /Did you mean twoSz/],
  [() => electrons().hopping(0, 1), /t, unless it is a number, must be a list/],
  [() => electrons().hubbard(0, null), /U must be a number/],
  [() => electrons().term(0, 1), /indices must be a list/],
  [() => spins().spinCoupling(0, 1, [1, 1, 2]), /J\[0\] must be a list/],
  [() => spins().spinCoupling(0, 1, [[1, 0, 0]]), /list of 3, not of 1/],
  [() => spins().field(0, 0.5), /h must be a list/],
  [() => [...basisStates()], /must be an object/],
  [() => [...basisStates(model)], /amplitudes/],
  [() => parseHphiEigenvector("zvo_eigenvec_0_rank_0.dat", model), /bytes/],
])("mistyped arguments %# get a typed error", async (call, message) => {
  const attempt = (async () => call())();
  await expect(attempt).rejects.toThrow(RequestError);
  await expect(attempt).rejects.toThrow(message);
});

test("a typed array serves as a list of sites", async () => {
  const { states } = await solveMagnons(model, { correlations: Int32Array.of(0) });
  expect(states[0].correlations[0].longitudinal[1]).toBeCloseTo(-0.25, 12);
});

test.each([diagonalize, solveMagnons])("a null momentum is none, not zero (%#)", async (solve) => {
  const ring = new ModelBuilder(Array(6).fill(1), { twoSz: 0 });
  for (let i = 0; i < 6; i++) ring.spinCoupling(i, (i + 1) % 6, 1);
  // The ground state has the momentum π.
  const { states } = await solve(ring.build(), { momentum: null });
  expect(states[0].energy).toBeCloseTo(-1 - Math.sqrt(13) / 2, 10);
});
