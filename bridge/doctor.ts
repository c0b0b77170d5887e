/** Says what is installed, and how to add the rest. */
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import {
  examinePackage,
  INSTALL_PYTHON,
  type Installation,
  isAtLeast,
  probePython,
  pythonExecutable,
} from "./host/installation.js";

export interface DoctorOptions {
  /** The Python to examine. Default: `PYTHON_BIN`, or else `python3`. */
  readonly executable?: string;
}

export interface Component {
  readonly name: string;
  /** Whether it is there and fit for use. */
  readonly found: boolean;
  readonly version: string | null;
  readonly serves: string;
  /** The command that installs it. */
  readonly install: string;
  /** What is wrong, where there is more to say than that it is missing. */
  readonly problem?: string;
  /** For a back end: what really runs, such as "gpujs (webasm mode)", and how to get more out of it. */
  readonly runs?: string;
  readonly advice?: string;
}

export interface Diagnosis {
  readonly executable: string;
  readonly components: readonly Component[];
  readonly warnings: readonly string[];
}

type Finding = Omit<Component, "name" | "serves">;

interface Check {
  readonly name: string;
  readonly serves: string;
  /** The Python module to look for. */
  readonly module?: string;
  readonly examine: (executable: string, python: Promise<Installation>) => Finding | Promise<Finding>;
}

const INSTALL_NODE = "nvm install --lts";
const firstLine = (error: unknown) => String(error).split("\n")[0];

/** `trial` loads the package, and throws if it is unfit. */
function npmPackage(name: string, serves: string, trial?: () => Promise<Pick<Finding, "runs" | "advice">>): Check {
  async function examine(): Promise<Finding> {
    const install = `npm install ${name}`;
    // Not every package exports its manifest.
    const folders = createRequire(import.meta.url).resolve.paths(name) ?? [];
    const manifest = folders.map((folder) => join(folder, name, "package.json")).find(existsSync);
    if (!manifest) return { found: false, version: null, install };
    const { version } = JSON.parse(readFileSync(manifest, "utf8")) as { version: string };
    try {
      return { found: true, version, install, ...(await trial?.()) };
    } catch (error) {
      return { found: false, version, install, problem: firstLine(error) };
    }
  }
  return { name, serves, examine };
}

/** A back end is usable if it computes a determinant. */
function backend(name: "onnx" | "gpujs", npmName: string, serves: string): Check {
  const check = npmPackage(npmName, serves, async () => {
    const opened = await (await import("../workflows/matrix-backend.js")).openBackend(name, { threads: 1 });
    try {
      const { recomputed } = await opened.determinants({ shape: [2, 2], data: Float64Array.of(1, 2, 3, 4) });
      if (recomputed > 0) throw new Error(`${opened.name} inverts a matrix wrongly`);
    } finally {
      await opened.close();
    }
    if (!opened.name.includes("webasm")) return { runs: opened.name };
    return { runs: opened.name, advice: (await import("../gpu/gpujs/executor.js")).SHADER_REMEDY };
  });
  return { ...check, name };
}

function pythonPackage(name: string, serves: string, module = name): Check {
  return {
    name,
    serves,
    module,
    examine: async (executable, python) => examinePackage(executable, await python, module),
  };
}

const CHECKS: readonly Check[] = [
  {
    name: "node",
    serves: "everything",
    examine: () => ({
      found: isAtLeast(process.versions.node, "20"),
      version: process.versions.node,
      install: INSTALL_NODE,
    }),
  },
  {
    name: "wasm-simd",
    serves: "the numerical kernels",
    async examine() {
      const { kernelModule } = await import("../src/linalg/wasm/kernels.js");
      try {
        kernelModule();
        return { found: true, version: null, install: INSTALL_NODE };
      } catch (error) {
        return { found: false, version: null, install: INSTALL_NODE, problem: firstLine(error) };
      }
    },
  },
  npmPackage("apache-arrow", "Arrow files, and arrays to and from Python"),
  npmPackage("zeromq", "serve, with CURVE for TCP", async () => {
    if (!(await import("zeromq")).capability.curve) throw new Error("it was built without CURVE");
    return {};
  }),
  npmPackage("pythonia", "calling Python"),
  backend("onnx", "onnxruntime-node", "optional: the float64 back end"),
  backend("gpujs", "gpu.js", "optional: the float32 back end"),
  {
    name: "python",
    serves: "calling Python, and the Python package",
    async examine(executable, python) {
      const { version, problem } = await python;
      const advice = executable === process.env.PYTHON_BIN ? "; correct PYTHON_BIN, which names it" : "";
      return {
        found: problem === undefined,
        version,
        install: INSTALL_PYTHON,
        ...(problem && { problem: problem + advice }),
      };
    },
  },
  pythonPackage("numpy", "calling Python, and the Python package"),
  pythonPackage("pyarrow", "calling Python, and the Python package"),
  pythonPackage("pyzmq", "the Python package", "zmq"),
  pythonPackage("qmcbridge", "calling qmcbridge from Python"),
  pythonPackage("scipy", "optional: Hamiltonians as sparse matrices"),
  pythonPackage("pyscf", "optional: molecules to and from PySCF"),
  pythonPackage("netket", "optional: Hamiltonians for NetKet"),
  pythonPackage("quspin", "optional: Hamiltonians for QuSpin"),
  pythonPackage("dask", "optional: runs on a cluster"),
  pythonPackage("distributed", "optional: Dask's scheduler and workers"),
];

export async function doctor(options: DoctorOptions = {}): Promise<Diagnosis> {
  const executable = pythonExecutable(options.executable);
  const python = probePython(
    executable,
    CHECKS.flatMap(({ module }) => module ?? []),
  );
  const components = await Promise.all(
    CHECKS.map(async ({ name, serves, examine }) => ({ name, serves, ...(await examine(executable, python)) })),
  );
  return { executable, components, warnings: [] };
}
