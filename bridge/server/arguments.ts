/** The arguments and options that methods share. Only tensors stay views of the request; all else is copied. */
import { isTensor } from "../../converters/arrow/payload.js";
import type { Content } from "../../converters/text/text-file.js";
import { range } from "../../src/arrays.js";
import type { Complex } from "../../src/complex.js";
import { requireInteger } from "../../src/errors.js";
import type { SupercellShape } from "../../src/exact/symmetry/options.js";
import type { LatticeModel, TermTable } from "../../src/lattice/model.js";
import { type LatticeSpace, MAX_SITES, MAX_TWO_S } from "../../src/lattice/space.js";
import type { SavedSums } from "../../src/montecarlo/projection/averages.js";
import type { Integrals } from "../../src/orbitals/integrals.js";

import type { BackendName } from "../../workflows/backend-name.js";
import type { EvolveOptions } from "../../workflows/evolve/options.js";
import type { LocalEnergyOptions } from "../../workflows/local-energy.js";
import type { Format, RunSource } from "../../workflows/locate.js";
import type { OptimizeOptions } from "../../workflows/optimize.js";
import type { Share } from "../../workflows/shares.js";
import {
  type Check,
  choice,
  flag,
  integer,
  isRecord,
  kind,
  listOf,
  mistyped,
  optional,
  pairOf,
  real,
  record,
  text,
} from "../checks.js";

const MAX_PATH_LENGTH = 4096;
const MAX_SHARE_INDEX = 2 ** 20;

export const path = kind<string>(
  "a path",
  (value) => typeof value === "string" && value.length <= MAX_PATH_LENGTH && !value.includes("\0"),
);

export const bytes: Check<Uint8Array> = (value, name) => {
  if (!(value instanceof Uint8Array)) throw mistyped(name, "bytes", value);
  return Buffer.from(value);
};

const content: Check<Content> = (value, name) => (typeof value === "string" ? value : bytes(value, name));

const files: Check<Record<string, Content>> = (value, name) => {
  if (!isRecord(value)) throw mistyped(name, "an object of contents by file name", value);
  return Object.fromEntries(Object.entries(value).map(([file, item]) => [file, content(item, `${name}.${file}`)]));
};

const runFiles = record({ files, main: optional(path) });

export const source: Check<RunSource> = (value, name) => (isRecord(value) ? runFiles : path)(value, name);

const upTo =
  (most: number): Check<number> =>
  (value, name) =>
    requireInteger(name, integer(value, name), 0, most);

const termTable: Check<TermTable> = (value, name) => {
  const { indices, values } = record({ indices: listOf(upTo(MAX_SITES)), values: listOf(real) })(value, name);
  return { indices: Int32Array.from(indices), values: Float64Array.from(values) };
};

export const spaceFields = {
  twoS: (value: unknown, name: string) => Uint8Array.from(listOf(upTo(MAX_TWO_S))(value, name)),
  sector: record({ electrons: optional(integer), twoSz: optional(integer) }),
};

export const space: Check<LatticeSpace> = record(spaceFields);
export const model: Check<LatticeModel> = record({ ...spaceFields, oneBody: termTable, twoBody: termTable });

export const sourceOrModel: Check<RunSource | LatticeModel> = (value, name) =>
  (isRecord(value) && "twoS" in value ? model : source)(value, name);

const realArray: Check<Float64Array> = (value, name) =>
  isTensor(value) && !value.complex ? value.data.slice() : Float64Array.from(listOf(real)(value, name));

const integrals: Check<Integrals> = record({
  orbitals: integer,
  sector: record({ electrons: integer, twoSz: integer }),
  coreEnergy: real,
  oneElectron: realArray,
  twoElectron: realArray,
});

export const convertible: Check<RunSource | LatticeModel | Integrals> = (value, name) =>
  (isRecord(value) && "twoElectron" in value ? integrals : sourceOrModel)(value, name);

const complex: Check<Complex> = (value, name) =>
  typeof value === "number" ? [real(value, name), 0] : pairOf(real, real)(value, name);

