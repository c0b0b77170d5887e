import type { Diagnosis } from "../bridge/doctor.js";
import { action, type Command } from "./command.js";
import { table } from "./print.js";

function describe({ executable, components }: Diagnosis): string[] {
  const advice = components
    .filter(({ found }) => !found)
    .map(({ name, install, problem }) => [`  ${name}`, install, problem ? `# ${problem}` : ""]);
  return [
    ...table(
      components.map(({ name, found, version, serves }) => [name, found ? "found" : "missing", version ?? "", serves]),
    ),
    "",
    `The Python examined is ${executable}. PYTHON_BIN names another.`,
    ...(advice.length > 0 ? ["", "To install what is missing:", ...table(advice)] : []),
  ];
}

export function doctorCommand(program: Command): void {
  const examine = action(async () => {
    const result = await (await import("../bridge/doctor.js")).doctor();
    return { result, lines: describe(result) };
  });
  program
    .command("doctor")
    .description("say what is installed, and how to add the rest")
    .option("--json", "print one JSON object")
    .addHelpText("after", "\nExample:\n  qmcbridge doctor")
    .action((options: { json?: boolean }) => examine("", options));
}
