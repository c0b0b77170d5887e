/** The text back end: a folder with a file for each group, and one for each buffered or sparse array. */
import { entry, range } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import { elementCount } from "../../src/linalg/tensor.js";
import { type Folder, readText } from "../text/folder.js";
import { formatExponential, parseInRange, parseReal, tryReal } from "../text/numbers.js";
import { lazyText } from "../text/stream.js";
import { type Line, quote, type TextFile, words } from "../text/text-file.js";
import type { Writable } from "../text/write-folder.js";
import {
  BUFFERED,
  type Field,
  type FieldData,
  type Fields,
  groupOf,
  GROUPS,
  keyOf,
  storedName,
  type TrexioDocument,
  wordCount,
} from "./document.js";

const [MAX_RANK, MAX_COUNT] = [16, Number.MAX_SAFE_INTEGER];
const INTEGER = /^[+-]?\d+$/;
/** The files do not state types. These are text even if they look like numbers. */
const STRING_ARRAY = /\.(label|code|author|class|symmetry|file_name)$/;
/** The library reads a string as one line that is not blank, of at most so many bytes. */
const MAX_STRING = 1023;

const isBlank = ({ text }: Line) => text.trim() === "";

function parseValues(key: string, lines: readonly Line[]): FieldData {
  const values = lines.map(({ text }) => text.trim());
  const ofUnknownGroup = !GROUPS.includes(groupOf(key));
  if (STRING_ARRAY.test(key) || (ofUnknownGroup && values.some((value) => tryReal(value) === undefined))) {
    return { type: "str", values };
  }
  return {
    type: values.every((value) => INTEGER.test(value)) ? "int" : "float",
    values: Float64Array.from(values, (value, k) => parseReal(lines[k], value, key)),
  };
}

function parseGroup(group: string, { file, lines }: TextFile, fields: Fields): void {
  const shapes = new Map<string, number[]>();
  let next = 0;
  const take = (what: string): Line => {
    while (next < lines.length && isBlank(lines[next])) next++;
    if (next < lines.length) return lines[next++];
    throw new InputError({ file, line: lines.length }, what, "the end of the file");
  };
  const labelled = (name: string) => {
    const at = take(name);
    const [first, ...rest] = words(at.text);
    if (first.toLowerCase() !== name) throw new InputError(at, name, quote(at.text));
    return { at, rest };
  };
  while (next < lines.length) {
    const at = lines[next++];
    if (isBlank(at)) continue;
    const [head, word] = words(at.text.toLowerCase());
    const [, prefix = "", name, suffix = ""] = /^(rank_|len_)?(.*?)(_isset)?$/.exec(head) ?? [];
    const [key, shape] = [keyOf(group, name), shapes.get(name)];
    if (!name.startsWith(`${group}_`) || !(prefix || suffix || shape)) {
      throw new InputError(at, `a field of the group ${group}`, quote(at.text));
    }
    if (prefix === "rank_") {
      const lengths = range(parseInRange(at, word, `the rank of ${key}`, 0, MAX_RANK)).map((axis) => {
        const row = labelled(`dims_${name}`);
        parseInRange(row.at, row.rest[0], `the axis of ${key}`, axis, axis);
        return parseInRange(row.at, row.rest[1], `a length of ${key}`, 0, MAX_COUNT);
      });
      shapes.set(name, lengths);
    } else if (prefix === "len_") {
      // The length counts bytes, with a terminating zero.
      const length = parseInRange(at, word, `the length of ${key}`, 0, MAX_COUNT);
      labelled(name);
      if (length === 0) continue;
      let value = length > 1 ? take(key).text : "";
      const continues = () => next < lines.length && !new RegExp(`^(len_)?${group}_`, "i").test(lines[next].text);
      while (Buffer.byteLength(value) < length - 1 && continues()) value += `\n${lines[next++].text}`;
      fields.set(key, { type: "str", values: [value], shape: [], at });
    } else if (suffix) {
      if (parseInRange(at, word, head, 0, 1) === 0) continue;
      const row = labelled(name);
      fields.set(key, { ...parseValues(key, [{ ...row.at, text: row.rest.join(" ") }]), shape: [], at: row.at });
    } else if (shape?.length) {
      const count = elementCount(shape);
      const rows: Line[] = [];
      while (rows.length < count) rows.push(take(`${count} values of ${key}`));
      fields.set(key, { ...parseValues(key, rows), shape, at });
      shapes.delete(name);
    }
  }
  const [missing] = [...shapes].find(([, shape]) => shape.length > 0) ?? [];
  if (missing) throw new InputError({ file, line: lines.length }, `the values of ${missing}`, "the end of the file");
}

