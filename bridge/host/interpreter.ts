/** One Python process, which pythonia starts and talks to. It ends when this process does. */
import childProcess, { type ChildProcess, type SpawnOptions } from "node:child_process";
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import { dirname } from "node:path";
import { RequestError } from "../../src/errors.js";
import type { SharedFiles } from "../shared-file.js";

/** The id of pythonia's own functions. */
const PYTHONIA = 0;
const LAST_WORDS = 2000;
const OUTPUT_WAIT_MS = 500;
const EXIT_WAIT_MS = 3000;
const INTERRUPT_EVERY_MS = 100;
const INTERRUPT_PATIENCE_MS = 3000;

// Its input closes when we die, however we die. Python cannot watch for that while C code holds its lock.
// The shared files have names only until Python has started.
const WATCHDOG = 'read line; kill -s KILL -- "-$1"; shift; rm -f -- "$@"';

/** Text, or a proxy for a Python object. */
type Answer = string | { readonly ffid: number };

interface Bridge {
  /** Calls what `path` names in the Python object `id`. */
  call(id: number, path: string[], args: unknown[], keywords: object, set: false, timeout: number): Promise<Answer>;
  /** Stops the timer that frees Python objects. */
  end(): void;
}

/** pythonia's main module is a single session that starts on import. These are the two classes behind it. */
function loadPythonia() {
  const require = createRequire(import.meta.url);
  // With any DEBUG set when it loads, pythonia logs every message to standard output.
  const { DEBUG } = process.env;
  delete process.env.DEBUG;
  try {
    return {
      ...(require("pythonia/src/pythonia/IpcPipeCom.js") as { StdioCom: new () => object }),
      ...(require("pythonia/src/pythonia/Bridge.js") as { Bridge: new (com: object) => Bridge }),
    };
  } finally {
    if (DEBUG !== undefined) process.env.DEBUG = DEBUG;
  }
}

/**
 * pythonia has no options, and would hand Python our own standard streams. So `spawn` is wrapped while it starts
 * Python, which it does synchronously. The process group takes in whatever Python starts in turn.
 */
function launch(executable: string, start: () => object): { com: object; child: ChildProcess } {
  const { spawn } = childProcess;
  const options: SpawnOptions = { stdio: ["ignore", "pipe", "pipe", "ipc"], detached: true };
  let child: ChildProcess | undefined;
  childProcess.spawn = ((_command: string, script: string[]) =>
    (child = spawn(executable, ["-u", "-X", "faulthandler", ...script], options))) as typeof spawn;
  try {
    const com = start();
    if (!child) throw new Error("pythonia did not start Python.");
    return { com, child };
  } finally {
    childProcess.spawn = spawn;
  }
}

export class Interpreter {
  private readonly child: ChildProcess;
  private readonly bridge: Bridge;
  /** Settles when the process is gone. */
  private readonly gone: Promise<void>;
  private readonly watchdog: ChildProcess;
  private readonly outputs: Socket[];
  private ending: RequestError | undefined;
  private fail: ((error: Error) => void) | undefined;
  private answered = Promise.resolve();
  private lastWords = "";

  /** The shared files are closed when Python is gone. */
  constructor(executable: string, shared: SharedFiles, onOutput: (text: string) => void) {
    const { StdioCom, Bridge } = loadPythonia();
    const { com, child } = launch(executable, () => new StdioCom());
    this.child = child;
    this.bridge = new Bridge(com);
    // The few objects that cross are needed to the end.
    this.bridge.end();
    this.watchdog = childProcess.spawn(
      "/bin/sh",
      ["-c", WATCHDOG, "qmcbridge-watchdog", String(child.pid), ...shared.paths],
      {
        stdio: ["pipe", "ignore", "ignore"],
        detached: true,
      },
    );
    this.watchdog.on("error", (error) => this.kill(`Python cannot be watched over: ${error.message}.`));
    this.outputs = [child.stdout, child.stderr] as Socket[];
    for (const output of this.outputs)
      output.setEncoding("utf8").on("data", (text: string) => {
        this.lastWords = (this.lastWords + text).slice(-LAST_WORDS);
        onOutput(text);
      });
    // A failed write is followed by the exit, which says more.
    child.on("error", () => undefined);
    // Threads can keep a Python alive that no longer answers.
    child.once("disconnect", () => void this.awaitExit());
    const closed = Promise.all(
      [...this.outputs, this.watchdog].map((one) => new Promise((done) => one.once("close", done))),
    );
    this.gone = new Promise<string>((resolve) =>
      child.once("exit", (status, signal) =>
        resolve(signal ? `was killed by ${signal}` : `exited with status ${status ?? 0}`),
      ),
    ).then(async (how) => {
      this.watchdog.stdin?.destroy();
      // A daemon that Python started may keep the output open.
      await within(OUTPUT_WAIT_MS, closed);
      for (const output of this.outputs) output.destroy();
      const words = this.lastWords.trim() && ` Its last output was:\n${this.lastWords.trimEnd()}`;
      this.end(`Python ${how}, so this session is closed.${words}`);
      shared.close();
    });
  }

