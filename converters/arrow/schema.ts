/** What qmcbridge's tables say about themselves, in their schema's metadata. */
import { InputError } from "../../src/errors.js";
import { quote } from "../text/text-file.js";
import type { ArrowTable } from "./table.js";

const VERSION = 1;
const PREFIX = "qmcbridge.";

/** `atomic` is bohr and hartree. `input` is whatever the numbers were given in, such as a lattice model's couplings. */
export type Units = "atomic" | "input";

export function tableMetadata(kind: string, units: Units, more: Record<string, string> = {}): Map<string, string> {
  const all = { kind, version: String(VERSION), units, ...more };
  return new Map(Object.entries(all).map(([key, value]) => [PREFIX + key, value]));
}

export const property = ({ metadata }: ArrowTable, key: string): string | undefined => metadata.get(PREFIX + key);

/** Undefined for a table that qmcbridge did not write. */
export function kindOf(table: ArrowTable): string | undefined {
  const [kind, version] = [property(table, "kind"), property(table, "version")];
  if (version !== undefined && version !== String(VERSION)) {
    const advice = Number(version) > VERSION ? "A newer qmcbridge wrote it: update qmcbridge." : "";
    throw new InputError(table, `a table of version ${VERSION}`, `version ${quote(version)}`, advice);
  }
  return kind;
}
