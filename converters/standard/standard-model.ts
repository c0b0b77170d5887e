/** The part of Standard mode that HΦ and mVMC share: the model on its lattice. */
import { magnitude } from "../../src/complex.js";
import { InputError } from "../../src/errors.js";
import { type LatticeModel, modelOf } from "../../src/lattice/model.js";
import { type LatticeSpace, MAX_SITES, type SpaceKind } from "../../src/lattice/space.js";
import { assemble, requireStates, type SourcedTerm } from "../expert/assemble.js";
import type { Periodicity } from "../lattice-run.js";
import { type Folder, readText } from "../text/folder.js";
import { addFields, addLatticeTerms, Couplings } from "./couplings.js";
import { Geometry } from "./geometry.js";
import type { Keywords } from "./keywords.js";
import { ladder, LATTICES, type LatticeType } from "./lattices.js";
import { WannierModel } from "./wannier.js";
import { parseWannierGeometry } from "./wannier-files.js";

export interface ModelType {
  readonly kind: SpaceKind;
  /** What this frees differs between the codes. */
  readonly grandCanonical: boolean;
}

const withGc = (kind: SpaceKind, ...names: string[]) =>
  names.flatMap((name) =>
    [false, true].map((grandCanonical) => [name + (grandCanonical ? "gc" : ""), { kind, grandCanonical }] as const),
  );

const MODELS = Object.fromEntries<ModelType>([
  ...withGc("hubbard", "hubbard", "fermionhubbard"),
  ...withGc("spin", "spin"),
  ...withGc("kondo", "kondo", "kondolattice"),
  // The same model as SpinGC, with another algorithm in HΦ.
  ["spingccma", { kind: "spin", grandCanonical: true }],
  ["spingcboost", { kind: "spin", grandCanonical: true }],
]);

/** Standard mode writes no coefficient this small. */
const SMALLEST_WRITTEN = 1e-6;

export function required<T>(keywords: Keywords, what: string, value: T | undefined, advice = ""): T {
  if (value === undefined) throw new InputError(keywords.source, `the keyword ${what}`, "none", advice);
  return value;
}

export const readModelType = (keywords: Keywords): ModelType =>
  required(keywords, "model", keywords.choice("model", MODELS));

/** Reads the lattice and all couplings. `prefix` starts the names of the Wannier90 files. */
export function readCouplings(
  keywords: Keywords,
  folder: Folder,
  prefix: string,
  kind: SpaceKind,
  spin: number,
): Couplings {
  const couplingsOn = (lattice: LatticeType) => {
    const geometry = new Geometry(keywords, lattice);
    const sites = geometry.sites * (kind === "kondo" ? 2 : 1);
    if (sites > MAX_SITES) throw new InputError(keywords.source, `at most ${MAX_SITES} sites`, String(sites));
    const twoS = new Uint8Array(sites).fill(kind === "hubbard" ? 0 : spin, 0, geometry.sites);
    return new Couplings(keywords, geometry, kind, twoS);
  };
  const type = required(keywords, "lattice", keywords.choice("lattice", LATTICES));
  let couplings: Couplings;
  if (type === "wannier90") {
    if (spin !== 1) throw new InputError(keywords.at("2S"), "spin ½ on a wannier90 lattice", `2S = ${spin}`);
    const crystal = parseWannierGeometry(readText(folder, `${prefix}_geom.dat`, keywords.at("lattice")));
    couplings = couplingsOn({ name: type, dimensions: 3, basis: crystal.centres, bonds: {} });
    new WannierModel(couplings, folder, prefix, crystal).addTerms();
  } else {
    couplings = couplingsOn(
      type === "ladder" ? ladder(required(keywords, "W", keywords.integer("W", 1, MAX_SITES))) : type,
    );
    addLatticeTerms(couplings);
  }
  addFields(couplings);
  for (const key of kind === "spin" ? couplings.geometry.phaseKeys : []) {
    if ((keywords.real(key) ?? 0) % 360 === 0) continue;
    keywords.warnings.add(
      keywords.at(key),
      `${key} does not twist the couplings of a spin model, here or in ${keywords.code}.`,
    );
  }
  return couplings;
}

export function standardModel(keywords: Keywords, space: LatticeSpace, terms: readonly SourcedTerm[]): LatticeModel {
  const sectorKey = ["2Sz", "nelec", "ncond"].find((key) => keywords.has(key));
  requireStates(space, keywords.at(sectorKey ?? ""));
  const kept = assemble(space, terms, keywords.format, keywords.warnings).filter(({ value, origin }) => {
    if (magnitude(value) > SMALLEST_WRITTEN) return true;
    const message = `terms of ${SMALLEST_WRITTEN} or less are dropped, as in ${keywords.code}. Use a smaller unit of energy to keep them.`;
    keywords.warnings.add(terms[origin].at, message);
    return false;
  });
  return modelOf(space, kept);
}

export function periodicityOf({ geometry, kind }: Couplings): Periodicity {
  const {
    lattice,
    supercell: { box },
    phases,
  } = geometry;
  const isFlat = box[2].join() === "0,0,1" && box[0][2] === 0 && box[1][2] === 0;
  const axes = lattice.dimensions === 1 ? [1] : lattice.dimensions === 2 && isFlat ? [0, 1] : [0, 1, 2];
  // Wannier90's hops take the phase in the other direction.
  const sign = kind === "spin" ? 0 : lattice.name === "wannier90" ? -1 : 1;
  return {
    supercell: axes.map((i) => axes.map((j) => box[i][j])),
    twist: axes.map((axis) => sign * phases[axis] || 0),
  };
}

export const describeModel = ({ keywords, geometry }: Couplings): string =>
  `the ${keywords.text("model") ?? ""} model on the ${geometry.lattice.name} lattice`;
