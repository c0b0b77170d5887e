/** expval.data: accumulated expectation values. Section 7.13 of CASINO's manual. */
import { sum } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import { fixedColumns, parseReal } from "../text/numbers.js";
import { type Line, plainText, quote, type TextFile, type Warnings, words } from "../text/text-file.js";

/** A label and what stands below it. Complex numbers are (re, im) pairs. */
export interface ExpvalField {
  readonly label: string;
  readonly at: Line;
  readonly values: number[];
  /** The value of the title and of the method. */
  text?: string;
}

/** What lies between START and END. */
export interface ExpvalSection {
  readonly name: string;
  readonly at: Line;
  readonly fields: ExpvalField[];
  readonly sections: ExpvalSection[];
  /** The content of the header, and of a set that the manual does not describe. */
  readonly verbatim?: string[];
}

export interface GVectorSet {
  readonly number: number;
  readonly cutoff: number;
  readonly reciprocalLattice: Float64Array;
  /** x, y, z of each vector. */
  readonly vectors: Float64Array;
}

export interface ExpvalSet extends ExpvalSection {
  readonly method: string | undefined;
  /** The `number` of the G-vector set that it uses. */
  readonly gVectorSet: number | undefined;
}

export interface Expval {
  readonly header: string[];
  readonly title: string;
  readonly version: number;
  /** The number of particles of each type. */
  readonly particles: number[];
  readonly dimensionality: number;
  readonly periodicity: number;
  /** The primitive vectors, one after another. Empty without periodicity, as is `supercell`. */
  readonly lattice: number[];
  /** In the order 11, 22, 33, 12, 13, 21, 23, 31, 32. */
  readonly supercell: number[];
  readonly volume: number | undefined;
  readonly gVectorSets: GVectorSet[];
  readonly sets: ExpvalSet[];
  rewrite(): string;
}

const DESCRIBED = new RegExp(
  "^(EXPVAL|(GVECTOR )?SET \\d+|(SPIN |MOMENTUM |MOLECULAR )?DENSITY|(SPIN-|(ONE|TWO)-PARTICLE )DENSITY MATRIX|" +
    "(RECIPROCAL-SPACE|SPHERICAL) PCF|(SPHERICAL )?STRUCTURE FACTOR|POPULATION)$",
);

function parseSections(file: TextFile): ExpvalSection[] {
  const open: ExpvalSection[] = [{ name: "", at: file.lines[0], fields: [], sections: [] }];
  for (const at of file.lines) {
    const section = open[open.length - 1];
    const [cells, text, field] = [words(at.text), at.text.trim(), section.fields.at(-1)];
    const [marker, name] = [cells.at(0), cells.slice(1).join(" ")];
    const awaitsText = field && field.text === undefined && /^(Title|Accumulation carried)/i.test(field.label);
    if (awaitsText) field.text = text;
    else if (marker === "END" && name === section.name && open.length > 1) open.pop();
    else if (section.verbatim) section.verbatim.push(at.text);
    else if (marker === undefined) continue;
    else if (marker === "START") {
      const inner = { name, at, fields: [], sections: [], ...(!DESCRIBED.test(name) && { verbatim: [] }) };
      section.sections.push(inner);
      open.push(inner);
    } else if (marker === "END" || open.length === 1)
      throw new InputError(at, open.length === 1 ? "START EXPVAL" : `END ${section.name}`, quote(text));
    else if (field && /^([-+−.\d*]|nan\b|inf(inity)?\b)/i.test(text))
      for (const cell of fixedColumns(text)) field.values.push(parseReal(at, cell, quote(field.label)));
    else section.fields.push({ label: text, at, values: [] });
  }
  if (open.length > 1)
    throw new InputError(file.lines[file.lines.length - 1], `END ${open[open.length - 1].name}`, "the end of the file");
  return open[0].sections;
}

const fieldsOf = ({ fields }: ExpvalSection, label: string) =>
  fields.filter((field) => new RegExp(`^${label}`, "i").test(field.label));
const optional = (section: ExpvalSection, label: string) => fieldsOf(section, label).at(0)?.values;

