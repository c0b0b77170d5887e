import fc from "fast-check";
import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Dealer } from "zeromq";
import { decode, encode } from "../dist/converters/arrow/payload.js";
import { CLI, cli, fixture, ROOT, scratch, standard } from "./support/files.js";

async function serve(cwd, ...args) {
  const child = spawn(process.execPath, [CLI, "serve", "--attached", ...args], {
    cwd,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  const kill = (signal) => child.kill(signal);
  const stop = (signal = "SIGTERM") => (kill(signal), exited);
  onTestFinished(() => stop());
  return { endpoint: String(await once(child.stdout, "data")).trim(), kill, stop };
}

/** Written from docs/protocol.md. */
function client(endpoint, options = {}) {
  const socket = new Dealer({ linger: 0, receiveTimeout: 60_000, ...options });
  socket.connect(endpoint);
  onTestFinished(() => socket.close());
  const receive = async () => {
    const [frame] = await socket.receive();
    const [envelope, header] = frame.toString("latin1").split("\n");
    return { ...JSON.parse(envelope), value: decode(header, frame.subarray(envelope.length + header.length + 2)) };
  };
  const send = (method, params = {}, fields = {}) => {
    const { header, parts } = encode(params);
    const lines = `${JSON.stringify({ protocol: 1, id: 1, method, ...fields })}\n${header}\n`;
    return socket.send(Buffer.concat([Buffer.from(lines), ...parts]));
  };
  const raw = (frames) => socket.send(frames).then(receive);
  const call = async (...request) => (await send(...request).then(receive)).value;
  return { socket, send, receive, raw, call };
}

const example = (name) => join(ROOT, "examples", name);
const modeOf = (path) => statSync(path).mode & 0o777;

test("the default socket is private, answers a stored request, and is removed", async () => {
  const { endpoint, stop } = await serve(scratch());
  const path = endpoint.replace("ipc://", "");
  expect([modeOf(dirname(path)), modeOf(path)]).toEqual([0o700, 0o600]);
  const { value } = await client(endpoint).raw(readFileSync(fixture("formats/protocol-1/request.bin")));
  expect([...value.data]).toEqual([3, 4]);
  expect(await stop()).toEqual([0, null]);
  expect(existsSync(dirname(path))).toBe(false);
});

test("a named socket is private in an open folder too, and replaces only a dead one", async () => {
  const cwd = scratch();
  chmodSync(cwd, 0o755);
  const { endpoint, stop } = await serve(cwd, "--endpoint", "ipc://s");
  expect(modeOf(dirname(realpathSync(join(cwd, "s"))))).toBe(0o700);
  expect(cli(["serve", "--attached", "--endpoint", "ipc://s"], cwd).stderr).toMatch(/listens on/);
  expect(await client(endpoint).call("ping")).toBe(null);
  await stop();
  expect(readdirSync(cwd)).toEqual([]);

  writeFileSync(join(cwd, "data"), "precious");
  expect(cli(["serve", "--attached", "--endpoint", "ipc://data"], cwd).stderr).toMatch(/not a socket/);
  await (await serve(cwd, "--endpoint", "ipc://new/s")).stop("SIGKILL");
  expect(await client((await serve(cwd, "--endpoint", "ipc://new/s")).endpoint).call("ping")).toBe(null);
});

test("TCP needs keys, and has no shared memory", async () => {
  const cwd = scratch();
  const refusal = (...args) => cli(["serve", "--attached", "--json", ...args], cwd).json.error?.message;
  for (const name of ["server", "friend"]) expect(refusal("--make-keys", name)).toBeUndefined();
  expect(readdirSync(cwd).map((name) => modeOf(join(cwd, name)))).toEqual(Array(4).fill(0o600));
  expect(refusal("--make-keys", "server")).toMatch(/already holds/);
  const [tcp, key, allow] = [
    ["--endpoint", "tcp://127.0.0.1:*"],
    ["--key", "server.key_secret"],
    ["--allow", "friend.key"],
  ];
  for (const some of [[], key, allow]) expect(refusal(...tcp, ...some)).toMatch(/needs CURVE keys/);
  expect(refusal(...tcp, ...allow, "--key", "server.key")).toMatch(/expected a secret CURVE key/);
  expect(refusal("--endpoint", "ipc://@name")).toMatch(/abstract/);
  expect(refusal("--endpoint", "inproc://name")).toMatch(/must be ipc/);

  const { endpoint } = await serve(cwd, ...tcp, ...key, ...allow);
  const keysOf = (name) => readFileSync(join(cwd, name), "utf8").match(/(?<=").{40}(?=")/g);
  const [[curveServerKey], [curvePublicKey, curveSecretKey]] = [keysOf("server.key"), keysOf("friend.key_secret")];
  const friend = client(endpoint, { curveServerKey, curvePublicKey, curveSecretKey });
  expect((await friend.call("share")).message).toMatch(/needs an ipc endpoint/);
  await expect(client(endpoint, { receiveTimeout: 500 }).call("ping")).rejects.toMatchObject({ code: "EAGAIN" });
  const overwrite = { source: { files: { "h.molden": readFileSync(example("helium-hydride.molden")) } } };
  const options = { samples: 100, out: "friend.key", force: true };
  expect((await friend.call("sample", { ...overwrite, options })).found).toBe("one out of reach");
  chmodSync(join(cwd, "server.key_secret"), 0o644);
  expect(refusal(...tcp, ...key, ...allow)).toMatch(/chmod 600/);
});

test("malformed and oversized messages get an error, and the server goes on", async () => {
  const { raw, call } = client((await serve(scratch(), "--max-message", "1")).endpoint);
  const envelope = (fields) => JSON.stringify({ protocol: 1, id: 7, method: "echo", ...fields });
  for (const [frames, id, message] of [
    ["hello", null, /not a JSON object/],
    [["", "x"], null, /not a JSON object/],
    [[envelope(), "x"], 7, /2 frames/],
    [envelope({ protocol: 2 }), 7, /speaks protocol 1/],
    [envelope({ id: "a" }), null, /id must be an integer/],
    [envelope({ method: "constructor" }), 7, /no method/],
    [envelope({ shared: [0, 8] }), 7, /no shared memory/],
    [envelope({ shared: "walkers.arrow" }), 7, /must be a pair/],
    [envelope({ shared: [0, 2 ** 40] }), 7, /at most 1048576/],
    [`${envelope()}\n{`, 7, /header/],
    [`${envelope()}\n{"value":{"value":${"[".repeat(1e5)}${"]".repeat(1e5)}}}`, 7, /nested/],
    [`${envelope()}\n{"value":null,"slots":[["real"]]}\nnot Arrow at all`, 7, /not an Arrow stream/],
    [`${envelope()}\n${" ".repeat(2 ** 24)}`, 7, /at most 1048576/],
  ]) {
    const value = { name: "RequestError", message: expect.stringMatching(message) };
    expect(await raw(frames)).toEqual({ id, kind: "error", value });
  }
  const matrices = { shape: [2 ** 40, 0, 0], data: new Float64Array(0) };
  expect((await call("pfaffian", { matrices })).message).toMatch(/at most \d+ matrices/);
  expect(await call("echo", { value: 5 })).toBe(5);
});

test("no method takes mistyped arguments for a bug", async () => {
  const { call } = client((await serve(scratch())).endpoint);
  const { methods } = await call("hello");
  const source = standard("model=Spin;lattice=chain;L=4;J=1;NVMCSample=10;NSROptItrStep=2;NSROptItrSmp=1");
  const junk = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }).filter((value) => typeof value !== "number"),
    fc.constantFrom(-1, 0.5, NaN),
  );
  const needed = { method: "sum", to: "hphi", walkers: { up: ["0101"], down: ["1010"] }, samples: 100, threads: 1 };
  for (const [method, names] of Object.entries(methods)) {
    const base = Object.fromEntries(Object.entries(needed).filter(([name]) => names.includes(name)));
    const options = fc.tuple(fc.constantFrom("other", ...names.filter((name) => name !== "out")), junk);
    const params = fc.oneof(
      options.map(([name, value]) => ({ source, options: { ...base, [name]: value } })),
      fc.dictionary(fc.constantFrom("source", "model", "matrices", "handle", "state", "shares"), junk, { maxKeys: 1 }),
    );
    await fc.assert(
      fc.asyncProperty(
        params,
        async (given) =>
          void expect(await call(method, given)).not.toEqual(expect.objectContaining({ name: "InternalError" })),
      ),
      { numRuns: 25 },
    );
  }
});

