import { createRequire } from "node:module";
import type * as Zlib from "node:zlib";
import { describePosition, InputError, type Position } from "../../src/errors.js";

export interface Line extends Position {
  readonly line: number;
  readonly text: string;
}

export interface TextFile extends Position {
  readonly lines: readonly Line[];
}

export type Content = string | Uint8Array;

/** The longest string that the engine can hold. */
const MAX_TEXT_BYTES = 2 ** 29 - 24;

function tryDecode(encoding: string, bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

export const isGzip = (bytes: Uint8Array): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

/** On demand, because it is slow to load and seldom needed. */
export const loadZlib = (): typeof Zlib => createRequire(import.meta.url)("node:zlib") as typeof Zlib;

export function utf16Encoding(bytes: Uint8Array): string | undefined {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return "utf-16be";
  return undefined;
}

export function unzipped(file: string, bytes: Uint8Array): Uint8Array {
  try {
    return isGzip(bytes) ? loadZlib().gunzipSync(bytes, { maxOutputLength: MAX_TEXT_BYTES }) : bytes;
  } catch {
    throw new InputError({ file }, "a whole gzip stream of at most 512 MiB", "one that is damaged or larger");
  }
}

function decode(file: string, stored: Uint8Array): string {
  const bytes = unzipped(file, stored);
  if (bytes.length > MAX_TEXT_BYTES) throw new InputError({ file }, "at most 512 MiB", `${bytes.length} bytes`);
  const wide = utf16Encoding(bytes);
  // Legacy code pages differ only outside ASCII, that is in comments, so a wrong choice cannot change a number.
  const text = wide
    ? tryDecode(wide, bytes)
    : (tryDecode("utf-8", bytes) ?? tryDecode("shift_jis", bytes) ?? Buffer.from(bytes).toString("latin1"));
  if (text === undefined || text.includes("\0")) throw new InputError({ file }, "text", "binary data");
  return text;
}

/** Decodes any common encoding. */
export function decodeText(file: string, content: Content): string {
  const text = typeof content === "string" ? content : decode(file, content);
  // A byte-order mark can also sit mid-file, after concatenation; Ctrl-Z ends old DOS files.
  return text.replaceAll("\ufeff", "").replaceAll("\x1a", "");
}

/** Decodes, and splits at any kind of line end. */
export function textFile(file: string, content: Content): TextFile {
  const rows = decodeText(file, content).split(/\r*\n|\r/);
  if (rows.at(-1) === "") rows.pop();
  return { file, lines: rows.map((row, at) => ({ file, line: at + 1, text: row })) };
}

export function words(text: string): string[] {
  return text.match(/\S+/g) ?? [];
}

/** For readers that match phrases, which an editor may have broken up with tabs or no-break spaces. */
export const withoutTabs = (file: TextFile): TextFile => ({
  ...file,
  lines: file.lines.map((line) =>
    /[\t\u00a0]/.test(line.text) ? { ...line, text: line.text.replace(/\s/g, " ") } : line,
  ),
});

export const joinLines = (lines: readonly string[]): string => lines.map((line) => `${line}\n`).join("");

/** The file as it was read, with plain line ends. */
export const plainText = ({ lines }: TextFile): string => joinLines(lines.map(({ text }) => text));

/** A user's text for a message: quoted, shortened, with control characters escaped. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
}

/** Collects warnings, each once. Of those that share a cause and a file, only the first is kept. */
export class Warnings {
  private readonly byCause = new Map<string, string>();

  add(at: Position, message: string, cause = message): void {
    const key = `${at.file}\0${cause}`;
    if (!this.byCause.has(key)) this.byCause.set(key, `${describePosition(at)}: ${message}`);
  }

  /** Adds a message that is complete as it stands. */
  include(warning: string): void {
    this.byCause.set(warning, warning);
  }

  list(): string[] {
    return [...new Set(this.byCause.values())];
  }
}
