import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { onTestFinished } from "vitest";
import { energy } from "../../dist/index.js";

export const ROOT = resolve(import.meta.dirname, "../..");
export const CLI = join(ROOT, "dist/bin/qmcbridge.js");
export const fixture = (...parts) => join(ROOT, "fixtures", ...parts);

export function scratch() {
  const directory = mkdtempSync(join(tmpdir(), "qmcbridge-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** A folder as a run in memory. Text files become strings, so that tests can edit them. */
export function filesIn(directory) {
  const names = readdirSync(directory, { recursive: true }).filter((name) => statSync(join(directory, name)).isFile());
  return Object.fromEntries(
    names.map((name) => [
      name,
      readFileSync(join(directory, name), /(eigen|tmp|recalc)vec/.test(name) ? null : "utf8"),
    ]),
  );
}

export function cli(args, cwd = ROOT) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [CLI, ...args], { cwd, encoding: "utf8" });
  return { status, stdout, stderr, json: args.includes("--json") ? JSON.parse(stdout) : undefined };
}

/** A Standard-mode run from `key=value` pairs separated by semicolons. */
export const standard = (text) => ({ files: { "stan.in": text.replaceAll(";", "\n") }, main: "stan.in" });

export const table = (rows, count = rows.length) => `===\nN ${count}\n===\n===\n===\n${rows.join("\n")}\n`;

/** An Expert-mode run. `calcModel` makes it HΦ's; `terms` maps keywords to rows, or to a whole file. */
export function expert({ twoS, modpara, terms = {}, calcModel = undefined, calcType = 3 }) {
  const named = {
    ModPara: `---\nModel 0\n---\nTitle\n---\nCDataFileHead zvo\nCParaFileHead zqp\n---\nNsite ${twoS.length}\n${modpara.replaceAll(";", "\n")}\n`,
    LocSpin: table(
      twoS.map((value, site) => `${site} ${value}`),
      twoS.filter(Boolean).length,
    ),
    ...(calcModel !== undefined && { CalcMod: `CalcType ${calcType}\nCalcModel ${calcModel}\n` }),
    ...Object.fromEntries(Object.entries(terms).map(([key, rows]) => [key, Array.isArray(rows) ? table(rows) : rows])),
  };
  const files = Object.fromEntries(Object.entries(named).map(([key, text]) => [`${key.toLowerCase()}.def`, text]));
  files["namelist.def"] = Object.keys(named)
    .map((key) => `${key} ${key.toLowerCase()}.def\n`)
    .join("");
  return { files, main: "namelist.def" };
}

export const exact = (source, options = {}) => energy(source, { method: "exact", ...options });

/** The rows of numbers after a table's header. */
export const numbersIn = (text, header = 5) =>
  text
    .split("\n")
    .slice(header)
    .filter((line) => line.trim())
    .map((line) => line.trim().split(/\s+/).map(Number));
