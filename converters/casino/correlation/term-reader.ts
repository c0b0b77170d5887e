/** Reads the JASTROW and BACKFLOW blocks as they stand, by position. Nothing here needs to know the system. */
import { InputError, type Position, UnsupportedInput } from "../../../src/errors.js";
import { parseInRange, parseInteger, parseReal, tryReal } from "../../text/numbers.js";
import { type Line, quote } from "../../text/text-file.js";
import { type Block, marked, refuseLine, splitBlocks, valuesOf } from "./blocks.js";
import {
  ETA,
  MAX_RADIAL_ORDER,
  MAX_TRIPLE_ORDER,
  MAX_TRUNCATION,
  NO_SETTINGS,
  type Settings,
  type TermLayout,
} from "./terms.js";

export interface Parameter {
  readonly at: Position;
  readonly value: number;
  /** 0 fixed, 1 optimisable; for the cutoff of η, 2 is optimisable and shared by all spins. */
  readonly flag: number;
}

export interface TermSet {
  readonly at: Position;
  readonly settings: Settings;
  /** Labelling 1 and 2 number the atoms, and 3 the species. */
  readonly labelling: number;
  readonly labels: readonly { readonly at: Position; readonly label: number }[];
  readonly cutoffs: readonly Parameter[];
  readonly parameters: readonly Parameter[];
  readonly end: Line;
}

export interface FadeRadius extends Parameter {
  readonly nucleus: number;
  readonly set: number;
}

export interface TermsDocument {
  readonly at: Position;
  readonly truncation: number;
  /** The names of all inner blocks. */
  readonly names: readonly string[];
  readonly sets: ReadonlyMap<TermLayout, readonly TermSet[]>;
  readonly fadeRadii: readonly FadeRadius[];
  /** What can be kept but not evaluated. */
  readonly refusals: readonly InputError[];
}

const MANY = 1e9;
const FIELDS: Record<keyof Settings, readonly [what: string, least: number, most: number]> = {
  order: ["the expansion order", 1, MAX_RADIAL_ORDER],
  enOrder: ["the electron-nucleus order", 1, MAX_TRIPLE_ORDER],
  eeOrder: ["the electron-electron order", 0, MAX_TRIPLE_ORDER],
  spin: ["the spin dependence", -MANY, MANY],
  cusp: ["the cusp flag", 0, 1],
  noU: ["the flag against duplicating u", 0, 1],
  noChi: ["the flag against duplicating chi", 0, 1],
  irrotational: ["the no-curl flag", 0, 1],
};

const isNumeric = (line: Line): boolean => tryReal(valuesOf(line)[0]) !== undefined;

class Cursor {
  private next = 0;

  constructor(private readonly block: Block) {}

  take(what: string): Line {
    const line = this.block.lines.at(this.next++);
    return line ?? refuseLine(what)(this.block.end);
  }

  /** Any wording will do, but a number here means that a line is missing or extra. */
  skipLabel(what: string): void {
    const line = this.take(`a line that announces ${what}`);
    if (isNumeric(line)) refuseLine(`a line that announces ${what}`)(line);
  }

  labelled(what: string): [at: Line, values: string[]] {
    this.skipLabel(what);
    const line = this.take(what);
    return [line, valuesOf(line)];
  }

  atNumber(): boolean {
    return this.next < this.block.lines.length && isNumeric(this.block.lines[this.next]);
  }

  rest(): readonly Line[] {
    return this.block.lines.slice(this.next);
  }
}

function readParameter(at: Line, what: string, mostFlag = 1, skipped = 0): Parameter {
  const [value, flag] = valuesOf(at).slice(skipped);
  return { at, value: parseReal(at, value, what), flag: parseInRange(at, flag, "the optimisable flag", 0, mostFlag) };
}

function readLabels(cursor: Cursor): TermSet["labels"] {
  const [countAt, [word]] = cursor.labelled("the number of atoms");
  const count = parseInRange(countAt, word, "the number of atoms", 1, MANY);
  cursor.skipLabel("the atom labels");
  const labels = [];
  while (cursor.atNumber()) {
    const at = cursor.take("atom labels");
    for (const label of valuesOf(at).flatMap((value) => value.split(",").filter(Boolean))) {
      if (labels.length >= count && tryReal(label) === undefined) break;
      labels.push({ at, label: parseInRange(at, label, "an atom label", 1, MANY) });
    }
  }
  if (labels.length !== count) throw new InputError(countAt, `${count} atom labels`, String(labels.length));
  return labels;
}

