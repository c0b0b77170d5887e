import { sum } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import type { Molecule } from "../../src/molecule/model.js";
import type { DmcPlan, MoleculeRun, Summary, VmcPlan } from "../molecule-run.js";
import { type Folder, readText } from "../text/folder.js";
import { joinLines, plainText, textFile, type TextFile, Warnings, words } from "../text/text-file.js";
import type { Writable } from "../text/write-folder.js";
import { basisOf, parseBasis } from "./basis.js";
import { FILE_KEYS, type FileKey, MAIN_NAME, QmechaInput, SAVED } from "./input.js";
import type { QmechaSource } from "./optimisation.js";
import { parseOscillatorBasis, parseOscillatorState, parseOscillatorSystem } from "./oscillators.js";
import { readQmechaMolecule, readSaved } from "./read-molecule.js";
import { parseMolecule, parsePseudopotentials, total } from "./system.js";

export interface QmechaRun extends Omit<MoleculeRun, "format"> {
  readonly format: "qmecha";
  readonly method: "vmc" | "dmc" | "optimisation";
  readonly moments: { readonly dipole: boolean; readonly quadrupole: boolean };
  /** Whether the non-local potentials act on the wavefunction without its Jastrow factor. */
  readonly determinantLocality: boolean;
  plan(samples?: number): VmcPlan;
  dmcPlan(): DmcPlan;
  readonly source: QmechaSource;
  rewrite(): Map<string, Writable>;
}

interface NamedFile {
  readonly name: string;
  readonly text: TextFile;
}

const NO_MOLECULE: Molecule = { nuclei: [], basis: [], sets: [], determinants: [], up: 0, down: 0 };
const MAX_SMALL_FILE = 1 << 20;

function namedFiles(folder: Folder, input: QmechaInput): Map<FileKey, NamedFile> {
  const files = new Map<FileKey, NamedFile>();
  for (const key of Object.keys(FILE_KEYS) as FileKey[]) {
    const list = input.list(FILE_KEYS[key]);
    const name = list.text(key);
    if (name && name !== "none") files.set(key, { name, text: readText(folder, name, list.at(key)) });
  }
  return files;
}

/** Files from other folders come into this one, under the name of their key. */
function rewriteFolder(input: QmechaInput, files: ReadonlyMap<FileKey, NamedFile>, saved: Folder) {
  const written = new Map<string, Writable>();
  const names = new Map<string, string>();
  for (const [key, { name, text }] of files) {
    const plain = /^\w[\w.+-]*$/.test(name) && name !== MAIN_NAME && !name.startsWith("fle_");
    names.set(key, plain ? name : `${key}.dat`);
    written.set(plain ? name : `${key}.dat`, plainText(text));
  }
  for (const name of savedNames(saved)) written.set(`${SAVED}/${name}`, plainText(readText(saved, name)));
  return written.set(MAIN_NAME, input.rewrite(names));
}

const savedNames = (saved: Folder) => saved.list().filter((name) => name.endsWith(".sav"));

