import type { Diagnosis } from "../bridge/doctor.js";
import { table } from "../workflows/describe.js";
import { action, type Command } from "./command.js";

function describe({ executable, components }: Diagnosis): string[] {
  const missing = components
    .filter(({ found }) => !found)
    .map(({ name, install, problem }) => [`  ${name}`, install, problem ? `# ${problem}` : ""]);
  return [
    ...table(
      components.map(({ name, found, version, serves }) => [name, found ? "found" : "missing", version ?? "", serves]),
    ),
    "",
    ...components.flatMap(({ runs, advice }) => (runs ? [`Usable: ${runs}. ${advice ?? ""}`.trim()] : [])),
    `The Python examined is ${executable}. PYTHON_BIN names another.`,
    ...(missing.length > 0 ? ["", "To install what is missing:", ...table(missing)] : []),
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
