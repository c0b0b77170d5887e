// Batched complex Pfaffians and determinants with inverses on each back end: time as a ratio to cpu, and errors.
import { Random } from "../dist/src/random.js";
import { openBackend } from "../dist/workflows/matrix-backend.js";

function skewBatch(count, size) {
  const [random, data] = [Random.seeded(1), new Float64Array(2 * count * size * size)];
  for (let item = 0; item < count; item++)
    for (let i = 0; i < size; i++)
      for (let j = 0; j < i; j++)
        for (const part of [0, 1]) {
          const value = (data[2 * ((item * size + i) * size + j) + part] = random.symmetric());
          data[2 * ((item * size + j) * size + i) + part] = -value;
        }
  return { shape: [count, size, size], data, complex: true };
}

async function timed(work) {
  const start = performance.now();
  return { ...(await work()), time: performance.now() - start };
}

const cpu = await openBackend("cpu");
const table = {};
for (const name of ["onnx", "gpujs"]) {
  const backend = await openBackend(name, { threads: 1 }).catch((error) => console.log(error.message));
  if (!backend) continue;
  for (const kind of ["pfaffians", "determinants"]) {
    for (const [count, size] of [
      [2000, 8],
      [200, 32],
      [6, 128],
    ]) {
      const matrices = skewBatch(count, size);
      const twice = async (own) => [await timed(() => own[kind](matrices)), await timed(() => own[kind](matrices))];
      const [[, expected], [first, found]] = [await twice(cpu), await twice(backend)];
      const error = Math.max(...found.logAbs.map((value, k) => Math.abs(value - expected.logAbs[k])));
      table[`${backend.name}: ${count} ${kind} of ${size}`] = {
        "cpu ms": +expected.time.toFixed(1),
        "time / cpu": +(found.time / expected.time).toFixed(1),
        "first call / cpu": +(first.time / expected.time).toFixed(1),
        "error of the log": +error.toPrecision(1),
        recomputed: found.recomputed,
      };
    }
  }
  await backend.close();
}
console.table(table);
