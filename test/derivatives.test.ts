import fc from "fast-check";
import { expect, test } from "vitest";
import { casinoFamily } from "../dist/converters/casino/optimisation.js";
import { qmechaFamily } from "../dist/converters/qmecha/optimisation.js";
import { convert, readIntegrals } from "../dist/index.js";
import { range } from "../dist/src/arrays.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { Displacement } from "../dist/src/molecule/particles.js";
import { findStart } from "../dist/src/montecarlo/chain-start.js";
import { createWalker } from "../dist/src/montecarlo/systems.js";
import { factorCount, thetaCount } from "../dist/src/orbitals/variational/form.js";
import { Random } from "../dist/src/random.js";
import { PreparedFamily } from "../dist/src/wavefunctions/derivatives/variation.js";
import { loadInput } from "../dist/workflows/load.js";
import { TrialState } from "../dist/workflows/mvmc/trial-state.js";
import { expectClose } from "./support/brute-force.js";
import { filesIn, fixture } from "./support/files.js";
import { drawing, evaluate, slaterMolecules, systemOf } from "./support/molecules.js";
import { model } from "./support/qmecha-models.js";
import {
  expectDerivativesToMatch,
  expectEnergyDerivativesToMatch,
  expectUpdatesToMatch,
} from "./support/walker-kit.js";

/** Against central differences of the wavefunction that the changed files describe. */
function expectFamily(family, every = 1) {
  const { numbers } = drawing(3);
  const values = numbers(family.groups.length, 0.02);
  const molecule = family.molecule(values);
  const system = systemOf(molecule);
  const wanted = range(values.length);
  const variation = new PreparedFamily(family, molecule, system.molecule).variation(values, wanted);
  const [logs, slopes] = [0, 1].map(() => new Float64Array(2 * values.length));
  const positions = Arena.use((arena) => {
    const [walker, random] = [createWalker({ ...system, variation }, arena), Random.seeded(2)];
    findStart(walker, random);
    for (let sweep = 0; sweep < 30; sweep++) walker.sweep(random);
    walker.restore([...walker.configuration].map((x) => 0.6 * x));
    walker.localEnergy(new Float64Array(2));
    walker.derivatives(logs);
    walker.energyDerivatives(slopes);
    return [...walker.configuration];
  });
  const acting = new Set();
  for (const k of wanted.filter((at) => at % every === 0 || family.groups[at] !== family.groups[at - 1])) {
    const [above, below] = [1e-5, -1e-5].map((step) =>
      evaluate(family.molecule(values.with(k, values[k] + step)), positions),
    );
    const expected = [Math.log(above.psi / below.psi) / 2e-5, (above.energy - below.energy) / 2e-5];
    expectClose([logs[2 * k], slopes[2 * k]], expected, 1e-6 + 3e-4 * Math.hypot(...expected));
    if (Math.abs(expected[0]) > 1e-6) acting.add(family.groups[k]);
  }
  return [...acting].sort();
}

const MDET =
  " START MDET\n Title\n t\n Spec\n MD\n 3\n 1.0 1 0\n 0.3 2 1\n *-2 2 1\n DET 2 1 PR 2 1 3 1\n DET 3 2 PR 1 1 2 1\n END MDET\n";
const BACKFLOW = `START BACKFLOW\nTitle\nt\nTruncation\n3\nSTART ETA TERM\nOrder\n3\nSpin\n1\nCutoffs\n4 2\n4 2\nParameters\nEND ETA TERM
START AE CUTOFFS\nList\n1 1 0.9 1\n2 1 0.9 1\n3 2 1.2 0\nEND AE CUTOFFS\nEND BACKFLOW\n`;

test.each([
  ["", ["determinants", "jastrow", "jastrow cutoff"]],
  [BACKFLOW, ["backflow", "backflow cutoff", "determinants", "jastrow", "jastrow cutoff"]],
])("derivatives by CASINO's parameters, under their constraints (%#)", async (backflow, groups) => {
  const { contents } = await convert(fixture("molden", "uhf.molden"), { to: "casino" });
  const input = contents.input.replace(/(backflow\s*:\s*)F/, backflow ? "$1T" : "$1F");
  const run = await loadInput({ files: { ...contents, input, "correlation.data": MDET + backflow } }, {});
  expect(expectFamily(casinoFamily(run.source, true).family, 3)).toEqual(groups);
});

const ALL_FREE = "&optmet\n restart=T, jc1_opt=T, jc2_opt=T, jce_opt=T, jd_opt=T, je_opt=T, de_opt=T, dl_opt=T\n/\n";

test.each([
  { state: "rsd", up: 2, down: 1, around: 1, between: 2, orbitalJastrow: true },
  { state: "sd", up: 2, down: 2, between: 3, positrons: [1, 0], masses: [1.2, 0.8], orbitalJastrow: true },
  { state: "sg", up: 3, down: 1, between: 1, positrons: "pairs" },
  { state: "rsg", up: 2, down: 2, between: 1 },
  { state: "pf", up: 3, down: 2, between: 1 },
  { state: "tg", up: 3, down: 2, between: 1 },
])("derivatives by QMeCha's parameters: $state", async (recipe) => {
  const { qmechaFiles } = await import("../dist/converters/qmecha/write.js");
  const files = Object.fromEntries(qmechaFiles(model(recipe), []));
  const run = await loadInput({ files: { ...files, "qmecha.in": files["qmecha.in"] + ALL_FREE } }, {});
  const acting = expectFamily(qmechaFamily(run.source, run.molecule()), 5);
  expect(acting).toEqual(
    expect.arrayContaining([
      "dl_opt",
      "de_opt",
      "dc_opt",
      "jc2_opt",
      ...(recipe.orbitalJastrow ? ["jd1_opt", "jd2_opt", "je_opt"] : []),
    ]),
  );
});

