// A sampled quench of the Ising ring, h = 2 → 1.5, against the free-fermion closed form.
// Usage: node bench/ising-quench.js [sites] [plot.svg]
import { writeFileSync } from "node:fs";
import { evolve } from "../dist/index.js";
import { ising, isingQuench } from "./models.js";
import { curveWithPoints } from "./plot.js";

const [sites, plot] = [Number(process.argv[2] ?? 40), process.argv[3]];
const greenFunctions = Array.from({ length: sites }, (_, site) => [site, 0, site, 1]);
const options = { method: "vmc", ansatz: "jastrow", samples: 4000, until: 1, every: 0.1, greenFunctions };
const result = await evolve(ising(sites, 1, 1.5), { initial: ising(sites, 1, 2), ...options });

const points = result.series.map(({ t, oneBody, oneBodyErrors, diagnostics }) => ({
  x: t,
  y: (2 * oneBody.reduce((total, [re]) => total + re, 0)) / sites,
  // As if the sites were independent.
  error: (2 * Math.hypot(...oneBodyErrors)) / sites,
  exact: isingQuench(sites, 2, 1.5, t),
  integratedError: diagnostics.integratedError,
}));
console.table(points);
console.log(result.initial, result.variational, result.warnings);
console.log("largest deviation", Math.max(...points.map(({ y, exact }) => Math.abs(y - exact))));
const labels = { x: "t", y: "⟨σˣ⟩", curve: "closed form", points: `tVMC, ${sites} sites` };
if (plot)
  writeFileSync(
    plot,
    curveWithPoints((t) => isingQuench(sites, 2, 1.5, t), points, labels),
  );
