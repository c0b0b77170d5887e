import { InputError } from "../../src/errors.js";
import type { Molecule } from "../../src/molecule/model.js";
import type { MoleculeRun, Summary } from "../molecule-run.js";
import type { Folder } from "../text/folder.js";
import { quote, unzipped, Warnings } from "../text/text-file.js";
import type { Writable } from "../text/write-folder.js";
import { type BackEnd, FieldReader, groupOf, type TrexioDocument } from "./document.js";
import { HDF5_NAME, readHdf5 } from "./hdf5.js";
import { isPeriodic, readMolecule } from "./read.js";
import { fitsText, readTextBackEnd } from "./text.js";
import { formatFields } from "./write.js";

export interface TrexioRun extends Omit<MoleculeRun, "format" | "rewrite"> {
  readonly format: "trexio";
  /** The same data in either back end. What cannot be carried over is added to `warnings`. */
  rewriteAs(backEnd: BackEnd): Promise<Map<string, Writable>>;
}

const SUMMARY = {
  version: "metadata.package_version",
  basis: "basis.type",
  basisSize: "ao.num",
  orbitals: "mo.num",
  determinants: "determinant.num",
};

function summarise({ fields, unread }: TrexioDocument, backEnd: BackEnd): Summary {
  const summary: Summary = {
    backEnd,
    groups: [...new Set([...fields.keys(), ...unread].map(groupOf))].sort().join(" "),
  };
  for (const [name, key] of Object.entries(SUMMARY)) {
    const value = fields.get(key)?.values[0];
    if (typeof value === "string" || typeof value === "number") summary[name] = value;
  }
  return summary;
}

function readBytes(folder: Folder, name: string): Uint8Array {
  const content = folder.read(name);
  if (content === undefined)
    throw new InputError({ file: folder.path(name) }, `the file ${quote(name)}`, "no such file");
  return typeof content === "string" ? Buffer.from(content) : unzipped(folder.path(name), content);
}

async function open(folder: Folder, name: string | undefined) {
  if (name === undefined) {
    const document = readTextBackEnd(folder);
    const copy = () => new Map<string, Writable>(document.files.map((file) => [file, readBytes(folder, file)]));
    return { own: "text" as const, document, copy };
  }
  const document = await readHdf5(folder.path(name), readBytes(folder, name));
  return {
    own: "hdf5" as const,
    document,
    copy: () => new Map<string, Writable>([[HDF5_NAME, readBytes(folder, name)]]),
  };
}

/** @param name The HDF5 file, or undefined if the folder itself is a directory of the text back end. */
export async function readTrexioRun(folder: Folder, name: string | undefined): Promise<TrexioRun> {
  const { own, document, copy } = await open(folder, name);
  const { file, fields, unread } = document;
  if (![...fields.keys()].some((key) => ["metadata", "nucleus"].includes(groupOf(key)))) {
    throw new InputError({ file }, "the TREXIO groups metadata and nucleus", "neither");
  }
  const reader = new FieldReader(document);
  const warnings = new Warnings();
  let molecule: Molecule | undefined;
  return {
    format: "trexio",
    file,
    warnings,
    summaries: { [file]: summarise(document, own) },
    settings: {},
    periodic: isPeriodic(reader),
    molecule: () => (molecule ??= readMolecule(reader, warnings)),
    async rewriteAs(backEnd) {
      if (backEnd === own) return copy();
      if (unread.length > 0) {
        warnings.add(
          { file },
          `Sparse arrays and foreign data are dropped in a change of back end: ${unread.join(", ")}.`,
        );
      }
      for (const [key, field] of backEnd === "text" ? fields : []) {
        if (!fitsText(field)) warnings.add({ file }, `${key} was changed to fit on one line of 1 to 1023 bytes.`);
      }
      return formatFields(fields, backEnd);
    },
  };
}
