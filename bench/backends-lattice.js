// Lattice local energies on onnx beside cpu, at one thread. Usage: node bench/backends-lattice.js [FOLDER ...]
// With mVMC folders (namelist.def, zqp_opt.dat), it measures the accuracy of gpujs on their samples instead.
import { basename, join } from "node:path";
import { openGpujs } from "../dist/gpu/gpujs/executor.js";
import { latticeEvaluator } from "../dist/gpu/lattice/evaluator.js";
import { OnnxExecutor } from "../dist/gpu/onnx/executor.js";
import { OnnxRuntime } from "../dist/gpu/onnx/runtime.js";
import { ModelBuilder } from "../dist/index.js";
import { startingState } from "../dist/src/dynamics/ansatz.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { findStart } from "../dist/src/montecarlo/chain-start.js";
import { createWalker } from "../dist/src/montecarlo/systems.js";
import { Random } from "../dist/src/random.js";
import { Task } from "../dist/src/task.js";
import { spinProjection } from "../dist/src/wavefunctions/pair/spin-projection.js";
import { loadWith, trialOf } from "../dist/workflows/trial.js";
import { bonds, ising } from "./models.js";
import { describeMachine, median, repeat } from "./support.js";

const rounded = (value) => Number(value.toPrecision(2));

/** Samples of |ψ|², and a function that evaluates them on the cpu. */
function sampled(system, parameters, count, arena) {
  const [walker, random] = [createWalker(system, arena), Random.seeded(1)];
  walker.setParameters(parameters);
  findStart(walker, random);
  repeat(100, () => walker.sweep(random));
  const samples = repeat(count, () => (walker.sweep(random), walker.save()));
  const [logs, energies, out] = [2 * count, 2 * count, 2].map((length) => new Float64Array(length));
  const onCpu = () => {
    samples.forEach((sample, item) => {
      walker.restore(sample);
      walker.logAmplitude(out);
      logs.set(out, 2 * item);
      walker.localEnergy(out);
      energies.set(out, 2 * item);
    });
    return { logs, energies };
  };
  return { configurations: Float64Array.from(samples.flat()), onCpu };
}

async function stateOf(name, model, changes = {}) {
  const { wavefunction, parameters } = await startingState(name, model, 2, new Task());
  const random = Random.seeded(2);
  const form = { ...wavefunction, pairs: wavefunction.pairs && { ...wavefunction.pairs, ...changes } };
  return {
    system: {
      kind: "lattice",
      model,
      wavefunction: form,
      observables: { green: [], lanczos: "none" },
      exchanges: true,
    },
    parameters: parameters.map((value) => value + 0.02 * random.symmetric()),
  };
}

function hubbard(side) {
  const builder = new ModelBuilder(Array(side ** 2).fill(0), { electrons: side ** 2, twoSz: 0 });
  for (const [i, j] of bonds(side, side, true)) builder.hopping(i, j, 1);
  for (let site = 0; site < side ** 2; site++) builder.hubbard(site, 4);
  return builder.build();
}

async function speed() {
  const executor = new OnnxExecutor(await OnnxRuntime.open(1));
  const states = {
    "Hubbard 6x6, pairs": await stateOf("pfaffian", hubbard(6)),
    "Hubbard 4x4, 8 Pfaffians": await stateOf("pfaffian", hubbard(4), { rotations: spinProjection(0, 8) }),
    "Ising 6x6, RBM of 72 units": await stateOf("rbm", ising(6, 6, 3)),
  };
  const table = [];
  for (const [state, { system, parameters }] of Object.entries(states)) {
    const evaluator = latticeEvaluator(system, executor);
    for (const batch of [1, 100, 2000]) {
      const arena = Arena.acquire();
      const { configurations, onCpu } = sampled(system, parameters, batch, arena);
      const times = [[], []];
      for (let round = 0; round < Math.max(3, 300 / batch); round++) {
        for (const [side, work] of [onCpu, () => evaluator.evaluate({ parameters }, configurations, batch)].entries()) {
          const start = performance.now();
          await work();
          times[side].push((1000 * (performance.now() - start)) / batch);
        }
      }
      arena.release();
      const [cpu, onnx] = times.map(median);
      table.push({ state, batch, cpu: rounded(cpu), onnx: rounded(onnx), "onnx/cpu": rounded(onnx / cpu) });
    }
  }
  await executor.close();
  console.log("Microseconds for the amplitude and local energy of one configuration:");
  console.table(table);
}

async function accuracy(folders, count = 500) {
  const [executor, table] = [await openGpujs(), {}];
  for (const folder of folders) {
    const options = { parameters: join(folder, "zqp_opt.dat") };
    const { system, request } = await trialOf(await loadWith(join(folder, "namelist.def"), options), options, false);
    const { configurations, logs, energies } = Arena.use((arena) => {
      const { configurations, onCpu } = sampled(system, request.parameters, count, arena);
      return { configurations, ...onCpu() };
    });
    const found = await latticeEvaluator(system, executor).evaluate(request, configurations, count);
    const kept = repeat(count, (_, item) => item).filter((item) => !found.doubtful.includes(item));
    const errors = {
      "ln ψ": (at) => Math.hypot(found.logs[at] - logs[at], 2 * Math.sin((found.logs[at + 1] - logs[at + 1]) / 2)),
      energy: (at) =>
        Math.hypot(found.energies[at] - energies[at], found.energies[at + 1] - energies[at + 1]) /
        Math.max(1, Math.hypot(energies[at], energies[at + 1])),
    };
    const row = (table[basename(folder)] = { "recomputed %": (100 * found.doubtful.length) / count });
    for (const [name, errorAt] of kept.length > 0 ? Object.entries(errors) : []) {
      const values = kept.map((item) => errorAt(2 * item));
      row[`${name}, median`] = median(values).toExponential(1);
      row[`${name}, worst`] = Math.max(...values).toExponential(1);
    }
  }
  await executor.close();
  console.log(`Errors of ${executor.name} on ${count} samples. Those of the energy are relative to max(1, |E|).`);
  console.table(table);
}

describeMachine();
const folders = process.argv.slice(2);
await (folders.length > 0 ? accuracy(folders) : speed());
