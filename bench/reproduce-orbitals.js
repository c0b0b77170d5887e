// VMC in orbital space: `reference FOLDER FCIDUMP`, `hubbard FCIDUMP` or `screening FCIDUMP`.
// FOLDER holds a Jastrow-UHF wavefunction.json, and the expected.json of an independent program.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { energy, optimize, readIntegrals, writeArrow } from "qmcbridge";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { createWalker } from "../dist/src/montecarlo/systems.js";
import { describeMachine, folderWith, show } from "./support.js";

const [name, ...paths] = process.argv.slice(2);
const out = folderWith({});
const state = join(out, "orbital-state.arrow");
const difference = (label, ours, theirs) =>
  console.log(`  ${label} ${Math.max(...ours.map((value, at) => Math.abs(value - theirs[at]))).toExponential(1)}`);

async function reference([folder, file]) {
  const [given, expected] = ["wavefunction", "expected"].map((stem) =>
    JSON.parse(readFileSync(join(folder, `${stem}.json`), "utf8")),
  );
  const { integrals } = await readIntegrals(file);
  const form = {
    orbitals: integrals.orbitals,
    sector: integrals.sector,
    determinant: "uhf",
    factor: "jastrow",
    correlators: [],
  };
  const parameters = [given.jastrow, given.thetaUp, given.thetaDown].flat(2);
  await writeArrow(state, { kind: "orbital-state", value: { form, parameters } });
  const exact = { method: "sum", parameters: state, screening: 0 };
  Arena.use((arena) => {
    const walker = createWalker({ kind: "orbitals", integrals, form, screening: 0 }, arena);
    const [log, local, slopes] = [2, 2, 2 * parameters.length].map((length) => new Float64Array(length));
    walker.setParameters(Float64Array.from(parameters.flatMap((value) => [value, 0])));
    const at = ({ occupation }) => {
      walker.restore(occupation.flatMap((n, orbital) => (n ? orbital : [])));
      walker.localEnergy(local);
      return local[0];
    };
    difference(
      "local energies",
      expected.samples.map(at),
      expected.samples.map(({ localEnergy }) => localEnergy),
    );
    let [norm, gradient] = [0, parameters.map(() => 0)];
    for (let index = 0; index < walker.dimension; index++) {
      walker.visit(index);
      walker.logAmplitude(log);
      walker.localEnergy(local);
      walker.derivatives(slopes);
      norm += Math.exp(2 * log[0]);
      gradient = gradient.map(
        (value, k) => value + 2 * Math.exp(2 * log[0]) * slopes[2 * k] * (local[0] - expected.energy),
      );
    }
    difference(
      "gradient",
      gradient.map((value) => value / norm),
      expected.gradient,
    );
  });
  const means = (results) => Promise.all(results).then((all) => all.map((result) => result.energy.mean));
  const { runs } = expected.screening;
  difference(
    "screened energies",
    await means(runs.map((run) => energy(file, { ...exact, screening: run.epsilon }))),
    runs.map((run) => run.energy),
  );
  const trajectories = {
    sr: [{ steps: 1, energy: expected.stochasticReconfiguration.energyAfterOneStep }],
    linear: expected.linearMethod.trajectory,
    davidson: expected.linearMethod.trajectory,
    amsgrad: expected.amsgrad.trajectory,
  };
  for (const [optimizer, points] of Object.entries(trajectories)) {
    const ours = await means(points.map(({ steps }) => optimize(file, { ...exact, optimizer, steps, threads: 1 })));
    difference(
      `${optimizer} after ${points.map(({ steps }) => steps).join(", ")} steps`,
      ours,
      points.map((point) => point.energy),
    );
  }
  console.log(
    `  sampled ${show((await energy(file, { ...exact, method: "vmc", samples: 1e6 })).energy)}, summed ${expected.energy}`,
  );
}

async function hubbard([file]) {
  await optimize(file, { out, determinant: "ghf", steps: 1000 });
  const { mean, error } = (await energy(file, { method: "vmc", parameters: state, samples: 1e6 })).energy;
  const { electrons } = (await readIntegrals(file)).integrals.sector;
  console.log(`  for each electron ${show({ mean: mean / electrons, error: error / electrons })}, published -0.947`);
}

async function screening([file]) {
  await optimize(file, { out, steps: 30, samples: 30_000 });
  const microseconds = async (threshold, samples) => {
    const start = performance.now();
    const result = await energy(file, {
      method: "vmc",
      parameters: state,
      screening: threshold,
      samples,
      chains: 1,
      threads: 1,
    });
    const time = (1e3 * (performance.now() - start)) / samples;
    console.log(`  at ${threshold}: ${time.toFixed(0)} µs a sample, E = ${show(result.energy)}`);
    return time;
  };
  console.log(`  ${((await microseconds(0, 20_000)) / (await microseconds(1e-4, 100_000))).toFixed(1)} times cheaper`);
}

describeMachine();
await ({ reference, hubbard, screening }[name] ?? (() => console.log("Name reference, hubbard or screening.")))(paths);
