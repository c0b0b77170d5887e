/** Writes record batches as an IPC file or stream, one batch at a time. */
import {
  AsyncByteQueue,
  type RecordBatch,
  RecordBatchFileWriter,
  RecordBatchStreamWriter,
  type Schema,
  util,
} from "apache-arrow";
import { randomUUID } from "node:crypto";
import { mkdir, open, rename, rm, rmdir, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { RequestError } from "../../src/errors.js";
import { errorCode } from "../text/folder.js";
import { requireWritable } from "../text/write-folder.js";

export interface ArrowFileOptions {
  /** Overwrite a file of the same name. */
  readonly force?: boolean;
  /** Write the streaming format, which has no footer. */
  readonly stream?: boolean;
}

type Batches = AsyncIterable<RecordBatch> | Iterable<RecordBatch>;

/** Takes the writer's output as it comes, where apache-arrow's own queue would keep all of it. */
class Sink extends AsyncByteQueue {
  readonly pieces: Uint8Array[] = [];

  override write(piece: Uint8Array): void {
    this.pieces.push(piece);
  }
}

/** Turns batches into bytes. The pieces are views of the batches' own arrays. */
export class BatchEncoder {
  private readonly sink = new Sink();
  private readonly writer;
  private schema: Schema | undefined;

  constructor(stream: boolean) {
    this.writer = (stream ? new RecordBatchStreamWriter() : new RecordBatchFileWriter()).reset(this.sink);
  }

  add(batch: RecordBatch): Uint8Array[] {
    // The writer would end the file here, without a word.
    if (!util.compareSchemas((this.schema ??= batch.schema), batch.schema))
      throw new RequestError("All batches of a table need the same columns and shapes.");
    this.writer.write(batch);
    return this.sink.pieces.splice(0);
  }

  finish(): Uint8Array[] {
    if (!this.schema) throw new RequestError("A table needs at least one batch.");
    this.writer.finish();
    return this.sink.pieces;
  }
}

/** A whole file in memory. */
export function encodeFile(batches: readonly RecordBatch[]): Uint8Array {
  const encoder = new BatchEncoder(false);
  return Buffer.concat([...batches.flatMap((batch) => encoder.add(batch)), ...encoder.finish()]);
}

export async function* encodeBatches(batches: Batches, stream = false): AsyncGenerator<Uint8Array> {
  const encoder = new BatchEncoder(stream);
  for await (const batch of batches) yield* encoder.add(batch);
  yield* encoder.finish();
}

/** Atomic. An existing file is refused before the first batch is asked for. */
export async function writeArrowFile(path: string, batches: Batches, options: ArrowFileOptions = {}): Promise<void> {
  const requireFree = () => requireWritable(dirname(path), [basename(path)], options.force);
  await requireFree();
  const directory = resolve(dirname(path));
  // Not hidden: a killed run leaves it, and it may be large.
  const stage = join(directory, `qmcbridge-partial-${randomUUID()}`);
  let created: string | undefined;
  try {
    created = await mkdir(directory, { recursive: true });
    const handle = await open(stage, "wx");
    try {
      await writeFile(handle, encodeBatches(batches, options.stream));
      await handle.sync();
    } finally {
      await handle.close();
    }
  } catch (cause) {
    await rm(stage, { force: true }).catch(() => undefined);
    for (let made = directory; created && made.startsWith(created); made = dirname(made))
      await rmdir(made).catch(() => undefined);
    if (!(cause instanceof Error && "syscall" in cause)) throw cause;
    throw new RequestError(`Could not write ${path}: ${errorCode(cause)}.`, { cause });
  }
  try {
    await requireFree();
    await rename(stage, path);
  } catch (cause) {
    // The batches may have taken hours.
    const reason = cause instanceof RequestError ? cause.message : `Could not write ${path}: ${errorCode(cause)}.`;
    throw new RequestError(`${reason} The finished table is kept as ${stage}.`, { cause });
  }
}
