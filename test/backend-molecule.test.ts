import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { moleculeEvaluator } from "../dist/gpu/molecule/evaluator.js";
import { moleculeProgram } from "../dist/gpu/molecule/program.js";
import { range } from "../dist/src/arrays.js";
import { RequestError } from "../dist/src/errors.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { DEFAULT_CUSP_CORRECTION, particleTotal } from "../dist/src/molecule/model.js";
import { Component } from "../dist/src/montecarlo/molecule/molecule-walker.js";
import { createWalker } from "../dist/src/montecarlo/systems.js";
import { OBSERVED } from "../dist/workflows/molecule/system.js";
import { EXECUTORS } from "./support/backends.js";
import { atom, drawing, evaluate, NUCLEI, slaterMolecules, systemOf } from "./support/molecules.js";
import { model } from "./support/qmecha-models.js";

const WIDTH = Object.keys(Component).length;

function onCpu(molecule, points) {
  return Arena.use((arena) => {
    const walker = createWalker(systemOf(molecule), arena);
    return points.map((point) => {
      const [log, energy, observed] = [2, 2, 2 * walker.observableCount].map((length) => new Float64Array(length));
      walker.restore(point.flat());
      walker.logAmplitude(log);
      walker.localEnergy(energy);
      walker.observe(energy, observed);
      return { log, energy: energy[0], components: range(WIDTH).map((slot) => observed[2 * slot]) };
    });
  });
}

function pointsFor(molecule, count = 4) {
  const { places } = drawing(7);
  return range(count).map(() => places(particleTotal(molecule)));
}

const RECIPES = {
  "a Pfaffian of an odd number of electrons": {
    state: "pf",
    up: 2,
    down: 1,
    around: 1,
    between: 2,
    field: [0.1, 0, -0.2],
  },
  "a geminal with unpaired orbitals": { state: "sg", up: 3, down: 1, around: 3, between: 3, orbitalJastrow: true },
  "a triplet geminal without down electrons": { state: "tg", up: 3, down: 0, atoms: ["Li"] },
  "one unpaired electron": { state: "sg", up: 1, down: 0, atoms: ["H"] },
  "heavy positrons": { up: 2, down: 2, positrons: [2, 1], masses: [5, 9], around: 2, between: 1, orbitalJastrow: true },
  "electron-positron orbitals": { state: "rsg", up: 1, down: 1, positrons: "pairs", atoms: ["H", "Gh"], between: 2 },
};

const DRAWN = fc.sample(slaterMolecules, { seed: 1, numRuns: 400 }).map(({ molecule }) => molecule);
const drawn = (up, down, isWanted) =>
  DRAWN.find((own) => own.up === up && own.down === down && !own.backflow && isWanted(own));
const isGaussian = ({ basis }) => basis.every(({ primitives }) => primitives.every(({ form }) => form === "gaussian"));

