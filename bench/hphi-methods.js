// `run` beside HΦ (HPHI_BIN), in CPU time on one thread. An argument selects the cases whose names match it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { cpuTime, describeMachine, folderWith, median, peer, repeat, timeCommand } from "./support.js";

const ROUNDS = Number(process.env.ROUNDS ?? 3);

const output = (folder, name) => readFileSync(join(folder, "output", name), "utf8");
const energies = (folder) => [...output(folder, "zvo_energy.dat").matchAll(/Energy\s+(\S+)/g)].map(([, x]) => +x);

/**
 * `input` is Standard mode, with semicolons between the keys. `before`, if given, is run first by each program and is
 * not timed. `numbers` reads the results that the two are compared by.
 */
const CASES = [
  {
    name: "LOBPCG, Heisenberg ring of 22, 1 state",
    input: "method=CG; model=Spin; lattice=chain; L=22; J=1; 2Sz=0; EigenVecIO=out",
    numbers: energies,
  },
  {
    name: "LOBPCG, twisted Hubbard ring of 10, 3 states",
    input: "method=CG; model=Hubbard; lattice=chain; L=10; t=1; U=8; nelec=10; 2Sz=0; phase0=40; exct=3",
    numbers: energies,
  },
  {
    name: "LOBPCG, Heisenberg 4×4, 11 states",
    input: "method=CG; model=Spin; lattice=square; W=4; L=4; J=1; 2Sz=0; exct=11",
    numbers: energies,
  },
];

function folderFor({ input, before = "" }) {
  const lines = (text) => `${text.replaceAll(/;\s*/g, "\n")}\n`;
  return folderWith({ "stan.in": lines(input), "before.in": lines(before) });
}

/** Runs a case in a folder of its own, with a program that takes the input's name and the folder. */
function measure(row, program, rounds) {
  const folder = folderFor(row);
  if (row.before) program("before.in", folder);
  const runs = repeat(rounds, () => program("stan.in", folder));
  return { ...runs[0], seconds: median(runs.map(({ seconds }) => seconds)), numbers: row.numbers(folder) };
}

describeMachine();
const hphi = peer("HPHI_BIN");
const ourRun = (name, folder) => timeCommand(["run", name, "--threads", "1", "--force"], folder, cpuTime);
const theirRun = (name, folder) => cpuTime(hphi, ["-s", name], folder);
for (const row of CASES.filter(({ name }) => new RegExp(process.argv[2] ?? "", "i").test(name))) {
  const ours = measure(row, ourRun, ROUNDS);
  const figures = { "ours, s": ours.seconds, "peak memory, MB": ours.megabytes };
  if (hphi) {
    const theirs = measure(row, theirRun, 1);
    const difference = theirs.numbers.reduce((most, x, at) => Math.max(most, Math.abs(x - ours.numbers[at])), 0);
    Object.assign(figures, {
      "HΦ, s": theirs.seconds,
      "against HΦ, ×": theirs.seconds / ours.seconds,
      "largest difference": difference,
    });
  }
  console.log(`\n${row.name}, dimension ${ours.result.dimension}`);
  for (const [label, value] of Object.entries(figures)) console.log(`  ${label.padEnd(20)} ${value.toPrecision(3)}`);
}
