// Holds fixed PEPS against reference values: node bench/peps-reference.js FOLDER…
// A folder has peps.json and expected.json, for the Ising model at h = 3 or for fermions with a flux of a third.
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ModelBuilder } from "../dist/index.js";
import { range, sum } from "../dist/src/arrays.js";
import { Flow } from "../dist/src/dynamics/flow.js";
import { constantSchedule } from "../dist/src/dynamics/schedule.js";
import { pepsStructure } from "../dist/src/dynamics/tangent/peps-structure.js";
import { TangentSpace } from "../dist/src/dynamics/tangent/tangent-space.js";
import { Trajectory } from "../dist/src/dynamics/trajectory.js";
import { Eigenbasis } from "../dist/src/linalg/eigenbasis.js";
import { HermitianAlgebra } from "../dist/src/linalg/hermitian.js";
import { fromPairs, rowOf } from "../dist/src/linalg/split-matrix.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { FullSum } from "../dist/src/montecarlo/full-sum.js";
import { Slot } from "../dist/src/montecarlo/lattice/observables.js";
import { WalkerPool } from "../dist/src/montecarlo/pool.js";
import { pepsWavefunction } from "../dist/src/wavefunctions/lattice-wavefunction.js";
import { pepsFor } from "../dist/src/wavefunctions/peps/fit.js";
import { parametersOf, tensorsOf } from "../dist/src/wavefunctions/peps/spec.js";
import { bonds, spinless } from "./models.js";

const TOLERANCE = { values: 1e-9, velocity: 1e-6, evolved: 1e-5 };
const pairs = (re, im) => re.flatMap((value, at) => [value, im[at]]);
const deviation = (found, expected) => Math.max(...expected.map((value, at) => Math.abs(value - found[at])));

function openIsing(lx, ly) {
  const builder = new ModelBuilder(Array(lx * ly).fill(1));
  const zz = [0, 0, -4].map((value) => [0, 0, value]);
  for (const [i, j] of bonds(lx, ly, false)) builder.spinCoupling(i, j, zz);
  for (const site of range(lx * ly)) builder.field(site, [6, 0, 0]);
  return builder.build();
}

function readCase(folder) {
  const [{ Lx, Ly, D, tensors }, expected] = ["peps.json", "expected.json"].map((name) =>
    JSON.parse(readFileSync(join(folder, name), "utf8")),
  );
  const fermionic = "fermionConvention" in expected;
  const model = fermionic
    ? spinless(Lx, Ly, sum(expected.samples[0].configuration), (2 * Math.PI) / 3)
    : openIsing(Lx, Ly);
  const spec = pepsFor(model, `${Lx}x${Ly}`, D);
  const parameters = parametersOf(
    spec,
    tensors.map(({ re, im }) => ({ data: Float64Array.from(pairs(re, im)) })),
  );
  // n, or σ⁺ with ⟨σˣ⟩ = 2 Re ⟨σ⁺⟩.
  const green = range(Lx * Ly).map((site) => [site, 0, site, fermionic ? 0 : 1]);
  const wavefunction = pepsWavefunction({ spec, boundary: Infinity });
  const system = { kind: "lattice", model, wavefunction, observables: { green, lanczos: "none" }, exchanges: true };
  return { expected, spec, parameters, system };
}

function pointRows({ evaluator, walker }, { expected, spec, parameters }) {
  evaluator.use({ parameters });
  const [log, energy] = [new Float64Array(2), new Float64Array(2)];
  const errors = expected.samples.map(
    ({ configuration, amplitudeRe: re, amplitudeIm: im, localEnergyRe, localEnergyIm }) => {
      const sites = configuration.length;
      walker.restore(configuration.flatMap((p, site) => [[], site, site + sites][spec.patterns[p]]));
      walker.logAmplitude(log);
      walker.localEnergy(energy);
      const size = Math.exp(log[0]);
      const missed = Math.hypot(size * Math.cos(log[1]) - re, size * Math.sin(log[1]) - im) / Math.hypot(re, im);
      return [missed, deviation(energy, [localEnergyRe, localEnergyIm])];
    },
  );
  return ["amplitudes, relative", "local energies"].map((name, k) => [
    name,
    Math.max(...errors.map((own) => own[k])),
    TOLERANCE.values,
  ]);
}

