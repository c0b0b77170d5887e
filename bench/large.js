// Sectors that fill one WebAssembly memory, and that exceed it. Needs 12 GB.
import { diagonalize, ModelBuilder } from "qmcbridge";
import { describeMachine, folderWith, timeCommand } from "./support.js";

/** The ground energy of the spin-½ Heisenberg ring, by iterating Bethe's equations for the rapidities. */
function betheEnergy(sites) {
  let roots = Array(sites / 2).fill(0);
  for (let round = 0; round < 5000; round++) {
    roots = roots.map((z, i, all) => {
      const scattering = all.reduce((total, w) => total + Math.atan((z - w) / 2), 0);
      return Math.tan((Math.PI * (i - (all.length - 1) / 2) + scattering) / sites);
    });
  }
  return roots.reduce((total, z) => total - 2 / (1 + z * z), sites / 4);
}

describeMachine();
const input = "method = LanczosEnergy\noutputmode = none\nmodel = Spin\nlattice = chain\nL = 30\nJ = 1\n2Sz = 0\n";
const { seconds, megabytes, result } = timeCommand(
  ["energy", "stan.in", "--method", "exact", "--threads", "1"],
  folderWith({ "stan.in": input }),
);
const allowed = (24 * result.dimension) / 1e6 + 200;
console.log(`Ring of 30: ${result.dimension} states, ${seconds.toFixed(0)} s, ${megabytes.toFixed(0)} MB`);
console.log(`  three vectors + 200 MB: ${allowed.toFixed(0)} MB`);
console.log(`  from the Bethe ansatz: ${(result.energy.mean - betheEnergy(30)).toExponential(1)}`);

// Four singlets have five levels, so Lanczos ends after five products.
const dimers = new ModelBuilder(Array(32).fill(1), { twoSz: 0 });
for (const [i, j] of [
  [0, 31],
  [1, 2],
  [15, 16],
  [20, 30],
])
  dimers.spinCoupling(i, j, 1);
const start = performance.now();
const { dimension, states } = await diagonalize(dimers.build(), { threads: 1 });
const peak = (process.resourceUsage().maxRSS * 1024) / 1e6;
console.log(`Four dimers in 32 spins: ${dimension} states, ${((performance.now() - start) / 1000).toFixed(0)} s`);
console.log(`  ${peak.toFixed(0)} MB; from −3: ${(states[0].energy + 3).toExponential(1)}`);
