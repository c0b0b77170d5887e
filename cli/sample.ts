import type { SampleFileOptions } from "../workflows/sample.js";
import {
  action,
  type Command,
  OWN_WAVEFUNCTION,
  runCommand,
  withContractionOptions,
  withSamplingOptions,
} from "./command.js";
import { describeEnergy } from "./energy.js";

export function sampleCommand(program: Command): void {
  const example = "input --samples 10000 --out walkers.arrow";
  withContractionOptions(
    withSamplingOptions(runCommand(program, "sample", "write sampled walkers with their local energies", example)),
  )
    .requiredOption("--out <file>", "the Arrow file to write")
    .option(...OWN_WAVEFUNCTION)
    .option("--force", "overwrite it")
    .action(
      action<SampleFileOptions>(async (path, options) => {
        const result = await (await import("../workflows/sample.js")).sample(path, options);
        return { result, lines: [...describeEnergy(result), `Wrote ${options.out}`] };
      }),
    );
}