  /** The id of the module in this file. */
  async load(file: string): Promise<number> {
    return (await this.call(PYTHONIA, "fileImport", ["_qmcbridge_start", file, dirname(file)])) as number;
  }

  /** Calls a method of the object `id`, with no time limit, and gives text or an object's id. One call at a time. */
  async call(id: number, method: string, args: unknown[]): Promise<string | number> {
    this.throwIfEnded();
    this.keepAlive(true);
    try {
      const answer = await new Promise<Answer>((resolve, reject) => {
        this.fail = reject;
        if (!this.child.connected) return;
        this.answered = this.bridge.call(id, [method], args, {}, false, Infinity).then(resolve, reject);
      });
      return typeof answer === "string" ? answer : answer.ffid;
    } finally {
      this.fail = undefined;
      if (!this.ending) this.keepAlive(false);
    }
  }

  throwIfEnded(): void {
    if (this.ending) throw this.ending;
  }

  /**
   * One signal could come before the function has begun. The repeats go to Python alone, to spare what its clean-up
   * starts. Unless the timer is cleared in time, Python is killed for this reason.
   */
  keepInterrupting(reason: string): NodeJS.Timeout {
    let waited = 0;
    this.signal("SIGINT");
    return setInterval(() => {
      if ((waited += INTERRUPT_EVERY_MS) < INTERRUPT_PATIENCE_MS) this.child.kill("SIGINT");
      else this.kill(reason);
    }, INTERRUPT_EVERY_MS);
  }

  kill(reason: string): void {
    this.end(reason);
    this.signal("SIGKILL");
  }

  /** Lets Python run its exit handlers, but not for long. */
  async close(): Promise<void> {
    this.keepAlive(true);
    const reason = "This Python session is closed.";
    const timer = this.fail && this.keepInterrupting(reason);
    this.end(reason);
    // An answer left unread would reset the channel, and Python would complain.
    void this.answered.then(() => {
      clearInterval(timer);
      if (this.child.connected) this.child.disconnect();
    });
    await this.awaitExit();
    clearInterval(timer);
  }

  private async awaitExit(): Promise<void> {
    await within(EXIT_WAIT_MS, this.gone);
    this.signal("SIGKILL");
    await this.gone;
  }

  private end(reason: string): void {
    this.ending ??= new RequestError(reason);
    this.fail?.(this.ending);
  }

  /** To the whole group, as a terminal would. Once Python is gone, its id may be another's. */
  private signal(name: NodeJS.Signals): void {
    const { pid, exitCode, signalCode } = this.child;
    if (pid === undefined || exitCode !== null || signalCode !== null) return;
    try {
      process.kill(-pid, name);
    } catch {
      // It has just ended.
    }
  }

  private keepAlive(busy: boolean): void {
    for (const handle of [this.child, this.child.channel, this.watchdog, ...this.outputs])
      if (busy) handle?.ref();
      else handle?.unref();
  }
}

/** Waits for the promise, but no longer than this. */
async function within(milliseconds: number, promise: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([promise, new Promise((resolve) => (timer = setTimeout(resolve, milliseconds)))]);
  clearTimeout(timer);
}