test("calls overlap on one connection, report progress and can be cancelled", async () => {
  const { send, receive } = client((await serve(ROOT)).endpoint);
  const options = { method: "vmc", samples: 1e11, threads: 1 };
  await send("energy", { source: "examples/helium-hydride.molden", options }, { id: 1, progress: true });
  expect(await receive()).toMatchObject({ id: 1, kind: "progress", value: { stage: expect.any(String) } });
  const answer = async () => {
    const reply = await receive();
    return reply.kind === "progress" ? answer() : reply;
  };
  await send("ping", {}, { id: 2 });
  expect(await answer()).toEqual({ id: 2, kind: "result", value: null });
  await send("cancel", {}, { id: 1 });
  expect(await answer()).toMatchObject({ id: 1, kind: "error", value: { name: "AbortError" } });
});

test("a client that leaves right after a burst of calls is cleaned up after", async () => {
  const { endpoint, kill } = await serve(scratch());
  // ZeroMQ drops the notice only if the last message has just filled the queue, so each length is tried.
  const clients = Array.from({ length: 64 }, () => client(endpoint, { linger: 10_000 }));
  for (const { call } of clients) await call("ping");
  kill("SIGSTOP");
  try {
    for (const [last, { send, socket }] of clients.entries()) {
      for (let id = 0; id <= last; id++) await send("ping", {}, { id });
      for (let id = 0; id < last; id++) await send("cancel", {}, { id });
      socket.close();
    }
  } finally {
    kill("SIGCONT");
  }
  const { call } = client(endpoint);
  await expect.poll(() => call("status"), { timeout: 30_000 }).toMatchObject({ connections: 1 });
});

