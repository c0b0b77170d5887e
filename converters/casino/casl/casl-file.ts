/** The CASINO Serialization Language (manual 7.7). */
import { InputError, type Position } from "../../../src/errors.js";
import { type Line, plainText, quote, type TextFile } from "../../text/text-file.js";

export interface CaslScalar {
  /** Unnamed items go by their order. */
  readonly name?: string | undefined;
  readonly at: Position;
  /** As written, with any quotes. */
  readonly value: string;
}

export interface CaslBlock {
  readonly name: string;
  readonly at: Position;
  readonly items: readonly CaslItem[];
}

export type CaslItem = CaslScalar | CaslBlock;

export interface CaslFile extends CaslBlock {
  /** The file with its comments and layout, in plain line ends. */
  rewrite(): string;
}

const MAX_DEPTH = 100;

/** Names match without case or spaces. */
export const caslKey = (name: string): string => name.replace(/\s/g, "").toLowerCase();

export const caslItem = (block: CaslBlock, name: string): CaslItem | undefined =>
  block.items.find((item) => item.name !== undefined && caslKey(item.name) === caslKey(name));

/** The names at the top level, in capitals and without spaces. */
export const caslBlockNames = (root: CaslBlock): string[] =>
  root.items.flatMap(({ name }) => (name === undefined ? [] : [caslKey(name).toUpperCase()]));

/** Text, and its syntax: `[`, `]`, and a `:` or `,` before a blank, wherever no quotes or brackets shield them. */
interface Token {
  readonly at: Line;
  readonly text: string;
  readonly isSyntax: boolean;
}

const CLOSERS: Partial<Record<string, string>> = { "(": ")", "{": "}", '"': '"' };

function tokenise(lines: readonly Line[]): Token[] {
  const tokens: Token[] = [];
  const awaited: string[] = [];
  let [text, start] = ["", lines[0]];
  const flush = () => {
    if (text.trim()) tokens.push({ at: start, text, isSyntax: false });
    text = "";
  };
  for (const line of lines) {
    const row = `${line.text.trim()} `;
    for (let at = 0; at < row.length; at++) {
      const char = row[at];
      const closer = CLOSERS[char];
      if (char === awaited.at(-1)) awaited.pop();
      else if (closer && awaited.at(-1) !== '"') awaited.push(closer);
      else if (awaited.length === 0 && ("[]".includes(char) || (":,".includes(char) && /\s/.test(row[at + 1])))) {
        flush();
        tokens.push({ at: line, text: char, isSyntax: true });
        continue;
      }
      if (start !== line && !text.trim()) start = line;
      text += char;
    }
  }
  if (awaited.length > 0) throw new InputError(start, `a closing ${awaited[0]}`, "none");
  flush();
  return tokens;
}

const is = (token: Token | undefined, syntax: string): boolean => token?.isSyntax === true && token.text === syntax;
const positionOf = ({ file, line }: Line): Position => ({ file, line });

/** Drops the items that `%!` comments out, and refuses a name given twice. */
function settle(items: readonly CaslItem[]): CaslItem[] {
  const kept = items.filter(({ name }) => !name?.startsWith("%!"));
  const seen = new Set<string>();
  for (const { name, at } of kept) {
    if (name === undefined) continue;
    if (seen.has(caslKey(name))) throw new InputError(at, "each name once in a block", `${quote(name)} again`);
    seen.add(caslKey(name));
  }
  return kept;
}

function requireDepth(at: Position, depth: number): void {
  if (depth > MAX_DEPTH) throw new InputError(at, `at most ${MAX_DEPTH} nested blocks`, "more");
}

/** Reads the block that opens at tokens[open], and returns the place after its end. */
function readInline(tokens: readonly Token[], open: number, depth: number): [CaslItem[], number] {
  requireDepth(tokens[open].at, depth);
  const items: CaslItem[] = [];
  let next = open + 1;
  const peek = (): Token => {
    if (next < tokens.length) return tokens[next];
    throw new InputError(tokens[open].at, "a ] to close this block", "none");
  };
  while (!is(peek(), "]")) {
    const first = tokens[next++];
    if (first.isSyntax) throw new InputError(first.at, "a name or a value", quote(first.text));
    const [at, name] = [positionOf(first.at), first.text.trim()];
    if (is(peek(), ":")) {
      next++;
      if (is(peek(), "[")) {
        const [inner, after] = readInline(tokens, next, depth + 1);
        items.push({ name, at, items: inner });
        next = after;
      } else items.push({ name, at, value: peek().isSyntax ? "" : tokens[next++].text.trim() });
    } else items.push({ at, value: name });
    if (is(peek(), ",")) next++;
    else if (!is(peek(), "]")) throw new InputError(peek().at, "a comma or ]", quote(peek().text.trim()));
  }
  return [settle(items), next + 1];
}

/** One item from its first line and the lines that are indented further. */
function readItem(lines: readonly Line[], depth: number): CaslItem {
  const at = positionOf(lines[0]);
  const head = lines[0].text.trim();
  const opensBlock = lines.length > 1 && head.endsWith(":") && !/:\s/.test(head);
  if (opensBlock) return { name: head.slice(0, -1).trim(), at, items: readItems(lines.slice(1), depth + 1) };
  const tokens = tokenise(lines);
  const name = !tokens[0].isSyntax && is(tokens.at(1), ":") ? tokens[0].text.trim() : undefined;
  const rest = tokens.slice(name === undefined ? 0 : 2);
  if (is(rest.at(0), "[")) {
    if (name === undefined) throw new InputError(at, "a name for this block", "none");
    const [items, after] = readInline(rest, 0, depth);
    if (after < rest.length) throw new InputError(rest[after].at, "nothing after ]", quote(rest[after].text.trim()));
    return { name, at, items };
  }
  const swallowed = tokens.find((token) => is(token, ":") && token.at !== lines[0]);
  if (swallowed)
    throw new InputError(
      swallowed.at,
      `the rest of the value on line ${lines[0].line}`,
      "a name",
      "Check its indentation.",
    );
  const value = rest.map(({ text }) => text).join("");
  return { name, at, value: value.trim() };
}

const indentOf = ({ text }: Line): number => text.search(/\S/);

function readItems(lines: readonly Line[], depth: number): CaslItem[] {
  const groups: Line[][] = [];
  for (const line of lines) {
    requireDepth(line, depth);
    const excess = indentOf(line) - indentOf(lines[0]);
    if (excess < 0)
      throw new InputError(line, `the indentation of line ${lines[0].line} or of a block above`, "another");
    // A closing bracket may stand under the name of its block.
    if (excess > 0 || (groups.length > 0 && line.text.trim().startsWith("]"))) groups[groups.length - 1].push(line);
    else groups.push([line]);
  }
  return settle(groups.map((group) => readItem(group, depth)));
}

export function parseCasl(file: TextFile): CaslFile {
  const lines = file.lines
    .map((line) => ({ ...line, text: line.text.replace(/"[^"]*"|#.*/g, (text) => (text[0] === "#" ? "" : text)) }))
    .filter(({ text }) => text.trim());
  const rewrite = () => plainText(file);
  return { name: "", at: { file: file.file }, items: readItems(lines, 0), rewrite };
}
