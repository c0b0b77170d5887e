// Installs the built package as users do, and runs its main job. With the argument `git`, it installs the source from a git URL instead.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, delimiter, join, resolve } from "node:path";

const root = resolve(import.meta.dirname, "..");
const work = mkdtempSync(join(tmpdir(), "qmcbridge-install-"));
process.on("exit", () => rmSync(work, { recursive: true, force: true }));

// A PATH with no compiler and no Python.
const bare = join(work, "bin");
mkdirSync(bare);
for (const name of ["node", "npm", "npx", "git", "sh", "env", "sed", "uname", "basename"])
  symlinkSync(
    process.env.PATH.split(delimiter)
      .map((folder) => join(folder, name))
      .find(existsSync),
    join(bare, name),
  );
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(package|lifecycle|config_(local_prefix|ignore_scripts))|QMCBRIDGE_|VIRTUAL_ENV)/.test(name),
);
const env = { ...Object.fromEntries(inherited), PATH: bare };

const run = (cwd, command, args, more = {}) =>
  execFileSync(command, args, {
    cwd,
    env: { ...env, ...more },
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
  });
const install = (cwd, ...what) =>
  run(cwd, "npm", ["install", "--no-audit", "--no-fund", "--prefer-offline", "--loglevel=error", ...what], {
    ONNXRUNTIME_NODE_INSTALL: "skip",
  });
const command = (cwd, line) =>
  JSON.parse(run(cwd, join(cwd, "node_modules/.bin/qmcbridge"), [...line.split(" "), "--json"]));

const CONSUMER = `import { check, energy, type ProjectedEnergy, QmcBridgeError } from "qmcbridge";
const { verdict } = await check("examples/hubbard-ring");
const levels: number[] = (await energy("examples/hubbard-ring", { method: "exact" })).energies;
export const project = (path: string): Promise<ProjectedEnergy> => energy(path, { method: "dmc" });
// @ts-expect-error There is no such method.
export const wrong = (): unknown => energy("x", { method: "guess" });
if (verdict !== "agree" || levels.length !== 1) throw new QmcBridgeError("They differ.");
`;

function checkProject(name, source) {
  const cwd = join(work, name);
  cpSync(join(root, "examples"), join(cwd, "examples"), { recursive: true });
  writeFileSync(join(cwd, "package.json"), '{ "private": true, "type": "module" }\n');
  install(cwd, source);
  assert.equal(command(cwd, "check examples/hubbard-ring").verdict, "agree");
  assert.ok(command(cwd, "convert examples/hubbard-ring --to mvmc --out vmc").files.includes("namelist.def"));
  assert.ok(command(cwd, "report examples/hubbard-ring --out ring.html").figures.includes("Lattice"));
  assert.equal(command(cwd, "inspect examples/hubbard-ring --recursive").runs[0].status, "done");

  const job = "energy examples/helium-hydride.molden --method vmc --samples 500 --threads 2";
  const { mean } = command(cwd, job).energy;
  const missing = spawnSync(join(cwd, "node_modules/.bin/qmcbridge"), `${job} --backend onnx`.split(" "), {
    cwd,
    env,
    encoding: "utf8",
  });
  assert.deepEqual([missing.status, /npm install onnxruntime-node/.test(missing.stderr)], [2, true]);
  // gpu.js's native shader driver is the only part that needs a compiler.
  install(cwd, "--omit=optional", "onnxruntime-node", "gpu.js");
  assert.ok(Math.abs(command(cwd, `${job} --backend onnx`).energy.mean - mean) < 1e-6);
  assert.ok(Math.abs(command(cwd, `${job} --backend gpujs`).energy.mean - mean) < 1e-3);
  console.log(`${name}: it runs, with and without the optional packages.`);
  return cwd;
}

function checkTypes(cwd) {
  install(cwd, "--omit=optional", "typescript@6", "@types/node@20");
  writeFileSync(join(cwd, "consumer.ts"), CONSUMER);
  const strict = [
    "--strict",
    "--exactOptionalPropertyTypes",
    "--module",
    "nodenext",
    "--target",
    "es2023",
    "--types",
    "node",
  ];
  assert.equal(
    spawnSync("node", ["node_modules/typescript/bin/tsc", ...strict, "consumer.ts"], { cwd, stdio: "inherit" }).status,
    0,
  );
  run(cwd, "node", ["consumer.js"]);
  console.log("A strict TypeScript program compiles and runs.");
}

function checkWheel(cwd) {
  const [venv, source, whole] = [join(work, "venv"), join(work, "python"), { PATH: process.env.PATH }];
  cpSync(join(cwd, "node_modules/qmcbridge/dist/python"), source, { recursive: true });
  run(work, "python3", ["-m", "venv", venv], whole);
  const pip = (...args) => run(work, join(venv, "bin/pip"), [...args, "--quiet", "--disable-pip-version-check"], whole);
  pip("wheel", "--no-deps", source);
  pip(
    "install",
    "--no-compile",
    readdirSync(work).find((name) => name.endsWith(".whl")),
  );
  const script =
    'import qmcbridge\nwith qmcbridge.connect() as bridge: print(bridge.check("examples/hubbard-ring")["verdict"])';
  assert.equal(
    run(cwd, join(venv, "bin/python"), ["-c", script], {
      PATH: [bare, join(cwd, "node_modules/.bin")].join(delimiter),
    }),
    "agree\n",
  );
  console.log("The wheel installs, and finds the command.");
}

/** A repository of the source as it stands, whatever state the checkout's own is in. */
function sourceRepository() {
  const copy = join(work, "source");
  const isSource = (path) =>
    !/^(\.git|\.venv|node_modules|dist|fixtures|test)$|^\..*cache$|^__pycache__$/.test(basename(path));
  for (const name of readdirSync(root).filter(isSource))
    cpSync(join(root, name), join(copy, name), { recursive: true, filter: isSource });
  const identity = ["-c", "user.name=qmcbridge", "-c", "user.email=", "-c", "commit.gpgsign=false"];
  for (const args of [
    ["init", "-q", "-b", "main"],
    ["add", "."],
    [...identity, "commit", "-qm", "Source"],
  ])
    run(copy, "git", args);
  return copy;
}

if (process.argv.includes("git")) checkProject("git", `git+file://${sourceRepository()}`);
else {
  // npm would build again if it packed the checkout itself, under the feet of whatever uses dist/.
  const copy = join(work, "package");
  for (const name of ["dist", "README.md", "LICENSE", "package.json"])
    cpSync(join(root, name), join(copy, name), { recursive: true });
  run(copy, "npm", ["pkg", "delete", "scripts.prepare"]);
  const tarball = run(copy, "npm", ["pack", "--silent"]).trim();
  const cwd = checkProject("tarball", join(copy, tarball));
  checkTypes(cwd);
  checkWheel(cwd);
}
