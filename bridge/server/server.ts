/** The server: one ROUTER socket, and a session for each client. docs/protocol.md describes what they exchange. */
import { realpathSync, statSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { Context, Router } from "zeromq";
import { confineTo } from "../../converters/text/confine.js";
import { onDisk } from "../../converters/text/folder.js";
import { RequestError, requireInteger } from "../../src/errors.js";
import { bind, type EndpointOptions, type Undo } from "./endpoint.js";
import { PROTOCOL } from "./frame.js";
import { Handles } from "./handles.js";
import { method } from "./method.js";
import { METHODS } from "./methods.js";
import { MAX_CALLS, type Service, Session } from "./session.js";

export interface ServeOptions extends EndpointOptions {
  /** Default: the working directory. */
  readonly root?: string;
  /** In MiB. */
  readonly maxMessage?: number;
  readonly version: string;
  /** Stops the server. */
  readonly signal: AbortSignal;
  readonly onReady: (listening: { endpoint: string; root: string; protocol: number }) => void;
}

const MIB = 2 ** 20;
const DEFAULT_MESSAGE_MIB = 1024;
/** A Buffer holds less than 4 GiB. */
const LARGEST_MESSAGE_MIB = 4000;
/** How much more than the limit is received, so that it can be answered. Beyond that, ZeroMQ drops the connection. */
const OVERSIZE_MIB = 1024;
const QUEUED_REPLIES = 10_000;
/**
 * ZeroMQ drops the notice of a lost client if that client's queue is full, which it may seem from half this length on.
 * Each call and its cancellation must fit well below that.
 */
const QUEUED_REQUESTS = 8 * MAX_CALLS;
const STOP_WAIT_MS = 2000;

/** Reports a lost client as an empty message. */
class NotifyingRouter extends Router {
  notifyOfDisconnects(): void {
    const [ZMQ_ROUTER_NOTIFY, ZMQ_NOTIFY_DISCONNECT] = [97, 2];
    this.setInt32Option(ZMQ_ROUTER_NOTIFY, ZMQ_NOTIFY_DISCONNECT);
  }
}

function openSocket(limitMib: number): Router {
  const socket = new NotifyingRouter({
    context: new Context({ blocky: false }),
    linger: 0,
    // A ROUTER never waits to send. This makes each send complete at once, so calls need not take turns.
    sendTimeout: 0,
    sendHighWaterMark: QUEUED_REPLIES,
    receiveHighWaterMark: QUEUED_REQUESTS,
    maxMessageSize: Math.min(limitMib + OVERSIZE_MIB, 4095) * MIB,
    // The system finds a host that has vanished, even while the client's process is busy or stopped.
    tcpKeepalive: 1,
    tcpKeepaliveIdle: 4,
    tcpKeepaliveInterval: 2,
    tcpKeepaliveCount: 4,
  });
  socket.notifyOfDisconnects();
  return socket;
}

async function answer(socket: Router, service: Service, sessions: Map<string, Session>): Promise<void> {
  for await (const [client, ...frames] of socket) {
    const name = client.toString("latin1");
    let session = sessions.get(name);
    if (frames.length === 1 && frames[0].length === 0) {
      sessions.delete(name);
      void session?.end();
      continue;
    }
    const send = (frame: string | Buffer) => {
      if (!socket.closed) socket.send([client, frame]).catch(() => undefined);
    };
    if (!session) sessions.set(name, (session = new Session(service, send)));
    session.receive(frames);
  }
}

/** Serves until the signal. It confines the whole process to the root, and makes that the working directory. */
export async function serve(options: ServeOptions): Promise<void> {
  const { root: given = ".", key, allow = [], version, signal } = options;
  const limitMib = requireInteger("--max-message", options.maxMessage ?? DEFAULT_MESSAGE_MIB, 1, LARGEST_MESSAGE_MIB);
  if (!onDisk(given, () => statSync(given).isDirectory())) throw new RequestError(`The root ${given} is not a folder.`);
  const root = realpathSync.native(given);
  const socket = openSocket(limitMib);
  const sessions = new Map<string, Session>();
  const undo: Undo = [() => socket.close()];
  try {
    const endpoint = await bind(socket, options, undo);
    confineTo(root, key === undefined ? [] : [key, ...allow]);
    process.chdir(root);
    const [handles, maxMessageBytes, local] = [new Handles(), limitMib * MIB, endpoint.startsWith("ipc:")];
    const known = Object.fromEntries(Object.entries(METHODS).map(([name, { options }]) => [name, options]));
    const methods = {
      hello: method({}, () => ({ protocol: PROTOCOL, version, root, maxMessageBytes, local, methods: known })),
      status: method({}, () => ({
        pid: process.pid,
        connections: sessions.size,
        calls: [...sessions.values()].reduce((count, { calls }) => count + calls, 0),
        handles: handles.size,
      })),
      ...METHODS,
    };
    signal.addEventListener("abort", () => socket.close());
    if (signal.aborted) return;
    options.onReady({ endpoint, root, protocol: PROTOCOL });
    await answer(socket, { methods, handles, maxMessageBytes, local }, sessions);
  } finally {
    for (const step of undo) step();
    const ended = Promise.all([...sessions.values()].map((session) => session.end()));
    await Promise.race([ended, setTimeout(STOP_WAIT_MS, undefined, { ref: false })]);
  }
}
