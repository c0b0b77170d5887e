/** The layout of an IPC file or stream (arrow.apache.org/docs/format/Columnar.html). No values are read here. */
import { InputError } from "../../src/errors.js";
import type { Folder } from "../text/folder.js";
import { type ByteSource, type Cursor, damaged, openBytes, rangeCursor, viewOf } from "./bytes.js";
import { FlatTable } from "./flatbuffer.js";
import { lz4Cursor } from "./lz4.js";
import { FILE_MAGIC, isArrow } from "./recognise.js";

/** Arrow's types, in the order of their codes from 1, with the number of buffers of each. */
// prettier-ignore
const BUFFERS = {
  null: 0, int: 2, float: 2, binary: 3, string: 3, bool: 2, decimal: 2, date: 2, time: 2, timestamp: 2, interval: 2,
  list: 2, struct: 1, union: 1, fixed_size_binary: 2, fixed_size_list: 1, map: 2, duration: 2, large_binary: 3,
  large_string: 3, large_list: 2, run_end_encoded: 0, binary_view: 2, string_view: 2, list_view: 3, large_list_view: 3,
  dictionary: 2,
};
const TYPES = Object.keys(BUFFERS) as (keyof typeof BUFFERS)[];
const [SCHEMA, RECORD_BATCH, DEEPEST] = [1, 3, 32];

export type Metadata = ReadonlyMap<string, string>;

export interface Column {
  readonly name: string;
  /** Numbers are named with their size, such as uint8 and float64. */
  readonly type: string;
  /** Of a fixed-size list. */
  readonly listSize: number;
  readonly buffers: number;
  readonly children: readonly Column[];
  readonly metadata: Metadata;
}

/** A column's share of one record batch. */
export interface Chunk {
  readonly length: number;
  readonly nulls: number;
  readonly children: readonly Chunk[];
  /** Starts to read a buffer. Buffer 0 marks the nulls. */
  cursor(buffer: number): Cursor;
}

export interface ArrowTable {
  readonly file: string;
  readonly metadata: Metadata;
  readonly columns: readonly Column[];
  /** The chunks of a column, one for each record batch. */
  chunks(column: Column): Generator<Chunk>;
  close(): void;
}

const metadataOf = (table: FlatTable, slot: number): Metadata =>
  new Map(table.tables(slot).map((pair) => [pair.text(0), pair.text(1)]));

function columnOf(file: string, field: FlatTable, depth: number): Column {
  const [code, details] = [field.integer(2, 1), field.table(3)];
  if (code < 1 || code >= TYPES.length || depth > DEEPEST) throw damaged(file, "a column has an unknown type");
  const kind = field.table(4) ? "dictionary" : TYPES[code - 1];
  const detail = (slot: number, bytes: 1 | 2 | 4) => details?.integer(slot, bytes) ?? 0;
  let type: string = kind;
  if (kind === "int") type = `${detail(1, 1) ? "" : "u"}int${detail(0, 4)}`;
  if (kind === "float") type = `float${16 << detail(0, 2)}`;
  const children = kind === "dictionary" ? [] : field.tables(5).map((child) => columnOf(file, child, depth + 1));
  const listSize = kind === "fixed_size_list" ? detail(0, 4) : 0;
  if (listSize < 0 || (kind.endsWith("list") && children.length !== 1)) throw damaged(file, "a list has no type");
  // A dense union has offsets too.
  const buffers = BUFFERS[kind] + (kind === "union" ? detail(0, 2) : 0);
  return { name: field.text(0), type, listSize, buffers, children, metadata: metadataOf(field, 6) };
}

interface Message {
  readonly type: number;
  readonly header: FlatTable;
  readonly body: number;
  readonly end: number;
}

/** Undefined at the mark that ends a stream. */
function messageAt(source: ByteSource, start: number): Message | undefined {
  const prefix = viewOf(source.read(start, 8));
  if (prefix.getInt32(0) !== -1) throw damaged(source.file, "a message lacks its mark");
  const length = prefix.getInt32(4, true);
  if (length === 0) return undefined;
  const message = FlatTable.root(source.file, source.read(start + 8, length));
  const [header, body] = [message.table(2), start + 8 + length];
  const end = body + message.integer(3, 8);
  if (!header || end > source.size) throw damaged(source.file, "a message is incomplete");
  return { type: message.integer(1, 1), header, body, end };
}

