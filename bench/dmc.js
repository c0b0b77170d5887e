// DMC beside QMeCha (QMECHA_BIN) and PyCasino (PYCASINO_BIN), in 1/(error² × time), for the DMC inputs that are given.
// With --confirm, the peer instead runs VMC on a wavefunction that qmcbridge has optimised.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { convert, energy, inspect, optimize } from "qmcbridge";
import { describeMachine, folderWith, peer, show, timeCommand, timeProcess } from "./support.js";

const read = (folder, name) => readFileSync(join(folder, name), "utf8");
const numbers = (text, pattern) => [...text.matchAll(pattern)].map((match) => match.slice(1).map(Number));

function averaged(blocks) {
  const mean = blocks.reduce((a, b) => a + b) / blocks.length;
  const scatter = blocks.reduce((total, value) => total + (value - mean) ** 2, 0);
  return { mean, error: Math.sqrt(scatter / (blocks.length * (blocks.length - 1))) };
}

function setKeywords(folder, values) {
  const kept = read(folder, "input")
    .split("\n")
    .filter((line) => !(line.trim().split(/[\s:]/)[0] in values));
  writeFileSync(
    join(folder, "input"),
    [...kept, ...Object.entries(values).map((pair) => pair.join(" : ")), ""].join("\n"),
  );
}

const PEERS = {
  qmecha: {
    program: peer("QMECHA_BIN"),
    prepare(folder, method) {
      const rest = read(folder, "qmecha.in").replace(/&(qmcsmp|optmet)[^/]*\//g, "");
      const sampling =
        method === "dmc" ? "n_wlk = 64, n_bin = 500, bin_l = 256, dt = 0.01" : "n_bin = 400, bin_l = 1000";
      writeFileSync(join(folder, "qmecha.in"), `&qmcsmp\n qmc_mthd = '${method}', ${sampling}\n/\n${rest}`);
    },
    run(folder, method) {
      const { seconds, stdout } = timeProcess(this.program, ["-i", "qmecha.in"], folder);
      const [mean, error] = numbers(read(folder, `${method}_eval.dat`), /Energy .*: *(\S+) \+\/- (\S+)/g).at(-1);
      if (method === "vmc") return { seconds, mean, error };
      // Its own error comes from blocks that are shorter than the correlation time. Those of its log are as long as ours.
      const blocks = numbers(
        stdout
          .split(/Accumulation block/)
          .slice(1)
          .join(),
        /^ *E_b +\[Eh\] : (\S+)/gm,
      ).flat();

      console.log(`  QMeCha itself reports an error of ${error.toFixed(6)}`);
      return { seconds, ...averaged(blocks) };
    },
  },
  casino: {
    program: peer("PYCASINO_BIN"),
    prepare(folder, method) {
      const dmc = {
        runtype: "vmc_dmc",
        // Its error estimate fails on a short VMC run.
        vmc_nstep: 40_000,
        vmc_decorr_period: 3,
        vmc_nconfig_write: 64,
        dmc_target_weight: 64,
        dmc_equil_nstep: 500,
        dmc_equil_nblock: 1,
        dmc_stats_nstep: 3000,
        dmc_stats_nblock: 30,
      };
      setKeywords(
        folder,
        method === "dmc"
          ? dmc
          : { runtype: "vmc", vmc_method: 1, vmc_nstep: 300_000, vmc_decorr_period: 3, vmc_nconfig_write: 0 },
      );
    },
    run(folder, method) {
      timeProcess(this.program, ["."], folder);
      const log = read(folder, "pycasino.log");
      if (method === "vmc") {
        const [mean, error] = numbers(log, /(-[\d.]+) \+\/- ([\d.]+) +Correlation time/g).at(-1);
        return { mean, error };
      }
      // The blocks before the statistics hold its compilation.
      const statistics = log.split("STATISTICS-ACCUMULATION")[1];
      const running = numbers(statistics, /best estimate of DMC energy \(au\) +: (\S+)/g).flat();
      const seconds = numbers(statistics, /Time taken in block[ :]+([\d.]+)/g).reduce(
        (total, [time]) => total + time,
        0,
      );
      return { seconds, ...averaged(running.map((mean, at) => (at + 1) * mean - at * (running[at - 1] ?? 0))) };
    },
  },
};

describeMachine();
const confirms = process.argv.includes("--confirm");
for (const path of process.argv.slice(2).filter((argument) => argument !== "--confirm")) {
  const [folder, { format }] = [folderWith({}), await inspect(path)];
  const code = PEERS[format];
  console.log(`\n${path}`);
  await (confirms
    ? optimize(path, { out: folder, optimizer: "linear", steps: 4 })
    : convert(path, { to: format, out: folder }));
  code.prepare(folder, confirms ? "vmc" : "dmc");
  const main = join(folder, format === "casino" ? "input" : "qmecha.in");
  if (confirms) {
    console.log(`  ours   ${show((await energy(main, { method: "vmc", samples: 2e6 })).energy)}`);
    if (code.program) console.log(`  theirs ${show(code.run(folder, "vmc"))}`);
    continue;
  }
  const { seconds, result } = timeCommand(["run", main, "--out", "ours", "--threads", "1"], folder);
  console.log(`  ours   ${seconds.toFixed(1)} s, ${show(result.energy)}`);
  if (!code.program) continue;
  const theirs = code.run(folder, "dmc");
  console.log(`  theirs ${theirs.seconds.toFixed(1)} s, ${show(theirs)}`);
  console.log(
    `  ${((theirs.error ** 2 * theirs.seconds) / (result.energy.error ** 2 * seconds)).toFixed(1)}× in 1/(error² × time)`,
  );
}
