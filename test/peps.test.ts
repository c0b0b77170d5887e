// The contraction of a PEPS against its definition.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ising, openHeisenberg } from "../bench/models.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { LatticeWalker } from "../dist/src/montecarlo/lattice/lattice-walker.js";
import { createWalker } from "../dist/src/montecarlo/systems.js";
import { Random } from "../dist/src/random.js";
import { pepsFor } from "../dist/src/wavefunctions/peps/fit.js";
import { parameterCountOf, parametersOf, tensorsOf } from "../dist/src/wavefunctions/peps/spec.js";
import { grown, rescaled } from "../dist/src/wavefunctions/peps/start.js";
import { expectClose } from "./support/brute-force.js";
import { amplitudeOf, pepsSystem, plaquetteModel } from "./support/peps.js";
import { expectDerivativesToMatch, expectUpdatesToMatch } from "./support/walker-kit.js";

/** Every ratio from two whole contractions. */
const byDefinition = (spec, parameters) => (occupation) => ({
  rebuild() {},
  multiplyRatio({ a, toA, b, toB }, ratio) {
    const here = [...occupation.orbitalOf];
    const there = here.map((orbital, k) => (k === a ? toA : k === b ? toB : orbital));
    const [[p, q], [r, s]] = [there, here].map((orbitals) => amplitudeOf(spec, parameters, orbitals));
    const [re, im] = [p * r + q * s, q * r - p * s].map((value) => value / (r * r + s * s));
    ratio.set([ratio[0] * re - ratio[1] * im, ratio[0] * im + ratio[1] * re]);
  },
});

function walking({ system, parameters }, work) {
  return Arena.use((arena) => {
    const walker = createWalker(system, arena);
    walker.setParameters(parameters);
    return work(walker, arena);
  });
}

function valuesOf(walker) {
  const [energy, observed] = [new Float64Array(2), new Float64Array(2 * walker.observableCount)];
  walker.localEnergy(energy);
  walker.observe(energy, observed);
  return [...energy, ...observed];
}

function relativeError(walker, { spec, parameters }) {
  const log = new Float64Array(2);
  walker.logAmplitude(log);
  const [re, im] = amplitudeOf(spec, parameters, walker.save());
  return (
    Math.hypot(Math.exp(log[0]) * Math.cos(log[1]) - re, Math.exp(log[0]) * Math.sin(log[1]) - im) / Math.hypot(re, im)
  );
}

describe.each([
  ["spins in a field", 3, 3, 2, {}, true],
  ["spins at fixed Sz", 2, 4, 3, { twoSz: 2 }, true],
  ["a column of spins", 1, 4, 3, { twoSz: 0 }, true],
  ["spinless fermions", 4, 3, 2, { electrons: 6, twoSz: 6 }, false],
  ["an odd number of down electrons", 3, 4, 3, { electrons: 5, twoSz: -5 }, false],
  ["polarised electrons", 3, 3, 2, { electrons: 7, twoSz: 1 }, false],
  ["electrons whose spins turn", 3, 3, 2, { electrons: 8 }, false],
  ["a row of electrons", 5, 1, 3, { electrons: 4, twoSz: 0 }, false],
])("%s", (_, width, height, bond, sector, isSpin) => {
  const last = width * height - 1;
  const green = [0, 1].flatMap((s) => [
    ...(isSpin
      ? []
      : [
          [0, s, last, s],
          [last - 1, s, 1, s, 0, 0, 2, 0],
        ]),
    [0, s, 0, 1 - s, last, 1 - s, last, s],
  ]);
  const peps = pepsSystem(plaquetteModel(width, height, sector, isSpin), `${width}x${height}`, bond, { green });

  test("amplitudes, local energies and far Green functions are those of the definition", () => {
    walking(peps, (walker, arena) => {
      const plain = new LatticeWalker(peps.system, arena, byDefinition(peps.spec, peps.parameters));
      const holds = fc.property(fc.nat(), (seed) => {
        walker.randomize(Random.seeded(seed));
        plain.restore(walker.save().reverse());
        walker.restore(plain.save());
        expect(relativeError(walker, peps)).toBeLessThan(1e-11);
        const expected = valuesOf(plain);
        expectClose(valuesOf(walker), expected, 1e-10 * (1 + Math.hypot(...expected)));
      });
      fc.assert(holds, { numRuns: 6 });
    });
  });

  test("caches follow the moves, and derivatives match differences", () => {
    expectUpdatesToMatch(peps.system, peps.parameters, { sweeps: 50 });
    expectDerivativesToMatch(peps.system, peps.parameters, 1e-6, Number(isSpin));
  });
});

