import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { doctor, RequestError } from "../../dist/index.js";
import { ROOT, scratch } from "../support/files.js";
import { CALLED, rejection, session, tensor, until } from "../support/python.js";

const ps = (...args) => spawnSync("ps", args, { encoding: "utf8" }).stdout.trim();
const isGone = (pid) => /^(Z|$)/.test(ps("-o", "stat=", "-p", String(pid)));
const childrenOf = (parent) =>
  [...ps("-A", "-ww", "-o", "pid=,ppid=,args=").matchAll(/^ *(\d+) +(\d+) (.*)$/gm)]
    .filter((row) => Number(row[2]) === parent)
    .map(([, pid, , command]) => ({ pid, command }));

/** A Node program with a session, which it does not close. */
function program(body, env = {}) {
  const code = `
    import { startPython } from "qmcbridge";
    const python = await startPython();
    const called = (name, options) => python.function(${JSON.stringify(CALLED)} + ":" + name, options);
    ${body}`;
  const args = ["--expose-gc", "--input-type=module", "-e", code];
  const child = spawn(process.execPath, args, { cwd: ROOT, env: { ...process.env, ...env } });
  onTestFinished(() => void child.kill("SIGKILL"));
  const output = { stdout: "", stderr: "" };
  for (const name of Object.keys(output)) child[name].on("data", (text) => (output[name] += text));
  return { child, output, ended: once(child, "close").then(([status]) => ({ status, ...output })) };
}

/** An executable that runs these shell commands before Python. */
async function wrapped(commands) {
  const path = join(scratch(), "python");
  writeFileSync(path, `#!/bin/sh\n${commands}\n"${(await doctor()).executable}" "$@"\n`);
  chmodSync(path, 0o755);
  return path;
}

describe("output", () => {
  test("goes to standard error, from start-up on, and pythonia's settings have no effect", async () => {
    const env = { DEBUG: "*", REQ_TIMEOUT: "1", PYTHON_BIN: await wrapped("echo welcome") };
    const { child, ended } = program(`console.log(JSON.stringify(await called("chatter")()));`, env);
    child.stdin.write("meant for Node\n");
    const { status, stdout, stderr } = await ended;
    expect({ status, stdout }).toEqual({ status: 0, stdout: '["",null]\n' });
    expect(stderr.length).toBeGreaterThan(7e6);
    for (const word of ["welcome", "forged", "child"]) expect(stderr.includes(word)).toBe(true);
  });

  test.each(["pause", "destroy"])("does no harm when nobody reads it (%s)", async (neglect) => {
    const { child, output } = program(`for (let k = 0; k < 4; k++) await called("chatter")(); console.log("done");`);
    child.stderr[neglect]();
    await until(() => output.stdout === "done\n");
  });
});

describe("cancelling", () => {
  test("interrupts Python once, skips a waiting call, and leaves the others", async () => {
    const { called, evaluate, printed } = await session();
    const controller = new AbortController();
    const { signal } = controller;
    const cancelled = [called("wait", { signal })(), called("evaluate", { signal })("kept.append('ran')")].map(
      rejection,
    );
    const after = evaluate("kept");
    await printed(/waiting/);
    controller.abort();
    expect(await Promise.all(cancelled)).toEqual([signal.reason, signal.reason]);
    expect(await after).toEqual(["cleaned up"]);
    await expect(called("echo", { signal })(1)).rejects.toBe(signal.reason);
  });

  test("at any moment never hits the next call", async () => {
    const { called, evaluate } = await session();
    await evaluate("1");
    for (let call = 0; call < 60; call++) {
      const controller = new AbortController();
      const x = tensor([2], [call, 1]);
      const first = called("evaluate", { signal: controller.signal })(`time.sleep(${call % 20 ? 0.001 : 100}) or x`, x);
      if (call % 3) await new Promise((resolve) => setTimeout(resolve, call % 3));
      controller.abort();
      await first.catch((error) => expect(error.name).toBe("AbortError"));
      expect(await evaluate("time.sleep(0.002) or 2 * x", x)).toEqual(tensor([2], [2 * call, 2]));
    }
  });

  test("a C call that ignores signals closes the session", async () => {
    const { called, evaluate, printed } = await session();
    const controller = new AbortController();
    const call = rejection(called("hang", { signal: controller.signal })());
    const [, ...pids] = await printed(/hanging (\d+) (\d+)\n/);
    controller.abort();
    expect((await call).name).toBe("AbortError");
    await expect(evaluate("1")).rejects.toThrow(/hang went on after it was cancelled.*closed/);
    await until(() => pids.every(isGone));
  });
});

