import type { TimePoint } from "./dynamics/time-point.js";
import { suggestion } from "./spelling.js";

/** Every deliberate refusal. Anything else that qmcbridge throws, apart from an abort, is a bug. */
export class QmcBridgeError extends Error {
  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
  }
}

/** A place in a user's file. Lines count from 1. */
export interface Position {
  readonly file: string;
  readonly line?: number | undefined;
}

export function describePosition({ file, line }: Position): string {
  return line === undefined ? file : `${file}:${line}`;
}

/** A file that cannot be read with certainty. */
export class InputError extends QmcBridgeError {
  readonly file: string;
  readonly line: number | undefined;
  readonly expected: string;
  readonly found: string;

  constructor(at: Position, expected: string, found: string, advice = "") {
    super(`${describePosition(at)}: expected ${expected}, found ${found}.${advice && " " + advice}`);
    this.file = at.file;
    this.line = at.line;
    this.expected = expected;
    this.found = found;
  }
}

/** A sound file that holds something which is not implemented. To users it is an InputError like any other. */
export class UnsupportedInput extends InputError {
  override name = "InputError";
}

/** A request that cannot be served: a bad argument, an inconsistent model, too little memory, an existing file. */
export class RequestError extends QmcBridgeError {}

/** A conversion that would change the physics. */
export class LossError extends QmcBridgeError {
  constructor(readonly losses: readonly string[]) {
    super(`The conversion would change the physics: ${losses.join(" ")} Use --allow-loss to convert anyway.`);
  }
}

/** A numerical method that did not reach its answer. */
export class NumericalError extends QmcBridgeError {}

export const OVERFLOW = "The Hamiltonian's couplings overflow a float64.";

/** A time evolution that could not go on. */
export class EvolutionError extends NumericalError {
  constructor(
    message: string,
    readonly time: number,
    /** The output times that were reached. */
    readonly series: readonly TimePoint[],
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** What an error has besides its name and message. */
export function errorFields(error: Error): object {
  if (error instanceof InputError)
    return { file: error.file, line: error.line, expected: error.expected, found: error.found };
  if (error instanceof EvolutionError) return { time: error.time, series: error.series };
  return error instanceof LossError ? { losses: error.losses } : {};
}

export function requireInteger(name: string, value: number, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new RequestError(`${name} must be an integer ${range}, not ${value}.`);
}

export function requireChoice<T extends string>(name: string, value: T, choices: readonly T[]): T {
  if (choices.includes(value)) return value;
  throw new RequestError(
    `${name} must be one of ${choices.join(", ")}, not ${JSON.stringify(value)}. ${suggestion(value, choices)}`.trim(),
  );
}

export function requirePositive(name: string, value: number): number {
  if (Number.isFinite(value) && value > 0) return value;
  throw new RequestError(`${name} must be a positive number, not ${describeValue(value)}.`);
}

const describeValue = (value: unknown): string =>
  typeof value === "string"
    ? JSON.stringify(value)
    : Array.isArray(value)
      ? "a list"
      : value instanceof Object
        ? "an object"
        : String(value);

/** For callers without a type checker, as is `requireList`. */
export function requireObject<T extends object>(name: string, value: T): T {
  if (typeof value === "object" && (value as unknown) !== null && !Array.isArray(value)) return value;
  throw new RequestError(`${name} must be an object, not ${describeValue(value)}.`);
}

/** An array or a typed array, as an array. */
export function requireList<T>(name: string, value: ArrayLike<T>, length?: number): readonly T[] {
  const list = ArrayBuffer.isView(value) ? Array.from(value) : (value as unknown);
  if (!Array.isArray(list)) throw new RequestError(`${name} must be a list, not ${describeValue(value)}.`);
  if (length === undefined || list.length === length) return list as T[];
  throw new RequestError(`${name} must be a list of ${length}, not of ${list.length}.`);
}
