// SCREENSHOTS names a folder that gets a picture of each page.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { convert, evolve, optimize, report, run } from "../dist/index.js";
import { cli, filesIn, fixture, ROOT, scratch, standard } from "./support/files.js";

const CHROMIUM = process.env.CHROMIUM_BIN ?? "chromium";
const hasBrowser = spawnSync(CHROMIUM, ["--version"]).status === 0;

/** The page's document once the browser has loaded it. */
function loaded(file, name) {
  const { SCREENSHOTS } = process.env;
  const flags = [
    "--headless",
    "--no-sandbox",
    "--disable-gpu",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    `--user-data-dir=${scratch()}`,
  ];
  const browse = (...more) =>
    spawnSync(CHROMIUM, [...flags, ...more, pathToFileURL(file).href], { encoding: "utf8", maxBuffer: 2 ** 26 }).stdout;
  if (SCREENSHOTS) browse(`--screenshot=${join(SCREENSHOTS, `${name}.png`)}`, "--window-size=1400,1300");
  return browse("--dump-dom");
}

async function casinoRun() {
  const out = scratch();
  await convert(fixture("molden", "uhf.molden"), { to: "casino", out });
  await run(out, { samples: 20_000 });
  cpSync(fixture("casino-files", "out"), join(out, "out"));
  return out;
}

async function written(work) {
  const out = scratch();
  await work(out);
  return out;
}

const ring = (u) => standard(`model=Hubbard;method=CG;lattice=chain;L=4;t=1;U=${u};nelec=4;2Sz=0`);
const mvmcOptimisation = async () => {
  const out = scratch();
  writeFileSync(
    join(out, "stan.in"),
    "model=Hubbard\nlattice=square\nW=4\nL=3\nt=1\nU=4\nnelec=10\n2Sz=0\nNSROptItrStep=30\nNVMCSample=200\n",
  );
  await run(out);
  return out;
};

const KINDS = {
  levels: [() => fixture("hphi", "spin-fulldiag"), ["Lattice", "Levels", "Comparisons"], "agree"],
  spectrum: [() => fixture("hphi-methods", "removal"), ["Lattice", "Spectrum", "Comparisons"], "agree"],
  thermal: [() => fixture("hphi-methods", "ctpq"), ["Lattice", "Thermal energy", "Comparisons"], "agree"],
  laser: [
    () => fixture("hphi-methods", "laser"),
    ["Lattice", "Time evolution: energy", "Time evolution: doublons", "Comparisons"],
    "agree",
  ],
  mvmc: [mvmcOptimisation, ["Lattice", "Convergence"], "inconclusive"],
  casino: [casinoRun, ["Molecule", "Convergence", "History", "Reblocking"], undefined],
  qmecha: [() => fixture("qmecha", "dmc"), ["Molecule", "Reblocking", "Comparisons"], "agree"],
  optimised: [
    () =>
      written((out) =>
        optimize(fixture("fcidump", "h4.fcidump"), { out, optimizer: "linear", steps: 6, samples: 12_000 }),
      ),
    ["Convergence"],
    undefined,
  ],
  evolved: [
    () => written((out) => evolve(ring(8), { initial: ring(1), method: "exact", until: 3, every: 0.05, out })),
    ["Time evolution: energy", "Time evolution: Green functions"],
    undefined,
  ],
};

