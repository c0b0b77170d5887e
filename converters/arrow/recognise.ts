export const FILE_MAGIC = "ARROW1";

/** Whether these first bytes start an Arrow IPC file, or a stream, whose first message starts with four bytes 0xff. */
export function isArrow(start: Uint8Array): boolean {
  const head = String.fromCharCode(...start.subarray(0, FILE_MAGIC.length));
  return head === FILE_MAGIC || head.startsWith("\xff\xff\xff\xff");
}
