/** Binds the server's socket so that only those who are meant to can reach it. */
import { once } from "node:events";
import { chmodSync, lstatSync, mkdirSync, mkdtempSync, rmSync, statSync, symlinkSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join, relative, resolve } from "node:path";
import { Reply, type Router } from "zeromq";
import { errorCode } from "../../converters/text/folder.js";
import { quote } from "../../converters/text/text-file.js";
import { RequestError } from "../../src/errors.js";
import { readKey, toZ85 } from "./keys.js";

export interface EndpointOptions {
  /** ipc://PATH or tcp://HOST:PORT. Default: an ipc socket in a new, private folder. */
  readonly endpoint?: string;
  /** The file of the server's secret key. */
  readonly key?: string;
  /** The files of the clients' public keys. */
  readonly allow?: readonly string[];
}

/** What to do when the server stops. */
export type Undo = (() => void)[];

/** The shorter of Linux's and macOS's limits. */
const MAX_SOCKET_PATH = 103;
const PRIVATE = "qmcbridge-";

const fits = (path: string) => Buffer.byteLength(path) <= MAX_SOCKET_PATH;

function privateSocket(parent: string, undo: Undo): string {
  const folder = mkdtempSync(join(fits(join(parent, `${PRIVATE}XXXXXX/socket`)) ? parent : "/tmp", PRIVATE));
  undo.push(() => rmSync(folder, { recursive: true, force: true }));
  return join(folder, "socket");
}

/** ZeroMQ would replace whatever is at the path. Only a socket that nobody listens on may go. */
async function requireVacant(path: string): Promise<void> {
  if (!lstatSync(path, { throwIfNoEntry: false })) return;
  if (!statSync(path, { throwIfNoEntry: false })?.isSocket())
    throw new RequestError(`${path} exists and is not a socket.`);
  const probe = connect(path);
  const failure = await once(probe, "connect").then(() => undefined, errorCode);
  probe.destroy();
  if (failure !== "ECONNREFUSED") throw new RequestError(`Something listens on ${path} already.`);
  rmSync(path);
}

async function bindIpc(socket: Router, named: string | undefined, undo: Undo): Promise<string> {
  if (named !== undefined && /^(@|\*?$)/.test(named))
    throw new RequestError("An ipc endpoint needs the path of a file: any user can open an abstract socket.");
  const path = named === undefined ? privateSocket(resolve(tmpdir()), undo) : resolve(named);
  if (!fits(path)) throw new RequestError(`A socket's path can have at most ${MAX_SOCKET_PATH} bytes: ${path}.`);
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  await requireVacant(path);
  const { uid, mode } = statSync(dirname(path));
  // In a folder that others can open, the name is only a link into one that they cannot.
  const real = uid === process.getuid?.() && (mode & 0o077) === 0 ? path : privateSocket(dirname(path), undo);
  await socket.bind(`ipc://${real}`);
  chmodSync(real, 0o600);
  if (real !== path) symlinkSync(dirname(dirname(real)) === dirname(path) ? relative(dirname(path), real) : real, path);
  undo.push(() => rmSync(path, { force: true }));
  return `ipc://${path}`;
}

/** Answers ZeroMQ's question whether a client may connect (RFC 27). Without an answerer, any key would do. */
async function admitOnly(socket: Router, allowed: ReadonlySet<string>, undo: Undo): Promise<void> {
  const gate = new Reply({ context: socket.context, linger: 0 });
  await gate.bind("inproc://zeromq.zap.01");
  undo.push(() => gate.close());
  socket.zapDomain = "qmcbridge";
  void (async () => {
    for await (const [version, request, , , , mechanism, key] of gate) {
      const isListed = String(mechanism) === "CURVE" && allowed.has(toZ85(key));
      await gate.send([version, request, isListed ? "200" : "400", "", "", ""]);
    }
  })();
}

/** Returns the endpoint for clients. */
export async function bind(
  socket: Router,
  { endpoint, key, allow = [] }: EndpointOptions,
  undo: Undo,
): Promise<string> {
  const [, transport, address] = /^(ipc|tcp):\/\/(.*)$/s.exec(endpoint ?? "") ?? [];
  if (endpoint !== undefined && !transport)
    throw new RequestError(`The endpoint must be ipc://PATH or tcp://HOST:PORT, not ${quote(endpoint)}.`);
  if (transport === "tcp" || key !== undefined || allow.length > 0) {
    if (key === undefined || allow.length === 0) {
      throw new RequestError(
        "TCP needs CURVE keys, even on loopback: give both --key SERVER.key_secret and --allow CLIENT.key. qmcbridge serve --make-keys NAME writes a pair.",
      );
    }
    socket.curveServer = true;
    socket.curveSecretKey = readKey(key, "secret");
    await admitOnly(socket, new Set(allow.map((file) => readKey(file, "public"))), undo);
  }
  try {
    if (transport !== "tcp") return await bindIpc(socket, address, undo);
    socket.ipv6 = address.startsWith("[");
    await socket.bind(`tcp://${address}`);
    return socket.lastEndpoint ?? "";
  } catch (cause) {
    if (cause instanceof RequestError) throw cause;
    throw new RequestError(`Could not listen on ${endpoint ?? "a socket"}: ${errorCode(cause)}.`, { cause });
  }
}
