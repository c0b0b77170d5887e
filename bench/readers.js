// Time and peak memory of each large reader at its usual size and at ten times that, and `inspect` on a thousand small runs.
import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { casinoFiles } from "../dist/converters/casino/write.js";
import { formatHistoryHeader, formatHistoryRow } from "../dist/converters/casino/history.js";
import { qmechaFiles } from "../dist/converters/qmecha/write.js";
import { writeFolder } from "../dist/converters/text/write-folder.js";
import { convert } from "qmcbridge";
import { cpuTime, describeMachine, folderWith, timeCommand } from "./support.js";

const range = (length) => Array.from({ length }, (_, k) => k);
const lines = (count, line) => range(count).map(line).join("");
const noise = (k) => Math.sin(k * 12.9898) / 3;

/** Hydrogen atoms far apart, with one function each, so that any orthogonal matrix gives orbitals. */
function molecule(size, pairs = false) {
  const n = Math.round(size);
  const primitives = [{ form: "gaussian", power: 0, exponent: 1, coefficient: 2.5264751109842587 }];
  const coefficients = Float64Array.from(
    { length: n * n },
    (_, at) => Math.sqrt(2 / (n + 1)) * Math.sin((Math.PI * ((at % n) + 1) * (Math.floor(at / n) + 1)) / (n + 1)),
  );
  return {
    nuclei: range(n).map((k) => ({ element: 1, charge: 1, position: [8 * k, 0, 0] })),
    basis: range(n).map((centre) => ({ centre, l: 0, primitives })),
    up: 2,
    down: 2,
    ...(pairs
      ? {
          sets: [],
          determinants: [],
          pairing: { antiparallel: coefficients, parallel: [undefined, undefined], unpaired: [] },
        }
      : { sets: [{ count: n, coefficients }], determinants: [{ coefficient: 1, up: [0, 1], down: [0, 1] }] }),
  };
}

async function folderOf(files) {
  const folder = folderWith({});
  await writeFolder(folder, files);
  return folder;
}

const casino = (scale) => folderOf(casinoFiles(molecule(400 * Math.sqrt(scale)), [], []));
const header = {
  title: "t",
  method: "VMC",
  constantEnergy: 0,
  particles: 2,
  atoms: 1,
  basis: "gaussian",
  labels: ["ETOT", "KEI", "TI"],
};

/** Each gives a folder and its large file. */
const READERS = {
  "gwfn.data": casino,
  async "orbitals.molden"(scale) {
    const out = folderWith({});
    await convert(await casino(scale / 2), { to: "molden", out, allowLoss: true });
    return out;
  },
  "wvfn.save/sgme.sav": (scale) => folderOf(qmechaFiles(molecule(150 * Math.sqrt(scale), true), [])),
  "vmc.hist": (scale) =>
    folderWith({
      "vmc.hist": formatHistoryHeader(header) + lines(1e5 * scale, (k) => formatHistoryRow(k + 1, [noise(k), 1, 2])),
    }),
  FCIDUMP(scale) {
    const n = Math.round(30 * scale ** 0.25);
    const pairs = range(n).flatMap((p) => range(p + 1).map((q) => `${p + 1} ${q + 1}`));
    const body = pairs.map((left, a) => lines(a + 1, (b) => `${noise(a + b)} ${left} ${pairs[b]}\n`)).join("");
    return folderWith({ FCIDUMP: `&FCI NORB=${n},NELEC=2,MS2=0\n&END\n${body}0.0 0 0 0 0\n` });
  },
  async "trans.def"(scale) {
    const [n, out] = [Math.round(100 * Math.sqrt(scale)), folderWith({})];
    await convert(
      {
        files: {
          "stan.in": `model=Hubbard\nmethod=CG\nlattice=chain\nL=${n}\nt=1\nU=4\nnelec=2\n2Sz=0\noutputmode=none\n`,
        },
      },
      { to: "hphi", out },
    );
    const rows = lines(2 * n * n, (k) => `${Math.floor(k / (2 * n))} ${k % 2} ${(k >> 1) % n} ${k % 2} 0.5 0\n`);
    writeFileSync(join(out, "trans.def"), `===\nNTransfer ${2 * n * n}\n===\n===\n===\n${rows}`);
    return out;
  },
};

describeMachine();
for (const [name, make] of Object.entries(READERS)) {
  const measured = [];
  for (const scale of [1, 10]) {
    const folder = await make(scale);
    const { seconds, megabytes } = timeCommand([name === "vmc.hist" ? "stats" : "inspect", "."], folder, cpuTime);
    measured.push(
      `${(statSync(join(folder, name)).size / 1e6).toPrecision(2)} MB: ${seconds.toFixed(2)} s, ${megabytes.toFixed(0)} MB`,
    );
  }
  console.log(name.padEnd(20), measured.join("   "));
}

const root = folderWith({});
for (const k of range(1000)) {
  mkdirSync(join(root, `run${k}`));
  writeFileSync(
    join(root, `run${k}`, "stan.in"),
    `model=Hubbard\nmethod=CG\nlattice=square\nW=4\nL=3\nt=1\nU=${k / 100}\nnelec=12\n2Sz=0\n`,
  );
}
for (const pass of ["1,000 runs", "again"])
  console.log(
    `${pass}: ${timeCommand(["inspect", ".", "--recursive", "--table", "all.csv"], root).seconds.toFixed(1)} s`,
  );