function expectDrift(molecule, positions) {
  Arena.use((arena) => {
    const walker = createWalker(systemOf(molecule), arena);
    walker.restore(positions.flat());
    for (const particle of [0, positions.length - 1]) {
      const there = positions.with(
        particle,
        positions[particle].map((x) => 0.9 * x + 0.1),
      );
      const psi = (axis, step) =>
        evaluate(molecule, there.with(particle, there[particle].with(axis, there[particle][axis] + step))).psi;
      const slope = range(3).map((axis) => Math.log(psi(axis, 1e-6) / psi(axis, -1e-6)) / 2e-6);
      const [ratio, probed, drift] = [Float64Array.of(1, 0), new Float64Array(3), new Float64Array(3)];
      const move = walker.particles.stay(particle);
      move.position.set(there[particle]);
      walker.ansatz.probe(walker.particles.complete(move, particle), ratio, probed);
      expect((ratio[0] * evaluate(molecule, positions).psi) / psi(0, 0)).toBeCloseTo(1, 7);
      walker.ansatz.accept(move);
      walker.particles.apply(move);
      walker.ansatz.addDrift(walker.particles.stay(particle), drift);
      for (const found of [probed, drift]) expectClose(found, slope, 1e-5 * (1 + Math.hypot(...slope)) ** 2);
      walker.restore(positions.flat());
    }
  });
}

test("the drift of a proposed move is the gradient of ln ψ", () => {
  fc.assert(
    fc.property(slaterMolecules, ({ molecule, positions }) => expectDrift(molecule, positions)),
    { numRuns: 25 },
  );
  const recipe = { state: "pf", up: 3, down: 2, around: 1, between: 2, orbitalJastrow: true, positrons: "pairs" };
  expectDrift(model(recipe), drawing(1).places(6));
});

test.each([
  { state: "pf", up: 3, down: 2, around: 1, between: 2, orbitalJastrow: true, positrons: "pairs" },
  { state: "sg", up: 3, down: 1, between: 1, orbitalJastrow: true },
  { state: "sd", up: 2, down: 2, between: 3, positrons: [1, 0], orbitalJastrow: true },
])("no order of calls leaves a cache stale, even as the serial numbers wrap: $state", (recipe) => {
  Arena.use((arena) => {
    const [walker, fresh] = [0, 1].map(() => createWalker(systemOf(model(recipe)), arena));
    const [{ ansatz, particles }, random] = [walker, Random.seeded(4)];
    const [move, other] = [0, 1].map(() => new Displacement(particles));
    const aim = (target) => {
      const particle = random.below(particles.count);
      for (const axis of range(3))
        target.position[axis] = 0.8 * particles.positions[3 * particle + axis] + 0.3 * random.symmetric();
      return particles.complete(target, particle);
    };
    const read = (of, method) => {
      const out = new Float64Array(2);
      of[method](out);
      return out[0];
    };
    const calls = [
      (target) => ansatz.probe(target, new Float64Array(2), new Float64Array(3)),
      (target) => ansatz.multiplyRatio(target, new Float64Array(2)),
      ({ particle }) => ansatz.addDrift(particles.stay(particle), new Float64Array(3)),
      () => read(walker, "localEnergy"),
      () => walker.restore(walker.save()),
    ];
    findStart(walker, random);
    for (let round = 0; round < 100; round++) {
      if (round === 0) particles.serial = -2;
      aim(move);
      for (let left = round && random.below(4); left > 0; left--)
        calls[random.below(calls.length)](random.below(2) ? move : aim(other));
      ansatz.accept(move);
      particles.apply(move);
      if (round > 0 && random.below(2)) continue;
      fresh.restore(walker.save());
      for (const method of ["logAmplitude", "localEnergy"])
        expectClose(read(walker, method), read(fresh, method), 1e-7 * (1 + Math.abs(read(fresh, method))));
    }
  });
});

test.each(["kondo", "projected", "rbm"])("derivatives of the local energy on a lattice: %s", async (name) => {
  const files = filesIn(fixture("mvmc", name));
  const state = new TrialState(await loadInput({ files, main: "namelist.def" }, {}));
  const values = state.values({ parameters: "parameters.dat" });
  expectEnergyDerivativesToMatch(state.system(values), values);
});

test.each([
  ["rhf", "jastrow"],
  ["uhf", "correlators"],
  ["ghf", "jastrow"],
])("a walker in orbital space: %s with %s", async (determinant, factor) => {
  const { integrals } = await readIntegrals(fixture("fcidump", "h5.fcidump"));
  const form = { orbitals: 5, sector: integrals.sector, determinant, factor, correlators: [[0, 1, 3], [4, 1], [2]] };
  const parameters = drawing(7).numbers(2 * (factorCount(form) + thetaCount(form)), 0.3);
  const system = { kind: "orbitals", integrals, form, screening: 0 };
  expectUpdatesToMatch(system, parameters);
  expectDerivativesToMatch(system, parameters);
  expectEnergyDerivativesToMatch(system, parameters);
});