export function readQmechaRun(folder: Folder, main: TextFile): QmechaRun {
  const warnings = new Warnings();
  const input = new QmechaInput(main, warnings);
  const files = namedFiles(folder, input);
  const saved = folder.subfolder(SAVED);
  const summaries: Record<string, Summary> = {};
  const read = <T>(key: FileKey, parse: (text: TextFile) => T, summarise: (parsed: T) => Summary): T => {
    const file = files.get(key);
    const advice = "Files that QMeCha gets on its command line must be named in the input.";
    if (!file) throw new InputError(input.list(FILE_KEYS[key]).start, `${key} in &${FILE_KEYS[key]}`, "none", advice);
    const parsed = parse(file.text);
    summaries[file.name] = summarise(parsed);
    return parsed;
  };
  const pseudopotentials = files.has("fle_pspot")
    ? read("fle_pspot", parsePseudopotentials, ({ byElement }) => ({ pseudopotentials: byElement.size }))
    : undefined;
  const readFermions = () => {
    const system = read(
      "fle_coord",
      (text) => parseMolecule(text, pseudopotentials, warnings),
      ({ nuclei, electrons: { up, down }, positrons }) => ({
        atoms: nuclei.length,
        up,
        down,
        positrons: total(positrons),
      }),
    );
    const basis = read(
      "fle_basis",
      (text) => parseBasis(text, system, warnings),
      (file) => ({
        wavefunction: [file.electronType, file.positronType ?? []].flat().join(" "),
        functions: sum(system.species.map((name) => basisOf(file, name).orbital.length)),
        jastrowFunctions: sum(system.species.map((name) => basisOf(file, name).jastrow.length)),
      }),
    );
    return { system, basis };
  };
  const readDrudons = () => {
    const system = read("fle_coord_qdo", parseOscillatorSystem, ({ sites, pointCharges, coupling }) => ({
      oscillators: sites.length,
      pointCharges: pointCharges.length,
      coupling,
    }));
    const basis = read(
      "fle_basis_qdo",
      (text) => parseOscillatorBasis(text, system),
      ({ type }) => ({ wavefunction: type }),
    );
    return { system, basis };
  };
  const drudons = files.has("fle_coord_qdo") ? readDrudons() : undefined;
  const fermions = files.has("fle_coord") || !drudons ? readFermions() : undefined;
  for (const name of savedNames(saved)) summaries[`${SAVED}/${name}`] = { bytes: saved.size(name) };
  for (const name of savedNames(saved).filter((name) => /^(sld|sgm|pff|tgm|epog)[ep]?\.sav$/.test(name))) {
    const tables = name.replace(".sav", "_s.sav");
    if (saved.size(tables) === 0) warnings.add({ file: saved.path(tables) }, "QMeCha needs this file, even for VMC.");
  }
  const particles =
    (fermions ? total(fermions.system.electrons) + total(fermions.system.positrons) : 0) +
    (drudons?.system.sites.length ?? 0);
  const properties = input.list("elcprp");
  return {
    format: "qmecha",
    file: main.file,
    warnings,
    summaries,
    settings: input.settings(),
    periodic: false,
    source: { input, saved, fermions },
    method: input.method,
    moments: { dipole: properties.logical("dip_mom"), quadrupole: properties.logical("quad_mom") },
    ...(pseudopotentials && { nonLocal: pseudopotentials.nonLocal }),
    determinantLocality: pseudopotentials?.determinantLocality ?? false,
    plan: (samples) => input.plan(particles, samples),
    dmcPlan: () => input.dmcPlan(particles),
    projection: () => ({ tMoves: false, timeStep: input.method === "dmc" ? input.timeStep : undefined }),
    molecule() {
      drudons?.basis.require();
      const molecule = fermions ? readQmechaMolecule(fermions.system, fermions.basis, saved, warnings) : NO_MOLECULE;
      if (!drudons) return molecule;
      const { field } = drudons.system;
      if (fermions && String(field) !== String(molecule.field))
        throw new InputError(
          { file: main.file },
          "the same ext_E_field for the molecule and the oscillators",
          "two fields",
        );
      return { ...molecule, field, oscillators: parseOscillatorState(readSaved(saved, "dipq"), drudons.system) };
    },
    rewrite: () => rewriteFolder(input, files, saved),
  };
}

function isOscillatorBasis(folder: Folder, name: string): boolean {
  const content = folder.size(name) < MAX_SMALL_FILE ? folder.read(name) : undefined;
  try {
    const lines = textFile(name, content ?? "").lines.filter(({ text }) => text.trim());
    return /^(dip|prd)$/.test(words(lines.at(1)?.text ?? "").at(0) ?? "");
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** An oscillator system and the one basis file beside it, as if a main input named the two and nothing else. */
export function readOscillatorFolder(folder: Folder, systemFile: TextFile): QmechaRun {
  const { file } = systemFile;
  const bases = folder.list().filter((name) => isOscillatorBasis(folder, name));
  if (bases.length !== 1)
    throw new InputError({ file }, "one oscillator basis file beside it", bases.join(" and ") || "none");
  const name = folder.list().find((listed) => folder.path(listed) === file) ?? "oscillators.dat";
  const literal = (text: string) => `'${text.replaceAll("'", "''")}'`;
  const main = joinLines([
    "&qmcsmp\n bin_l = 1000\n/",
    `&basset\n fle_basis_qdo = ${literal(bases[0])}\n/`,
    `&molsys\n fle_coord_qdo = ${literal(name)}\n/`,
  ]);
  const read = (wanted: string) => (wanted === name ? plainText(systemFile) : folder.read(wanted));
  return readQmechaRun({ ...folder, read }, textFile(file, main));
}
