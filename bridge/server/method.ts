import type { TaskOptions } from "../../src/task.js";
import { source } from "./arguments.js";
import { type Checked, type Fields, record } from "../checks.js";
import type { Handles } from "./handles.js";
import type { RunSource } from "../../workflows/locate.js";

export type Watch = Pick<TaskOptions, "signal" | "onProgress">;

/** What a method gets besides its parameters. */
export interface Call {
  readonly handles: Handles;
  /** The options that let the client follow the call and cancel it. */
  watch(): Watch;
  /** Gives the client a handle, and closes the thing when the client is gone. */
  keep(thing: { close(): Promise<unknown> }): Promise<string>;
}

export interface Method {
  /** The keys of its parameter `options`. */
  readonly options: readonly string[];
  /** Tensors among the parameters are valid only until the result is there. */
  run(params: unknown, call: Call): unknown;
}

export function method<F extends Fields>(fields: F, run: (params: Checked<F>, call: Call) => unknown): Method {
  const check = record(fields);
  const { keys = [] } = (Object.hasOwn(fields, "options") ? fields.options : {}) as { keys?: string[] };
  return { options: keys, run: (params, call) => run(check(params, ""), call) };
}

/** A method with the parameters `source` and `options`. Its code is loaded at the first call. */
export function workflow<F extends Fields>(
  options: F,
  load: () => Promise<(source: RunSource, options: NoInfer<Checked<F>> & Watch) => Promise<unknown>>,
): Method {
  return method({ source, options: record(options) }, async (params, call) =>
    (await load())(params.source, { ...params.options, ...call.watch() }),
  );
}
