// PEPS ground states beside exact and published energies. Usage: node bench/peps-ground.js NAME [threads]
import { optimize } from "../dist/index.js";
import { openHeisenberg, spinless } from "./models.js";

const PROBLEMS = {
  "heisenberg-4x4": [openHeisenberg(4, 4), -9.189207065, { shape: "4x4", bondDimension: 4, samples: 500, steps: 60 }],
  // Quantum Monte Carlo, from Liu et al., Phys. Rev. B 103, 235155, Table IV.
  "heisenberg-8x8": [
    openHeisenberg(8, 8),
    -0.61904 * 64,
    { shape: "8x8", bondDimension: 4, boundaryDimension: 8, samples: 300, steps: 0 },
  ],
  "insulator-4x4": [
    spinless(4, 4, 8, 0, (x, y) => -((-1) ** (x + y))),
    -14.70438658,
    { shape: "4x4", bondDimension: 4, samples: 500, steps: 60 },
  ],
};

const [name, threads = "1"] = process.argv.slice(2);
if (!PROBLEMS[name]) throw new Error(`Name one of ${Object.keys(PROBLEMS).join(", ")}.`);
const [model, exact, settings] = PROBLEMS[name];
let shown;
const onProgress = ({ stage, step, energy }) => {
  if (stage === "optimising" && step % 5 === 0 && step !== shown && energy)
    console.log(`step ${(shown = step)}: ${energy.toFixed(4)}`);
};
const { energy, truncationError, warnings } = await optimize(model, {
  ansatz: "peps",
  threads: Number(threads),
  onProgress,
  ...settings,
});
const [excess, error] = [energy.mean - exact, energy.error].map((value) => (value / -exact).toExponential(1));
console.log(
  `${energy.mean.toFixed(5)} ± ${energy.error.toFixed(5)} against ${exact}: ${excess} ± ${error} above it, relative`,
);
console.log(
  `truncation error ${truncationError.toExponential(1)}, ${(process.cpuUsage().user / 1e6).toFixed(0)} s`,
  warnings,
);
