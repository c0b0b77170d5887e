import type { Folder } from "../text/folder.js";
import { streamText } from "../text/stream.js";

const HEAD_BYTES = 4096;

/** Whether the namelist starts the file, after comments at most. Only the start is read, as the file may be huge. */
export function isFcidump(folder: Folder, name: string): boolean {
  const [start = new Uint8Array(0)] = streamText(folder, name).chunks;
  const lines = new TextDecoder().decode(start.subarray(0, HEAD_BYTES)).split(/[\r\n]/);
  return /^\s*[&$]\s*FCI\b/i.test(lines.find((line) => !/^\s*([!#]|$)/.test(line)) ?? "");
}
