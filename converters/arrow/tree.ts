/** Nested plain data as rows: each part has a path such as `sets/0/coefficients`, and numbers or a word. */
import { RequestError } from "../../src/errors.js";
import { quote } from "../text/text-file.js";

export interface TreeRow {
  readonly values: ArrayLike<number>;
  readonly text: string;
}

export type TreeRows = Map<string, TreeRow>;

export interface Part<T> {
  write(value: T, path: string, rows: TreeRows): void;
  /** Removes the rows that it uses. */
  read(path: string, rows: TreeRows): T;
}

const within = (path: string, key: string | number) => (path ? `${path}/${key}` : String(key));

function take(path: string, rows: TreeRows): TreeRow {
  const row = rows.get(path);
  if (!row) throw new RequestError(`${quote(path)} is missing.`);
  rows.delete(path);
  return row;
}

function invalid(path: string, what: string): never {
  throw new RequestError(`${quote(path)} must be ${what}.`);
}

function leaf<T>(what: string, isValid: (values: Float64Array) => boolean, as: (values: Float64Array) => T): Part<T> {
  return {
    write: (value, path, rows) =>
      void rows.set(path, { values: typeof value === "number" ? [value] : (value as ArrayLike<number>), text: "" }),
    read(path, rows) {
      const values = Float64Array.from(take(path, rows).values);
      return isValid(values) ? as(values) : invalid(path, what);
    },
  };
}

const areFinite = (values: Float64Array) => values.every(Number.isFinite);
const areCounts = (values: Float64Array) => values.every((value) => Number.isSafeInteger(value) && value >= 0);
const first = (values: Float64Array) => values[0];

export const real = leaf("one finite number", (values) => values.length === 1 && areFinite(values), first);
export const count = leaf("one whole number", (values) => values.length === 1 && areCounts(values), first);
export const counts = leaf<readonly number[]>("whole numbers", areCounts, (values) => [...values]);
export const reals = leaf<readonly number[]>("finite numbers", areFinite, (values) => [...values]);
export const array = leaf("finite numbers", areFinite, (values) => values);
export const vector = leaf(
  "three finite numbers",
  (values) => values.length === 3 && areFinite(values),
  ([x, y, z]) => [x, y, z] as const,
);

export function word<const T extends string>(...words: T[]): Part<T> {
  return {
    write: (text, path, rows) => void rows.set(path, { values: [], text }),
    read(path, rows) {
      const { text } = take(path, rows);
      return words.find((candidate) => candidate === text) ?? invalid(path, words.join(" or "));
    },
  };
}

export function maybe<T>(part: Part<T>): Part<T | undefined> {
  return {
    write: (value, path, rows) => (value === undefined ? undefined : part.write(value, path, rows)),
    read: (path, rows) => (rows.has(path) ? part.read(path, rows) : undefined),
  };
}

/** More than any list needs whose items have no rows. */
const MOST_ABSENT_ITEMS = 1 << 12;

/** Its own row holds its length. */
export function list<T>(item: Part<T>, length?: number): Part<readonly T[]> {
  return {
    write(items, path, rows) {
      count.write(items.length, path, rows);
      items.forEach((value, at) => item.write(value, within(path, at), rows));
    },
    read(path, rows) {
      const found = count.read(path, rows);
      if (found !== (length ?? found) || found > rows.size + MOST_ABSENT_ITEMS)
        invalid(path, `the length ${length ?? "of its list"}`);
      return Array.from({ length: found }, (_, at) => item.read(within(path, at), rows));
    },
  };
}

export const pair = <T>(item: Part<T>) => list(item, 2) as Part<readonly [T, T]>;
export const triple = <T>(item: Part<T>) => list(item, 3) as Part<readonly [T, T, T]>;

/** The type makes every field of T, optional or not, need a part. */
export function record<T>(fields: { readonly [K in keyof Required<T>]: Part<T[K]> }): Part<T> {
  const keys = Object.keys(fields) as (keyof T & string)[];
  return {
    write(value, path, rows) {
      rows.set(path, { values: [], text: "" });
      for (const key of keys) fields[key].write(value[key], within(path, key), rows);
    },
    read(path, rows) {
      take(path, rows);
      const entries = keys.map((key) => [key, fields[key].read(within(path, key), rows)] as const);
      return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as T;
    },
  };
}

/** Records that their `kind` tells apart. */
export function variants<T extends { kind: string }>(parts: { [K in T["kind"]]: Part<T & { kind: K }> }): Part<T> {
  const byKind = new Map(Object.entries<Part<T>>(parts as Record<string, Part<T>>));
  const partOf = (kind: string | undefined, path: string) =>
    byKind.get(kind ?? "") ?? invalid(within(path, "kind"), [...byKind.keys()].join(" or "));
  return {
    write: (value, path, rows) => partOf(value.kind, path).write(value, path, rows),
    read: (path, rows) => partOf(rows.get(within(path, "kind"))?.text, path).read(path, rows),
  };
}
