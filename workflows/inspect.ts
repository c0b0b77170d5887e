import type { LatticeFormat } from "../converters/lattice-run.js";
import { isComplex } from "../src/lattice/model.js";
import { dimension, localSpinCount, type Sector, type SpaceKind, spaceKind } from "../src/lattice/space.js";
import type { TableInspection } from "./arrow/inspect.js";
import type { IntegralInspection } from "./fcidump/inspect.js";
import { type AnyInput, isLattice, loadInput, type ReadOptions } from "./load.js";
import { type Format, isArrowFile, placeOf, type RunSource } from "./locate.js";
import type { MoleculeInspection } from "./molecule/inspect.js";

type RunInspection = LatticeInspection | MoleculeInspection | IntegralInspection;

type Stored<T> = T extends { readonly format: Format }
  ? Omit<T, "format"> & { readonly format: "arrow"; readonly originalFormat: T["format"] }
  : never;

export type Inspection = RunInspection | Stored<RunInspection> | TableInspection;

export interface LatticeInspection {
  readonly format: LatticeFormat;
  readonly mode: "standard" | "expert";
  /** The main input. */
  readonly file: string;
  readonly model: SpaceKind;
  readonly sites: number;
  readonly localSpins: number;
  /** The different values of 2S among the local spins. */
  readonly twoS: number[];
  /** `twoSz` counts spin index 0 as up. HΦ's own 2Sz has the opposite sign in spin models. */
  readonly sector: Sector;
  /** Exact below 2⁵³. Infinity, which JSON writes as null, above 1e308. */
  readonly dimension: number;
  readonly complex: boolean;
  /** Counted after normal ordering and merging. */
  readonly terms: { readonly oneBody: number; readonly twoBody: number };
  /** The keys of modpara.def and calcmod.def. */
  readonly settings: Record<string, string>;
  /** The number of variational parameters in each of mVMC's families. */
  readonly parameters?: Record<string, number>;
  readonly warnings: string[];
}

/** Counting the parameters of a Standard-mode input means making a row for each pair of sites. */
const QUICKLY_INDEXED_SITES = 256;

export async function inspectRun(run: AnyInput): Promise<RunInspection> {
  if (run.format === "fcidump") return (await import("./fcidump/inspect.js")).inspectFcidump(run);
  if (!isLattice(run)) return (await import("./molecule/inspect.js")).inspectMolecule(run);
  const { format, mode, file, model, settings, warnings, unread } = run;
  const hasFamilies = format === "mvmc" && (mode === "expert" || model.twoS.length <= QUICKLY_INDEXED_SITES);
  const families = hasFamilies ? (await import("../converters/mvmc/families.js")).readFamilies(run) : undefined;
  return {
    format,
    mode,
    file,
    model: spaceKind(model),
    sites: model.twoS.length,
    localSpins: localSpinCount(model),
    twoS: [...new Set(model.twoS.toSorted())].filter((twoS) => twoS > 0),
    sector: model.sector,
    dimension: dimension(model),
    complex: isComplex(model),
    terms: { oneBody: model.oneBody.values.length / 2, twoBody: model.twoBody.values.length / 2 },
    settings: Object.fromEntries(settings.all.map(({ key, values }) => [key, values.join(" ")])),
    ...(families && { parameters: Object.fromEntries(families.map(({ keyword, count }) => [keyword, count])) }),
    warnings: [...warnings.list(), ...unread],
  };
}

/** Says what an input or an Arrow table describes, without computing anything. */
export async function inspect(source: RunSource, options: ReadOptions = {}): Promise<Inspection> {
  const { folder, name } = placeOf(source);
  const isTable = name !== undefined && isArrowFile(folder, name);
  const table = isTable ? (await import("./arrow/inspect.js")).inspectTable(folder, name) : undefined;
  if (table && table.kind !== "run") return table;
  const run = await loadInput(source, options);
  const inspection = await inspectRun(run);
  return run.archive ? ({ ...inspection, format: "arrow", originalFormat: run.format } as Inspection) : inspection;
}
