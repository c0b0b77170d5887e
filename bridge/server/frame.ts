/** A message is one ZeroMQ frame: a line for the envelope, a line for the payload's header, and its Arrow stream. */
import { malformed } from "../../converters/arrow/payload-stream.js";
import { RequestError } from "../../src/errors.js";
import { type Place, totalLength } from "../shared-file.js";
import { type Check, flag, integer, isRecord, listOf, optional, pairOf, record, text } from "../checks.js";

export const PROTOCOL = 1;

const NEWLINE = 10;
const MAX_ENVELOPE_BYTES = 1 << 16;
/** Parsed JSON takes many times its length. */
const MAX_HEADER_BYTES = 1 << 26;

const place: Check<Place> = pairOf(integer, integer);
const envelopeFields = record({
  protocol: integer,
  id: integer,
  method: text,
  progress: optional(flag),
  shared: optional(place),
  released: optional(listOf(integer)),
});

export type Envelope = ReturnType<typeof envelopeFields>;

function lineEnd(frame: Buffer, start: number): number {
  const end = frame.indexOf(NEWLINE, start);
  return end < 0 ? frame.length : end;
}

/** Unchecked, so that a refusal can still carry its id. */
export function firstLine(frame: Buffer): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(frame.toString("utf8", 0, Math.min(lineEnd(frame, 0), MAX_ENVELOPE_BYTES)));
    if (isRecord(value)) return value;
  } catch {
    // Reported below.
  }
  throw malformed("its first line is not a JSON object");
}

export function checkEnvelope(line: Record<string, unknown>): Envelope {
  if (line.protocol === PROTOCOL) return envelopeFields(line, "envelope");
  const asked = typeof line.protocol === "number" ? `protocol ${line.protocol}` : "none";
  throw new RequestError(
    `This server speaks protocol ${PROTOCOL}, and the message names ${asked}. Update the older side.`,
  );
}

export function payloadOf(frame: Buffer): { header: string; stream: Uint8Array } {
  const start = lineEnd(frame, 0) + 1;
  const end = lineEnd(frame, start);
  if (end - start > MAX_HEADER_BYTES)
    throw new RequestError(
      `The message has more than ${MAX_HEADER_BYTES} bytes of JSON. Send large data as arrays or bytes.`,
    );
  return { header: frame.toString("utf8", start, end), stream: frame.subarray(end + 1) };
}

/** Spaces after the header align the stream to 8 bytes. */
export function toFrame(envelope: object, header: string, parts: readonly Uint8Array[] = []): string | Buffer {
  const lines = `${JSON.stringify(envelope)}\n${header}`;
  if (parts.length === 0) return lines;
  const length = Buffer.byteLength(lines);
  let at = length + 8 - (length % 8);
  const frame = Buffer.allocUnsafe(at + totalLength(parts));
  frame.write(`${lines}${" ".repeat(at - length - 1)}\n`);
  for (const part of parts) {
    frame.set(part, at);
    at += part.length;
  }
  return frame;
}
