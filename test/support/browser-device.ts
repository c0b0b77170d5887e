/** A gpu.js device in headless Chromium, driven over a pipe with the DevTools protocol. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";

const FLAGS = [
  "--headless",
  "--remote-debugging-pipe",
  "--disable-background-networking",
  "--disable-component-update",
  "--no-first-run",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND",
  "--disable-gpu-watchdog",
  "--use-angle=swiftshader",
  "--enable-unsafe-swiftshader",
  // Chromium does not start as root otherwise.
  ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
];

// Both ends use these, so they refer to nothing outside. Arrays travel as bits, which keeps NaN.
const encode = (value) =>
  JSON.stringify(value ?? null, (_, own) =>
    own instanceof Float32Array ? { bits: [...new Uint32Array(own.slice().buffer)] } : own,
  );
const decode = (text) =>
  JSON.parse(text, (_, own) => (Array.isArray(own?.bits) ? new Float32Array(Uint32Array.from(own.bits).buffer) : own));

function connect(browser) {
  const waiting = new Map();
  let [received, sent] = ["", 0];
  browser.stdio[4].setEncoding("utf8").on("data", (chunk) => {
    received += chunk;
    if (!chunk.includes("\0")) return;
    const messages = received.split("\0");
    received = messages.pop();
    for (const message of messages.map((text) => JSON.parse(text))) {
      waiting.get(message.id)?.(message);
      waiting.delete(message.id);
    }
  });
  browser.on("exit", () => waiting.forEach((answer) => answer({ error: { message: "The browser has ended." } })));
  return async (method, params = {}, sessionId?) => {
    const id = ++sent;
    browser.stdio[3].write(`${JSON.stringify({ id, method, params, sessionId })}\0`);
    const { result, error } = await new Promise((resolve) => waiting.set(id, resolve));
    if (error) throw new Error(error.message);
    return result;
  };
}

export async function openBrowserDevice(executable: string) {
  const profile = mkdtempSync(join(tmpdir(), "qmcbridge-browser-"));
  const browser = spawn(executable, [...FLAGS, `--user-data-dir=${profile}`, "about:blank"], {
    stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"],
  });
  await once(browser, "spawn");
  const send = connect(browser);
  const { targetId } = await send("Target.createTarget", { url: "about:blank" });
  const { sessionId } = await send("Target.attachToTarget", { targetId, flatten: true });
  async function evaluate(expression) {
    const { result, exceptionDetails } = await send("Runtime.evaluate", { expression }, sessionId);
    if (exceptionDetails) throw new Error(result.description);
    return result.value;
  }
  // WebGL 1 takes the same shaders as Node's headlessgl mode.
  const mode = process.env.QMCBRIDGE_TEST_WEBGL ?? "webgl";
  await evaluate(readFileSync(createRequire(import.meta.url).resolve("gpu.js/dist/gpu-browser.js"), "utf8"));
  const bundle = buildSync({
    entryPoints: ["dist/gpu/gpujs/device.js"],
    bundle: true,
    globalName: "ours",
    write: false,
  });
  await evaluate(bundle.outputFiles[0].text);
  const capacity = await evaluate(
    `var device = new ours.GpujsDevice(GPU.GPU ?? GPU, ${JSON.stringify(mode)}); device.capacity`,
  );
  const remote =
    (method) =>
    async (...given) =>
      decode(await evaluate(`(${encode})(device.${method}(...(${decode})(${JSON.stringify(encode(given))})))`));
  return {
    mode,
    capacity,
    load: remote("load"),
    run: remote("run"),
    release: remote("release"),
    async close() {
      await Promise.all([once(browser, "exit"), send("Browser.close").catch(() => undefined)]);
      rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
