import { type QmcBridgeError, RequestError, UnsupportedInput } from "../../src/errors.js";
import type { Molecule } from "../../src/molecule/model.js";
import type { MoleculeRun } from "../molecule-run.js";
import type { Folder } from "../text/folder.js";
import { type TextFile, Warnings } from "../text/text-file.js";
import type { Writable } from "../text/write-folder.js";
import { CasinoDocuments, NO_WALKER_LAYOUT } from "./documents.js";
import { casinoFileKind } from "./file-kinds.js";
import { casinoSettings } from "./input-settings.js";
import { parseCasinoInput } from "./input.js";
import {
  type CasinoSource,
  type CycleChoice,
  NOT_PERIODIC,
  ORBITAL_KINDS,
  readCasinoMolecule,
} from "./read-molecule.js";

export interface CasinoRun extends MoleculeRun {
  readonly format: "casino";
  /** Undefined for data files without an `input`. */
  readonly source?: CasinoSource;
  molecule(choice?: CycleChoice): Molecule;
}

/** The l that each non_local_grid integrates exactly. */
const GRID_DEGREES = [0, 0, 2, 3, 5, 5, 7, 11];

const isOptimized = (name: string) => /^correlation\.out|^parameters\.\d+\.casl/.test(name);

function contentsOf(documents: CasinoDocuments, names: readonly string[]) {
  const files = names.map((name) => ({ name, ...documents.open(name) }));
  return {
    summaries: Object.fromEntries(files.map(({ name, summary }) => [name, summary])),
    rewrite: () => new Map<string, Writable>(files.map(({ name, rewrite }) => [name, rewrite()])),
  };
}

/** Why nothing can be computed from data files alone. */
export function withoutInput({ file, periodic }: Pick<CasinoRun, "file" | "periodic">): QmcBridgeError {
  if (periodic) return new RequestError(`${file}: ${NOT_PERIODIC}`);
  const expected = "CASINO's input, which counts the electrons and selects the wavefunction";
  return new UnsupportedInput({ file }, expected, "only data files");
}

/** Data files that come without an `input`. */
export function readCasinoFiles(folder: Folder, names: readonly string[]): CasinoRun {
  const warnings = new Warnings();
  const contents = contentsOf(new CasinoDocuments(folder, warnings), names);
  const periodic = Object.values(contents.summaries).some(
    (summary) => summary.periodic === true || Number(summary.periodicity) > 0,
  );
  const file = folder.path(names.length === 1 ? names[0] : "");
  const molecule = () => {
    throw withoutInput({ file, periodic });
  };
  return { format: "casino", file, warnings, settings: {}, periodic, ...contents, molecule };
}

export function readCasinoRun(folder: Folder, main: TextFile): CasinoRun {
  const warnings = new Warnings();
  const input = parseCasinoInput(main, warnings);
  const settings = casinoSettings(input);
  const documents = new CasinoDocuments(folder, warnings);
  const source = { input, settings, documents, warnings };
  const kind = ORBITAL_KINDS[settings.basisType];
  const all = folder.list();
  if (kind && !all.some((name) => /^bwfn\.data\.b/.test(name))) documents.orbitals(kind, input.at("atom_basis_type"));
  const names = all.filter((name) => {
    const found = casinoFileKind(name);
    if (found === "orbitals") return name.startsWith(`${kind ?? ""}.`);
    // What earlier runs wrote is not part of the input.
    return found !== undefined && found !== "history" && found !== "walkers" && !isOptimized(name);
  });
  const optimized = all.findLast(isOptimized);
  if (optimized) {
    warnings.add(
      { file: folder.path(optimized) },
      "optimised parameters are used and copied only once they replace correlation.data or parameters.casl.",
    );
  }
  const contents = contentsOf(documents, names);
  const rules = names
    .filter((name) => casinoFileKind(name) === "pseudopotential")
    .map((name) => documents.pseudopotential(name).quadratureRule);
  const degree = GRID_DEGREES.at(Math.max(settings.nonLocalGrid, ...rules)) ?? 11;
  return {
    format: "casino",
    file: main.file,
    warnings,
    source,
    periodic: settings.periodic,
    nonLocal: { degree, negligible: settings.nonLocalCutoff },
    settings: Object.fromEntries(input.all.map(({ key, value }) => [key, value])),
    summaries: contents.summaries,
    projection: () => ({
      tMoves: settings.dmc.tMoves,
      timeStep: settings.runtype.includes("dmc") ? settings.dmc.timeStep : undefined,
    }),
    molecule: (choice) => readCasinoMolecule(source, choice),
    rewrite() {
      const files = contents.rewrite().set("input", input.rewrite());
      if (!all.includes("config.in")) return files;
      warnings.add({ file: folder.path("config.in") }, `it is copied as it is. ${NO_WALKER_LAYOUT}`);
      return files.set("config.in", folder.read("config.in") ?? "");
    },
  };
}
