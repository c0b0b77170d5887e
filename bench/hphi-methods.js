// `run` beside HΦ (HPHI_BIN), in CPU time on one thread. An argument selects the cases whose names match it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { cpuTime, describeMachine, folderWith, median, peer, repeat, timeCommand } from "./support.js";

const ROUNDS = Number(process.env.ROUNDS ?? 3);

const output = (folder, name) => readFileSync(join(folder, "output", name), "utf8");
const energies = (folder) => [...output(folder, "zvo_energy.dat").matchAll(/Energy\s+(\S+)/g)].map(([, x]) => +x);

const column = (folder, name, index) =>
  output(folder, name)
    .split("\n")
    .filter((line) => line.trim() && !line.includes("#"))
    .map((line) => Number(line.trim().split(/\s+/)[index]));
const RING = "model=Spin; lattice=chain; L=20; J=1; 2Sz=0";
const HUBBARD = "model=Hubbard; lattice=chain; L=10; t=1; U=4; nelec=10; 2Sz=0";

/**
 * `input` is Standard mode, with semicolons between the keys. `before`, if given, is run first by each program and is
 * not timed. `numbers` reads the results that the two are compared by.
 */
const CASES = [
  {
    name: "LOBPCG, Heisenberg ring of 24, 1 state",
    input: "method=CG; model=Spin; lattice=chain; L=24; J=1; 2Sz=0; EigenVecIO=out",
    numbers: energies,
  },
  {
    name: "LOBPCG, twisted Hubbard ring of 11, 3 states",
    input: "method=CG; model=Hubbard; lattice=chain; L=11; t=1; U=8; nelec=10; 2Sz=0; phase0=40; exct=3",
    numbers: energies,
  },
  {
    name: "LOBPCG, Heisenberg 4×4, 20 states",
    input: "method=CG; model=Spin; lattice=square; W=4; L=4; J=1; 2Sz=0; exct=20",
    numbers: energies,
  },
  {
    name: "mTPQ, Heisenberg ring of 20, 2 × 400 steps",
    input: "method=TPQ; model=Spin; lattice=chain; L=20; J=1; 2Sz=0; Lanczos_max=400; NumAve=2",
    numbers: (folder) => column(folder, "SS_rand0.dat", 1),
  },
  {
    name: "cTPQ, Hubbard ring of 10, 150 steps",
    input:
      "method=cTPQ; model=Hubbard; lattice=chain; L=10; t=1; U=4; nelec=10; 2Sz=0; LargeValue=20; Lanczos_max=150; NumAve=1",
    numbers: (folder) => column(folder, "SS_rand0.dat", 1),
  },
  {
    name: "spectrum by shifted Krylov, Heisenberg ring of 20",
    before: `${RING}; method=CG; EigenVecIO=out`,
    input: `${RING}; method=CG; CalcSpec=Normal; SpectrumQL=0.25; OmegaOrg=-8.9; OmegaMin=0; OmegaMax=4; OmegaIm=0.1`,
    numbers: (folder) => column(folder, "zvo_DynamicalGreen.dat", 3),
  },
  {
    name: "spectrum by continued fraction, Hubbard ring of 10",
    before: `${HUBBARD}; method=CG; EigenVecIO=out`,
    input: `${HUBBARD}; method=Lanczos; Lanczos_max=1500; CalcSpec=Normal; SpectrumType=Up; SpectrumQL=0.1; OmegaMin=-10; OmegaMax=10; OmegaIm=0.1`,
    numbers: (folder) => column(folder, "zvo_DynamicalGreen.dat", 3),
  },
  {
    name: "evolution after a quench, Hubbard ring of 10",
    before: `${HUBBARD}; method=CG; EigenVecIO=out`,
    input: `${HUBBARD}; method=TE; EigenVecIO=in; Uquench=4; dt=0.02; Lanczos_max=120`,
    numbers: (folder) => column(folder, "SS.dat", 3),
  },
  {
    name: "evolution under a laser, Hubbard ring of 10",
    before: `${HUBBARD}; method=CG; EigenVecIO=out`,
    input: `${HUBBARD}; method=TE; EigenVecIO=in; PumpType=ACLaser; VecPotL=0.5; freq=3; dt=0.01; Lanczos_max=120`,
    numbers: (folder) => column(folder, "SS.dat", 3),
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
