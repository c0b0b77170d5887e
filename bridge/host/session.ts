/** Calls into one Python process, in turn. The other end is qmcbridge/_host.py. */
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { decode, encode, type Encoded } from "../../converters/arrow/payload.js";
import { RequestError } from "../../src/errors.js";
import { type Place, SharedFiles } from "../shared-file.js";
import { pipCommand, pythonExecutable, pythonFolder, requirePython } from "./installation.js";
import { Interpreter } from "./interpreter.js";
import { type PythonCallOptions, PythonError, type PythonOptions, type PythonSession } from "./python.js";

const MOST_UNREAD_OUTPUT = 1 << 24;

interface Target {
  readonly name: string;
  /** A module's name, or the absolute path of a file. */
  readonly source: string;
  readonly attributes: readonly string[];
}

interface Failure {
  readonly type: string;
  readonly message: string;
  readonly traceback: string;
  /** A module that could not be found. */
  readonly missing: string | null;
}

type Reply = { released: number[] } & ({ error: Failure } | { header: string; place?: Place });

function parseTarget(name: string): Target {
  const [, source = "", attributes = ""] = /^(.+):([^:/]+)$/s.exec(name) ?? [];
  const isFile = source.endsWith(".py");
  if (!source || (!isFile && source.includes("/")))
    throw new RequestError(`A Python function is named "module:function" or "file.py:function", not "${name}".`);
  if (isFile && !existsSync(source)) throw new RequestError(`There is no file ${resolve(source)}.`);
  return { name, source: isFile ? resolve(source) : source, attributes: attributes.split(".") };
}

/** If nobody reads our standard error, the text is dropped rather than hoarded. */
function toStandardError(text: string): void {
  if (process.stderr.writableLength >= MOST_UNREAD_OUTPUT) return;
  process.stderr.write(text, (error) => {
    if (error && process.stderr.listenerCount("error") === 0) process.stderr.once("error", () => undefined);
  });
}

class Session implements PythonSession {
  private queue: Promise<unknown> = Promise.resolve();
  private unfinished = 0;

  constructor(
    private readonly executable: string,
    private readonly interpreter: Interpreter,
    private readonly host: number,
    private readonly shared: SharedFiles,
  ) {}

  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters
  function<Args extends unknown[], Result>(name: string, { keywords = {}, signal }: PythonCallOptions = {}) {
    const target = parseTarget(name);
    return async (...args: Args): Promise<Result> => {
      signal?.throwIfAborted();
      const result = this.enqueue(target, encode({ args, keywords }), signal);
      return (await (signal ? unlessAborted(result, signal) : result)) as Result;
    };
  }

  close(): Promise<void> {
    return this.interpreter.close();
  }

  /** The arrays are copied before this returns, so the caller may change them at once. */
  private enqueue(target: Target, { header, parts }: Encoded, signal?: AbortSignal): Promise<unknown> {
    const waits = this.unfinished++ > 0;
    const request = { header, parts: waits && parts.length > 0 ? [Buffer.concat(parts)] : parts };
    const send = () => this.send(target, request, signal).finally(() => this.unfinished--);
    const result = waits ? this.queue.then(send) : send();
    const forget = () => undefined;
    this.queue = result.then(forget, forget);
    return result;
  }

  private async send(target: Target, { header, parts }: Encoded, signal?: AbortSignal): Promise<unknown> {
    signal?.throwIfAborted();
    this.interpreter.throwIfEnded();
    const place = parts.length > 0 ? this.shared.write(parts) : null;
    let timer: NodeJS.Timeout | undefined;
    // A new process would silently lack the old one's state.
    const cancel = () =>
      (timer = this.interpreter.keepInterrupting(
        `${target.name} went on after it was cancelled, so this Python session is closed.`,
      ));
    signal?.addEventListener("abort", cancel);
    try {
      const text = await this.interpreter.call(this.host, "call", [target.source, target.attributes, header, place]);
      const reply = JSON.parse(text as string) as Reply;
      this.shared.release(reply.released);
      if ("error" in reply) throw this.pythonError(target, reply.error);
      return decode(reply.header, reply.place && this.shared.read(reply.place));
    } finally {
      signal?.removeEventListener("abort", cancel);
      clearInterval(timer);
    }
  }

  private pythonError({ name }: Target, { type, message, traceback, missing }: Failure): PythonError {
    const advice = missing
      ? `. If it is your own module, give its folder in \`path\`. Otherwise install it: ${pipCommand(this.executable, [missing])}`
      : "";
    return new PythonError(`${name} failed with ${type}${message && ": "}${message}${advice}`, type, traceback);
  }
}

function unlessAborted(result: Promise<unknown>, signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason as Error);
    signal.addEventListener("abort", abort);
    void result.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

export async function openSession(options: PythonOptions): Promise<PythonSession> {
  const executable = pythonExecutable(options.executable);
  const searchPath = (options.path ?? []).map((folder) => resolve(folder));
  await requirePython(executable, ["numpy", "pyarrow"]);
  const shared = new SharedFiles();
  let interpreter: Interpreter | undefined;
  try {
    interpreter = new Interpreter(executable, shared, options.onOutput ?? toStandardError);
    const starter = await interpreter.load(join(pythonFolder(), "qmcbridge/_host_start.py"));
    const host = await interpreter.call(starter, "start", [shared.paths, searchPath]);
    if (typeof host === "number") return new Session(executable, interpreter, host, shared);
    const repair = pipCommand(executable, ["--force-reinstall", "numpy", "pyarrow"]);
    throw new RequestError(`${executable} cannot load NumPy and pyarrow:\n${host}To install them again: ${repair}`);
  } catch (error) {
    await interpreter?.close();
    shared.close();
    throw error;
  }
}
