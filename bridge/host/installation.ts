/** What a Python interpreter has installed, and the commands that install the rest. */
import { execFile } from "node:child_process";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { RequestError } from "../../src/errors.js";

// As in pyproject.toml.
const LEAST_PYTHON = "3.10";
const LEAST_VERSIONS = new Map([
  ["numpy", "1.24"],
  ["pyarrow", "14"],
  ["zmq", "25"],
]);
export const INSTALL_PYTHON =
  process.platform === "darwin" ? "brew install python" : "sudo apt install python3 python3-pip python3-venv";

/** Modules that pip knows by another name. */
const DISTRIBUTIONS = new Map([
  ["zmq", "pyzmq"],
  ["sklearn", "scikit-learn"],
  ["skimage", "scikit-image"],
  ["yaml", "pyyaml"],
  ["PIL", "pillow"],
  ["cv2", "opencv-python"],
  ["attr", "attrs"],
  ["dateutil", "python-dateutil"],
]);
const distribution = (module: string) => DISTRIBUTIONS.get(module) ?? module;

export const pythonExecutable = (given?: string): string => given ?? (process.env.PYTHON_BIN || "python3");

/** Our Python package, as the build copies it. The command is bundled, so no path from this file would do. */
export const pythonFolder = (): string => join(dirname(createRequire(import.meta.url).resolve("qmcbridge")), "python");

const shellWord = (word: string) => (/^[\w./@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

export function pipCommand(executable: string, modules: readonly string[]): string {
  const names = modules.map((module) => (module === "qmcbridge" ? pythonFolder() : distribution(module)));
  return [executable, "-m", "pip", "install", ...names].map(shellWord).join(" ");
}

export function isAtLeast(version: string, least: string): boolean {
  return version.localeCompare(least, "en", { numeric: true }) >= 0;
}

// Imports none of the packages, and must parse in any Python. A mere folder of the same name has no origin.
const PROBE = `
import sys
sys.path = [folder for folder in sys.path if folder]
import json
found = {}
if sys.version_info >= (3, 8):
    from importlib import metadata, util
    for module, distribution in json.loads(sys.argv[1]):
        spec = util.find_spec(module)
        if spec and spec.origin:
            try:
                found[module] = metadata.version(distribution)
            except metadata.PackageNotFoundError:
                found[module] = None
print("\\nqmcbridge-probe " + json.dumps({"version": "%d.%d.%d" % sys.version_info[:3], "modules": found}))
`;
const PROBE_TIMEOUT_MS = 60_000;

export interface Installation {
  readonly version: string | null;
  /** The modules that were found, with their versions where known. */
  readonly modules: Readonly<Record<string, string | null>>;
  /** Why this Python cannot be used. */
  readonly problem?: string;
}

export function probePython(executable: string, modules: readonly string[]): Promise<Installation> {
  const names = JSON.stringify(modules.map((module) => [module, distribution(module)]));
  return new Promise<Installation>((resolve) => {
    const options = { timeout: PROBE_TIMEOUT_MS, killSignal: "SIGKILL", maxBuffer: 2 ** 26 } as const;
    execFile(executable, ["-c", PROBE, names], options, (error, stdout, stderr) => {
      const answer = /^qmcbridge-probe (\{.*\})$/m.exec(stdout);
      if (answer) {
        const found = JSON.parse(answer[1]) as Installation & { version: string };
        const problem = `${executable} is Python ${found.version}, but ${LEAST_PYTHON} or later is needed`;
        resolve(isAtLeast(found.version, LEAST_PYTHON) ? found : { ...found, problem });
        return;
      }
      const reason = stderr.trim().split("\n").at(-1) || (typeof error?.code === "string" ? error.code : "no answer");
      const problem = error?.code === "ENOENT" ? "was not found" : `does not run as Python (${reason})`;
      resolve({ version: null, modules: {}, problem: `${executable} ${problem}` });
    }).stdin?.end();
  }).catch((error: unknown) => ({
    version: null,
    modules: {},
    problem: `"${executable}" cannot start (${String(error)})`,
  }));
}

export function examinePackage(executable: string, { modules }: Installation, module: string) {
  const version = modules[module] ?? null;
  const least = LEAST_VERSIONS.get(module);
  if (!version || !least || isAtLeast(version, least))
    return { found: module in modules, version, install: pipCommand(executable, [module]) };
  const problem = `${distribution(module)} is version ${version}, but ${least} or later is needed`;
  return { found: false, version, install: pipCommand(executable, ["--upgrade", module]), problem };
}

/** Refuses with the commands that `doctor` gives. */
export async function requirePython(executable: string, modules: readonly string[]): Promise<void> {
  const installation = await probePython(executable, modules);
  if (installation.problem)
    throw new RequestError(`${installation.problem}. Name a Python in PYTHON_BIN, or install one: ${INSTALL_PYTHON}`);
  const lacks = modules.flatMap((module) => {
    const { found, problem, install } = examinePackage(executable, installation, module);
    return found ? [] : `${problem ?? `${executable} has no ${module}`}. Install it: ${install}`;
  });
  if (lacks.length > 0) throw new RequestError(lacks.join("\n"));
}
