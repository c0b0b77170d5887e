/** Fortran namelists: `&name key = value, … /`. */
import { InputError, type Position } from "../../src/errors.js";
import type { Vector3 } from "../../src/lattice/terms.js";
import { suggestion } from "../../src/spelling.js";
import { parseInRange, parseReal } from "../text/numbers.js";
import { type Line, quote, type TextFile } from "../text/text-file.js";
import { MAX_COUNT, parseLogical } from "./records.js";

/** A piece of a line, which a rewrite may replace. */
export interface Token {
  readonly at: Line;
  readonly column: number;
  readonly text: string;
}

export interface Assignment {
  /** In lower case, and in the program's spelling. */
  readonly key: string;
  readonly name: Token;
  /** The element of an array at which the values start, from 0. */
  readonly first: number;
  /** A null value, which leaves its element as it is, is undefined. */
  readonly values: (Token | undefined)[];
}

/** The program rejects these spellings of the manual. */
export const programSpelling = (key: string): string =>
  key.replace(/^file_(basis|coord|pspot)/i, "fle_$1").replace(/^r_seed$/i, "rndm_seed");

export const unquote = ({ text }: Token): string =>
  /^['"]/.test(text) ? text.slice(1, -1).replaceAll(text[0].repeat(2), text[0]).trim() : text;

export class Namelist {
  readonly assignments: Assignment[] = [];
  /** The number of its last line. */
  end = 0;

  constructor(
    readonly name: string,
    readonly start: Position,
  ) {}

  at(key: string): Position {
    return this.assignments.findLast((found) => found.key === key)?.name.at ?? this.start;
  }

  private elements(key: string, length: number): (Token | undefined)[] {
    const elements = new Array<Token | undefined>(length).fill(undefined);
    for (const { name, first, values } of this.assignments.filter((found) => found.key === key)) {
      const given = first + values.findLastIndex(Boolean) + 1;
      if (given > length)
        throw new InputError(name.at, `${length} value${length > 1 ? "s" : ""} for ${key}`, `${given}`);
      values.forEach((value, at) => value && (elements[first + at] = value));
    }
    return elements;
  }

  token(key: string): Token | undefined {
    return this.elements(key, 1)[0];
  }

  text(key: string): string | undefined {
    const token = this.token(key);
    return token && unquote(token);
  }

  /** The first choice is the default. */
  choice<T extends string>(key: string, choices: readonly T[]): T {
    const text = this.text(key) ?? choices[0];
    const found = choices.find((choice) => choice === text.toLowerCase());
    if (found === undefined) throw new InputError(this.at(key), `${choices.join(" or ")} for ${key}`, quote(text));
    return found;
  }

  integer(key: string, least = 0, most = MAX_COUNT): number | undefined {
    const token = this.token(key);
    return token && parseInRange(token.at, token.text, key, least, most);
  }

  real(key: string): number | undefined {
    const token = this.token(key);
    return token && parseReal(token.at, token.text, key);
  }

  logical(key: string): boolean {
    const token = this.token(key);
    return token !== undefined && parseLogical(token.at, token.text, key);
  }

  /** Undefined if it is zero. */
  vector(key: string): Vector3 | undefined {
    const [x, y, z] = this.elements(key, 3).map((token) => (token ? parseReal(token.at, token.text, key) : 0));
    return x || y || z ? [x, y, z] : undefined;
  }

  /** Refuses other keys, as the program does. */
  allowOnly(keys: readonly string[]): this {
    const unknown = this.assignments.find(({ key }) => !keys.includes(key))?.name;
    if (unknown)
      throw new InputError(
        unknown.at,
        `one of ${keys.join(", ")} in &${this.name}`,
        quote(unknown.text),
        suggestion(unknown.text, keys),
      );
    return this;
  }
}

const TOKEN = new RegExp(
  [
    String.raw`(?<key>[a-z]\w*)\s*(?:\(\s*(?<index>[1-9]\d*)?\s*(?::\s*\d*\s*)?\)\s*)?=`,
    String.raw`(?<end>\/|[&$]end\b)|(?<comma>,)|!.*`,
    String.raw`(?:(?<repeat>\d{1,3})\*)?(?<value>'(?:[^']|'')*'|"(?:[^"]|"")*"|[^\s,/!'"=&$]+)|(?<stray>\S+)`,
  ].join("|"),
  "gi",
);

/** Reads up to the closing slash. */
function readBody(list: Namelist, { file, lines }: TextFile, first: number, column: number): void {
  let separated = true;
  for (const at of lines.slice(first)) {
    const from = at === lines[first] ? column : 0;
    for (const match of at.text.slice(from).matchAll(TOKEN)) {
      const groups: Partial<Record<string, string>> = { ...match.groups };
      const { key, index = "1", end, comma, repeat = "1", value, stray } = groups;
      const token = (text: string) => ({ at, column: from + match.index, text });
      const values = list.assignments.at(-1)?.values;
      if (end) {
        list.end = at.line;
        return;
      }
      if (stray ?? (value && !values))
        throw new InputError(at, `key = value, or the / that ends &${list.name}`, quote(match[0]));
      if (key) {
        const spelled = programSpelling(key).toLowerCase();
        list.assignments.push({ key: spelled, name: token(key), first: Number(index) - 1, values: [] });
      }
      if (comma && separated) values?.push(undefined);
      if (value) values?.push(...new Array<Token>(Number(repeat)).fill(token(value)));
      if (key ?? comma ?? value) separated = !value;
    }
  }
  throw new InputError({ file, line: lines.length }, `the / that ends &${list.name}`, "the end of the file");
}

/** All namelists of a file. Text between them is ignored. */
export function parseNamelists(text: TextFile): Namelist[] {
  const lists: Namelist[] = [];
  for (let index = 0; index < text.lines.length; index++) {
    const opening = /^\s*[&$](\w+)/.exec(text.lines[index].text);
    if (!opening) continue;
    const list = new Namelist(opening[1].toLowerCase(), text.lines[index]);
    readBody(list, text, index, opening[0].length);
    lists.push(list);
    index = list.end - 1;
  }
  return lists;
}

export function requireNamelist(text: TextFile, name: string): Namelist {
  const list = parseNamelists(text).find((found) => found.name === name);
  if (!list) throw new InputError({ file: text.file }, `the namelist &${name}`, "none");
  return list;
}
