import { join } from "node:path";
import { onTestFinished } from "vitest";
import { startPython } from "../../dist/index.js";
import { ROOT } from "./files.js";

export const CALLED = join(ROOT, "test/support/called.py");

/** A session that ends with the test. `called` gives the functions of called.py, and `printed` waits for output. */
export async function session(options = {}) {
  let output = "";
  const python = await startPython({ onOutput: (text) => (output += text), ...options });
  onTestFinished(() => python.close());
  const called = (name, callOptions = {}) => python.function(`${CALLED}:${name}`, callOptions);
  const printed = (pattern) => until(() => pattern.exec(output));
  return { python, called, printed, evaluate: called("evaluate"), execute: called("execute") };
}

export async function until(condition) {
  for (const deadline = Date.now() + 30_000; Date.now() < deadline;) {
    const value = condition();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  throw new Error(`Never true: ${condition}`);
}

export const tensor = (shape, values, complex = false) => ({ shape, data: Float64Array.from(values), complex });
export const rejection = (promise) =>
  promise.then(
    () => Promise.reject(new Error("It did not fail.")),
    (error) => error,
  );
