/** What qmcbridge's tables say about themselves, in their schema's metadata. */
import { InputError } from "../../src/errors.js";
import { quote } from "../text/text-file.js";
import type { ArrowTable } from "./table.js";

const VERSION = 1;
const PREFIX = "qmcbridge.";

/** `atomic` is bohr and hartree. `input` is whatever the numbers were given in, such as a lattice model's couplings. */
export type Units = "atomic" | "input";

/** @param more Stored as JSON, unless undefined. */
export function tableMetadata(kind: string, units: Units, more: Record<string, unknown> = {}): Map<string, string> {
  const given = Object.entries(more).filter(([, value]) => value !== undefined);
  const all = [
    ...Object.entries({ kind, version: String(VERSION), units }),
    ...given.map(([key, value]) => [key, JSON.stringify(value)]),
  ];
  return new Map(all.map(([key, value]) => [PREFIX + key, value]));
}

const property = ({ metadata }: ArrowTable, key: string): string | undefined => metadata.get(PREFIX + key);

/** Undefined for a table that qmcbridge did not write. */
export function kindOf(table: ArrowTable): string | undefined {
  const [kind, version] = [property(table, "kind"), property(table, "version")];
  if (version !== undefined && version !== String(VERSION)) {
    const advice = Number(version) > VERSION ? "A newer qmcbridge wrote it: update qmcbridge." : "";
    throw new InputError(table, `a table of version ${VERSION}`, `version ${quote(version)}`, advice);
  }
  return kind;
}

/** A property that is stored as JSON. `isValid` sees undefined if it is absent. */
export function jsonProperty<T>(table: ArrowTable, key: string, isValid: (value: unknown) => value is T): T {
  const text = property(table, key);
  try {
    const value: unknown = text === undefined ? undefined : JSON.parse(text);
    if (isValid(value)) return value;
  } catch {
    // Reported below.
  }
  throw new InputError(table, `a valid ${PREFIX}${key} in the metadata`, text === undefined ? "none" : quote(text));
}

export const optional =
  <T>(isValid: (value: unknown) => value is T) =>
  (value: unknown): value is T | undefined =>
    value === undefined || isValid(value);

export const isInteger = (value: unknown): value is number => Number.isSafeInteger(value);

export const isTexts = (list: unknown): list is string[] =>
  Array.isArray(list) && list.every((text) => typeof text === "string");
