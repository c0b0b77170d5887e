/** CASINO's orbital files: gwfn.data, stowfn.data, pwfn.data and bwfn.data. */
import type { Position } from "../../../src/errors.js";
import type { Molecule } from "../../../src/molecule/model.js";
import type { Folder } from "../../text/folder.js";
import { Scanner } from "../../text/scanner.js";
import { streamText } from "../../text/stream.js";
import type { Warnings } from "../../text/text-file.js";
import { type OrbitalContents, readTitle } from "./contents.js";
import { DocumentReader, formatDocument } from "./document.js";
import { readGwfn } from "./gwfn.js";
import { readPlaneWaves } from "./plane-waves.js";
import { readStowfn } from "./stowfn.js";
import { gwfnEntries, stowfnEntries } from "./write.js";

const READERS = {
  gwfn: readGwfn,
  stowfn: readStowfn,
  pwfn: (reader: DocumentReader) => readPlaneWaves(reader, false),
  bwfn: (reader: DocumentReader) => readPlaneWaves(reader, true),
};

export type OrbitalKind = keyof typeof READERS;

export interface OrbitalFile extends OrbitalContents {
  readonly name: string;
  readonly title: string;
  /** The same text and numbers, in CASINO's columns. */
  rewrite(): Iterable<string>;
}

/** Reads `kind`.data. @param namedAt The place that asks for this file. */
export function readOrbitalFile(
  folder: Folder,
  kind: OrbitalKind,
  warnings: Warnings,
  namedAt?: Position,
): OrbitalFile {
  const name = `${kind}.data`;

  const file = folder.path(name);
  const scanner = new Scanner(file, streamText(folder, name, namedAt));
  try {
    const reader = new DocumentReader(scanner);
    const title = readTitle(reader);
    const contents = READERS[kind](reader);
    const offAtom = contents.nuclei.filter(({ element }) => element === 0).length;
    if (offAtom > 0) warnings.add({ file }, `${offAtom} of the ${contents.nuclei.length} centres hold no atom.`);
    return { name, title, ...contents, rewrite: () => formatDocument(reader.entries) };
  } finally {
    scanner.close();
  }
}

/** The file that holds these orbitals with the same values and numbering. Its determinant is the ground state. */
export function orbitalFileFor(
  molecule: Molecule,
  losses: string[],
): { name: string; basisType: "gaussian" | "slater-type"; content: Iterable<string> } {
  return molecule.basis.some(({ primitives }) => primitives.some(({ form }) => form === "slater"))
    ? { name: "stowfn.data", basisType: "slater-type", content: formatDocument(stowfnEntries(molecule)) }
    : { name: "gwfn.data", basisType: "gaussian", content: formatDocument(gwfnEntries(molecule, losses)) };
}