function eigenvaluesOf({ shape: [order], data }) {
  return Arena.use((arena) => {
    const algebra = new HermitianAlgebra(arena, { order, columns: order, threads: 1 });
    const matrix = algebra.matrix(order, order);
    for (const row of range(order))
      fromPairs(data.subarray(2 * row * order, 2 * (row + 1) * order), rowOf(matrix, row));
    const basis = new Eigenbasis(algebra, matrix);
    basis.decompose();
    return [...basis.values];
  });
}

async function compare(pool, given) {
  const { expected, spec, parameters, system } = given;
  const { model } = system;
  const structure = pepsStructure(spec, model.sector);
  const sampler = new FullSum(pool);
  const withFlow = async (settings, work) => {
    const size = { parameters: structure.parameters, samples: sampler.samples, exact: true, threads: 1 };
    const tangent = new TangentSpace(size, { solver: "cholesky", shift: 0, ...settings });
    const idle = async () => {};
    return work(new Flow(sampler, tangent, idle, idle)).finally(() => tangent.close());
  };
  const probe = (settings) =>
    withFlow(settings, (flow) => flow.probe(parameters, { drive: { key: "constant", model } }));
  const inFileOrder = (vector) => tensorsOf(spec, vector).flatMap(({ data }) => [...data]);
  const observableOf = ({ total }) =>
    range(model.twoS.length).map(
      (site) => ((spec.fermionic ? 1 : 2) * total.sums[2 * (Slot.green + site)]) / total.weight,
    );

  let values;
  await probe({ external: async (matrix, force) => ((values = eigenvaluesOf(matrix)), force.data) });
  const rank = values.filter((value) => value > 1e-10).length;
  const { slope, force } = await probe({ structure });
  const rows = [
    ...pointRows(pool, given),
    ["energy", deviation([slope.energy], [expected.energy]), TOLERANCE.values],
    ["variance", deviation([slope.variance], [expected.variance]), TOLERANCE.values],
    ["force", deviation(inFileOrder(force), pairs(expected.forceRe, expected.forceIm)), TOLERANCE.values],
    ["trace of S", deviation([sum(values)], [expected.traceOfS]), TOLERANCE.values],
    [`rank of S (${rank})`, Math.abs(rank - expected.rankOfS), 0],
    [`null count (${structure.nullCount})`, Math.abs(structure.parameters - structure.nullCount - expected.rankOfS), 0],
    ["tdvpError", deviation([slope.projectionError], [expected.tdvpError]), TOLERANCE.values],
  ];
  // These give the pseudo-inverse. minSR needs a shift, as a full sum has more rows than S has rank.
  for (const solver of ["cholesky", "eigen", "cg"]) {
    const velocity = inFileOrder((await probe({ structure, solver })).slope.velocity);
    rows.push([
      `velocity, ${solver}`,
      deviation(velocity, pairs(expected.velocityRe, expected.velocityIm)),
      TOLERANCE.velocity,
    ]);
  }
  await withFlow({ structure, shift: 1e-8 }, async (flow) => {
    const settings = {
      imaginary: false,
      integrator: "rk4",
      timeStep: 1e-3,
      tolerance: 1,
      shortestStep: 0,
      driveSpacing: 1,
    };
    const trajectory = new Trajectory(flow, constantSchedule(model), settings);
    let arrival = await trajectory.start(parameters);
    rows.push([
      "observable at 0",
      deviation(observableOf(arrival.measurement), expected.observableAtStart),
      TOLERANCE.values,
    ]);
    const { t, observable } = expected.evolved;
    while (arrival.place.t < t) arrival = await trajectory.step(arrival.place, t);
    rows.push([`observable at ${t}`, deviation(observableOf(arrival.measurement), observable), TOLERANCE.evolved]);
  });
  return rows;
}

const folders = process.argv.slice(2);
if (folders.length === 0) {
  console.error("Usage: node bench/peps-reference.js FOLDER…");
  process.exitCode = 2;
}
for (const folder of folders) {
  const given = readCase(folder);
  console.log(`${basename(folder).padEnd(34)}deviation  tolerance`);
  for (const [name, missed, tolerance] of await WalkerPool.use(given.system, 1, (pool) => compare(pool, given))) {
    const figures = [missed, tolerance].map((value) => (value === 0 ? "0" : value.toExponential(1)).padEnd(11));
    console.log(`  ${name.padEnd(32)}${figures.join("")}${missed <= tolerance ? "ok" : "MISSED"}`);
    if (!(missed <= tolerance)) process.exitCode = 1;
  }
}