function readSet(block: Block, term: TermLayout, labelling: number, refusals: InputError[]): TermSet {
  const cursor = new Cursor(block);
  if (term.hasHarmonic) {
    const [at, [l, m]] = cursor.labelled("the spherical harmonic");
    if ([l, m].some((word) => parseInteger(at, word, "the spherical harmonic's l and m") !== 0))
      refusals.push(
        new UnsupportedInput(at, "the harmonic 0 0", `${l} ${m}`, "Anisotropic terms are not implemented."),
      );
  }
  const labels = term.hasAtoms ? readLabels(cursor) : [];
  const settings = { ...NO_SETTINGS };
  for (const [key] of term.fields) {
    const [what, least, most] = FIELDS[key];
    const [at, [first, second = ""]] = cursor.labelled(what);
    settings[key] = parseInRange(at, first, what, least, most);
    if (key === "spin" && (settings.spin < 0 || settings.spin >= term.kinds || (tryReal(second) ?? 0) !== 0)) {
      const advice = "Custom spin groups and secondary spin dependences are not implemented.";
      refusals.push(
        new UnsupportedInput(at, `one spin dependence from 0 to ${term.kinds - 1}`, quote(at.text.trim()), advice),
      );
    }
  }
  const cutoffs = [readParameter(cursor.labelled("the cutoff")[0], "the cutoff", term === ETA ? 2 : 1)];
  while (term === ETA && cursor.atNumber()) cutoffs.push(readParameter(cursor.take("a cutoff"), "the cutoff", 2));
  cursor.skipLabel("the parameters");
  const parameters = cursor.rest().map((line) => readParameter(line, "a parameter"));
  return { at: block.at, settings, labelling, labels, cutoffs, parameters, end: block.end };
}

function readTerm(block: Block, term: TermLayout, refusals: InputError[]): TermSet[] {
  if (!term.hasSets) return [readSet(block, term, 1, refusals)];
  const cursor = new Cursor(block);
  const [at, [first, second = ""]] = cursor.labelled("the number of sets");
  const count = parseInRange(at, first, "the number of sets", 0, MANY);
  const labelling = tryReal(second) === undefined ? 1 : parseInRange(at, second, "the labelling flag", 1, 3);
  const sets = splitBlocks(cursor.rest(), refuseLine(`START SET or END ${term.name}`));
  if (sets.length !== count) throw new InputError(at, `${count} sets in the ${term.name}`, String(sets.length));
  if (!term.hasAtoms && count > 1)
    refusals.push(new UnsupportedInput(at, `one set in the ${term.name}`, String(count)));
  return sets.map((set) => readSet(set, term, labelling, refusals));
}

function readFadeRadii(block: Block): FadeRadius[] {
  const cursor = new Cursor(block);
  if (block.lines.length > 0) cursor.skipLabel("the all-electron cutoffs");
  return cursor.rest().map((line) => {
    const [nucleus, set] = valuesOf(line);
    return {
      nucleus: parseInRange(line, nucleus, "the nucleus", 1, MANY),
      set: parseInRange(line, set, "the set", 1, MANY),
      ...readParameter(line, "the all-electron cutoff", 1, 2),
    };
  });
}

export function readTerms(block: Block, terms: readonly TermLayout[]): TermsDocument {
  // The title may be blank or say anything, so the truncation order is found from the first term backwards.
  const firstTerm = block.lines.findIndex((line) => /^(\S+ TERM|AE CUTOFFS)$/.test(marked(line, "START") ?? ""));
  const head = firstTerm < 0 ? block.lines : block.lines.slice(0, firstTerm);
  if (head.length < 3) throw new InputError(block.at, "a title and a truncation order", `${head.length} lines`);
  if (head.length > 4) refuseLine("the START of a term")(head[4]);
  const last = head[head.length - 1];
  const truncation = parseInRange(last, valuesOf(last)[0], "the truncation order", 0, MAX_TRUNCATION);
  const inner = splitBlocks(block.lines.slice(head.length), refuseLine(`the START of a term or END ${block.name}`));
  const sets = new Map<TermLayout, TermSet[]>();
  const refusals: InputError[] = [];
  let fadeRadii: FadeRadius[] = [];
  for (const part of inner) {
    const term = terms.find(({ name }) => name === part.name);
    if (term) sets.set(term, readTerm(part, term, refusals));
    else if (part.name === "AE CUTOFFS" && block.name === "BACKFLOW") fadeRadii = readFadeRadii(part);
    else {
      const known = terms.map(({ name }) => name).join(", ");
      refusals.push(
        new UnsupportedInput(part.at, `one of ${known}`, part.name, "It is kept, but cannot be evaluated."),
      );
    }
  }
  return { at: block.at, truncation, names: inner.map(({ name }) => name), sets, fadeRadii, refusals };
}
