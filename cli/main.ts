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
const commands = [
  inspectCommand,
  convertCommand,
  energyCommand,
  localEnergyCommand,
  sampleCommand,
  optimizeCommand,
  evolveCommand,
  runInputCommand,
  checkCommand,
  reportCommand,
  exportCommand,
  statsCommand,
  serveCommand,
  doctorCommand,
];
for (const define of commands) define(program);
process.exitCode = await execute(program);
