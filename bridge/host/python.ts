/** The public face of calling Python. The session itself is loaded on demand, because Arrow is slow to load. */
import { QmcBridgeError } from "../../src/errors.js";
import type { Tensor } from "../../src/linalg/tensor.js";

/** An exception that Python raised. */
export class PythonError extends QmcBridgeError {
  constructor(
    message: string,
    /** The name of the exception's class. */
    readonly type: string,
    readonly traceback: string,
  ) {
    super(message);
    this.stack = `${this.stack ?? message}\n${traceback.trimEnd()}`;
  }
}

export interface PythonOptions {
  /** Default: `PYTHON_BIN`, or else `python3`. */
  readonly executable?: string;
  /** Folders in which Python looks for modules first. */
  readonly path?: readonly string[];
  /** Takes whatever Python prints. Default: it goes to standard error. */
  readonly onOutput?: (text: string) => void;
}

export interface PythonCallOptions {
  /** Keyword arguments. */
  readonly keywords?: Readonly<Record<string, unknown>>;
  readonly signal?: AbortSignal;
}

export interface PythonSession {
  /**
   * @param name `module:function` or `path/file.py:function`. It is looked up when it is called.
   * The types are the caller's claim, and are not checked.
   */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters
  function<Args extends unknown[] = unknown[], Result = Tensor>(
    name: string,
    options?: PythonCallOptions,
  ): (...args: Args) => Promise<Result>;
  /** Ends Python. Calls that have not finished are rejected. */
  close(): Promise<void>;
}

export async function startPython(options: PythonOptions = {}): Promise<PythonSession> {
  return (await import("./session.js")).openSession(options);
}
