import type { ExportOptions } from "../workflows/export.js";
import { action, type Command, runCommand, withParameterOptions } from "./command.js";

export function exportCommand(program: Command): void {
  withParameterOptions(
    runCommand(program, "export", "write ln ψ and the local energy as an ONNX model", "input --out psi.onnx"),
  )
    .requiredOption("--out <file>", "the .onnx file to write")
    .option("--force", "overwrite it")
    .action(
      action<ExportOptions>(async (path, options) => {
        const result = await (await import("../workflows/export.js")).exportOnnx(path, options);
        return { result, lines: [`Wrote ${options.out}: ${result.input} → ${result.outputs.join(", ")}`] };
      }),
    );
}
