import type { OptimizeOptions } from "../workflows/optimize.js";
import {
  action,
  type Command,
  numberArgument,
  runCommand,
  withOrbitalOptions,
  withPepsOptions,
  withSamplingOptions,
} from "./command.js";
import { describeEnergy } from "./energy.js";

export function optimizeCommand(program: Command): void {
  const command = withPepsOptions(
    withSamplingOptions(
      runCommand(
        program,
        "optimize",
        "optimise the wavefunction, and write its parameters",
        "namelist.def --out optimised",
      ),
    ),
  );
  withOrbitalOptions(command)
    .requiredOption("--out <dir>", "the folder for the results and the checkpoint")
    .option("--steps <n>", "number of steps (default: the input's)", numberArgument)
    .option("--time-step <dt>", "length of a step (default: the input's); for a PEPS, of the first", numberArgument)
    .option("--factor <kind>", "on an mVMC state: mps or tree; on a FCIDUMP file: jastrow (the default) or correlators")
    .option("--ansatz <name>", "peps, in place of the input's wavefunction")
    .option("--method <name>", "vmc (the default) or sum")
    .option("--optimizer <name>", "sr, srh, amsgrad, variance, linear or davidson; for a PEPS: sr or sign")
    .option("--shift <e>", "added to the diagonal of the optimiser's matrix", numberArgument)
    .option("--force", "overwrite files of the same names")
    .action(
      action<OptimizeOptions & { out: string }>(async (path, options) => {
        const result = await (await import("../workflows/optimize.js")).optimize(path, options);
        // The files hold the molecule.
        return {
          result: { ...result, molecule: undefined },
          lines: [...describeEnergy(result), `Wrote ${options.out}: ${result.files.join(" ")}`],
        };
      }),
    );
}
