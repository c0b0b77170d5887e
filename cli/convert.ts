import type { ConvertOptions } from "../workflows/convert.js";
import { type Command, runCommand, withTaskOptions } from "./command.js";
import { withRecursion } from "./recursive.js";

export function convertCommand(program: Command): void {
  const command = withTaskOptions(
    runCommand(program, "convert", "write a folder that the target code runs", "stan.in --to mvmc --out vmc"),
  )
    .requiredOption("--to <format>", "hphi, mvmc, casino, qmecha, molden, trexio, fcidump or arrow")
    .requiredOption("--out <dir>", "the folder to write")
    .option("--parameters <file>", "mVMC parameters to write as zqp_opt.dat, or to store")
    .option("--no-cusp-correction", "leave CASINO's cusp correction out")
    .option("--trexio-text", "write TREXIO's text back end, and not HDF5")
    .option("--allow-loss", "go on where the physics has to change, and list the changes")
    .option("--force", "overwrite files of the same names");
  withRecursion(command, async (path, options) => {
    const result = await (await import("../workflows/convert.js")).convert(path, options as ConvertOptions);
    const { verification } = result;
    const lines = [
      `Wrote ${options.out ?? ""}: ${result.files.join(" ")}`,
      ...result.losses.map((loss) => `lost: ${loss}`),
      ...(verification
        ? [
            `Read back at ${verification.configurations} configurations, ln|ψ| differs by at most ${verification.largestDifference.toExponential(1)}, and the sign at ${verification.signChanges}.`,
          ]
        : []),
    ];
    return { result, lines };
  });
}
