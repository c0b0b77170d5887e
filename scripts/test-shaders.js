// Runs test/backend-*.test.ts, or the files given, with gpu.js on headless Chromium's WebGL.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";

const browser = process.env.CHROMIUM_BIN ?? "chromium";
if (spawnSync(browser, ["--version"]).status !== 0) {
  console.error(`${browser} did not start. Install it (apt-get install chromium), or name it in CHROMIUM_BIN.`);
  process.exit(1);
}
const given = process.argv.slice(2);
const kits = readdirSync("test")
  .filter((name) => /^backend-.*\.test\.ts$/.test(name))
  .map((name) => `test/${name}`);
const { status } = spawnSync(
  process.execPath,
  ["scripts/with-python.js", "vitest", "run", "--hookTimeout=120000", ...(given.length > 0 ? given : kits)],
  { stdio: "inherit", env: { ...process.env, QMCBRIDGE_TEST_BROWSER: browser } },
);
process.exit(status ?? 1);
