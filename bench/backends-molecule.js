// Local energies of 10,000 walkers on onnx beside cpu, at one thread, for the CASINO or QMeCha inputs that are given as
// arguments. With --gpujs: the float32 accuracy of gpu.js on 500 walkers, and no timing.
import { Warnings } from "../dist/converters/text/text-file.js";
import { moleculeEvaluator } from "../dist/gpu/molecule/evaluator.js";
import { OnnxExecutor } from "../dist/gpu/onnx/executor.js";
import { OnnxRuntime } from "../dist/gpu/onnx/runtime.js";
import { readMolecule } from "../dist/index.js";
import { range } from "../dist/src/arrays.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { createWalker } from "../dist/src/montecarlo/systems.js";
import { Random } from "../dist/src/random.js";
import { moleculeSystem, OBSERVED } from "../dist/workflows/molecule/system.js";
import { describeMachine, median } from "./support.js";

const single = process.argv.includes("--gpujs");
const paths = process.argv.slice(2).filter((argument) => argument !== "--gpujs");
const COUNT = single ? 500 : 10_000;
const ROUNDS = single ? 1 : 3;

/** Configurations that follow |ψ|². */
const sample = (system) =>
  Arena.use((arena) => {
    const [walker, random] = [createWalker(system, arena), Random.seeded(1)];
    walker.randomize(random);
    for (let step = 0; step < 300; step++) walker.tune(random);
    return range(COUNT).map(() => {
      for (let step = 0; step < (single ? 10 : 1); step++) walker.sweep(random);
      return walker.configuration.slice();
    });
  });

const onCpu = (system, points) =>
  Arena.use((arena) => {
    const walker = createWalker(system, arena);
    const [logs, energies] = range(2).map(() => new Float64Array(2 * COUNT));
    points.forEach((point, at) => {
      walker.restore(point);
      walker.logAmplitude(logs.subarray(2 * at));
      walker.localEnergy(energies.subarray(2 * at));
    });
    return { logs, energies };
  });

async function timed(work) {
  const start = performance.now();
  return { ...(await work()), seconds: (performance.now() - start) / 1000 };
}

async function openExecutor() {
  if (!single) return new OnnxExecutor(await OnnxRuntime.open(1));
  const { openGpujs } = await import("../dist/gpu/gpujs/executor.js");
  return openGpujs();
}

describeMachine();
if (paths.length === 0) console.log("Name one or more inputs without pseudopotentials, such as b2h6-gto-jastrow.");
for (const path of paths) {
  const { molecule } = await readMolecule(path);
  const [screened, system] = [true, false].map((sampled) =>
    moleculeSystem({ file: path, warnings: new Warnings() }, molecule, {}, sampled),
  );
  const executor = await openExecutor();
  const evaluator = moleculeEvaluator(system, executor);
  if (evaluator.leftOnCpu.length > 0) throw new Error(`${path} has ${evaluator.leftOnCpu.join()}.`);
  const points = sample(screened);
  const positions = Float64Array.from(points.flatMap((point) => [...point]));
  const first = await timed(() => evaluator.evaluate(OBSERVED, positions, 1));
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    rounds.push({
      cpu: await timed(() => onCpu(system, points)),
      screened: await timed(() => onCpu(screened, points)),
      ours: await timed(() => evaluator.evaluate(OBSERVED, positions, COUNT)),
    });
  }
  await executor.close();

  const { cpu, ours } = rounds[0];
  const kept = range(COUNT).filter((at) => !ours.doubtful.includes(at));
  const errors = (values) =>
    Object.entries({ logs: "ln ψ", energies: "energy" }).map(([key, name]) => {
      const all = kept.map((at) => Math.abs(values[key][2 * at] - cpu[key][2 * at]));
      return `${name} median ${median(all).toExponential(1)}, worst ${Math.max(...all).toExponential(1)}`;
    });
  console.log(`\n${path}, ${COUNT} walkers on ${executor.name}`);
  console.log(
    `  errors: ${kept.length > 0 ? errors(ours).join("; ") : "none kept"}; ${(100 * ours.doubtful.length) / COUNT}% to recompute`,
  );
  if (single) continue;
  const best = (name) => Math.min(...rounds.map((round) => round[name].seconds));
  console.log(`  screening on cpu changes: ${errors(rounds[0].screened).join("; ")}`);
  console.log(`  onnx ${best("ours").toFixed(2)} s, after ${first.seconds.toFixed(2)} s to compile`);
  for (const [name, label] of Object.entries({ cpu: "cpu", screened: "cpu with screening" }))
    console.log(`  ${label} ${best(name).toFixed(2)} s; onnx takes ${(best("ours") / best(name)).toFixed(2)}× as long`);
}
