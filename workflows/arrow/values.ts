import { basename, dirname } from "node:path";
import type { ArrowFileOptions } from "../../converters/arrow/ipc.js";
import type { ArrowValue } from "../../converters/arrow/values.js";
import { diskFolder, memoryFolder } from "../../converters/text/folder.js";

export type { ArrowValue };

/** Writes one value as an Arrow IPC file, or as a stream. */
export async function writeArrow(path: string, value: ArrowValue, options: ArrowFileOptions = {}): Promise<void> {
  const { valueBatch } = await import("../../converters/arrow/values.js");
  const { writeArrowFile } = await import("../../converters/arrow/ipc.js");
  await writeArrowFile(path, [valueBatch(value)], options);
}

/** Reads and checks a whole table, from the path or the bytes of an IPC file or stream. */
export async function readArrow(source: string | Uint8Array): Promise<ArrowValue> {
  const { readValue } = await import("../../converters/arrow/values.js");
  const { withTable } = await import("../../converters/arrow/table.js");
  if (typeof source !== "string") return withTable(memoryFolder({ bytes: source }), "bytes", readValue);
  return withTable(diskFolder(dirname(source)), basename(source), readValue);
}
