/** The `key = value` lines of a Standard-mode file. */
import type { Complex } from "../../src/complex.js";
import { InputError, type Position } from "../../src/errors.js";
import { suggestion } from "../../src/spelling.js";
import { CODE_NAME, type LatticeFormat } from "../lattice-run.js";
import { isFortranOnly, parseInteger, parseReal, requireRange, tryReal } from "../text/numbers.js";
import { type Line, quote, type TextFile, Warnings } from "../text/text-file.js";

export interface Keyword {
  /** As written, less the characters that the codes delete. */
  readonly key: string;
  readonly value: string;
  readonly at: Line;
}

const withoutComment = (text: string): string => text.replace(/(#|!|\/\/).*/, "");
const squeezed = (text: string): string =>
  withoutComment(text)
    .replace(/[\s":;“”]/g, "")
    .replace(/[’′]/g, "'");

/** The keys of a file in lower case, without judging it. */
export function keysOf({ lines }: TextFile): string[] {
  return lines.flatMap(({ text }) => /^([^=]+)=/.exec(squeezed(text))?.[1].toLowerCase() ?? []);
}

/** Hands out the values of a file, and remembers which were never asked for. Keys are found in any letter case. */
export class Keywords {
  readonly warnings = new Warnings();
  readonly code: string;
  private readonly byKey = new Map<string, Keyword>();
  private readonly unused = new Set<Keyword>();
  private readonly asked = new Set<string>();

  constructor(
    readonly source: TextFile,
    readonly format: LatticeFormat,
  ) {
    this.code = CODE_NAME[format];
    for (const at of source.lines) {
      const text = squeezed(at.text);
      if (text === "") continue;
      const match = /^([^=]+)=([^=]*)$/.exec(text);
      if (!match) throw new InputError(at, "one `key = value`", quote(at.text.trim()));
      const keyword = { key: match[1], value: match[2].replace(/^['‘](.*)'$/, "$1"), at };
      const earlier = this.byKey.get(keyword.key.toLowerCase());
      if (earlier) throw new InputError(at, `one value for ${keyword.key}`, `another, after line ${earlier.at.line}`);
      this.byKey.set(keyword.key.toLowerCase(), keyword);
      this.unused.add(keyword);
    }
  }

  has(key: string): boolean {
    return this.byKey.has(key.toLowerCase());
  }

  /** Where the key is set, or else the file that lacks it. */
  at(key: string): Position {
    return this.byKey.get(key.toLowerCase())?.at ?? { file: this.source.file };
  }

  /** The one of `keys` that is set. They mean the same, or overlap, so two are a conflict. */
  take(...keys: string[]): Keyword | undefined {
    const found = [...new Set(keys.flatMap((key) => this.byKey.get(key.toLowerCase()) ?? []))];
    found.sort((a, b) => a.at.line - b.at.line);
    if (found.length > 1) throw new InputError(found[1].at, `either ${found[0].key} or ${found[1].key}`, "both");
    for (const keyword of found) this.unused.delete(keyword);
    for (const key of keys) this.asked.add(key);
    return found.at(0);
  }

  text(key: string): string | undefined {
    return this.take(key)?.value;
  }

  /** The meaning of the word given. `options` is keyed by words in lower case. */
  choice<T>(key: string, options: Readonly<Record<string, T>>): T | undefined {
    const keyword = this.take(key);
    if (!keyword) return undefined;
    if (Object.hasOwn(options, keyword.value.toLowerCase())) return options[keyword.value.toLowerCase()];
    throw new InputError(
      keyword.at,
      `${key} to be one of ${Object.keys(options).join(", ")}`,
      quote(keyword.value),
      suggestion(keyword.value, Object.keys(options)),
    );
  }

  real(...keys: string[]): number | undefined {
    const keyword = this.take(...keys);
    return keyword && this.number(keyword, keyword.value);
  }

  integer(keys: string | readonly string[], least = -(2 ** 31), most = 2 ** 31 - 1): number | undefined {
    const keyword = this.take(...[keys].flat());
    if (!keyword) return undefined;
    const { key, value, at } = keyword;
    const prefix = parseInt(value, 10);
    const number = parseInteger(at, value, key, this.misreading(prefix));
    if (number !== prefix) this.warnings.add(at, `${value} is read as ${number}. ${this.misreading(prefix)}`);
    return requireRange(at, number, key, least, most);
  }

  /** `re, im`, where either part may be left out. */
  complex(...keys: string[]): Complex | undefined {
    const keyword = this.take(...keys);
    if (!keyword) return undefined;
    const parts = keyword.value.split(",");
    if (parts.length > 2 || parts.join("") === "")
      throw new InputError(keyword.at, "`re` or `re, im`", quote(keyword.value));
    const [re, im = 0] = parts.map((part) => (part === "" ? 0 : this.number(keyword, part)));
    if (/=\s*"?[+-]?\d+,\d+"?\s*$/.test(withoutComment(keyword.at.text)) && im !== 0) {
      const message = `${keyword.value} is the complex number ${re} + ${im}i, as in ${this.code}. Was a decimal point meant?`;
      this.warnings.add(keyword.at, message);
    }
    return [re, im];
  }

  /** Warns about those of `keys` that are set and unused, and marks them as used. */
  ignore(keys: readonly string[], reason: string): void {
    for (const keyword of keys.flatMap((key) => this.byKey.get(key.toLowerCase()) ?? [])) {
      if (this.unused.delete(keyword)) this.warnings.add(keyword.at, `${keyword.key} ${reason}`);
    }
  }

  /** Refuses any key that was never asked for, except a coupling that is zero. */
  finish(context: string): void {
    for (const { key, value, at } of this.unused) {
      const isCoupling = /^([tvj][012]?'{0,2}[xyz]{0,2}|u|mu|d|phase[012])$/i.test(key);
      if (isCoupling && tryReal(value) === 0) this.warnings.add(at, `${key} does not apply to ${context}.`);
      else
        throw new InputError(
          at,
          `a keyword of ${this.code} that applies to ${context}`,
          quote(key),
          suggestion(key, [...this.asked]),
        );
    }
  }

  private number({ key, at }: Keyword, word: string): number {
    const written = withoutComment(at.text).replace(/^[^=]*=/, "");
    if (/[\d.]\s+[\d.]/.test(written)) {
      throw new InputError(at, `one number for ${key}`, quote(written.trim()), `${this.code} would join the digits.`);
    }
    const value = parseReal(at, word, key, this.misreading(parseFloat(word)));
    if (isFortranOnly(word) && value !== parseFloat(word)) {
      this.warnings.add(at, `${word} is read as ${value}. ${this.misreading(parseFloat(word))}`);
    }
    return value;
  }

  private misreading(prefix: number): string {
    return Number.isNaN(prefix)
      ? `${this.code} would silently ignore it.`
      : `${this.code} would silently read ${prefix}.`;
  }
}
