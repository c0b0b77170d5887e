/** The Fortran namelist at the start of an FCIDUMP file. */
import { InputError, UnsupportedInput } from "../../src/errors.js";
import { MAX_ORBITALS, type OrbitalSpace, spaceOf } from "../../src/orbitals/integrals.js";
import { requireStates } from "../expert/assemble.js";
import { type Setting, Settings } from "../expert/settings.js";
import { parseInteger, tryReal } from "../text/numbers.js";
import type { Scanner } from "../text/scanner.js";
import { quote, type Warnings, words } from "../text/text-file.js";

export interface Header extends OrbitalSpace {
  /** ORBSYM and ISYM, as the file numbers them. */
  readonly orbitalSymmetries?: readonly number[] | undefined;
  readonly stateSymmetry?: number | undefined;
  /** All other keys. */
  readonly others?: readonly Setting[];
}

const UNRESTRICTED = "unrestricted (UHF) integrals";
const COMPLEX = "complex integrals";
const FOURFOLD = "integrals over complex orbitals, which lack the eightfold symmetry";

/** What a key announces, unless all its values are zero or false. Its lines would be misread. */
const UNSUPPORTED: Readonly<Partial<Record<string, string>>> = {
  UHF: UNRESTRICTED,
  IUHF: UNRESTRICTED,
  TREL: "relativistic, complex integrals",
  COMPLEX,
  ICMPLX: COMPLEX,
  SYMLZ: FOURFOLD,
  NPROP: FOURFOLD,
  KSYM: FOURFOLD,
  IGENERAL: "integrals without the eightfold symmetry",
  ITGENERAL: "one-electron integrals that are not symmetric",
  ST: "a similarity-transformed Hamiltonian",
};

const READ = words("NORB NELEC MS2 ORBSYM ISYM");
const DESCRIPTIVE = words("PNTGRP SYML OCC CLOSED PROPBITLEN KMOD");

/** A quoted text, a comment, the end, a key with its = sign, or a value. */
const TOKEN = /'[^']*'|"[^"]*"|[!#].*|(?<end>\/|[&$]\s*(?:END\b|$))|(?<key>[A-Z]\w*(?:\(1\))?)\s*=|[^\s,/&$!#]+|[&$]/gi;
const MOST_VALUES = 100 * MAX_ORBITALS;

function parseNamelist(scanner: Scanner): Setting[] {
  const settings: (Setting & { values: string[] })[] = [];
  let total = 0;
  for (let line; (line = scanner.nextLine());) {
    const text = settings.length > 0 ? line.text : line.text.replace(/^\s*[&$]\s*FCI\b/i, "");
    if (/^\s*\(?\s*[+-]?\d*\.\d/.test(text))
      throw new InputError(line, "the end of the header, &END or /", quote(text.trim()));
    for (const { 0: token, groups = {}, index } of text.matchAll(TOKEN)) {
      if (groups.end) {
        const rest = text.slice(index + token.length);
        if (/^[\s,]*([!#].*|[&$]END\s*)?$/i.test(rest)) return settings;
        throw new InputError(line, "nothing after the end of the header", quote(rest.trim()));
      }
      if (groups.key) settings.push({ key: groups.key.toUpperCase().replace("(1)", ""), values: [], at: line });
      if (groups.key || /^[!#]/.test(token)) continue;
      // Fortran writes equal values as 4*1.
      const [, repeats = "1", value = token] = /^(\d+)\*(.+)/.exec(token) ?? [];
      const setting = settings.at(-1);
      if (!setting || /^[^'"]*=/.test(token)) throw new InputError(line, "KEY=values in the header", quote(token));
      if ((total += Number(repeats)) > MOST_VALUES)
        throw new InputError(line, `a header of at most ${MOST_VALUES} values`, "more");
      for (let left = Number(repeats); left > 0; left--) setting.values.push(value);
    }
  }
  throw new InputError(scanner.position(), "the end of the header, &END or /", "the end of the file");
}

function reviewKeys({ all }: Settings, warnings: Warnings): void {
  for (const { key, values, at } of all) {
    const announced = UNSUPPORTED[key];
    if (announced && !values.every((value) => tryReal(value) === 0 || /^\.?F/i.test(value))) {
      const found = `${announced} (${quote(`${key}=${values.join()}`)})`;
      throw new UnsupportedInput(at, "integrals over real orbitals that both spins share", found);
    }
    if (!announced && ![...READ, ...DESCRIPTIVE].includes(key))
      warnings.add(at, `the key ${quote(key)} is not known, and has no effect here.`);
  }
}

export function parseHeader(scanner: Scanner, warnings: Warnings): Header {
  const settings = new Settings({ file: scanner.file, line: 1 }, parseNamelist(scanner));
  reviewKeys(settings, warnings);
  for (const { key, values, at } of settings.all) {
    if (READ.includes(key) && key !== "ORBSYM" && values.length > 1)
      throw new InputError(at, `one value for ${key}`, quote(values.join()));
  }
  const orbitals = settings.required("NORB", 1, MAX_ORBITALS);
  const electrons = settings.required("NELEC", 0, 2 * orbitals);
  const twoSz = settings.integer("MS2") ?? electrons % 2;
  if (!settings.get("MS2")) warnings.add(settings.source, `there is no MS2, so it is taken as ${twoSz}.`);
  const space = { orbitals, sector: { electrons, twoSz } };
  requireStates(spaceOf(space), settings.at("MS2"));

  const labels = settings.get("ORBSYM");
  const orbitalSymmetries = labels?.values.map((word) => parseInteger(labels.at, word, "ORBSYM"));
  const isWhole = orbitalSymmetries?.length === orbitals;
  if (labels && !isWhole)
    warnings.add(labels.at, `ORBSYM has ${labels.values.length} labels for ${orbitals} orbitals, and is left out.`);
  return {
    ...space,
    orbitalSymmetries: isWhole ? orbitalSymmetries : undefined,
    stateSymmetry: settings.integer("ISYM"),
    others: settings.all.filter(({ key }) => !READ.includes(key)),
  };
}

/** In the layout that PySCF and Molpro write. */
export function headerLines({ orbitals, sector, orbitalSymmetries, stateSymmetry = 1, others = [] }: Header): string[] {
  const rest = others.map(({ key, values }) => `${key}=${values.join()},`).join("");
  return [
    ` &FCI NORB=${orbitals},NELEC=${sector.electrons},MS2=${sector.twoSz},`,
    `  ORBSYM=${(orbitalSymmetries ?? Array<number>(orbitals).fill(1)).join()},`,
    `  ISYM=${stateSymmetry},`,
    ...(rest ? [`  ${rest}`] : []),
    " &END",
  ];
}
