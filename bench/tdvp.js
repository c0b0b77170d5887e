// Steps per second of time-dependent VMC beside NetKet's TDVP: a complex RBM of density 1, Cholesky and Heun.
// PYTHON_BIN names a Python with netket.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { evolveSteps } from "../dist/index.js";
import { ising } from "./models.js";

const [DT, SHIFT] = [0.002, 1e-4];
const CASES = [
  { lx: 20, ly: 1, field: 1, samples: 2048, steps: 40 },
  { lx: 6, ly: 6, field: 3, samples: 4096, steps: 8 },
];

async function ours({ lx, ly, field, samples, steps }, backend) {
  const model = ising(lx, ly, field);
  const method = { method: "vmc", ansatz: "rbm", samples, solver: "cholesky", shift: SHIFT, backend };
  const clock = { until: 2 * steps * DT, every: steps * DT, integrator: "heun", timeStep: DT };
  const times = [];
  // Both start from small random weights. The first interval warms up.
  for await (const { t } of evolveSteps(model, { initial: model, prepareSteps: 0, ...method, ...clock }))
    times.push([t, performance.now()]);
  return (1000 * steps) / (times[2][1] - times[1][1]);
}

function netket({ lx, ly, field, samples, steps }) {
  const args = [join(import.meta.dirname, "netket_tdvp.py"), lx, ly, field, samples, DT, SHIFT, steps];
  const { status, stdout } = spawnSync(process.env.PYTHON_BIN ?? "python3", args.map(String), { encoding: "utf8" });
  return status === 0 ? Number(stdout.trim().split("\n").at(-1)) : undefined;
}

for (const problem of CASES) {
  const peer = netket(problem);
  console.log(
    `${problem.lx}×${problem.ly}, ${problem.samples} samples: NetKet ${peer ? `${peer.toPrecision(3)} steps/s` : "is absent"}`,
  );
  for (const backend of ["cpu", "auto", "onnx"]) {
    const rate = await ours(problem, backend);
    console.log(`  ${backend}: ${rate.toPrecision(3)} steps/s${peer ? `, ${(rate / peer).toFixed(2)}×` : ""}`);
  }
}
