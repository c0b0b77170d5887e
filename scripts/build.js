// Compiles the TypeScript into dist/, and embeds the WebAssembly kernels there so that they load without file access.
import asc from "assemblyscript/asc";
import { build } from "esbuild";
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, relative } from "node:path";

rmSync("dist", { recursive: true, force: true });
execFileSync(process.execPath, [createRequire(import.meta.url).resolve("typescript/bin/tsc")], { stdio: "inherit" });

let binary;
const { error } = await asc.main(
  [
    "src/linalg/wasm/kernels/index.ts",
    ...["--outFile", "kernels.wasm", "-O3", "--noAssert", "--runtime", "stub", "--enable", "simd,threads"],
    // 112: SIMD helpers are exported between the kernel files, never to JavaScript.
    ...["--disableWarning", "112"],
    ...["--importMemory", "--sharedMemory", "--noExportMemory", "--initialMemory", "1", "--maximumMemory", "65536"],
  ],
  {
    stderr: process.stderr,
    // Formatters and linters reject decorators on functions, so they are added here.
    readFile: (name) =>
      existsSync(name)
        ? readFileSync(name, "utf8").replace(/^export function/gm, name.endsWith("/inline.ts") ? "@inline $&" : "$&")
        : null,
    writeFile: (_name, contents) => void (binary = contents),
  },
);
if (error) process.exit(1);
writeFileSync("dist/src/linalg/wasm/binary.js", `export default "${Buffer.from(binary).toString("base64")}";\n`);

// startPython runs its host from this copy of the Python package, and pip can install it.
const filter = (path) => !path.includes("__pycache__");
for (const name of ["pyproject.toml", "qmcbridge"])
  cpSync(`bridge/python/${name}`, `dist/python/${name}`, { recursive: true, filter });

// esbuild makes a chunk for each set of importers, and each chunk takes about a millisecond to load. If all that loads on
// demand imports the code that finds a run and reads a lattice, that code is one chunk and not thirty.
const shareReading = {
  name: "share-reading",
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) =>
      kind === "dynamic-import" ? { path: relative(".", join(resolveDir, path)), namespace: "lazy" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "lazy" }, ({ path }) => ({
      contents: `import "./dist/workflows/load.js"; import "./dist/converters/hphi/read-standard.js"; export * from "./${path}";`,
      resolveDir: ".",
    }));
  },
};

// The command is bundled, because loading its modules one by one takes longer than Node's own start-up.
// Workers are found by file name beside the code that starts them, so each is an entry point too.
await build({
  entryPoints: {
    qmcbridge: "dist/cli/main.js",
    "team-worker": "dist/src/linalg/wasm/team-worker.js",
    "pool-worker": "dist/src/montecarlo/pool-worker.js",
    "archive-worker": "dist/workflows/archive/archive-worker.js",
    "skew-worker": "dist/bridge/server/skew-worker.js",
  },
  outdir: "dist/bin",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  packages: "external",
  plugins: [shareReading],
});
rmSync("dist/cli", { recursive: true });
chmodSync("dist/bin/qmcbridge.js", 0o755);
