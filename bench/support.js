import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const CLI = fileURLToPath(new URL("../dist/bin/qmcbridge.js", import.meta.url));

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function describeMachine() {
  console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}`);
}

/** The path in an environment variable, with a note if there is none. */
export function peer(variable) {
  if (!process.env[variable]) console.log(`${variable} is not set, so that peer is left out.`);
  return process.env[variable];
}

const folders = [];
process.on("exit", () => folders.forEach((directory) => rmSync(directory, { recursive: true, force: true })));

/** A temporary folder with these files, removed on exit. */
export function folderWith(files) {
  const directory = mkdtempSync(join(tmpdir(), "qmcbridge-bench-"));
  folders.push(directory);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text);
  return directory;
}

// Extra certificates triple Node's start-up, which would flatter any ratio to it.
export const ONE_THREAD = {
  ...process.env,
  NODE_EXTRA_CA_CERTS: undefined,
  OMP_NUM_THREADS: "1",
  OPENBLAS_NUM_THREADS: "1",
};

/** Runs a program with its numerical libraries on one thread. */
export function timeProcess(command, args, cwd, { mayFail = false } = {}) {
  const start = performance.now();
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd,
    env: ONE_THREAD,
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  if (error || (status !== 0 && !mayFail)) throw new Error(`${command} failed: ${error ?? stderr}`);
  return { seconds: (performance.now() - start) / 1000, stdout, stderr };
}

/** As `timeProcess`, but in CPU time, which other work on the machine disturbs less. */
export function cpuTime(command, args, cwd) {
  const { stdout, stderr } = timeProcess("sh", ["-c", '"$@" && times', "sh", command, ...args], cwd);
  const [user, system] = [...stdout.matchAll(/(\d+)m([\d.]+)s/g)].slice(-2).map(([, m, s]) => 60 * m + Number(s));
  return { seconds: user + system, stdout: stdout.replace(/(.*\n){2}$/, ""), stderr };
}

const REPORT_MEMORY =
  "data:text/javascript,process.on('exit',()=>console.error('peak',process.resourceUsage().maxRSS))";

/** Runs the command with --json, and also returns its result and its peak memory in MB. */
export function timeCommand(args, cwd, time = timeProcess) {
  const { seconds, stdout, stderr } = time(process.execPath, ["--import", REPORT_MEMORY, CLI, ...args, "--json"], cwd);
  const peaks = [...stderr.matchAll(/peak (\d+)/g)].map((match) => Number(match[1]));
  return { seconds, result: JSON.parse(stdout), megabytes: (Math.max(...peaks) * 1024) / 1e6 };
}

export const repeat = (times, measure) => Array.from({ length: times }, measure);

export const show = ({ mean, error }) => `${mean.toFixed(6)} ± ${error.toFixed(6)}`;
