/** What all commands share: options, the shape of their output, exit statuses and interruption. */
import type * as Commander from "commander";
import { createRequire } from "node:module";
import { errorFields, QmcBridgeError } from "../src/errors.js";
import type { TaskOptions } from "../src/task.js";
import { ProgressLine } from "./progress.js";

// Loading it as CommonJS spares the scan for its exports.
export const { Command, CommanderError, InvalidArgumentError } = createRequire(import.meta.url)(
  "commander",
) as typeof Commander;
export type Command = Commander.Command;

export const Status = { done: 0, disagree: 1, refused: 2, inconclusive: 3, bug: 70, interrupted: 130 } as const;

export interface Outcome {
  readonly result: { readonly warnings: readonly string[] };
  /** The result for people. */
  readonly lines: readonly string[];
  readonly status?: number;
}

export function numberArgument(text: string): number {
  const value = text.trim() === "" ? NaN : Number(text);
  if (!Number.isFinite(value)) throw new InvalidArgumentError("It is not a number.");
  return value;
}

/** A command that reads a run. */
export function runCommand(program: Command, name: string, description: string, example: string): Command {
  return program
    .command(name)
    .description(description)
    .argument("<path>", "a run's main input file, or a folder that holds one run")
    .option("--from <format>", "the format, where a file or a folder suits several")
    .option("--json", "print one JSON object")
    .addHelpText("after", `\nExample:\n  qmcbridge ${name} ${example}`);
}

export function withTaskOptions(command: Command): Command {
  return command
    .option("--threads <n>", "number of threads (default: all cores)", numberArgument)
    .option("--seed <n>", "seed of all random numbers (default: 1)", numberArgument);
}

export function withParameterOptions(command: Command): Command {
  return command
    .option("--parameters <file>", "a stored state, such as mVMC's output/zqp_opt.dat")
    .option("--no-cusp-correction", "take Gaussian orbitals exactly as CASINO's files have them");
}

export function withWavefunctionOptions(command: Command): Command {
  return withParameterOptions(withTaskOptions(command)).option(
    "--backend <name>",
    "cpu (the default), onnx, gpujs or auto",
  );
}

export const OWN_WAVEFUNCTION = [
  "--wavefunction <file>",
  "an .onnx model of ln ψ on a lattice, in place of the input's",
] as const;

export function withSamplingOptions(command: Command): Command {
  return withWavefunctionOptions(command)
    .option("--samples <n>", "number of local energies in all", numberArgument)
    .option("--chains <n>", "number of Markov chains (default: 8)", numberArgument);
}

const printJson = (value: object) => process.stdout.write(`${JSON.stringify(value)}\n`);

/** Wraps a command's work with progress, Ctrl-C and printing. */
export function action<Options>(work: (path: string, options: Options & TaskOptions) => Promise<Outcome>) {
  return async (path: string, options: Options & { json?: boolean }): Promise<void> => {
    const controller = new AbortController();
    // Only the first signal is handled: a second one ends the process at once.
    for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => controller.abort());
    const progress = new ProgressLine();
    const outcome = await work(path, { ...options, signal: controller.signal, onProgress: progress.show }).finally(
      progress.clear,
    );
    for (const warning of outcome.result.warnings) process.stderr.write(`warning: ${warning}\n`);
    if (options.json) printJson(outcome.result);
    else process.stdout.write(outcome.lines.map((line) => `${line}\n`).join(""));
    process.exitCode = outcome.status;
  };
}

/** Runs the command line, and returns the exit status. */
export async function execute(program: Command): Promise<typeof process.exitCode> {
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });
  try {
    await program.parseAsync();
    return process.exitCode;
  } catch (thrown) {
    const error = thrown instanceof Error ? thrown : new Error(String(thrown));
    if (error instanceof CommanderError && error.exitCode === 0) return Status.done;
    const interrupted = error.name === "AbortError";
    const refused = error instanceof QmcBridgeError || error instanceof CommanderError;
    const message = interrupted ? "Interrupted." : error.message;
    // Commander has printed its own.
    if (!(error instanceof CommanderError))
      process.stderr.write(`error: ${interrupted || refused ? message : (error.stack ?? message)}\n`);
    if (process.argv.includes("--json"))
      printJson({ error: { name: error.name, message, ...errorFields(error) }, warnings: [] });
    return interrupted ? Status.interrupted : refused ? Status.refused : Status.bug;
  }
}

export const withOrbitalOptions = (command: Command): Command =>
  command
    .option("--determinant <kind>", "on a FCIDUMP file: rhf, uhf (the default) or ghf")
    .option("--screening <e>", "on a FCIDUMP file: leave out smaller matrix elements", numberArgument);

export const withPepsOptions = (command: Command): Command =>
  withContractionOptions(command)
    .option("--shape <LxxLy>", "of the lattice, such as 4x3, with site = x + Lx·y")
    .option("--bond-dimension <d>", "of the tensor network", numberArgument)
    .option("--update <kind>", "how a new PEPS starts: simple (the default), cluster or random");

export function withContractionOptions(command: Command): Command {
  return command
    .option("--boundary-dimension <chi>", "where a PEPS's contraction is truncated", numberArgument)
    .option("--sampler <name>", "of a PEPS: sequential (the default) or direct");
}
