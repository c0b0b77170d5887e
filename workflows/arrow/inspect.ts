import { TENSOR_TYPE, TYPE_DETAILS_KEY, TYPE_KEY } from "../../converters/arrow/read-columns.js";
import { kindOf } from "../../converters/arrow/schema.js";
import { type Column, withTable } from "../../converters/arrow/table.js";
import type { Folder } from "../../converters/text/folder.js";

export interface TableInspection {
  readonly format: "arrow";
  readonly file: string;
  /** Absent if qmcbridge did not write it. */
  readonly kind?: string | undefined;
  readonly rows: number;
  /** The type of each, by its name. */
  readonly columns: Record<string, string>;
  readonly warnings: string[];
}

function typeOf({ type, listSize, children, metadata }: Column): string {
  if (!type.endsWith("list")) return type;
  const item = typeOf(children[0]);
  if (metadata.get(TYPE_KEY) === TENSOR_TYPE) return `tensor of ${item} ${metadata.get(TYPE_DETAILS_KEY) ?? ""}`;
  return `list of ${listSize > 0 ? `${listSize} ` : ""}${item}`;
}

export function inspectTable(folder: Folder, name: string): TableInspection {
  return withTable(folder, name, (table) => {
    const [kind, first] = [kindOf(table), table.columns.at(0)];
    let rows = 0;
    for (const { length } of first ? table.chunks(first) : []) rows += length;
    const columns = Object.fromEntries(table.columns.map((column) => [column.name, typeOf(column)]));
    return { format: "arrow", file: table.file, kind, rows, columns, warnings: [] };
  });
}
