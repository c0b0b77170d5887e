// `auto` beside both float64 back ends, on local energies of given walkers, from reading the input to the result.
// Usage: node bench/auto.js PATH... The times are processor times on one thread. bench/gram.js covers X†X.
import { localEnergy, sample } from "../dist/index.js";
import { describeMachine, folderWith } from "./support.js";

describeMachine();
const table = [];
for (const path of process.argv.slice(2)) {
  for (const samples of [100, 1000, 10_000]) {
    const walkers = `${folderWith({})}/walkers.arrow`;
    await sample(path, { samples, chains: 1, out: walkers });
    const times = { cpu: Infinity, onnx: Infinity, auto: Infinity };
    let choice;
    for (const backend of [...Object.keys(times), ...Object.keys(times)]) {
      const start = process.cpuUsage();
      choice = (await localEnergy(path, { walkers, backend, threads: 1 })).backend;
      const { user, system } = process.cpuUsage(start);
      times[backend] = Math.min(times[backend], Math.round((user + system) / 1000));
    }
    const ratio = Number((times.auto / Math.min(times.cpu, times.onnx)).toFixed(2));
    table.push({ input: path.split("/").findLast(Boolean), walkers: samples, ...times, choice, "auto / best": ratio });
  }
}
console.log("Milliseconds:");
console.table(table);
