// X†X of complex samples on each back end, beside NumPy. Usage: node bench/gram.js [threads] [SAMPLESxPARAMETERS ...]
import { execFileSync } from "node:child_process";
import { isOnnxInstalled, onnxPays } from "../dist/gpu/onnx/availability.js";
import { openOnnx } from "../dist/gpu/onnx/backend.js";
import { HermitianAlgebra } from "../dist/src/linalg/hermitian.js";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { describeMachine, median, peer } from "./support.js";

const [threads = "1", ...named] = process.argv.slice(2);
const sizes = named.length > 0 ? named : ["1000x30", "1000x100", "1000x440", "4000x440", "2000x1368", "4000x2000"];

// The Hermitian rank-k update does half the work of the plain product, so it is the harder peer.
const NUMPY = `
import sys, time, numpy as np
from scipy.linalg.blas import zherk
samples, parameters, rounds = map(int, sys.argv[1:])
x = np.random.default_rng(1).random((samples, 2 * parameters)).view(complex)
def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
for work in (lambda: x.conj().T @ x, lambda: zherk(1, x.T)):
    print(1000 * np.median([seconds(work) for _ in range(rounds)]))
`;

async function milliseconds(rounds, work) {
  const times = [];
  for (let round = 0; round < rounds; round++) {
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return median(times);
}

describeMachine();
const python = peer("PYTHON_BIN");
const onnx = isOnnxInstalled() ? await openOnnx({ threads: Number(threads) }) : undefined;
const table = {};
for (const size of sizes) {
  const [samples, parameters] = size.split("x").map(Number);
  const rounds = Math.min(41, Math.max(3, Math.round(2e9 / (samples * parameters ** 2))));
  const arena = Arena.acquire();
  const algebra = new HermitianAlgebra(arena, { order: parameters, columns: parameters, threads: Number(threads) });
  const [x, out] = [algebra.matrix(samples, parameters), algebra.matrix(parameters, parameters)];
  for (let at = 0; at < x.data.length; at++) x.data[at] = Math.random();
  const row = { cpu: await milliseconds(rounds, () => algebra.gram(x, "columns", out)) };
  if (onnx) row.onnx = await milliseconds(rounds, () => onnx.gram(x, "columns", out));
  await algebra.close();
  arena.release();
  if (python) {
    const env = { ...process.env, OPENBLAS_NUM_THREADS: threads };
    const printed = execFileSync(python, ["-c", NUMPY, samples, parameters, rounds], { env, encoding: "utf8" });
    [row.numpy, row.zherk] = printed.split("\n").map(Number);
  }
  const rounded = Object.entries(row).map(([name, time]) => [name, Number(time.toPrecision(3))]);
  table[size] = { ...Object.fromEntries(rounded), auto: onnxPays(samples, parameters) ? "onnx" : "cpu" };
}
await onnx?.close();
console.log(`Milliseconds on ${threads} thread(s), for samples x parameters:`);
console.table(table);