test("clients reach only files under the root", async () => {
  const base = realpathSync(scratch());
  // Its name starts with the root's.
  const [root, outside] = [join(base, "root"), join(base, "root2")];
  for (const folder of [root, outside]) cpSync(example("hubbard-vmc"), join(folder, "vmc"), { recursive: true });
  const before = readdirSync(outside, { recursive: true });
  const links = { door: outside, deep: join(outside, "vmc"), broken: join(outside, "new"), loop: "loop", inner: "vmc" };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
  symlinkSync(join(outside, "vmc/stan.in"), join(root, "vmc/elsewhere.in"));
  const { call } = client((await serve(base, "--root", "root")).endpoint);
  const parameters = "vmc/zqp_opt.dat";

  expect(await call("inspect", { source: "inner/../vmc" })).toMatchObject({ format: "mvmc" });
  expect(await call("convert", { source: "vmc", options: { to: "hphi", out: "new/expert" } })).toEqual(
    expect.objectContaining({ files: expect.arrayContaining(["namelist.def"]) }),
  );
  const namelist = join(root, "new/expert/namelist.def");
  writeFileSync(namelist, readFileSync(namelist, "utf8").replace(/trans\.def/i, join(outside, "vmc/stan.in")));
  mkdirSync(join(root, "linked"));
  cpSync(example("hubbard-vmc/stan.in"), join(root, "linked/stan.in"));
  symlinkSync(join(outside, "vmc/output"), join(root, "linked/output"));

  const requests = [
    ["inspect", "new/expert/namelist.def", {}],
    ["inspect", "vmc/elsewhere.in", {}],
    ["inspect", "loop", {}],
    ["check", "linked", { parameters }],
    ["run", "linked", { parameters, force: true }],
    ...[outside, "../root2", "door", "deep/..", "absent/../door"]
      .flatMap((way) => [
        ["inspect", `${way}/vmc`, {}],
        ["inspect", `${way}/absent`, {}],
        ["stats", `${way}/vmc`, {}],
        ["energy", "vmc", { method: "sum", parameters: `${way}/vmc/zqp_opt.dat` }],
        ["check", "vmc", { parameters, results: `${way}/vmc/output` }],
        ["localEnergy", "vmc", { parameters, walkers: `${way}/vmc/walkers.json` }],
      ])
      .filter(
        ([method, source, options]) => method === "inspect" || !JSON.stringify([source, options]).includes("deep"),
      ),
    ...[outside, "../root2/new", "door/new", "broken", "absent/../door", "deep/.."].flatMap((out) => [
      ["convert", "vmc", { to: "hphi", out }],
      ["optimize", "vmc", { steps: 1, out }],
      ["run", "vmc", { parameters, out }],
      ["sample", "vmc", { parameters, out: `${out}/w.arrow` }],
      ["localEnergy", "vmc", { parameters, walkers: "vmc/walkers.json", out: `${out}/w.arrow` }],
    ]),
  ];
  for (const [method, source, options] of requests) {
    const { found } = await call(method, { source, options });
    expect([method, source, options, found]).toEqual([method, source, options, "one out of reach"]);
  }
  expect(readdirSync(outside, { recursive: true })).toEqual(before);
});