function requireCount(at: Line, what: string, expected: number, found: number): void {
  if (found !== expected) throw new InputError(at, `${expected} ${what}`, String(found));
}

function required(section: ExpvalSection, label: string, count?: number): number[] {
  const field = fieldsOf(section, label).at(0);
  if (!field) throw new InputError(section.at, `${quote(label)} in ${section.name}`, "no such entry");
  if (count !== undefined) requireCount(field.at, `values under ${quote(field.label)}`, count, field.values.length);
  return field.values;
}

function gVectorSet(section: ExpvalSection): GVectorSet {
  const [count] = required(section, "Number of G.vectors", 1);
  return {
    number: Number(words(section.name)[2]),
    cutoff: required(section, "Energy cutoff", 1)[0],
    reciprocalLattice: Float64Array.from(optional(section, ".*reciprocal lattice") ?? []),
    vectors: Float64Array.from(required(section, "G.vector components", 3 * count)),
  };
}

function dataSet(section: ExpvalSection, gVectorSets: readonly GVectorSet[]): ExpvalSet {
  const number = optional(section, "Use G.vector set")?.[0];
  const vectors = gVectorSets.find((set) => set.number === number)?.vectors;
  if (number !== undefined && !vectors) throw new InputError(section.at, `GVECTOR SET ${number}`, "no such set");
  const declared = fieldsOf(section, "Number of sets");
  if (declared.length > 0)
    requireCount(declared[0].at, "sets", sum(declared.flatMap(({ values }) => values)), section.sections.length);

  const product = (label: string, factor: number) =>
    optional(section, label)?.reduce((total, value) => total * value, factor);
  const [waves, kPoints] = [vectors && vectors.length / 3, optional(section, "Radial k")?.at(2)];
  const sizes = {
    Complex: waves && 2 * waves,
    rho_a: waves,
    "Bin contents": product("Number of bins", 1),
    "r, ?Weight": product("Number of bins", 3),
    "k, ?SF": kPoints && 2 * kPoints,
    n_i: product("Grid size", 2),
    "ion,": product("Number of ions", 3),
  };
  for (const part of section.sections)
    for (const [label, size] of Object.entries(sizes))
      for (const { at, values, label: written } of fieldsOf(part, label))
        if (size !== undefined) requireCount(at, `values under ${quote(written)}`, size, values.length);
  return { ...section, method: fieldsOf(section, "Accumulation carried").at(0)?.text, gVectorSet: number };
}

export function parseExpval(file: TextFile, warnings: Warnings): Expval {
  const sections = parseSections(file);
  const body = sections.find(({ name }) => name === "EXPVAL");
  if (!body) throw new InputError(file, "START EXPVAL", "none");
  const isVectors = ({ name }: ExpvalSection) => /^GVECTOR SET \d+$/.test(name);
  const gVectorSets = body.sections.filter(isVectors).map(gVectorSet);
  for (const { at, values } of fieldsOf(body, "Number of available G"))
    requireCount(at, "G-vector sets", values[0], gVectorSets.length);
  const sets = body.sections.filter((section) => !isVectors(section)).map((set) => dataSet(set, gVectorSets));
  for (const { name, at, verbatim } of sets)
    if (verbatim) warnings.add(at, `The set ${quote(name)} is kept, but not interpreted.`);
  return {
    header: sections.find(({ name }) => name === "HEADER")?.verbatim ?? [],
    title: fieldsOf(body, "Title").at(0)?.text ?? "",
    version: required(body, "File version", 1)[0],
    particles: required(body, "Number of each type", required(body, "Number of particle types", 1)[0]),
    dimensionality: required(body, "Dimensionality", 1)[0],
    periodicity: required(body, "Periodicity", 1)[0],
    lattice: optional(body, "Primitive translation") ?? [],
    supercell: optional(body, "(Supercell matrix|Multiples)") ?? [],
    volume: optional(body, "(Volume|Area|Length)")?.[0],
    gVectorSets,
    sets,
    rewrite: () => plainText(file),
  };
}
