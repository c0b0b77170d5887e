import { execFileSync } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { isOnnxInstalled, onnxPays } from "../dist/gpu/onnx/availability.js";
import { openOnnx } from "../dist/gpu/onnx/backend.js";
import { Graph } from "../dist/gpu/onnx/graph.js";
import { OnnxRuntime } from "../dist/gpu/onnx/runtime.js";
import { expectClose } from "./support/brute-force.js";
import { scratch } from "./support/files.js";
import { randomSamples, solve } from "./support/tangent.js";

/** Σ k·xᵏ for k < 4 by a loop whose body reads the outer graph, through every kind of attribute. */
function seriesGraph() {
  const graph = new Graph("series");
  const x = graph.input("x", "float64", ["batch", 2]);
  const zero = graph.op("Sub", [x, x]);
  const one = graph.op("Add", [zero, graph.constant("float64", 1)]);
  const [sum] = graph.loop(graph.constant("int64", 4), [zero, one], (body, [total, power], index) => [
    body.op("Add", [total, body.op("Mul", [body.cast(index, "float64"), power])]),
    body.op("Mul", [power, x]),
  ]);
  const mixed = graph.op("Gemm", [sum, graph.constant("float64", [1, 0.1, 0, 1], [2, 2])], { alpha: { float: 0.5 } });
  graph.output("columns", graph.op("Transpose", [mixed], { perm: [1, 0] }), [2, "batch"]);
  graph.output("sums", graph.op("Einsum", [sum], { equation: "ij->i" }), ["batch"]);
  return graph;
}

describe("the graph builder", () => {
  it("makes loops that run in float64 at any batch size, from one session", async () => {
    const runtime = await OnnxRuntime.open(1);
    let builds = 0;
    const build = () => (builds++, seriesGraph());
    const series = (x) => x + 2 * x ** 2 + 3 * x ** 3;
    for (const rows of [
      [[0.1, -2]],
      [
        [0.3, 0.7],
        [1.1, 5],
        [-1, 0],
      ],
    ]) {
      const x = { data: Float64Array.from(rows.flat()), shape: [rows.length, 2] };
      const { columns, sums } = await runtime.run("series", build, { x });
      const values = rows.map((row) => row.map(series));
      expectClose(
        sums,
        values.map(([a, b]) => a + b),
        1e-13,
      );
      expectClose(columns, [values.map(([a]) => a / 2), values.map(([a, b]) => (0.1 * a + b) / 2)], 1e-13);
    }
    expect(builds).toBe(1);
    await runtime.close();
  });
});

describe("the onnx back end", () => {
  it("gives the solution of cpu, with the same bits on any number of threads", async () => {
    const backends = await Promise.all([1, 2].map((threads) => openOnnx({ threads })));
    expect(backends[0].name).toBe("onnx (cpu provider)");
    let calls = 0;
    const counted = { ...backends[0], gram: (...operands) => (calls++, backends[0].gram(...operands)) };
    for (const [solver, count, parameters] of [
      ["cholesky", 1101, 131],
      ["minsr", 131, 601],
      ["eigen", 2, 1],
    ]) {
      const samples = randomSamples(count, parameters);
      const found = await solve(samples, { solver, backend: counted });
      expectClose(found.direction, (await solve(samples, { solver })).direction, 1e-12);
      expect(await solve(samples, { solver, backend: backends[1] })).toEqual(found);
    }
    expect(calls).toBe(3);
    for (const backend of backends) await backend.close();
  });

  it("is chosen for large products only", () => {
    expect([isOnnxInstalled(), onnxPays(4000, 2000), onnxPays(1000, 10)]).toEqual([true, true, false]);
  });

  it("names the remedy when its package is missing", () => {
    const folder = scratch();
    for (const file of [
      "gpu/onnx/availability.js",
      "gpu/onnx/backend.js",
      "gpu/onnx/runtime.js",
      "gpu/reason.js",
      "src/errors.js",
      "src/spelling.js",
    ]) {
      cpSync(new URL(`../dist/${file}`, import.meta.url), join(folder, file));
    }
    writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
    const program = `import { isOnnxInstalled } from "./gpu/onnx/availability.js";
      import { openOnnx } from "./gpu/onnx/backend.js";
      console.log(isOnnxInstalled(), await openOnnx({ threads: 1 }).catch(String));`;
    const env = { ...process.env, NODE_PATH: "" };
    const printed = execFileSync(process.execPath, ["--input-type=module", "-e", program], {
      cwd: folder,
      env,
      encoding: "utf8",
    });
    expect(printed).toMatch(/^false RequestError: .*npm install onnxruntime-node/);
  });
});
