/** The state of a long run and its growing histories, in a hidden folder beside its results. */
import { createHash, randomUUID } from "node:crypto";
import { constants, existsSync } from "node:fs";
import { mkdir, open, readdir, readFile, rename, rm, stat, truncate } from "node:fs/promises";
import { dirname, join } from "node:path";
import { InputError, RequestError } from "../src/errors.js";
import { requireReachable } from "./text/confine.js";
import { diskFolder, errorCode, tryReadText } from "./text/folder.js";
import type { Warnings } from "./text/text-file.js";
import { type StoredFile, writeDurably } from "./text/write-folder.js";

const VERSION = 1;
const PREFIX = ".qmcbridge-checkpoint-";
const STATE_FILE = "state.json";
const SAVE_INTERVAL_MS = 2000;

interface Saved<State> {
  readonly version: number;
  /** How many bytes of each history belong to the state. */
  readonly lengths: Record<string, number>;
  readonly state: State;
  /** The SHA-256 of an Arrow file that belongs to the state, and is named by it. */
  readonly attachment?: string | undefined;
}

const digest = (text: string | Uint8Array) => createHash("sha256").update(text).digest("hex");

const plainArrays = (_: string, value: unknown) => (ArrayBuffer.isView(value) ? [...(value as Float64Array)] : value);

export const fingerprint = (value: unknown): string => digest(JSON.stringify(value, plainArrays)).slice(0, 16);

export class Checkpoint<State> {
  /** What an earlier process saved. */
  resumed: State | undefined;
  attachment: Uint8Array | undefined;
  private attachmentHash: string | undefined;
  private readonly lengths = new Map<string, number>();
  private readonly pending = new Map<string, string[]>();
  private due = performance.now() + SAVE_INTERVAL_MS;

  private constructor(private readonly directory: string) {}

  /** @param identity All that decides the result. Only a run with the same identity resumes. */
  static async open<State>(parent: string, identity: unknown, warnings: Warnings): Promise<Checkpoint<State>> {
    requireReachable(parent);
    const name = PREFIX + fingerprint(identity);
    const checkpoint = new Checkpoint<State>(join(parent, name));
    await checkpoint.load();
    for (const other of await readdir(parent).catch(() => [])) {
      if (other.startsWith(PREFIX) && other !== name) {
        warnings.add(
          { file: join(parent, other) },
          "this checkpoint is of other inputs or options, and is left alone.",
        );
      }
    }
    return checkpoint;
  }

  get isDue(): boolean {
    return performance.now() >= this.due;
  }

  get attachmentPath(): string {
    return join(this.directory, `${this.attachmentHash?.slice(0, 16) ?? "none"}.arrow`);
  }

  append(history: string, text: string): void {
    if (!this.pending.get(history)?.push(text)) this.pending.set(history, [text]);
  }

  /** The state must belong to all that has been appended. */
  async save(state: State, table?: Uint8Array): Promise<void> {
    try {
      await mkdir(this.directory, { recursive: true });
      await this.flush();
      const [staged, outdated] = [join(this.directory, randomUUID()), this.attachmentPath];
      const attachment = (this.attachmentHash = table && digest(table));
      if (table) {
        await writeDurably(staged, table);
        await rename(staged, this.attachmentPath);
      }
      const body = JSON.stringify(
        { version: VERSION, lengths: Object.fromEntries(this.lengths), state, attachment },
        plainArrays,
      );
      await writeDurably(staged, `${body}\n${digest(body)}\n`);
      await rename(staged, join(this.directory, STATE_FILE));
      if (outdated !== this.attachmentPath) await rm(outdated, { force: true });
    } catch (cause) {
      if (cause instanceof InputError) throw cause;
      throw new RequestError(`Could not write a checkpoint into ${dirname(this.directory)}: ${errorCode(cause)}.`, {
        cause,
      });
    }
    this.due = performance.now() + SAVE_INTERVAL_MS;
  }

  /** The histories as of the last `save`, by name. They last until `remove`. */
  histories(): Map<string, StoredFile> {
    return new Map([...this.lengths.keys()].map((name) => [name, { path: join(this.directory, name) }]));
  }

  remove(): Promise<void> {
    return rm(this.directory, { recursive: true, force: true });
  }

  private async flush(): Promise<void> {
    for (const [name, parts] of this.pending) {
      requireReachable(join(this.directory, name));
      const handle = await open(join(this.directory, name), constants.O_WRONLY | constants.O_CREAT);
      try {
        // Written by position, over whatever a killed process added after its last checkpoint.
        const [bytes, start] = [Buffer.from(parts.join("")), this.lengths.get(name) ?? 0];
        for (let done = 0; done < bytes.length;)
          done += (await handle.write(bytes, done, undefined, start + done)).bytesWritten;
        await handle.truncate(start + bytes.length);
        await handle.sync();
        this.lengths.set(name, start + bytes.length);
      } finally {
        await handle.close();
      }
    }
    this.pending.clear();
  }

  private async load(): Promise<void> {
    const file = tryReadText(diskFolder(this.directory), STATE_FILE);
    if (!file) return;
    const advice = `Remove ${this.directory} to start again.`;
    const [body = "", sum] = file.lines.map(({ text }) => text);
    if (digest(body) !== sum)
      throw new InputError(file, "a checkpoint that matches its checksum", "a damaged one", advice);
    const { version, lengths, state, attachment } = JSON.parse(body) as Saved<State>;
    if (version > VERSION)
      throw new InputError(file, `a checkpoint of version ${VERSION}`, `version ${version}`, "Update qmcbridge.");
    for (const [name, length] of Object.entries(lengths)) {
      const path = join(this.directory, name);
      requireReachable(path);
      const size = dirname(path) === this.directory && existsSync(path) ? (await stat(path)).size : -1;
      if (size < length)
        throw new InputError({ file: path }, `a history of ${length} bytes`, size < 0 ? "none" : String(size), advice);
      await truncate(path, length);
      this.lengths.set(name, length);
    }
    this.resumed = state;
    if (attachment === undefined) return;
    this.attachmentHash = attachment.replace(/[^0-9a-f]/g, "");
    requireReachable(this.attachmentPath);
    this.attachment = await readFile(this.attachmentPath).catch(() => undefined);
    if (!this.attachment || digest(this.attachment) !== attachment)
      throw new InputError(
        { file: this.attachmentPath },
        "the checkpoint's walkers",
        this.attachment ? "a damaged file" : "none",
        advice,
      );
  }
}
