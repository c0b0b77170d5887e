/** The types of arguments, for callers without a compiler. Ranges and choices are left to the functions themselves. */
import { RequestError } from "../../src/errors.js";
import { suggestion } from "../../src/spelling.js";
import { anything, type Check, type Fields, flag, isRecord, kind, mistyped, text } from "../checks.js";
import { OPTION_NAMES, TASK_OPTIONS } from "./option-names.js";

type Test = (value: unknown) => boolean;

const isText: Test = (value) => typeof value === "string";
const isNumber: Test = (value) => typeof value === "number";
const isFunction: Test = (value) => typeof value === "function";
const isList: Test = (value) => Array.isArray(value) || ArrayBuffer.isView(value);
const isBytes: Test = (value) => ArrayBuffer.isView(value) && (value as Uint8Array).BYTES_PER_ELEMENT === 1;
const isListOf = (test: Test) => (value: unknown) => isList(value) && (value as unknown[]).every(test);
const isRecordOf = (test: Test) => (value: unknown) => isRecord(value) && Object.values(value).every(test);
const either = (a: Test, b: Test) => (value: unknown) => a(value) || b(value);
const isTensor: Test = (value) => isRecord(value) && Array.isArray(value.shape) && isList(value.data);

/** An object with at least these fields. */
const having =
  (expected: string, fields: Fields): Check<unknown> =>
  (value, name) => {
    if (!isRecord(value)) throw mistyped(name, expected, value);
    for (const [key, check] of Object.entries(fields)) check(value[key], `${name}.${key}`);
    return value;
  };

const list = kind("a list", isList);
const number = kind("a number", isNumber);
const object = kind("an object", isRecord);

export const callback = kind("a function", isFunction);
export const signal = kind("an AbortSignal", (value) => isRecord(value) && isFunction(value.throwIfAborted));
export const path = kind("a path", isText);
export const pathOrBytes = kind("a path or a Uint8Array", either(isText, isBytes));
export const tensor = kind("a tensor { shape, data }", isTensor);
export const points = kind("a list of { energy, variance }", isListOf(isRecord));
export const arrowValue = having("an object { kind, value }", { kind: text });

const terms = having("an object { indices, values }", { indices: list, values: list });
const model = having("a lattice model", { twoS: list, sector: object, oneBody: terms, twoBody: terms });
const integrals = having("integrals", { orbitals: number, sector: object, oneElectron: list, twoElectron: list });

const runFiles = having("a path, or { files, main }", {
  files: kind("an object of strings or Uint8Arrays by file name", isRecordOf(either(isText, isBytes))),
  main: kind("a file name", (value) => value === undefined || isText(value)),
});

export const source: Check<unknown> = (value, name) => (isText(value) ? value : runFiles(value, name));
export const sourceOrModel: Check<unknown> = (value, name) =>
  (isRecord(value) && "twoS" in value ? model : source)(value, name);
export const convertible: Check<unknown> = (value, name) =>
  (isRecord(value) && "twoElectron" in value ? integrals : sourceOrModel)(value, name);
export const evolving: Check<unknown> = (value, name) => (isFunction(value) ? value : sourceOrModel(value, name));

const named = (names: string, check: Check<unknown>) => names.split(" ").map((name) => [name, check] as const);

/** A name has one type in all functions. Counts and choices have checks of their own, which refuse other types. */
const OPTIONS = new Map([
  ...named("bondDimension boundaryDimension chains equilibration meshes population prepareSteps samples", anything),
  ...named("seed skip spinInversion states steps threads keywords", anything),
  ...named("ansatz backend column command determinant factor from integrator method optimizer sampler", anything),
  ...named("solver to update", anything),
  ...named("force allowLoss trexioText cuspCorrection green lanczos tMoves extrapolate", flag),
  ...named("imaginary check stream", flag),
  ...named("out results svg table executable", path),
  ...named("timeStep latticeSpacing screening shift until every tolerance hiddenDensity signalToNoise", number),
  ...named("kinks siteOrder", kind("a list of numbers", isListOf(isNumber))),
  ...named("momentum twist", kind("a number or a list of them", either(isNumber, isListOf(isNumber)))),
  ...named("onProgress onOutput", callback),
  ...Object.entries({
    shape: text,
    supercell: list,
    initial: sourceOrModel,
    path: kind("a list of folders", isListOf(isText)),
    greenFunctions: kind("a list of lists of indices", isListOf(isList)),
    parameters: kind("a path or a list of [re, im]", either(isText, isListOf(isList))),
    walkers: kind("a path, a tensor or an object of lists", (value) =>
      isRecord(value) && "shape" in value ? isTensor(value) : either(isText, isRecord)(value),
    ),
    wavefunction: kind("a function or a path", either(isFunction, isText)),
    observables: kind("an object of functions", isRecordOf(isFunction)),
    signal,
  }),
]);

/** Refuses other keys. Null stands for an absent option, as it does in the server. */
export function among(known: ReadonlyMap<string, Check<unknown>>, given: Record<string, unknown>, name: string) {
  const present = Object.entries(given).filter(([, item]) => item !== undefined && item !== null);
  for (const [key, item] of present) {
    const check = known.get(key);
    if (!check)
      throw new RequestError(`This function has no option ${key}. ${suggestion(key, [...known.keys()])}`.trim());
    check(item, `${name}.${key}`);
  }
  return Object.values(given).includes(null) ? Object.fromEntries(present) : given;
}

export function options(owner: keyof typeof OPTION_NAMES, required: readonly string[] = []): Check<unknown> {
  const names = [...OPTION_NAMES[owner].split(" "), ...TASK_OPTIONS];
  const known = new Map([...OPTIONS].filter(([key]) => names.includes(key)));
  return (value, name) => {
    const given = value ?? {};
    if (!isRecord(given)) throw mistyped(name, "an object", given);
    const present = among(known, given, name);
    const missing = required.find((key) => present[key] === undefined);
    if (missing !== undefined) throw new RequestError(`The option ${missing} is needed.`);
    return present;
  };
}