function parseBuffered(key: string, { file, lines }: TextFile): Field {
  const rows = lines.filter((line) => !isBlank(line));
  if (key !== "determinant.list")
    return { ...parseValues(key, rows), type: "float", shape: [rows.length], at: { file } } as Field;
  const bits = rows.flatMap((line) =>
    words(line.text).map((word) => {
      if (INTEGER.test(word) && BigInt.asIntN(64, BigInt(word)) === BigInt(word)) return BigInt(word);
      throw new InputError(line, `a 64-bit integer in ${key}`, quote(word));
    }),
  );
  return { type: "bits", values: BigInt64Array.from(bits), shape: [bits.length], at: { file } };
}

/** @returns Also the files that belong to it. */
export function readTextBackEnd(folder: Folder): TrexioDocument & { readonly files: readonly string[] } {
  const names = folder.list();
  const fields: Fields = new Map();
  const [unread, files]: string[][] = [[], []];
  for (const name of names.filter((name) => /^\w+\.txt$/.test(name))) {
    const stem = name.slice(0, -".txt".length);
    const owner = GROUPS.findLast((group) => stem.startsWith(`${group}_`));
    const key = owner ? keyOf(owner, stem) : stem;
    const sizes = names.filter((other) => other === `${name}.size`);
    if (BUFFERED.includes(key)) fields.set(key, parseBuffered(key, readText(folder, name)));
    else if (sizes.length > 0) unread.push(key);
    else {
      const text = readText(folder, name);
      const opensGroup = new RegExp(`^((rank|len)_${stem}_\\w+|${stem}_\\w+_isSet) \\d`);
      if (!GROUPS.includes(stem) && !opensGroup.test(text.lines.at(0)?.text ?? "")) continue;
      parseGroup(stem, text, fields);
    }
    files.push(name, ...sizes);
  }
  return { file: folder.path("."), fields, unread, files };
}

function oneLine(value: string): string {
  const bytes = Buffer.from(value.replace(/[\r\n]+/g, " ").trim() || "-");
  return new TextDecoder().decode(bytes.subarray(0, MAX_STRING), { stream: true });
}

/** Whether the text back end holds the field as it is. */
export const fitsText = (field: Field): boolean =>
  field.type !== "str" || field.values.every((value) => oneLine(value) === value.trim());

/** The library seeks in buffered arrays, so their widths are fixed. */
function* valueLines({ type, values }: Field): Generator<string> {
  for (const value of values) {
    if (typeof value === "string") yield oneLine(value);
    else yield type === "float" ? formatExponential(Number(value), 16).padStart(24) : String(value);
  }
}

function* groupLines(members: readonly (readonly [string, Field])[]): Generator<string> {
  const arrays = members.filter(([, { shape }]) => shape.length > 0);
  for (const [name, { shape }] of arrays) {
    yield `rank_${name} ${shape.length}`;
    yield* shape.map((length, axis) => `dims_${name} ${axis} ${length}`);
  }
  for (const [name, field] of members.filter(([, { shape }]) => shape.length === 0)) {
    const [value] = valueLines(field);
    if (field.type === "str") yield* [`len_${name} ${Buffer.byteLength(value) + 1}`, name, value];
    else yield* [`${name}_isSet 1 `, `${name} ${value} `];
  }
  for (const [name, field] of arrays) {
    yield name;
    yield* valueLines(field);
  }
}

function* bitLines(bits: BigInt64Array, width: number): Generator<string> {
  for (let at = 0; at < bits.length; at += width) {
    yield Array.from(bits.subarray(at, at + width), (word) => `${String(word).padStart(20)} `).join("");
  }
}

export function formatTextBackEnd(fields: Fields): Map<string, Writable> {
  const files = new Map<string, Writable>();
  const groups = new Map<string, [string, Field][]>();
  for (const [key, field] of fields) {
    const name = storedName(key);
    if (field.type === "bits") {
      const width = 2 * wordCount(Number(fields.get("mo.num")?.values[0] ?? 1));
      files.set(
        `${name}.txt`,
        lazyText(() => bitLines(field.values, Math.max(width, 2))),
      );
    } else if (BUFFERED.includes(key)) {
      files.set(
        `${name}.txt`,
        lazyText(() => valueLines(field)),
      );
      files.set(`${name}.txt.size`, `${field.values.length}\n`);
    } else entry(groups, groupOf(key), () => []).push([name, field]);
  }
  for (const [group, members] of groups)
    files.set(
      `${group}.txt`,
      lazyText(() => groupLines(members)),
    );
  return files;
}
