import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, ROOT, scratch } from "./support/files.js";

const blocks = (page, language) =>
  [...readFileSync(join(ROOT, page), "utf8").matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, "gm"))].map(
    (match) => match[1],
  );
const pages = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

/** A folder with the examples, in which the package resolves by its name. */
function project() {
  const directory = scratch();
  cpSync(join(ROOT, "examples"), join(directory, "examples"), { recursive: true });
  mkdirSync(join(directory, "node_modules"));
  symlinkSync(ROOT, join(directory, "node_modules/qmcbridge"));
  return directory;
}

const scripts = pages.flatMap((page) => blocks(page, "js").map((code, at) => [page, at, code]));
test.each(scripts)("script %s #%i prints what its comments say", (_page, _at, code) => {
  const cwd = project();
  writeFileSync(join(cwd, "example.mjs"), code);
  const { status, stdout, stderr } = spawnSync(process.execPath, ["example.mjs"], { cwd, encoding: "utf8" });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect(stdout).toBe([...code.matchAll(/\/\/ → (.*)/g)].map((match) => `${match[1]}\n`).join(""));
});

const commandsOn = (page) => blocks(page, "sh").flatMap((block) => block.match(/(?<=^npx qmcbridge ).*/gm) ?? []);
test.each(pages.filter((page) => commandsOn(page).length > 0))("the commands of %s run", (page) => {
  const cwd = project();
  for (const command of commandsOn(page)) expect([command, cli(command.split(" "), cwd).status]).toEqual([command, 0]);
});

test.each(readdirSync(join(ROOT, "examples")).filter((name) => name.endsWith(".js")))("examples/%s runs", (name) => {
  const { status, stdout } = spawnSync(process.execPath, [join("examples", name)], { cwd: ROOT, encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: expect.stringContaining("agree") });
});