describe.each(EXECUTORS)("a molecule on $name", ({ name, open, tolerance }) => {
  let executor;
  beforeAll(async () => void (executor = await open()));
  afterAll(() => executor.close());

  const run = (molecule, points) =>
    moleculeEvaluator(systemOf(molecule), executor).evaluate(
      OBSERVED,
      Float64Array.from(points.flat(2)),
      points.length,
    );

  /** Random orbitals are less well conditioned than real ones. */
  const expectNear = (found, wanted, size = 1) =>
    expect(Math.abs(found - wanted)).toBeLessThan(100 * tolerance * Math.max(size, Math.abs(wanted)));

  async function expectLikeCpu(molecule, points = pointsFor(molecule), doubtful: number[] = []) {
    const found = await run(molecule, points);
    expect(found.doubtful).toEqual(doubtful);
    onCpu(molecule, points).forEach(({ log, energy, components }, at) => {
      if (doubtful.includes(at)) return;
      const size = Math.max(1, ...components.map(Math.abs));
      expectNear(found.logs[2 * at], log[0]);
      expect(Math.cos(found.logs[2 * at + 1] - log[1])).toBeCloseTo(1, 12);
      expectNear(found.energies[2 * at], energy, size);
      components.forEach((value, slot) => expectNear(found.components[WIDTH * at + slot], value, size));
    });
  }

  it.each(Object.entries(RECIPES))("agrees with the walker for %s", (_, recipe) => expectLikeCpu(model(recipe)));

  it.each([
    [3, 2, 4, false],
    [2, 0, 4, true],
    [0, 2, 1, true],
    [1, 1, 4, true],
    [1, 0, 1, true],
  ])("agrees with the walker for %i up and %i down electrons in %i determinants", (up, down, products, gaussian) =>
    expectLikeCpu(
      drawn(up, down, (own) => own.jastrow && own.determinants.length === products && isGaussian(own) === gaussian),
    ),
  );

  it("corrects the cusps of unrestricted orbitals", async () => {
    const plain = drawn(3, 2, (own) => own.sets.length === 2 && isGaussian(own));
    const molecule = { ...plain, cuspCorrection: DEFAULT_CUSP_CORRECTION };
    const near = (nucleus, r) => NUCLEI[nucleus].position.map((x, axis) => x + r * [0.6, 0, -0.8][axis]);
    const points = pointsFor(molecule).map((point, k) =>
      point.with(0, near(0, 0.02 * 3 ** k)).with(4, near(1, 0.03 * 3 ** k)),
    );
    expect(Math.abs(evaluate(molecule, points[0]).energy - evaluate(plain, points[0]).energy)).toBeGreaterThan(1);
    await expectLikeCpu(molecule, points);
  });

  it("takes an empty batch and a batch of one", async () => {
    const hydrogen = atom({ element: 1 }, [{ exponent: 1 }]);
    const none = new Float64Array(0);
    expect(await run(hydrogen, [])).toEqual({ logs: none, energies: none, components: none, doubtful: [] });
    expectNear((await run(hydrogen, [[[1, 2, 3]]])).energies[0], -0.5);
  });

  it("does not underflow for a far electron", async () => {
    const oscillator = atom({ element: 1 }, [{ form: "gaussian", exponent: 1 }], { down: 1 });
    await expectLikeCpu(oscillator, [
      [
        [20, 0, 0],
        [0, 1, 0],
      ],
    ]);
  });

  it("doubts points near a node, on a node, on a nucleus or not finite", async () => {
    const molecule = model({ up: 2, down: 1, around: 1 });
    const [point] = pointsFor(molecule);
    const along = (x) =>
      point.with(
        0,
        point[0].map((own, axis) => own + x * (point[1][axis] - own + 0.5)),
      );
    const psi = (x) => evaluate(molecule, along(x)).psi;
    // A node where no two particles meet.
    const start = range(60)
      .map((k) => k / 10 - 3)
      .find((x) => psi(x) * psi(x + 0.1) < 0);
    const node = range(45).reduce((x, k) => (psi(x) * psi(x + 0.05 / 2 ** k) > 0 ? x + 0.05 / 2 ** k : x), start);
    const bad = [
      along(node + executor.epsilon ** 0.7),
      point.with(1, point[0]),
      point.with(2, molecule.nuclei[0].position),
    ];
    await expectLikeCpu(molecule, [point, along(node + 0.02), ...bad, point.with(2, [NaN, 0, 0])], [2, 3, 4, 5]);
  });

  it("doubts a point where only another spin's orbitals are left", async () => {
    const basis = [0.01, 3].map((exponent) => atom({ element: 2 }, [{ form: "gaussian", exponent }]).basis[0]);
    const sets = [
      [1, 0],
      [0, 1],
    ].map((row) => ({ count: 1, coefficients: Float64Array.from(row) }));
    const molecule = { ...atom({ element: 2 }, [], { down: 1 }), basis, sets };
    await expectLikeCpu(
      molecule,
      [
        [
          [12, 0, 0],
          [0, 1, 0],
        ],
        [
          [0, 1, 0],
          [12, 0, 0],
        ],
      ],
      [1],
    );
  });

  it("leaves out the pseudopotentials and nothing else", async () => {
    const molecule = model({ up: 1, down: 1, atoms: ["*C"] });
    const bare = { ...molecule, nuclei: [{ ...molecule.nuclei[0], element: 4, pseudopotential: undefined }] };
    const points = pointsFor(molecule, 1);
    expect(moleculeEvaluator(systemOf(molecule), executor).leftOnCpu).toEqual(["pseudopotentials"]);
    expect(moleculeEvaluator(systemOf(bare), executor).leftOnCpu).toEqual([]);
    expectNear((await run(molecule, points)).energies[0], onCpu(bare, points)[0].energy);
  });

  it.runIf(name === "onnx")("gives NaN from the standalone program where a determinant is singular", async () => {
    const molecule = { ...model({ up: 2, down: 0 }), determinants: [{ coefficient: 1, up: [0, 0], down: [] }] };
    const positions = Float64Array.from(pointsFor(molecule, 1).flat(2));
    const found = await executor.run(moleculeProgram(systemOf(molecule)), 1, { positions });
    expect([found.log_abs_psi[0], found.local_energy[0]]).toEqual([NaN, NaN]);
  });
});

it("refuses what a program cannot hold", () => {
  const refused = {
    backflow: DRAWN.find(({ backflow }) => backflow),
    "Drude oscillators": { ...model({ up: 1, down: 0 }), oscillators: { sites: [], pointCharges: [] } },
  };
  for (const [what, molecule] of Object.entries(refused)) {
    expect(() => moleculeProgram(systemOf(molecule))).toThrow(RequestError);
    expect(() => moleculeProgram(systemOf(molecule))).toThrow(`${what}. Use the cpu back end.`);
  }
});