const parameters: Check<string | Complex[]> = (value, name) => {
  if (typeof value === "string") return path(value, name);
  const isComplexVector = isTensor(value) && value.complex && value.shape.length === 1;
  const list = isComplexVector ? range(value.shape[0]).map((at) => value.data.subarray(2 * at, 2 * at + 2)) : value;
  return listOf(complex)(list, name);
};

/** The workflow looks inside. */
export const walkers: Check<LocalEnergyOptions["walkers"]> = (value, name) => {
  if (!isRecord(value)) return path(value, name);
  return (isTensor(value.positions) ? value.positions : value) as LocalEnergyOptions["walkers"];
};

const number = kind<number>("a number", (value) => typeof value === "number");

export const share: Check<Share> = record({
  identity: text,
  chains: listOf(integer),
  series: listOf(pairOf(upTo(MAX_SHARE_INDEX), kind<Share["series"][number][1]>("an object", isRecord))),
  tallies: listOf(pairOf(upTo(MAX_SHARE_INDEX), listOf(number))),
  populations: optional(listOf(listOf(kind<SavedSums>("an object", isRecord)))),
});

export const reading = { from: optional(choice<Format>()) };
export const results = { ...reading, results: optional(path) };
export const task = { threads: optional(integer), seed: optional(integer) };
export const writing = { out: optional(path), force: optional(flag) };
export const backend = { backend: optional(choice<BackendName>()) };
export const stored = { parameters: optional(parameters) };
export const contraction = {
  boundaryDimension: optional(integer),
  sampler: optional(choice<"sequential" | "direct">()),
};
export const wavefunction = { ...reading, ...task, ...stored, cuspCorrection: optional(flag) };
export const counts = { samples: optional(integer), chains: optional(integer) };
export const sampling = { ...wavefunction, ...backend, ...counts };
export const measuring = { ...sampling, ...contraction, green: optional(flag), lanczos: optional(flag) };

const [reals, integers] = [optional(real), optional(integer)];

export const projecting = {
  timeStep: reals,
  latticeSpacing: reals,
  meshes: integers,
  tMoves: optional(flag),
  population: integers,
  equilibration: integers,
  extrapolate: optional(flag),
};

export const orbitalSpace = {
  determinant: optional(choice<NonNullable<OptimizeOptions["determinant"]>>()),
  screening: reals,
};

const oneOrMany =
  <T>(item: Check<T>): Check<T | T[]> =>
  (value, name) =>
    typeof value === "number" ? item(value, name) : listOf(item)(value, name);

export const exactSolver = {
  states: integers,
  momentum: optional(oneOrMany(integer)),
  supercell: optional(listOf(oneOrMany(integer)) as Check<SupercellShape>),
  siteOrder: optional(listOf(integer)),
  twist: optional(oneOrMany(real)),
  spinInversion: integers,
};

const peps = {
  ...contraction,
  bondDimension: integers,
  shape: optional(text),
  update: optional(choice<"simple" | "cluster" | "random">()),
  shift: reals,
};

export const network = {
  ...peps,
  factor: optional(choice<NonNullable<OptimizeOptions["factor"]>>()),
  ansatz: optional(choice<"peps">()),
  method: optional(choice<"sum" | "vmc">()),
  optimizer: optional(choice<NonNullable<OptimizeOptions["optimizer"]>>()),
};

export const evolving = {
  ...reading,
  ...task,
  ...stored,
  ...backend,
  ...counts,
  ...writing,
  method: choice<EvolveOptions["method"]>(),
  initial: optional(sourceOrModel),
  until: real,
  every: real,
  imaginary: optional(flag),
  greenFunctions: optional(listOf(listOf(integer))),
  ansatz: optional(choice<NonNullable<EvolveOptions["ansatz"]>>()),
  hiddenDensity: reals,
  solver: optional(choice<Extract<EvolveOptions["solver"], string>>()),
  ...peps,
  signalToNoise: reals,
  integrator: optional(choice<NonNullable<EvolveOptions["integrator"]>>()),
  timeStep: reals,
  tolerance: reals,
  prepareSteps: integers,
};
