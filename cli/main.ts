#!/usr/bin/env node
import { createRequire } from "node:module";
import { checkCommand } from "./check.js";
import { Command, execute } from "./command.js";
import { convertCommand } from "./convert.js";
import { doctorCommand } from "./doctor.js";
import { energyCommand } from "./energy.js";
import { evolveCommand } from "./evolve.js";
import { exportCommand } from "./export.js";
import { inspectCommand } from "./inspect.js";
import { localEnergyCommand } from "./local-energy.js";
import { optimizeCommand } from "./optimize.js";
import { reportCommand } from "./report.js";
import { runInputCommand } from "./run.js";
import { sampleCommand } from "./sample.js";
import { serveCommand } from "./serve.js";
import { statsCommand } from "./stats.js";

const { version, description } = createRequire(import.meta.url)("../../package.json") as Record<string, string>;
const program = new Command("qmcbridge").description(description).version(version).exitOverride();
const commands = Object.entries({
  inspect: inspectCommand,
  convert: convertCommand,
  energy: energyCommand,
  "local-energy": localEnergyCommand,
  sample: sampleCommand,
  optimize: optimizeCommand,
  evolve: evolveCommand,
  run: runInputCommand,
  check: checkCommand,
  report: reportCommand,
  export: exportCommand,
  stats: statsCommand,
  serve: serveCommand,
  doctor: doctorCommand,
});
// Defining them all takes a few milliseconds, and only help and suggestions need that.
const asked = commands.filter(([name]) => name === process.argv[2]);
for (const [, define] of asked.length > 0 ? asked : commands) define(program);
process.exitCode = await execute(program);
