// A momentum sector beside QuSpin, and full CI of the file in FCIDUMP beside PySCF. PEER_PYTHON has both.
import { join } from "node:path";
import { cpuTime, describeMachine, folderWith, peer, timeCommand, timeProcess } from "./support.js";

describeMachine();
const [python, fcidump] = [peer("PEER_PYTHON"), peer("FCIDUMP")];
const ring = folderWith({ "stan.in": "method=CG\nmodel=Spin\nlattice=chain\nL=28\nJ=1\n2Sz=0\n" });
const cases = [
  ["Heisenberg ring of 28 at k = 0", [ring, "--momentum", "0"], ["quspin", "28", "0"]],
  ...(fcidump ? [["Full CI", [fcidump], ["pyscf", fcidump]]] : []),
];
for (const [name, ourArguments, theirArguments] of cases) {
  const ours = timeCommand(["energy", ...ourArguments, "--method", "exact", "--threads", "1"], ".", cpuTime);
  console.log(`${name}: ${ours.seconds.toFixed(2)} s, ${ours.megabytes.toFixed(0)} MB`);
  if (!python) continue;
  const { stdout } = timeProcess(python, [join(import.meta.dirname, "exact_peers.py"), ...theirArguments], ".");
  const [energy, seconds] = stdout.trim().split(" ").map(Number);
  const difference = Math.abs(energy - ours.result.energy.mean).toExponential(0);
  console.log(
    `  ${theirArguments[0]}: ${seconds.toFixed(2)} s, ${(seconds / ours.seconds).toFixed(2)} times ours, differs by ${difference}`,
  );
}