describe("endings", () => {
  test("a killed Python rejects its calls, takes its children, and leaves other sessions alone", async () => {
    const [{ called, evaluate, printed }, other] = await Promise.all([session(), session()]);
    await other.evaluate("kept.append(1)");
    const calls = [called("hang")(), evaluate("x", tensor([1], [1]))].map(rejection);
    const [, pid, child] = await printed(/hanging (\d+) (\d+)\n/);
    process.kill(Number(pid), "SIGKILL");
    for (const error of await Promise.all(calls))
      expect([error instanceof RequestError, error.message]).toEqual([
        true,
        expect.stringContaining("killed by SIGKILL"),
      ]);
    await until(() => isGone(child));
    expect(await other.evaluate("kept")).toEqual([1]);
    expect(await (await session()).evaluate("kept")).toEqual([]);
  });

  test.each([
    ["ctypes.string_at(0)", /SIGSEGV[^]*called.py/],
    ["os._exit(5)", /exited with status 5/],
    ["import threading; threading.Timer(100, print).start(); os.closerange(3, 256)", /session is closed/],
  ])("%s is reported", async (code, message) => {
    await expect((await session()).execute(code)).rejects.toThrow(message);
  });

  test("a Python that dies while it starts is reported", async () => {
    const executable = await wrapped('[ "$1" = -c ] || { echo no licence; exit 9; }');
    await expect(session({ executable })).rejects.toThrow(/status 9[^]*no licence/);
  });

  test.each(["wait", "hang"])("close ends a call of %s", async (name) => {
    const { python, called, evaluate, printed } = await session();
    const [pid, farewell] = [await evaluate("os.getpid()"), join(scratch(), "farewell")];
    await called("write_at_exit")(farewell);
    const call = rejection(called(name)());
    await printed(/ing/);
    await Promise.all([python.close(), python.close()]);
    expect((await call).message).toMatch(/closed/);
    expect(isGone(pid)).toBe(true);
    if (name === "wait") expect(readFileSync(farewell, "utf8")).toBe("bye");
    await expect(evaluate("1")).rejects.toThrow(/closed/);
  });

  test("close ends a call that has not begun, and the exit handlers still run", async () => {
    const { python, called, evaluate } = await session();
    const [pid, farewell] = [await evaluate("os.getpid()"), join(scratch(), "farewell")];
    await called("write_at_exit")(farewell);
    // Held back, Python gets the first signal before it reads the call.
    process.kill(pid, "SIGSTOP");
    const call = rejection(evaluate("time.sleep(100)"));
    const closed = python.close();
    process.kill(pid, "SIGCONT");
    await closed;
    expect((await call).message).toMatch(/closed/);
    expect(readFileSync(farewell, "utf8")).toBe("bye");
  });

  test("close is quiet when an answer is on its way", async () => {
    const body = `called("echo")(1).catch(() => {}); for (const end = Date.now() + 300; Date.now() < end; ); await python.close();`;
    expect(await program(body).ended).toEqual({ status: 0, stdout: "", stderr: "" });
  });

  test("a forgotten close keeps neither process alive", async () => {
    const body = `await called("execute")("import threading; threading.Timer(100, print).start(); print(os.getpid())");`;
    const { status, stderr } = await program(body).ended;
    expect([status, stderr]).toEqual([0, expect.stringMatching(/^\d+\n$/)]);
    await until(() => isGone(Number(stderr)));
  });

  test.each([
    ["in a call", "", /hanging \d+ (\d+)\n/],
    ["while Python starts", '[ "$1" = -c ] || { sleep 100 & echo "slow $!"; wait; }', /slow (\d+)\n/],
  ])("nothing outlives a Node that is killed %s", async (_when, commands, ready) => {
    const { child, output } = program(`await called("hang")();`, { PYTHON_BIN: await wrapped(commands) });
    const [, grandchild] = await until(() => ready.exec(output.stderr));
    const children = childrenOf(child.pid);
    const files = children.flatMap(({ command }) => command.match(/\S+-(to|from)\b/g) ?? []);
    expect([children.length, files.length]).toEqual([2, 2]);
    const pids = [
      grandchild,
      ...[...children, ...children.flatMap(({ pid }) => childrenOf(Number(pid)))].map(({ pid }) => pid),
    ];
    child.kill("SIGKILL");
    await until(() => pids.every(isGone));
    expect(files.filter(existsSync)).toEqual([]);
  });
});

test("memory stays flat over 10,000 calls, on both sides", async () => {
  const { status, stdout } = await program(`
    const { signal } = new AbortController();
    const data = new Float64Array(2000);
    async function after(calls) {
      for (let call = 0; call < calls; call++) {
        const length = 1000 + (call % 1000);
        await called(call % 10 ? "echo" : "fail", { signal })(data.subarray(0, call % 10 ? length : 3))
          .catch((error) => { if (error.type !== "ValueError") throw error; });
      }
      const python = await called("usage")();
      gc();
      await new Promise((resolve) => setTimeout(resolve, 100));
      gc();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      return { ...python, heapUsed, arrayBuffers };
    }
    console.log(JSON.stringify([await after(2000), await after(10_000)]));`).ended;
  expect(status).toBe(0);
  const [before, after] = JSON.parse(stdout);
  // The arrays add up to 100 MB each way, and one object for each call would be 10,000.
  const limits = { peak: 4e6, objects: 5000, files: 0, shared: 0, heapUsed: 1e6, arrayBuffers: 1e6 };
  for (const [name, limit] of Object.entries(limits))
    expect(after[name] - before[name], name).toBeLessThanOrEqual(limit);
});