test.each([
  ["spins", { twoSz: 0 }, true],
  ["fermions", { electrons: 18, twoSz: 18 }, false],
])("truncation of %s falls with χ, and is reported", (_, sector, isSpin) => {
  const model = plaquetteModel(6, 6, sector, isSpin);
  const errors = [2, 4, 7, 8].map((boundary) => {
    const peps = pepsSystem(model, "6x6", 2, { boundary, offset: 1 });
    return walking(peps, (walker) => {
      const random = Random.seeded(1);
      const all = [...Array(9)].map(
        () => (walker.randomize(random), [relativeError(walker, peps), walker.network.truncationError()]),
      );
      return [0, 1].map((k) => all.map((pair) => pair[k]).sort((a, b) => a - b)[4]);
    });
  });
  expect(errors[1][0]).toBeLessThan(errors[0][0]);
  expect(errors[2][0]).toBeLessThan(errors[1][0] / 5);
  expect(errors[3][0]).toBeLessThan(1e-11);
  for (const [real, reported] of errors.slice(0, 2)) expect(reported).toBeGreaterThan(real);
});

test("a large lattice neither overflows nor underflows", () => {
  const peps = pepsSystem(openHeisenberg(16, 16), "16x16", 2, { boundary: 4, offset: 2 });
  const logs = [1, 1e8, 1e-8].map((factor) =>
    walking({ ...peps, parameters: peps.parameters.map((x) => factor * x) }, (walker) => {
      const log = new Float64Array(2);
      walker.randomize(Random.seeded(1));
      walker.logAmplitude(log);
      return [log[0] - 256 * Math.log(factor), ...valuesOf(walker)];
    }),
  );
  expectClose(logs.slice(1), [logs[0], logs[0]], 1e-8);
});

test("growing the bond keeps the state", () => {
  const { spec, parameters } = pepsSystem(plaquetteModel(3, 2, { electrons: 5, twoSz: 1 }, false), "3x2", 2);
  const orbitals = [0, 2, 4, 7, 11];
  expect(parametersOf(spec, tensorsOf(spec, parameters))).toEqual(parameters);
  expectClose(
    amplitudeOf({ ...spec, bond: 3 }, grown(spec, parameters, 3, 0, 1), orbitals),
    amplitudeOf(spec, rescaled(spec, parameters), orbitals),
    1e-14,
  );
});

test("12×12 at D = 4 has the published numbers of parameters", () => {
  const spec = pepsFor(openHeisenberg(12, 12), "12x12", 4);
  expect([spec, { ...spec, fermionic: true, patterns: [0, 1] }].map(parameterCountOf)).toEqual([56448, 28224]);
});

test("what does not fit is refused", () => {
  expect(() => pepsFor(ising(4, 4, 1), "4x4", 2)).toThrow(/sites 0 at \(0, 0\) and 3 at \(3, 0\) does not fit/);
  expect(() => pepsFor(openHeisenberg(4, 3), "3x4", 2)).toThrow(/sites 2 at \(2, 0\) and 3 at \(0, 1\)/);
  expect(() => pepsFor(openHeisenberg(4, 3), "3x3", 2)).toThrow(/9 sites, and the model has 12/);
  expect(() => pepsFor(openHeisenberg(4, 3), "12", 2)).toThrow(/like 4x3/);
});
