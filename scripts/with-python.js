// Runs a command with the development environment for Python first on the PATH, and makes that in .venv if need be.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, resolve } from "node:path";

function run(command, args, env) {
  const { status, error } = spawnSync(command, args, { stdio: "inherit", env });
  if (error) console.error(`${command} could not be started (${error.code}). The tests need Python 3.11 or later.`);
  if (status !== 0) process.exit(status ?? 1);
}

const [python, stamp] = [resolve(".venv/bin/python"), ".venv/installed-pyproject.toml"];
const project = readFileSync("bridge/python/pyproject.toml", "utf8");
if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== project) {
  run(process.env.PYTHON_BIN ?? "python3", ["-m", "venv", ".venv"]);
  run(python, ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", "bridge/python[test]"]);
  writeFileSync(stamp, project);
}
const [command, ...args] = process.argv.slice(2);
run(command, args, { ...process.env, PYTHON_BIN: python, PATH: resolve(".venv/bin") + delimiter + process.env.PATH });
