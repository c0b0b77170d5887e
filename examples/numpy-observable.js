// Samples a Hubbard ring while NumPy measures its double occupancy, and compares that with dE/dU from the full sum.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { energy, startPython } from "qmcbridge";

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const ring = here("hubbard-vmc");
const parameters = here("hubbard-vmc/zqp_opt.dat");

const python = await startPython();
const doubleOccupancy = python.function(`${here("numpy_observable.py")}:double_occupancy`);
const sampled = await energy(ring, { method: "vmc", parameters, samples: 20_000, observables: { doubleOccupancy } });
await python.close();
const [{ mean, error }] = sampled.observables.doubleOccupancy;

// The energy is linear in U for a fixed wavefunction, so the slope counts the doubly occupied sites with no Python.
const sumAt = async (U) => {
  const input = readFileSync(here("hubbard-vmc/stan.in"), "utf8").replace("U = 4", `U = ${U}`);
  const files = { "stan.in": input, "zqp_opt.dat": readFileSync(parameters) };
  return (await energy({ files }, { method: "sum", parameters: "zqp_opt.dat" })).energy.mean;
};
const summed = ((await sumAt(5)) - (await sumAt(4))) / 6;

const same = Math.abs(mean - summed) < 4 * error;
console.log(
  `double occupancy: ${mean.toFixed(4)} ± ${error.toFixed(4)} from NumPy, ${summed.toFixed(4)} from the full sum`,
);
console.log(`verdict: ${same ? "agree" : "different"}`);
process.exitCode = same ? 0 : 1;