interface Layout {
  readonly schema: FlatTable | undefined;
  batches(): Iterable<Message>;
}

function fileLayout(source: ByteSource): Layout {
  const end = source.size - 4 - FILE_MAGIC.length;
  const tail = source.read(end, source.size - end);
  if (String.fromCharCode(...tail.subarray(4)) !== FILE_MAGIC) throw damaged(source.file, "its footer is missing");
  const length = viewOf(tail).getInt32(0, true);
  const footer = FlatTable.root(source.file, source.read(end - length, length));
  const blocks = footer.structs(3, 8, 4, 8);
  return {
    schema: footer.table(1),
    *batches() {
      let last = 0;
      for (const [start] of blocks) {
        const message = messageAt(source, start);
        if (message?.type !== RECORD_BATCH || start < last) throw damaged(source.file, "a record batch is misplaced");
        last = message.end;
        yield message;
      }
    },
  };
}

/** The end mark is required: without it, a stream that was cut between two batches would pass for a whole one. */
function streamLayout(source: ByteSource): Layout {
  const first = messageAt(source, 0);
  if (first?.type !== SCHEMA) throw damaged(source.file, "it starts with no schema");
  return {
    schema: first.header,
    *batches() {
      let { end } = first;
      for (let message; (message = messageAt(source, end)); end = message.end) {
        if (message.type === RECORD_BATCH) yield message;
      }
      if (end + 8 !== source.size) throw damaged(source.file, "more follows its end");
    },
  };
}

function chunksOf(source: ByteSource, columns: readonly Column[], { header, body, end }: Message): Chunk[] {
  const { file } = source;
  const [nodes, regions, extraBuffers] = [header.structs(1, 8, 8), header.structs(2, 8, 8), header.structs(4, 8)];
  const compression = header.table(3);
  if (compression && compression.integer(0, 1) !== 0) {
    const advice = 'Write it with compression="uncompressed" or "lz4".';
    throw new InputError({ file }, "a table that is plain or compressed with LZ4", "Zstandard", advice);
  }
  let [node, buffer] = [0, 0];
  const chunkOf = (column: Column): Chunk => {
    const [[length, nulls] = [0, 0], first] = [nodes.at(node++), buffer];
    buffer += column.buffers + (/^(binary|string)_view$/.test(column.type) ? (extraBuffers.shift()?.[0] ?? 0) : 0);
    const cursor = (index: number) => {
      const [offset, size] = regions[first + index];
      if (body + offset + size > end) throw damaged(file, "a buffer lies outside its batch");
      const stored = rangeCursor(source, body + offset, size);
      return compression && size > 0 ? lz4Cursor(file, stored, size) : stored;
    };
    return { length, nulls, cursor, children: column.children.map(chunkOf) };
  };
  const [chunks, rows] = [columns.map(chunkOf), header.integer(0, 8)];
  if (node !== nodes.length || buffer !== regions.length || chunks.some(({ length }) => length !== rows))
    throw damaged(file, "a record batch does not fit the schema");
  return chunks;
}

/** The caller closes it. */
export function openTable(folder: Folder, name: string): ArrowTable {
  const source = openBytes(folder, name);
  const { file } = source;
  try {
    const start = source.read(0, Math.min(source.size, FILE_MAGIC.length));
    if (!isArrow(start)) throw new InputError({ file }, "an Arrow IPC file or stream", "another kind of file");
    const layout = start[0] === 0xff ? streamLayout(source) : fileLayout(source);
    const { schema } = layout;
    if (!schema) throw damaged(file, "it has no schema");
    if (schema.integer(0, 2) !== 0) throw new InputError({ file }, "little-endian data", "big-endian");
    const columns = schema.tables(1).map((field) => columnOf(file, field, 0));
    return {
      file,
      columns,
      metadata: metadataOf(schema, 2),
      *chunks(column) {
        for (const batch of layout.batches()) yield chunksOf(source, columns, batch)[columns.indexOf(column)];
      },
      close: () => source.close(),
    };
  } catch (error) {
    source.close();
    throw error;
  }
}

export function withTable<T>(folder: Folder, name: string, read: (table: ArrowTable) => T): T {
  const table = openTable(folder, name);
  try {
    return read(table);
  } finally {
    table.close();
  }
}
