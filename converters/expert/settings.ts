/** The `key value` files: modpara.def of both codes, and HΦ's calcmod.def. */
import { InputError, type Position } from "../../src/errors.js";
import { suggestion } from "../../src/spelling.js";
import { CODE_NAME, type LatticeFormat } from "../lattice-run.js";
import { parseInteger, parseReal, requireRange } from "../text/numbers.js";
import { joinLines, quote, type TextFile, type Warnings } from "../text/text-file.js";
import { cleanRow, isComment, noteFortranNumbers, type Row, toRow } from "./table.js";

export interface Setting {
  readonly key: string;
  readonly values: readonly string[];
  readonly at: Position;
}

/** Keys are found in any letter case. */
export class Settings {
  private readonly byKey = new Map<string, Setting>();

  constructor(
    /** What to name when a key is missing. */
    readonly source: Position,
    readonly all: readonly Setting[],
  ) {
    for (const setting of all) {
      const earlier = this.get(setting.key);
      if (earlier && earlier.values.join() !== setting.values.join()) {
        throw new InputError(
          setting.at,
          `one value for ${setting.key}`,
          `another, after line ${earlier.at.line ?? ""}`,
        );
      }
      this.byKey.set(setting.key.toLowerCase(), setting);
    }
  }

  get(key: string): Setting | undefined {
    return this.byKey.get(key.toLowerCase());
  }

  /** Where the key is set, or else the file that lacks it. */
  at(key: string): Position {
    return this.get(key)?.at ?? this.source;
  }

  text(key: string): string | undefined {
    return this.get(key)?.values[0];
  }

  integer(key: string, least = -(2 ** 31), most = 2 ** 31 - 1): number | undefined {
    const setting = this.get(key);
    return setting && requireRange(setting.at, parseInteger(setting.at, setting.values[0], key), key, least, most);
  }

  real(key: string): number | undefined {
    const setting = this.get(key);
    return setting && parseReal(setting.at, setting.values[0], key);
  }

  required(key: string, least?: number, most?: number): number {
    const value = this.integer(key, least, most);
    if (value === undefined) throw new InputError(this.source, `the key ${key}`, "none");
    return value;
  }
}

export type SettingValues = Readonly<Record<string, string | number | readonly number[] | undefined>>;

/** Settings made in code. Undefined values are left out. */
export function settingsOf(source: Position, values: SettingValues): Settings {
  const all = Object.entries(values).flatMap(([key, value]) =>
    value === undefined ? [] : [{ key, values: [value].flat().map(String), at: source }],
  );
  return new Settings(source, all);
}

const POSITIONAL_LINES = 8;
const HEADS = ["CDataFileHead", "CParaFileHead"];

const isKnown = (keys: readonly string[], word = "") => keys.some((key) => key.toLowerCase() === word.toLowerCase());

export function keyValues(rows: readonly Row[], known: readonly string[], format: LatticeFormat, warnings: Warnings) {
  return rows
    .filter((row) => row.words.length > 0 && !row.words[0].startsWith("-"))
    .map((row): Setting => {
      const [key, ...values] = row.words;
      if (key.includes("=") || values[0]?.startsWith("=")) throw new InputError(row, "a key and a value", "an = sign");
      if (!isKnown(known, key)) {
        warnings.add(
          row,
          `the key ${quote(key)} is not known and has no effect here; ${CODE_NAME[format]} would stop. ${suggestion(key, known)}`.trim(),
        );
      }
      noteFortranNumbers(row, format, warnings);
      return { key, values, at: row };
    });
}

/** Eight positional lines, of which the sixth and seventh give the output prefixes; then keys. */
export function parseModPara(source: TextFile, known: readonly string[], format: LatticeFormat, warnings: Warnings) {
  const all = source.lines.map(toRow);
  const headAtSix = isKnown(HEADS, all.at(5)?.words[0]);
  const rows = format === "mvmc" && headAtSix ? all : all.filter((row) => !isComment(row));
  const positional = rows.slice(0, POSITIONAL_LINES);
  const swallowed = positional.find((row) => isKnown(known, row.words[0]));
  if (swallowed || positional.length < POSITIONAL_LINES) {
    const found = swallowed ? `the key ${swallowed.words[0]} among them` : `only ${positional.length}`;
    const advice = `${CODE_NAME[format]} skips them unread. Blank lines and lines that start with # do not count.`;
    throw new InputError(swallowed ?? source, "8 header lines before the first key", found, advice);
  }
  const heads = HEADS.map((key, at): Setting => ({ key, values: rows[5 + at].words.slice(1), at: rows[5 + at] }));
  return [...heads, ...keyValues(rows.slice(POSITIONAL_LINES), known, format, warnings)];
}

/** The file with its comments and unknown keys, in spellings that the code reads. */
export function rewriteSettings({ lines }: TextFile, format: LatticeFormat): string {
  // mVMC would take a comment for an unknown key, but skips lines that start with a dash.
  const keepsPlace = isKnown(HEADS, lines.map(toRow).at(5)?.words[0]);
  return joinLines(
    lines.flatMap((line) => {
      // HΦ stops at a comment after a value in calcmod.def.
      const remark = format === "hphi" ? /\s(#|!|\/\/)(.*)/.exec(line.text) : null;
      if (!isComment(line) && remark) return [`#${remark[2]}`, cleanRow(toRow(line), false).trim()];
      if (!isComment(line)) return [cleanRow(toRow(line), true).trim()];
      if (format === "hphi") return [line.text.trim()];
      return keepsPlace ? [`-${line.text.trim()}`] : [];
    }),
  );
}

export const formatSettings = (settings: readonly Setting[]): string =>
  joinLines(settings.map(({ key, values }) => `${key.padEnd(16)} ${values.join(" ")}`));

export function formatModPara(title: string, settings: Settings, leaveOut: readonly string[] = []): string {
  const rule = "-".repeat(20);
  const heads = HEADS.map((key, at) => `${key}  ${settings.text(key) ?? ["zvo", "zqp"][at]}`);
  const rest = settings.all.filter(({ key }) => !isKnown([...HEADS, ...leaveOut], key));
  return joinLines([rule, "Model_Parameters   0", rule, title, rule, ...heads, rule]) + formatSettings(rest);
}
