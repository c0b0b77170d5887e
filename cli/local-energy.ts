import type { LocalEnergies, LocalEnergyOptions } from "../workflows/local-energy.js";
import { table } from "../workflows/describe.js";
import { formatNumber } from "../workflows/numbers.js";
import {
  action,
  type Command,
  OWN_WAVEFUNCTION,
  runCommand,
  withContractionOptions,
  withWavefunctionOptions,
} from "./command.js";

function describe({ logAbsPsi, phase, localEnergy }: LocalEnergies): string[] {
  const rows = logAbsPsi.map((log, at) => [
    String(at),
    ...[log, phase[at], localEnergy[at]].map((value) => (value === null ? "-" : formatNumber(value))),
  ]);
  return table([["walker", "ln|ψ|", "phase", "local energy"], ...rows]);
}

const ranOn = ({ backend }: Pick<LocalEnergies, "backend">) => (backend === "cpu" ? [] : [`Back end: ${backend}`]);

export function localEnergyCommand(program: Command): void {
  const example = "namelist.def --parameters output/zqp_opt.dat --walkers walkers.json";
  withContractionOptions(
    withWavefunctionOptions(
      runCommand(program, "local-energy", "evaluate the wavefunction at given configurations", example),
    ),
  )
    .requiredOption("--walkers <file>", "the configurations, as Arrow or JSON")
    .option(...OWN_WAVEFUNCTION)
    .option("--out <file>", "write an Arrow table, and do not print the values")
    .option("--force", "overwrite it")
    .action(
      action<LocalEnergyOptions & { out?: string }>(async (path, { out, ...options }) => {
        const { localEnergy } = await import("../workflows/local-energy.js");
        if (out === undefined) {
          const result = await localEnergy(path, options);
          return { result, lines: [...describe(result), ...ranOn(result)] };
        }
        const result = await localEnergy(path, { ...options, out });
        return { result, lines: [`Wrote ${result.walkers} walkers to ${out}`, ...ranOn(result)] };
      }),
    );
}
