// A pulse on the edge of a 6×6 Chern insulator, by a sampled and truncated fermionic PEPS, beside the exact densities.
// Usage: node bench/chern-edge.js EXPECTED.json [threads]. The file holds the exact densities.
import { readFileSync } from "node:fs";
import { evolveSteps } from "../dist/index.js";
import { spinless } from "./models.js";

const [file, threads = "1"] = process.argv.slice(2);
const L = 6;
const run = JSON.parse(readFileSync(file, "utf8")).runs.find(({ Lx }) => Lx === L);
const pinned = (depth) =>
  spinless(L, L, run.particles, Math.PI * run.phiOverPi, (x, y) =>
    x === run.pinSite[0] && y === run.pinSite[1] ? depth : 0,
  );
const sites = [...Array(L * L).keys()];
// The two edges that leave the pinned corner.
const edges = { top: [1, 2, 3].map((x) => x + L * (L - 1)), left: [2, 3, 4].map((y) => L * y) };
const options = {
  method: "vmc",
  ansatz: "peps",
  shape: `${L}x${L}`,
  bondDimension: 2,
  boundaryDimension: 4,
  samples: 2000,
  prepareSteps: 50,
  integrator: "heun",
  timeStep: 0.1,
  shift: 1e-3,
  threads: Number(threads),
};

let first;
for await (const step of evolveSteps(pinned(0), {
  initial: pinned(run.V),
  until: 1.5,
  every: 0.5,
  greenFunctions: sites.map((i) => [i, 0, i, 0]),
  ...options,
})) {
  const exact = run.densityDeviation[run.t.findIndex((t) => Math.abs(t - step.t) < 1e-9)].map(
    (change, i) => change + run.groundDensity[i],
  );
  const now = { ours: step.oneBody.map(([re]) => re), exact };
  if (!first)
    console.log(`initial energy ${step.initial.energy.mean.toFixed(3)}, exact ${run.pinnedGroundEnergy.toFixed(3)}`);
  first ??= now;
  const change = (kind, i) => now[kind][i] - first[kind][i];
  const gains = Object.entries(edges).map(([name, own]) => {
    const [ours, expected] = ["ours", "exact"].map((kind) =>
      own.reduce((total, i) => total + change(kind, i), 0).toFixed(3),
    );
    return `${name} edge ${ours} (exact ${expected})`;
  });
  const worst = Math.max(...sites.map((i) => Math.abs(now.ours[i] - exact[i])));
  console.log(
    `t = ${step.t}: ${gains.join(", ")}; largest error of a density ${worst.toFixed(3)}, error bar ${Math.max(...step.oneBodyErrors).toFixed(3)}`,
  );
  if (step.t === 1.5) console.log(step.diagnostics, step.warnings, `${(process.cpuUsage().user / 1e6).toFixed(0)} s`);
}
