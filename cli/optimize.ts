import type { OptimizeOptions } from "../workflows/optimize.js";
import { action, type Command, numberArgument, runCommand, withPepsOptions, withSamplingOptions } from "./command.js";
import { describeEnergy } from "./energy.js";

export function optimizeCommand(program: Command): void {
  withPepsOptions(
    withSamplingOptions(
      runCommand(
        program,
        "optimize",
        "optimise the wavefunction, and write its parameters",
        "namelist.def --out optimised",
      ),
    ),
  )
    .requiredOption("--out <dir>", "the folder for the results and the checkpoint")
    .option("--steps <n>", "number of steps (default: the input's)", numberArgument)
    .option("--time-step <dt>", "length of a step (default: the input's); for a PEPS, of the first", numberArgument)
    .option("--factor <kind>", "multiply an mVMC state by a tensor network: mps or tree")
    .option("--ansatz <name>", "peps, in place of the input's wavefunction")
    .option("--method <name>", "for a PEPS: vmc (the default) or sum")
    .option("--optimizer <name>", "for a PEPS: sr (the default) or sign")
    .option("--shift <e>", "for a PEPS: added to the diagonal of S", numberArgument)
    .option("--force", "overwrite files of the same names")
    .action(
      action<OptimizeOptions & { out: string }>(async (path, options) => {
        const result = await (await import("../workflows/optimize.js")).optimize(path, options);
        return { result, lines: [...describeEnergy(result), `Wrote ${options.out}: ${result.files.join(" ")}`] };
      }),
    );
}
