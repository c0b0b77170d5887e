/** Keeps all reading and writing of this process under one folder. */
import { readlinkSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { InputError } from "../../src/errors.js";

const MAX_LINKS = 40;

let limits: { readonly prefix: string; readonly hidden: readonly string[] } | undefined;

/** @param hidden Files that are out of reach even if they lie under the root. */
export function confineTo(root: string, hidden: readonly string[] = []): void {
  const real = (path: string) => realpathSync.native(path);
  limits = { prefix: join(real(root), "/"), hidden: hidden.map((path) => real(path).toLowerCase()) };
}

export const isConfined = (): boolean => limits !== undefined;

function linkAt(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}

/** Like realpath, but also for what does not exist yet, and through broken links. Undefined if the links loop. */
function destination(path: string): string | undefined {
  const parts = path.split("/").reverse();
  let [at, links] = [isAbsolute(path) ? "/" : process.cwd(), 0];
  for (let part; (part = parts.pop()) !== undefined;) {
    const next = part === ".." ? dirname(at) : join(at, part);
    const link = linkAt(next);
    if (link === undefined) at = next;
    else if (++links > MAX_LINKS) return undefined;
    else {
      parts.push(...link.split("/").reverse());
      if (isAbsolute(link)) at = "/";
    }
  }
  return at;
}

export function isReachable(path: string): boolean {
  if (!limits || (limits.prefix === "/" && limits.hidden.length === 0)) return true;
  const { prefix, hidden } = limits;
  // In link/.., the system follows the link first, while path.join drops it. Both readings get used.
  const readings = path.includes("..") ? [path, resolve(path)] : [path];
  return readings.map(destination).every(
    // Some file systems ignore case.
    (real) => real !== undefined && `${real}/`.startsWith(prefix) && !hidden.includes(real.toLowerCase()),
  );
}

/** Whatever opens, makes or removes a path that a user or an input named calls this first. */
export function requireReachable(file: string): void {
  if (!isReachable(file)) throw new InputError({ file }, "a path under the server's root folder", "one out of reach");
}