test.each(Object.entries(KINDS))("a page of each kind of run: %s", async (name, [make, figures, verdict]) => {
  const out = join(scratch(), "page.html");
  const result = await report(await make(), { out, check: verdict !== undefined });
  expect([result.figures, result.verdict]).toEqual([figures, verdict]);
  const html = hasBrowser && process.env.SCREENSHOTS ? loaded(out, name) : readFileSync(out, "utf8");
  expect(html.match(/<svg /g)).toHaveLength(figures.length);
  expect(html).not.toMatch(/NaN|undefined|<script|(src|href)="(?!data:)/);
});

test("a figure holds the file's numbers, and exports as SVG", async () => {
  const [files, svg] = [filesIn(fixture("hphi-methods", "quench")), scratch()];
  await report({ files }, { svg, check: false });
  expect(readdirSync(svg)).toEqual(["1-lattice.svg", "2-time-evolution-energy.svg", "3-time-evolution-doublons.svg"]);
  const path = /mark-line.*? d="([^"]+)"/.exec(readFileSync(join(svg, "3-time-evolution-doublons.svg"), "utf8"))[1];
  const heights = [...path.matchAll(/,([\d.]+)/g)].map((match) => Number(match[1]));
  const doublons = files["output/SS.dat"]
    .trim()
    .split("\n")
    .slice(1)
    .map((row) => Number(row.trim().split(/\s+/)[3]));
  const shape = (values) => values.map((value) => (value - values[0]) / (values.at(-1) - values[0]));
  expect(shape(heights)).toEqual(shape(doublons).map((value) => expect.closeTo(value, 3)));
});

test.skipIf(!hasBrowser && !process.env.CI)("users' text stays text in a browser", async () => {
  const markup = `<img src=x onerror="document.title='ran'"><b id=own>`;
  const folder = join(scratch(), markup);
  mkdirSync(folder);
  cpSync(join(ROOT, "examples/hubbard-ring"), folder, { recursive: true });
  writeFileSync(join(folder, "output/zvo_energy.dat"), `${markup} 1\n`);
  const out = join(scratch(), "page.html");
  const { status } = cli(["report", folder, "--out", out]);
  const document = loaded(out, "markup");
  expect([
    status,
    /<img|<b id|<title>ran/.test(document),
    /<h1>.*&lt;img src=x/.test(document),
    /<li>Not checked.*&lt;img/.test(document),
  ]).toEqual([0, false, true, true]);
  expect(cli(["report", folder, "--out", out]).stderr).toMatch(/already holds/);
});

test("a folder with nothing to show is refused", async () => {
  await expect(report(scratch())).rejects.toThrow(/a folder with an input/);
});

test("CG's steps are drawn, and another calculation's results are marked", async () => {
  const files = {
    ...ring(4).files,
    "output/zvo_Lanczos_Step.dat":
      "Step Residual-2-norm Threshold Energy\n1 6.1e+00 8.1e-07 7.9e+00\n2 6.2e+00 5.0e-07 4.8e+00\n",
  };
  const own = await report({ files }, { check: false });
  expect([own.figures, own.html.includes("another calculation")]).toEqual([["Lattice", "Convergence"], false]);
  files["output/SS.dat"] = readFileSync(fixture("hphi-methods", "quench", "output", "SS.dat"), "utf8");
  expect((await report({ files }, { check: false })).html).toMatch(
    /From SS.dat. This input asks for another calculation/,
  );
});

test("a packed optimisation is no history, and a wrong folder of results is named", async () => {
  const files = {
    "stan.in": "model=Hubbard\nlattice=chain\nL=4\nt=1\nU=4\nnelec=4\n2Sz=0\nNSROptItrStep=3\n",
    "output/zvo_out_001.dat.gz": gzipSync("-1.0 0 2 1 0 0\n-1.5 0 3 0.3 0 0\n-1.7 0 3 0.1 0 0\n"),
  };
  expect((await report({ files }, { check: false })).figures).toEqual(["Lattice", "Convergence"]);
  expect((await report({ files }, { check: false, results: "ouptut" })).warnings.join()).toMatch(
    /ouptut: there are no results/,
  );
});

test("a rounded dimension does not look exact", async () => {
  const source = standard("model=Hubbard;method=CG;lattice=chain;L=36;t=1;U=4;nelec=36;2Sz=0");
  expect((await report(source, { check: false })).html).toContain("<td>8.235808e+19</td>");
});

test("without a check, the page still has the code's energy", async () => {
  expect((await report(fixture("qmecha", "dmc"), { check: false })).html).toContain(
    "<td>DMC energy</td><td>−2.9009(12) hartree</td>",
  );
});
