/** Checks that turn what a client or a caller gave into typed arguments. */
import { isTensor } from "../converters/arrow/payload.js";
import { quote } from "../converters/text/text-file.js";
import { RequestError } from "../src/errors.js";
import type { Tensor } from "../src/linalg/tensor.js";

export type Check<T> = (value: unknown, name: string) => T;
export type Fields = Readonly<Record<string, Check<unknown>>>;
export type Checked<F extends Fields> = { [Key in keyof F]: ReturnType<F[Key]> };

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value);

function describe(value: unknown): string {
  if (value === undefined || value === null) return "nothing";
  if (typeof value === "string") return quote(value);
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  if (typeof value !== "object") return `a ${typeof value}`;
  if (isTensor(value)) return `${value.complex ? "a complex" : "an"} array of the shape [${value.shape.join(", ")}]`;
  return isRecord(value) ? "an object" : Array.isArray(value) ? `a list of ${value.length}` : "bytes or a vector";
}

export const mistyped = (name: string, expected: string, value: unknown): RequestError =>
  new RequestError(`${name} must be ${expected}, not ${describe(value)}.`);

export function kind<T>(expected: string, holds: (value: unknown) => boolean): Check<T> {
  return (value, name) => {
    if (!holds(value)) throw mistyped(name, expected, value);
    return value as T;
  };
}

export const anything: Check<unknown> = (value) => value;
export const text = kind<string>("a string", (value) => typeof value === "string");
export const flag = kind<boolean>("true or false", (value) => typeof value === "boolean");
export const integer = kind<number>("an integer", Number.isSafeInteger);
export const real = kind<number>("a finite number", Number.isFinite);
export const tensor = kind<Tensor>("an array", isTensor);

/** A name from a list that the workflow itself holds it against. */
export const choice = <T extends string>(): Check<T> => text as Check<T>;

export const optional =
  <T>(check: Check<T>): Check<T | undefined> =>
  (value, name) =>
    value === undefined || value === null ? undefined : check(value, name);

/** Real arrays count as lists too. */
function items(value: unknown): unknown[] | undefined {
  if (Array.isArray(value)) return value as unknown[];
  if (value instanceof Float64Array || value instanceof Int32Array || value instanceof Uint8Array) return [...value];
  if (!isTensor(value) || value.complex || value.shape.length === 0) return undefined;
  const [length, ...shape] = value.shape;
  if (shape.length === 0) return [...value.data];
  const size = value.data.length / length;
  if (size === 0) return undefined;
  return Array.from({ length }, (_, at) => ({ shape, data: value.data.subarray(at * size, (at + 1) * size) }));
}

export const listOf =
  <T>(check: Check<T>): Check<T[]> =>
  (value, name) => {
    const list = items(value);
    if (!list) throw mistyped(name, "a list", value);
    return list.map((item, at) => check(item, `${name}[${at}]`));
  };

export const pairOf =
  <A, B>(first: Check<A>, second: Check<B>): Check<[A, B]> =>
  (value, name) => {
    const list = items(value);
    if (list?.length !== 2) throw mistyped(name, "a pair", value);
    return [first(list[0], `${name}[0]`), second(list[1], `${name}[1]`)];
  };

/** Refuses other keys. Null stands for an absent key, and for an empty object. */
export function record<F extends Fields>(fields: F): Check<Checked<F>> & { readonly keys: string[] } {
  const keys = Object.keys(fields);
  const check: Check<Checked<F>> = (given, name) => {
    const value = given ?? {};
    if (!isRecord(value)) throw mistyped(name || "The parameters", "an object", value);
    const unknown = Object.keys(value).find((key) => !Object.hasOwn(fields, key));
    if (unknown !== undefined) {
      const known = keys.length > 0 ? `Known are: ${keys.join(", ")}.` : "There are none.";
      throw new RequestError(`${quote(unknown)} is not among the ${name || "parameters"}. ${known}`);
    }
    const result: Record<string, unknown> = {};
    for (const key of keys) {
      const item = fields[key](value[key], name ? `${name}.${key}` : key);
      if (item !== undefined) result[key] = item;
    }
    return result as Checked<F>;
  };
  return Object.assign(check, { keys });
}
